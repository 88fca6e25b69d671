import type { Node, RangeVar } from 'libpg-query';
import { SUPPORT } from '../../engine/own-schemas.js';
import { quoteLiteral, quoteQualifiedName } from '../../sql/quote.js';
import { isToken } from '../../sql/token-cursor.js';
import type { Token } from '../../sql/tokens.js';
import type { Draft } from '../draft.js';
import { definitions, definitionValue, nodeOf } from '../parse-tree.js';
import { code, literal, report } from '../plpgsql.js';
import { hasContent, STAND_INS, standInIsInstalled } from '../stand-ins.js';

const MISSING_OBJECT = 'undefined_function OR undefined_table OR undefined_object OR invalid_schema_name';

/**
 * TimescaleDB's own bookkeeping.
 * Its chunks, which hold users' rows, are in _timescaledb_internal beside a few of these.
 */
const TIMESCALE_CATALOG = /^_timescaledb_(?:(?:catalog|config|cache)\.|internal\.bgw_)/;

export const TIMESCALE_SCHEMAS = ['catalog', 'config', 'cache', 'internal'].map((part) => `_timescaledb_${part}`);

export function isTimescaleCatalog(table: readonly string[]): boolean {
  return TIMESCALE_CATALOG.test(table.join('.'));
}

/** Statements that need more of an extension than its stand-in has. */
export async function standInObjects(draft: Draft): Promise<void> {
  const { memory, facts } = draft.context;
  if (draft.action('extension') !== 'repair') return;
  if (draft.at(0, 'grant') || draft.at(0, 'revoke')) return privilegesOnMembers(draft);
  if (!facts.extensionFolder) return;
  const { tag } = draft;
  if (tag === 'CREATE INDEX' && (draft.find('using', 'hnsw') >= 0 || draft.find('using', 'ivfflat') >= 0))
    return indexOptions(draft);
  if (!memory.absentExtensions.has('timescaledb')) return;
  const { description } = draft;
  const sequence = description.traits.names.restoredSequence;
  if (description.kind === 'insert' && isTimescaleCatalog(description.table)) {
    const rows = draft.tokens
      .slice(draft.find('values'))
      .filter(({ depth }, index) => depth === 0 && draft.at(draft.find('values') + index, '(')).length;
    draft.skip('extension', { kind: 'catalog table', name: description.table.join('.'), rows });
  } else if (sequence !== undefined && isTimescaleCatalog(sequence)) {
    draft.skip('extension', { detail: "a sequence of timescaledb's own catalog" });
  } else if (draft.tokens.some((_, index) => isTimescaleOption(draft, index))) {
    if (tag === 'ALTER TABLE' || tag === 'CREATE TABLE') await tableOptions(draft);
    else otherOptions(draft);
  }
}

function isTimescaleOption(draft: Draft, index: number): boolean {
  const isFirstInItem = draft.at(index - 1, '(') || draft.at(index - 1, ',');
  return isFirstInItem && ['timescaledb', 'tsdb'].some((namespace) => draft.at(index, namespace, '.'));
}

/** Those of a continuous aggregate or an index. */
function otherOptions(draft: Draft): void {
  const { description } = draft;
  const list = draft.find(description.kind === 'alter' ? 'set' : 'with', '(');
  if (!('name' in description) || list < 0 || !isTimescaleOption(draft, list + 2)) return;
  if (description.kind === 'alter') return draft.skip('extension', { detail: "timescaledb's options have no effect" });
  removeList(draft, list);
  const isView = description.object === 'materialized view';
  draft.adaptations.push({
    ...{ feature: 'extension', action: 'changed', name: description.name.join('.') },
    kind: isView ? 'continuous aggregate' : description.object,
    detail: isView ? 'a materialized view, which no policy refreshes' : "timescaledb's options are left out",
  });
}

const isRoutineKind = (token: Token | undefined): boolean =>
  ['function', 'procedure', 'routine'].some((kind) => isToken(token, kind));

/** `tokens` name an object, after its kind. */
export function mayBelongToStandIn({ context }: Draft, tokens: Token[]): boolean {
  const object = tokens.map(({ text }) => text).join(' ');
  return [...context.memory.absentExtensions].some(([name, schema = 'public']) => {
    const inItsSchema = tokens[1]?.text === schema && (isRoutineKind(tokens[0]) || schema !== 'public');
    return STAND_INS.get(name)?.names.test(object) || (!hasContent(name) && inItsSchema);
  });
}

/** A dump grants on each function of an extension, also on those that only its C code calls. */
function privilegesOnMembers(draft: Draft): void {
  const { askedExtensions } = draft.context.memory;
  if (draft.find('on') < 0) return;
  const tokens = draft.tokens.slice(draft.find('on') + 1, draft.find(draft.at(0, 'grant') ? 'to' : 'from'));
  const isRoutine = isRoutineKind(tokens[0]);
  if (mayBelongToStandIn(draft, tokens)) return draft.tolerate('extension', MISSING_OBJECT);
  // The functions of PostgreSQL and its extensions come and go, and change their arguments, from version to version.
  const name = isRoutine ? tokens[tokens.findIndex(({ text }) => text === '(') - 1]?.text : undefined;
  if (name === undefined) return;
  if (tokens[1]?.text === 'pg_catalog') draft.tolerate('extension', 'undefined_function');
  else if (askedExtensions.size > 0) {
    draft.tolerate(
      'extension',
      'undefined_function',
      code`EXISTS (SELECT FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_depend d
      ON d.classid = p.tableoid AND d.objid = p.oid AND d.deptype = 'e' WHERE proname = ${literal(name)})`,
    );
  }
}

function regclass({ schemaname, relname = '' }: RangeVar = {}): string {
  const name = quoteQualifiedName(schemaname === undefined ? [relname] : [schemaname, relname]);
  return `${literal(name)}::pg_catalog.regclass`;
}

function optionsText(options: Node[] | undefined): string {
  return definitions(options)
    .map((option) => {
      const name = quoteQualifiedName([option.defnamespace ?? [], option.defname ?? ''].flat());
      return `${name.replace(/"([a-z_]+)"/g, '$1')}=${quoteLiteral(definitionValue(option))}`;
    })
    .join(', ');
}

/** Blanks the parenthesised list after the token at `index`, and that token. */
function removeList(draft: Draft, index: number): void {
  draft.replace(
    index,
    draft.tokens.findIndex(({ depth }, at) => at > index + 1 && depth === 0),
    '',
  );
}

async function indexOptions(draft: Draft): Promise<void> {
  const statement = nodeOf(await draft.tree(), 'IndexStmt');
  if (!statement?.options) return;
  const known = statement.accessMethod === 'hnsw' ? ['m', 'ef_construction'] : ['lists'];
  if (!definitions(statement.options).every(({ defname = '' }) => known.includes(defname))) return;
  removeList(draft, draft.find('with', '('));
  if (statement.concurrent) draft.replace(draft.find('concurrently'), draft.find('concurrently'), '');
  const [table, options] = [regclass(statement.relation), optionsText(statement.options)];
  const indexes = `SELECT indexrelid FROM pg_catalog.pg_index WHERE indrelid = ${table}`;
  draft.wrap(
    (execute) => code`DECLARE earlier pg_catalog.oid[] := ARRAY(${indexes}); BEGIN ${execute}
    INSERT INTO ${SUPPORT.name}.kept_options (relation, index, index_name, options)
    SELECT ${table}, oid, relname, ${literal(options)}
    FROM pg_catalog.pg_class WHERE oid IN (${indexes}) AND oid <> ALL (earlier); END;`,
  );
  draft.adaptations.push({
    feature: 'extension',
    action: 'changed',
    kind: 'index',
    name: statement.idxname ?? `on ${statement.relation?.relname ?? ''}`,
    detail: `searches are exact; ${options} is kept for dumps`,
  });
}

async function tableOptions(draft: Draft): Promise<void> {
  const tree = await draft.tree();
  const [create, alter] = [nodeOf(tree, 'CreateStmt'), nodeOf(tree, 'AlterTableStmt')];
  const command = alter?.cmds?.length === 1 ? nodeOf(alter.cmds[0], 'AlterTableCmd') : undefined;
  const options =
    create?.options ?? (command?.subtype === 'AT_SetRelOptions' ? nodeOf(command.def, 'List')?.items : undefined);
  if (
    !options ||
    !definitions(options).every(({ defnamespace }) => defnamespace === 'timescaledb' || defnamespace === 'tsdb')
  )
    return;
  const relation = (create ?? alter)?.relation;
  if (create) removeList(draft, draft.find('with', '('));
  const detail = "timescaledb's options are kept for dumps, and have no effect";
  const keep = code`INSERT INTO ${SUPPORT.name}.kept_options (relation, options)
    VALUES (${regclass(relation)}, ${literal(optionsText(options))});
    ${report({ feature: 'extension', action: 'changed', kind: 'table', name: relation?.relname ?? '', detail })}`;
  draft.wrap((execute) => `${create ? execute : ''} IF ${standInIsInstalled('timescaledb')} THEN ${keep} END IF;`);
}
