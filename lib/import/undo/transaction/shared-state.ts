import { textArray } from '../../../sql/quote.js';

/** A time is printed as each session likes. */
const ROLE = `(pg_catalog.to_jsonb(r) - 'rolvaliduntil',
  pg_catalog.date_part('epoch', rolvaliduntil)::pg_catalog.numeric)`;

const rows = (catalog: string, keys: string, row = 'r'): string =>
  `SELECT ${row}::pg_catalog.text COLLATE "C" FROM pg_catalog.${catalog} r WHERE NOT ARRAY[${keys}] && (TABLE dropped)`;

const SHARED = [
  rows('pg_authid', 'oid', ROLE),
  rows('pg_auth_members', 'roleid, member'),
  rows('pg_db_role_setting', 'setdatabase, setrole'),
  rows('pg_database', 'oid', '(oid, datname, datdba, datacl, datconnlimit, datallowconn, datistemplate)'),
  rows('pg_shdescription', 'objoid'),
  rows('pg_shseclabel', 'objoid'),
  rows('pg_tablespace', 'oid'),
];

const SINCE_15 = rows('pg_parameter_acl', 'oid');

/** A query for all that databases share, without the parts that go when these databases and roles are dropped. */
export function sharedState(databases: readonly string[], roles: readonly number[], major: number): string {
  return `
    WITH dropped AS (
      SELECT ARRAY(SELECT oid FROM pg_catalog.pg_database WHERE datname = ANY (${textArray([...databases])}))
        || '{${roles.join()}}'::pg_catalog.oid[])
    ${[...SHARED, ...(major >= 15 ? [SINCE_15] : [])].join(' UNION ALL ')} ORDER BY 1`;
}
