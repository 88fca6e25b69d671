import { SUPPORT } from '../engine/own-schemas.js';
import { findOperators } from '../sql/operators.js';
import { textArray } from '../sql/quote.js';
import { tokenize } from '../sql/tokens.js';
import { SqlState } from '../sqlstate.js';
import { HISTORY_SCHEMA, refusal, unanswerable, type Ask } from './past-settings.js';

const WRITES = /^(?:nextval|setval|lo_(?:creat|create|import|put|from_bytea|truncate|truncate64|unlink)|lowrite)$/;
/** Those of PostgreSQL and contrib that run a query, or read what has no history. */
const READS_PRESENT = [
  /^(?:(?:query|table|schema|database|cursor)_to_xml\w*|ts_stat|ts_rewrite|dblink\w*|crosstab\d?|connectby)$/,
  /^(?:xpath_table|lo_(?:get|open|export)|loread|pg_sequence_last_value)$/,
];
const ASKS_ABOUT_USER = /^(?:pg_has_role|has_\w+_privilege|row_security_active|getpgusername)$/;
const RUNS_ANYTHING = ['execute', 'create', 'alter', 'drop', 'grant', 'revoke', 'call'];
const NAMES_TABLES = ['from', 'join', 'update', 'into', 'table', 'truncate'];

interface Routine {
  name: string;
  language: string;
  body: string;
  /** Its owner is the session's role or a superuser. */
  isTrusted: boolean;
}

/**
 * With those behind operators, aggregates and casts. `.name` can only be a function of one row, and `::name` a type.
 * The immutable helpers of stand-ins only compute, whatever words they use.
 */
const routinesSql = (names: string): string => `
  WITH RECURSIVE named (routine) AS (
    SELECT oid FROM pg_catalog.pg_proc WHERE oid >= 16384 AND (proname = ANY (${names})
      OR pronargs = 1 AND '.' || proname = ANY (${names})
         AND EXISTS (SELECT FROM pg_catalog.pg_type t WHERE t.oid = proargtypes[0] AND typtype IN ('c', 'p')))
    UNION SELECT oprcode FROM pg_catalog.pg_operator WHERE oid >= 16384 AND oprname = ANY (${names})
    UNION SELECT castfunc FROM pg_catalog.pg_cast k JOIN pg_catalog.pg_type t ON t.oid = casttarget
      WHERE k.oid >= 16384 AND (castcontext = 'i' OR '::' || typname = ANY (${names}) OR typname = ANY (${names}))
        AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE (classid, objid, deptype) = (k.tableoid, k.oid, 'e'))
    UNION SELECT pg_catalog.unnest(ARRAY[aggtransfn, aggfinalfn]::pg_catalog.oid[])
      FROM named JOIN pg_catalog.pg_aggregate ON aggfnoid = routine)
  SELECT coalesce(pg_catalog.json_agg(pg_catalog.json_build_object(
    'name', proname,
    'language', lanname,
    'isTrusted', (SELECT rolsuper OR rolname = CURRENT_USER FROM pg_catalog.pg_roles r WHERE r.oid = proowner),
    'body', pg_catalog.concat_ws(' ', coalesce(pg_catalog.pg_get_function_sqlbody(p.oid), prosrc),
                                 pg_catalog.pg_get_expr(proargdefaults, 0)))), '[]')
  FROM named JOIN pg_catalog.pg_proc p ON p.oid = routine JOIN pg_catalog.pg_language l ON l.oid = prolang
  WHERE p.oid >= 16384 AND lanname NOT IN ('c', 'internal')
    AND NOT (provolatile = 'i' AND pronamespace::pg_catalog.regnamespace::pg_catalog.text = '${SUPPORT.name}')`;

const tablesSql = (names: string): string => `
  SELECT coalesce(pg_catalog.json_agg(relname), '[]') FROM pg_catalog.pg_class
  WHERE oid >= 16384 AND relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND relname = ANY (${names})
    AND relnamespace IS DISTINCT FROM pg_catalog.to_regnamespace(${HISTORY_SCHEMA})`;

/**
 * A function's own queries are out of reach and would read the present, so one that may have any is refused.
 * Going by its words.
 */
export async function checkCalls(
  ask: Ask,
  calls: ReadonlySet<string>,
  isForOwner: boolean,
  seen = new Set<string>(),
): Promise<void> {
  const names = [...calls].filter((name) => !seen.has(name));
  for (const name of names) {
    seen.add(name);
    if (WRITES.test(name)) throw writeRefusal(`${name}()`);
    if (isForOwner && ASKS_ABOUT_USER.test(name)) throw unanswerable(`${name}() would run as the owner of a view`);
    if (READS_PRESENT.some((pattern) => pattern.test(name))) throw unanswerable(`${name}() would read the present`);
  }
  if (names.length === 0) return;
  const further = new Set<string>();
  for (const { name, language, body, isTrusted } of await ask<Routine[]>(routinesSql(textArray(names)))) {
    const tokens = Array.from(tokenize({ bytes: Buffer.from(body), standardStrings: true }));
    const words = new Set(tokens.filter(({ kind }) => kind === 'word' || kind === 'name').map(({ text }) => text));
    if (!['sql', 'plpgsql'].includes(language) || RUNS_ANYTHING.some((word) => words.has(word)))
      throw unanswerable(`the function ${name} may read or write tables`);
    if (isForOwner && (!isTrusted || words.has('current_user') || words.has('current_role')))
      throw unanswerable(`the function ${name} would run as the owner of a view`);
    const [table] = NAMES_TABLES.some((word) => words.has(word))
      ? await ask<string[]>(tablesSql(textArray(words)))
      : [];
    if (table !== undefined) throw unanswerable(`the function ${name} would use the present rows of ${table}`);
    for (const [index, { text }] of tokens.entries())
      further.add(tokens[index + 1]?.text === '(' ? text : tokens[index - 1]?.text === '.' ? `.${text}` : `::${text}`);
    for (const operator of findOperators(tokens)) further.add(operator).add(operator.replace(/(?<![-+])[-+]+$/, ''));
  }
  await checkCalls(ask, further, isForOwner, seen);
}

export function writeRefusal(what: string): Error {
  return refusal(
    SqlState.readOnlySqlTransaction,
    `cannot execute ${what} while looking at the past`,
    'RESET ALL returns to the present.',
  );
}
