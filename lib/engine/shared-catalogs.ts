import type { SharedRow } from './journal-types.js';

/*
 * Roles, memberships, stored settings and the like belong to no one database, so bringing a database back does not undo
 * a change to them. The journal keeps their rows as they were. Only rows can give a dropped role its old OID again, by
 * which a copy of a database knows it. All this is for the embedded engine, whose catalogs are known.
 */

interface Catalog {
  key: string[];
  /** The OID of the database that a row may be about. */
  database?: string;
  /** If only these are put back, rows are never added or removed. */
  columns?: string[];
  filter?: string;
  /** The first version of PostgreSQL that has it. */
  since?: number;
}

/** Roles come first, since privileges name them. */
const CATALOGS: Record<string, Catalog> = {
  pg_authid: { key: ['oid'] },
  pg_auth_members: { key: ['oid'] },
  pg_db_role_setting: { key: ['setdatabase', 'setrole'], database: 'setdatabase' },
  pg_shdescription: { key: ['objoid', 'classoid'], database: 'objoid' },
  pg_shseclabel: { key: ['objoid', 'classoid', 'provider'], database: 'objoid' },
  pg_parameter_acl: { key: ['oid'], since: 15 },
  pg_tablespace: { key: ['oid'], columns: ['spcname', 'spcowner', 'spcacl', 'spcoptions'] },
  pg_database: {
    key: ['oid'],
    database: 'oid',
    columns: ['datdba', 'datacl', 'datconnlimit', 'datallowconn', 'datistemplate'],
  },
  pg_shdepend: {
    key: ['dbid', 'classid', 'objid', 'objsubid', 'refclassid', 'refobjid', 'deptype'],
    database: 'objid',
    filter: 'dbid = 0',
  },
};

function catalogsOf(major: number): [string, Catalog][] {
  // Before PostgreSQL 16, a membership has no OID.
  const older = major < 16 && { pg_auth_members: { key: ['roleid', 'member'] } };
  return Object.entries<Catalog>({ ...CATALOGS, ...older }).filter(([, { since = 0 }]) => major >= since);
}

/** An expression: how many rows of these catalogs the session has written. It is reset only outside a transaction. */
export function sharedWrites(major: number): string {
  // Every object that is made writes to pg_shdepend; its rows of no database change only along with another catalog.
  const watched = catalogsOf(major).flatMap(([name]) => (name === 'pg_shdepend' ? [] : `pg_catalog.${name}`));
  // It is asked before every commit, and a plain sum starts more quickly than a subquery.
  const counts = watched.flatMap((name) =>
    ['inserted', 'updated', 'deleted'].map(
      (change) => `pg_catalog.pg_stat_get_xact_tuples_${change}('${name}'::pg_catalog.regclass)`,
    ),
  );
  return `(${counts.join(' + ')})`;
}

const asJson = (columns: string[]): string =>
  `jsonb_build_object(${columns.map((column) => `'${column}', ${column}`).join(', ')})`;

function selectRows(name: string, { key, database = '0', columns, filter = 'true' }: Catalog): string {
  return `SELECT '${name}' AS catalog, ${asJson(key)}::text AS key, ${database}::oid AS about,
    ${columns ? asJson([...key, ...columns]) : 'to_jsonb(r)'}::text AS row FROM ${name} r WHERE ${filter}`;
}

/** Gives each as a SharedRow. Like the queries below, it needs the search path of pgkit's own sessions. */
export function sharedRows(major: number): string {
  return catalogsOf(major)
    .map(([name, catalog]) => selectRows(name, catalog))
    .join(' UNION ALL ');
}

/** The rows by which the databases named in $1 keep roles from being dropped. */
const IN_DATABASES = 'dbid IN (SELECT oid FROM pg_database WHERE datname = ANY ($1))';
export const ROLE_DEPENDENCIES = selectRows('pg_shdepend', {
  key: CATALOGS.pg_shdepend?.key ?? [],
  filter: IN_DATABASES,
});
export const DELETE_ROLE_DEPENDENCIES = `DELETE FROM pg_shdepend WHERE ${IN_DATABASES}`;

export const identityOf = ({ catalog, key }: SharedRow): string => `${catalog} ${key}`;

/** The rows that differ, as they are in `before`. */
export function changedRows(before: SharedRow[], after: SharedRow[]): SharedRow[] {
  const now = new Map(after.map((row) => [identityOf(row), row]));
  const changed = before.filter((old) => now.get(identityOf(old))?.row !== old.row);
  for (const old of before) now.delete(identityOf(old));
  return [...changed, ...Array.from(now.values(), (added) => ({ ...added, row: null }))];
}

/** Statements that put the rows back, each with its one parameter. They may be repeated. */
export function restoreRows(rows: SharedRow[]): { sql: string; json: string }[] {
  return Object.entries(CATALOGS).flatMap(([name, { columns }]) => {
    const own = rows.filter(({ catalog, row }) => catalog === name && (row !== null || !columns));
    if (!own[0]) return [];
    const key = Object.keys(JSON.parse(own[0].key) as object);
    const given = (field: string): string => `jsonb_populate_recordset(NULL::${name}, $1::jsonb -> '${field}')`;
    const of = (alias: string, names: string[]): string => names.map((column) => `${alias}.${column}`).join(', ');
    const isSame = `(${of('r', key)}) = (${of('saved', key)})`;
    // Counting the deleted rows makes them go before their keys are used again.
    const sql = columns
      ? `UPDATE ${name} r SET (${columns.join(', ')}) = (${of('saved', columns)})
         FROM ${given('rows')} saved WHERE ${isSame}`
      : `WITH deleted AS (DELETE FROM ${name} r USING ${given('keys')} saved WHERE ${isSame} RETURNING 1)
         INSERT INTO ${name} SELECT * FROM ${given('rows')} WHERE (SELECT count(*) FROM deleted) >= 0`;
    const [keys, values] = [own.map((row) => row.key), own.flatMap(({ row }) => row ?? [])];
    return { sql, json: `{"keys": [${keys.join()}], "rows": [${values.join()}]}` };
  });
}
