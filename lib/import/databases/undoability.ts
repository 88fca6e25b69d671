import type { Connection } from '../../engine/connection.js';
import { ADMIN_ROLE } from '../../engine/embedded/roles.js';
import { textArray } from '../../sql/quote.js';

// Questions to the embedded engine about whether dropping a database would lose anything but an import's own work.

/** pgkit's look-ups write nothing, and come back by themselves. */
export const OTHER_SESSIONS = `
  SELECT FROM pg_catalog.pg_stat_activity WHERE datname = pg_catalog.current_database()
    AND backend_type = 'client backend' AND usename <> '${ADMIN_ROLE}' AND pid NOT IN ($1, pg_catalog.pg_backend_pid())`;

/** Statistics are made again by themselves. */
const LOCAL_CATALOGS = `
  SELECT oid::pg_catalog.regclass::pg_catalog.text AS name FROM pg_catalog.pg_class
  WHERE oid < 12000 AND relkind = 'r' AND NOT relisshared AND relname NOT IN ('pg_statistic', 'pg_statistic_ext_data')`;

/** initdb seals template0 once it is filled, so any younger row in a catalog is a user's. */
const SEALED = `(SELECT pg_catalog.age(xmin) FROM pg_catalog.pg_database WHERE datname = 'template0')`;

/** Whether a new copy of template0 would hold the same. */
export async function isPristine(connection: Connection): Promise<boolean> {
  const catalogs = await connection.rows<{ name: string }>(LOCAL_CATALOGS);
  const written = catalogs.map(
    ({ name }) => `EXISTS (SELECT FROM ${name} WHERE pg_catalog.age(xmin) < (TABLE sealed))`,
  );
  const found = await connection.rows(`WITH sealed AS MATERIALIZED ${SEALED}
    SELECT WHERE ${written.join(' OR ')}
      OR (SELECT pg_catalog.count(*) FROM pg_catalog.pg_namespace WHERE nspname IN ('public', 'information_schema')) < 2
      OR NOT EXISTS (SELECT FROM pg_catalog.pg_extension)
      OR (SELECT datistemplate FROM pg_catalog.pg_database WHERE datname = pg_catalog.current_database())`);
  return found.length === 0;
}

/** A query for all that databases share, without the parts that go when these databases and roles are dropped. */
export function sharedState(databases: string[], roles: number[]): string {
  const rows = (catalog: string, keys: string[], row = 'r'): string =>
    `SELECT ${row}::pg_catalog.text COLLATE "C" FROM pg_catalog.${catalog} r WHERE NOT ARRAY[${keys.join(', ')}] && (TABLE dropped)`;
  return `WITH dropped AS (SELECT ARRAY(
      SELECT oid FROM pg_catalog.pg_database WHERE datname = ANY (${textArray(databases)})) || '{${roles.join()}}'::pg_catalog.oid[])
    ${[
      // A time is printed as each session likes.
      rows(
        'pg_authid',
        ['oid'],
        "(pg_catalog.to_jsonb(r) - 'rolvaliduntil', pg_catalog.date_part('epoch', rolvaliduntil)::pg_catalog.numeric)",
      ),
      rows('pg_auth_members', ['roleid', 'member']),
      rows('pg_db_role_setting', ['setdatabase', 'setrole']),
      rows('pg_database', ['oid'], '(oid, datname, datdba, datacl, datconnlimit, datallowconn, datistemplate)'),
      rows('pg_shdescription', ['objoid']),
      rows('pg_shseclabel', ['objoid']),
      rows('pg_tablespace', ['oid']),
      rows('pg_parameter_acl', ['oid']),
    ].join(' UNION ALL ')} ORDER BY 1`;
}
