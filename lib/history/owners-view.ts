import { createHash } from 'node:crypto';
import type { Connection } from '../engine/connection.js';
import { quoteLiteral, quoteName } from '../sql/quote.js';
import type { Ask, Period } from './past-settings.js';

/** Inside a SECURITY DEFINER function, the role that called it. */
export const CALLER =
  "(CASE pg_catalog.current_setting('role') WHEN 'none' THEN SESSION_USER " +
  "ELSE pg_catalog.current_setting('role')::pg_catalog.name END)";

const VIEW = `
  SELECT c.oid::regclass::text AS name, relname, pg_get_userbyid(relowner) AS owner,
    pg_get_viewdef(c.oid) AS definition,
    (SELECT string_agg(format('%I %s', attname, format_type(atttypid, -1)), ', ' ORDER BY attnum)
     FROM pg_attribute WHERE attrelid = c.oid) AS columns
  FROM pg_class c WHERE c.oid = $1 AND relkind = 'v' AND relpersistence <> 't'
    AND NOT EXISTS (SELECT FROM pg_options_to_table(reloptions)
                    WHERE CASE option_name WHEN 'security_invoker' THEN option_value::boolean END)`;

/**
 * A view may show what its reader could not read alone. Its past then comes from a function that runs as its owner,
 * for those who may read the view. A client can mislead queries in its own session, so all this is worked out in `own`,
 * a session of pgkit's. Gives the query that calls the function; undefined if that session sees no such view.
 */
export async function readAsOwner(
  own: Connection,
  view: number,
  period: Period,
  expand: (ask: Ask, name: string, definition: string) => Promise<string>,
): Promise<string | undefined> {
  await own.run(`BEGIN READ WRITE; SET LOCAL lock_timeout = '5s';
    SELECT pg_advisory_xact_lock('pg_class'::regclass::int, ${view | 0})`);
  const [found] = await own.rows<Record<'name' | 'relname' | 'owner' | 'definition' | 'columns', string>>(VIEW, [view]);
  if (!found) return undefined;
  await own.run(`SET LOCAL ROLE ${quoteName(found.owner)}`);
  const ask: Ask = async <Answer>(sql: string) => JSON.parse((await own.texts(sql)).rows[0]?.[0] ?? 'null') as Answer;
  const times = [period.asOf, period.since];
  const query = times.reduce<string>(
    (sql, time, index) => (time ? sql.replaceAll(time, () => `$${index + 1}`) : sql),
    await expand(ask, found.relname, found.definition),
  );
  const body =
    `SELECT ${period.schema}.deny(${quoteLiteral(found.relname)}) ` +
    `WHERE has_table_privilege(${CALLER}, ${view}::oid, 'SELECT') IS NOT TRUE; ${query}`;
  const name = `${period.schema}.view_${view}_${createHash('md5').update(`${found.owner}\0${body}`).digest('hex')}`;
  await own.run('SET LOCAL ROLE NONE');
  if ((await own.rows('SELECT WHERE to_regproc($1) IS NULL', [name])).length > 0) {
    await own.run(`CREATE FUNCTION ${name}(timestamptz, timestamptz) RETURNS SETOF record
      STABLE SECURITY DEFINER LANGUAGE sql
      SET search_path = pg_catalog, pg_temp SET standard_conforming_strings = on AS ${quoteLiteral(body)};
      GRANT EXECUTE ON FUNCTION ${name} TO PUBLIC; ALTER FUNCTION ${name} OWNER TO ${quoteName(found.owner)}`);
  }
  await own.run('COMMIT');
  return `SELECT * FROM ${name}(${times.map((time) => time ?? 'NULL').join(', ')}) AS owners (${found.columns})`;
}
