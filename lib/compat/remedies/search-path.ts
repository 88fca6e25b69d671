import { nameInString } from '../../sql/description/names.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';
import { code, doBlock, literal, report } from '../plpgsql.js';
import type { Failure, Retry } from './remedy.js';

const UNDEFINED = [SqlState.undefinedFunction, SqlState.undefinedTable, SqlState.undefinedObject];

/** For a function that counts on a search path, and is called under an emptied one. */
export function searchPath({ description, error, compat }: Failure): Retry | undefined {
  if (compat.preset.actions['search-path'] !== 'repair' || !hasSqlState(error, ...UNDEFINED)) return undefined;
  // The innermost frame comes first.
  const frame =
    /^(?:PL\/pgSQL function ([^(\n\r\u2028\u2029]+)\(.*\) line \d+|SQL function "(.+)" (?:during|statement))/m.exec(
      error.server?.where ?? '',
    );
  const name = frame?.[2] ?? (frame?.[1] && nameInString(frame[1]).at(-1));
  const isMaintenance = ['create', 'alter', 'refresh'].includes(description.kind);
  return name ? { way: 'retry', before: pinSearchPath(name, isMaintenance) } : undefined;
}

/**
 * Since PostgreSQL 17, building an index or refreshing a view empties the search path whatever the session's is, so
 * the path has to go on the function. It is left alone where the failure has another cause than an emptied path.
 */
function pinSearchPath(name: string, isMaintenance: boolean): string {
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
