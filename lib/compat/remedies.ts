import type { PgkitError } from '../errors.js';
import { describe } from '../sql/description/describe.js';
import { nameInString } from '../sql/description/names.js';
import { isInsert } from '../sql/prefilters.js';
import { quoteQualifiedName } from '../sql/quote.js';
import type { SqlText } from '../sql/statement.js';
import { SqlState } from '../sqlstate.js';
import type { Compat } from './compat.js';
import { code, doBlock, literal, report } from './plpgsql.js';

/*
 * Some troubles show only when a statement runs. For those the caller runs it in a savepoint, and on an error asks
 * here for SQL to run before another try.
 */

export interface Remedy {
  before: string;
  after?: string;
}

const UNDEFINED: string[] = [SqlState.undefinedFunction, SqlState.undefinedTable, SqlState.undefinedObject];

/** Whether the statement evaluates expressions, and so might need a remedy. */
export function mayNeedRemedy(sql: SqlText, { preset: { actions }, memory }: Compat): boolean {
  if (actions['search-path'] !== 'repair' && actions.setting !== 'repair') return false;
  if (isInsert(sql)) return memory.mayRunUserCode;
  const { execution } = describe(sql).traits;
  if (!memory.mayRunUserCode && execution.bringsUserCode) memory.noteUserCode();
  return memory.mayRunUserCode && execution.runsStoredExpressions;
}

export function remedyFor(
  sql: SqlText,
  { server, message }: PgkitError,
  { preset: { actions } }: Compat,
): Remedy | undefined {
  const type = /^invalid input syntax for type (\w+): ""$/.exec(message)?.[1];
  if (type !== undefined) return actions.setting === 'repair' ? placeholder(sql, type) : undefined;
  if (!server || !UNDEFINED.includes(server.code)) return undefined;
  const setting = /^unrecognized configuration parameter "(.[^.]*\..+)"$/.exec(message)?.[1];
  if (setting !== undefined) return actions.setting === 'repair' ? defineSetting(setting) : undefined;
  // The innermost frame comes first.
  const frame =
    /^(?:PL\/pgSQL function ([^(\n\r\u2028\u2029]+)\(.*\) line \d+|SQL function "(.+)" (?:during|statement))/m.exec(
      server.where ?? '',
    );
  const name = frame?.[2] ?? (frame?.[1] && nameInString(frame[1]).at(-1));
  return name && actions['search-path'] === 'repair' ? { before: pinSearchPath(sql, name) } : undefined;
}

/**
 * Since PostgreSQL 17, building an index or refreshing a view empties the search path whatever the session's is, so
 * the path has to go on the function. It is left alone where the failure has another cause than an emptied path.
 */
function pinSearchPath(sql: SqlText, name: string): string {
  const isMaintenance = ['create', 'alter', 'refresh'].includes(describe(sql).kind);
  const changed = report(
    { feature: 'search-path', action: 'changed', kind: 'function', name },
    { detail: "'now has search_path = ' || item.path" },
  );
  return doBlock(code`DECLARE item record; BEGIN FOR item IN
    SELECT p.oid::pg_catalog.regprocedure AS signature,
      (SELECT pg_catalog.string_agg(pg_catalog.quote_ident(nspname), ', '
                                    ORDER BY n.oid <> p.pronamespace, nspname DESC)
       FROM pg_catalog.pg_namespace n WHERE n.oid = p.pronamespace OR nspname IN ('public', 'extensions')) AS path
    FROM pg_catalog.pg_proc p
    WHERE proname = ${literal(name)} AND p.oid >= 16384 AND pg_catalog.pg_has_role(proowner, 'USAGE')
      AND coalesce(proconfig::pg_catalog.text, '') NOT LIKE '%search_path=%'
      AND (${String(isMaintenance)} OR pg_catalog.current_schemas(false) <@ '{pg_catalog}')
    LOOP
      EXECUTE pg_catalog.format('ALTER ROUTINE %s SET search_path = %s', item.signature, item.path); ${changed}
    END LOOP; END;`);
}

/** The setting reads as empty for the rest of the session, as it does in any session that has set and reset it. */
function defineSetting(name: string): Remedy {
  const supplied = report({
    feature: 'setting',
    action: 'supplied',
    kind: 'setting',
    name,
    detail: 'nobody had set it, so it read as empty during the import',
  });
  return { before: doBlock(`${setTo(name, '')} ${supplied}`) };
}

function setTo(name: string, value: string): string {
  return `PERFORM pg_catalog.set_config(${literal(name)}, ${literal(value)}, false);`;
}

const PLACEHOLDERS: Partial<Record<string, string>> = {
  uuid: '00000000-0000-0000-0000-000000000000',
  integer: '0',
  bigint: '0',
  smallint: '0',
  numeric: '0',
  boolean: 'f',
};

/** ADD COLUMN evaluates its default even for a table without rows. There any value will do, as none is stored. */
function placeholder(sql: SqlText, type: string): Remedy | undefined {
  const description = describe(sql);
  const name = description.traits.names.settingRead;
  const value = PLACEHOLDERS[type];
  if (description.kind !== 'alter' || description.object !== 'table' || !name || value === undefined) return undefined;
  const table = quoteQualifiedName(description.name);
  const isUnset = `coalesce(pg_catalog.current_setting(${literal(name)}, true), '') = ''`;
  return {
    before: doBlock(`IF ${isUnset} AND NOT EXISTS (TABLE ${table}) THEN ${setTo(name, value)} END IF;`),
    after: doBlock(setTo(name, '')),
  };
}
