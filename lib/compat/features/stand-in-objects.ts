import { isToken } from '../../sql/token-cursor.js';
import type { Token } from '../../sql/tokens.js';
import type { Draft } from '../draft.js';
import { continuousAggregates } from '../extensions/continuous-aggregates.js';
import { tableOptions, vectorIndex } from '../extensions/kept-options.js';
import { catalogRows } from '../extensions/timescale-catalog.js';
import { code, literal } from '../plpgsql.js';
import { hasContent, STAND_INS } from '../stand-ins.js';

const MISSING_OBJECT = 'undefined_function OR undefined_table OR undefined_object OR invalid_schema_name';

/** Statements that need more of an extension than its stand-in has. */
export async function standInObjects(draft: Draft): Promise<void> {
  if (draft.action('extension') !== 'repair') return;
  if (draft.at(0, 'grant') || draft.at(0, 'revoke')) return privilegesOnMembers(draft);
  if (!draft.context.facts.extensionFolder) return;
  await vectorIndex(draft);
  await continuousAggregates(draft);
  await tableOptions(draft);
  if (draft.context.memory.absentExtensions.has('timescaledb')) catalogRows(draft);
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
