import type { DefElem, RangeVar } from 'libpg-query';
import { SUPPORT } from '../../engine/own-schemas.js';
import { quoteLiteral, quoteQualifiedName } from '../../sql/quote.js';
import type { Draft } from '../draft.js';
import { isAvailable } from '../features/extensions.js';
import { definitions, definitionValue, nodeOf } from '../parse-tree.js';
import { code, literal, report } from '../plpgsql.js';
import { standInIsInstalled } from '../stand-ins.js';

/** The prefixes of storage options that only a real extension knows. */
const NAMESPACES = { timescaledb: ['timescaledb', 'tsdb'], citus: ['columnar'] };

/** With these, CREATE TABLE does the work of create_hypertable. */
const CREATION_OPTIONS = [
  'hypertable',
  'partition_column',
  'chunk_interval',
  'create_default_indexes',
  'associated_schema',
  'associated_table_prefix',
];

export function relationName({ schemaname, relname = '' }: RangeVar = {}): string {
  return quoteQualifiedName(schemaname === undefined ? [relname] : [schemaname, relname]);
}

export function regclass(relation: RangeVar | undefined): string {
  return `pg_catalog.to_regclass(${literal(relationName(relation))})`;
}

function optionsText(options: DefElem[]): string {
  return options
    .map((option) => {
      const name = quoteQualifiedName([option.defnamespace ?? [], option.defname ?? ''].flat());
      return `${name.replace(/"([a-z_]+)"/g, '$1')}=${quoteLiteral(definitionValue(option))}`;
    })
    .join(', ');
}

/** PL/pgSQL that keeps a relation's options for dumps. */
export function keepOptions(relation: RangeVar | undefined, options: DefElem[]): string {
  if (options.length === 0) return '';
  return code`INSERT INTO ${SUPPORT.name}.kept_options (relation, options)
    VALUES (${regclass(relation)}, ${literal(optionsText(options))});`;
}

export function isOptionOf(extension: keyof typeof NAMESPACES, { defnamespace = '' }: DefElem): boolean {
  return NAMESPACES[extension].includes(defnamespace);
}

/** Whether the statement has an option of the extension, and the server lacks that extension. */
export async function hasOptionOf(draft: Draft, extension: keyof typeof NAMESPACES): Promise<boolean> {
  const isOption = (index: number): boolean =>
    (draft.at(index - 1, '(') || draft.at(index - 1, ',')) &&
    NAMESPACES[extension].some((namespace) => draft.at(index, namespace, '.'));
  return draft.tokens.some((_, index) => isOption(index)) && !(await isAvailable(draft.context, extension));
}

/** Puts `kept` in place of the parenthesised list after the keyword at `index`. With none, the keyword goes too. */
export function replaceOptions(draft: Draft, index: number, kept: DefElem[] = []): void {
  const end = draft.tokens.findIndex(({ depth }, at) => at > index + 1 && depth === 0);
  if (kept.length === 0) draft.replace(index, end, '');
  else draft.replace(index + 1, end, `(${optionsText(kept)})`);
}

/** An index of pgvector's, which the stand-in makes and no search uses. */
export async function vectorIndex(draft: Draft): Promise<void> {
  const method = ['hnsw', 'ivfflat'].find((name) => draft.tag === 'CREATE INDEX' && draft.find('using', name) >= 0);
  if (method === undefined || (await isAvailable(draft.context, 'vector'))) return;
  const statement = nodeOf(await draft.tree(), 'IndexStmt');
  const options = definitions(statement?.options);
  const known = method === 'hnsw' ? ['m', 'ef_construction'] : ['lists'];
  if (!statement || !options.every(({ defname = '' }) => known.includes(defname))) return;
  const table = regclass(statement.relation);
  const name = statement.idxname ?? `on ${statement.relation?.relname ?? ''}`;
  const detail = `${method} speeds nothing up here: every search is an exact scan`;
  draft.adaptations.push({ feature: 'extension', action: 'changed', kind: 'index', name, detail });
  // A client of serve sees no summary.
  draft.wrap((execute) => `${execute} RAISE NOTICE USING MESSAGE = ${literal(detail)};`);
  if (statement.concurrent) draft.replace(draft.find('concurrently'), draft.find('concurrently'), '');
  if (options.length === 0) return;
  replaceOptions(draft, draft.find('with', '('));
  const indexes = `SELECT indexrelid FROM pg_catalog.pg_index WHERE indrelid = ${table}`;
  draft.wrap(
    (execute) => code`DECLARE earlier pg_catalog.oid[] := ARRAY(${indexes}); BEGIN ${execute}
    INSERT INTO ${SUPPORT.name}.kept_options (relation, index, index_name, options)
    SELECT ${table}, oid, relname, ${literal(optionsText(options))}
    FROM pg_catalog.pg_class WHERE oid IN (${indexes}) AND oid <> ALL (earlier); END;`,
  );
}

/** The options of TimescaleDB and of columnar storage in CREATE TABLE and ALTER TABLE. */
export async function tableOptions(draft: Draft): Promise<void> {
  if (draft.tag === 'CREATE INDEX' && (await hasOptionOf(draft, 'timescaledb'))) return indexOptions(draft);
  if (draft.tag !== 'CREATE TABLE' && draft.tag !== 'ALTER TABLE') return;
  if (await hasOptionOf(draft, 'timescaledb')) await keepTableOptions(draft, 'timescaledb');
  else if (await hasOptionOf(draft, 'citus')) await keepTableOptions(draft, 'citus');
}

async function indexOptions(draft: Draft): Promise<void> {
  const statement = nodeOf(await draft.tree(), 'IndexStmt');
  const options = definitions(statement?.options);
  const others = options.filter((option) => !isOptionOf('timescaledb', option));
  if (others.length === options.length) return;
  replaceOptions(draft, draft.find('with', '('), others);
  const [name = '', detail] = [statement?.idxname, "timescaledb's options are left out"];
  draft.adaptations.push({ feature: 'extension', action: 'changed', kind: 'index', name, detail });
}

async function keepTableOptions(draft: Draft, extension: keyof typeof NAMESPACES): Promise<void> {
  const tree = await draft.tree();
  const [create, alter] = [nodeOf(tree, 'CreateStmt'), nodeOf(tree, 'AlterTableStmt')];
  const commands = (alter?.cmds ?? []).map((command) => nodeOf(command, 'AlterTableCmd'));
  if (!commands.every((command) => command?.subtype === 'AT_SetRelOptions')) return;
  const options = definitions(create?.options ?? commands.flatMap((each) => nodeOf(each?.def, 'List')?.items ?? []));
  const own = options.filter((option) => isOptionOf(extension, option));
  const others = options.filter((option) => !own.includes(option));
  if (own.length === 0) return;
  const relation = (create ?? alter)?.relation;
  if (create) replaceOptions(draft, draft.find('with', '('), others);
  else
    draft.replace(
      draft.find('set', '('),
      draft.tokens.findLastIndex((_, at) => draft.at(at, ')')),
      setOf(others),
    );

  const valueOf = (name: string): string => {
    const option = own.find(({ defname }) => defname === name);
    return option ? literal(definitionValue(option)) : 'NULL';
  };
  const isHypertable = create && extension === 'timescaledb' && valueOf('hypertable') !== "'false'";
  const note = code`PERFORM _timescaledb_internal.note_created_table(
    ${regclass(relation)}, ${valueOf('partition_column')}, ${valueOf('chunk_interval')});`;
  const kept = own.filter(({ defname = '' }) => !create || !CREATION_OPTIONS.includes(defname));
  const detail = `${extension}'s options are kept for dumps, and have no effect`;
  const changed = report({
    feature: 'extension',
    action: 'changed',
    kind: 'table',
    name: relation?.relname ?? '',
    detail,
  });
  const standIns = extension === 'citus' ? ['citus', 'citus_columnar'] : [extension];
  const original = literal(draft.sql.bytes.toString());
  // Without the stand-in, the server has its say on the statement as it was written.
  draft.wrap(
    (execute) => code`IF NOT (${standIns.map(standInIsInstalled).join(' OR ')}) THEN EXECUTE ${original};
      ELSE ${execute} IF ${regclass(relation)} IS NOT NULL THEN
        ${isHypertable ? note : ''} ${keepOptions(relation, kept)} ${changed} END IF; END IF;`,
  );
}

/** Resetting an option that nobody knows changes nothing, and still needs the table and its owner. */
function setOf(options: DefElem[]): string {
  return options.length > 0 ? `SET (${optionsText(options)})` : 'RESET (none_left)';
}
