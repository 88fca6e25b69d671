import { matcher } from '../dump/patterns.js';
import type { Connection } from '../engine/connection.js';

export interface Listing {
  title: string;
  names: string[];
  rows: (string | null)[][];
}

/** pgkit's own schemas begin with pg_ too. */
export const IS_USERS_SCHEMA = "n.nspname !~ '^pg_(?!temp_)' AND n.nspname <> 'information_schema'";
const isInNoExtension = (catalog: string, oid: string): string =>
  `NOT EXISTS (SELECT FROM pg_catalog.pg_depend
     WHERE classid = 'pg_catalog.${catalog}'::pg_catalog.regclass AND objid = ${oid} AND deptype = 'e')`;

export const RELATION_TYPE = `CASE relkind WHEN 'r' THEN 'table' WHEN 'p' THEN 'partitioned table' WHEN 'v' THEN 'view'
  WHEN 'm' THEN 'materialized view' WHEN 'S' THEN 'sequence' WHEN 'f' THEN 'foreign table'
  WHEN 'c' THEN 'composite type' ELSE 'index' END`;

const owner = (column: string): string => `pg_catalog.pg_get_userbyid(${column}) AS "Owner"`;

function relations(kinds: string, hasSizes: boolean): string {
  const size = ', pg_catalog.pg_size_pretty(pg_catalog.pg_total_relation_size(c.oid)) AS "Size"';
  return `SELECT n.nspname AS "Schema", relname AS "Name", ${RELATION_TYPE} AS "Type",
      ${owner('relowner')}${hasSizes ? size : ''}
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
    WHERE relkind = ANY ('{${kinds}}') AND ${IS_USERS_SCHEMA} ORDER BY 1, 2`;
}

function databases(hasSizes: boolean): string {
  const size = `, CASE WHEN pg_catalog.has_database_privilege(oid, 'CONNECT')
    THEN pg_catalog.pg_size_pretty(pg_catalog.pg_database_size(oid)) END AS "Size"`;
  return `SELECT datname AS "Name", ${owner('datdba')},
      pg_catalog.pg_encoding_to_char(encoding) AS "Encoding"${hasSizes ? size : ''}
    FROM pg_catalog.pg_database WHERE datallowconn AND NOT datistemplate ORDER BY 1`;
}

const SCHEMAS = `SELECT nspname AS "Name", ${owner('nspowner')} FROM pg_catalog.pg_namespace n
  WHERE ${IS_USERS_SCHEMA} AND nspname !~ '^pg_' ORDER BY 1`;

const FUNCTIONS = `SELECT n.nspname AS "Schema", proname AS "Name",
    pg_catalog.pg_get_function_arguments(p.oid) AS "Arguments",
    pg_catalog.pg_get_function_result(p.oid) AS "Result"
  FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace
  WHERE ${IS_USERS_SCHEMA} AND ${isInNoExtension('pg_proc', 'p.oid')} ORDER BY 1, 2, 3`;

const ROLES = `SELECT rolname AS "Name", pg_catalog.concat_ws(', ', CASE WHEN rolsuper THEN 'superuser' END,
    CASE WHEN rolcreatedb THEN 'create databases' END, CASE WHEN rolcreaterole THEN 'create roles' END,
    CASE WHEN rolbypassrls THEN 'bypass RLS' END, CASE WHEN NOT rolcanlogin THEN 'cannot log in' END) AS "Attributes"
  FROM pg_catalog.pg_roles WHERE rolname !~ '^pg_' ORDER BY 1`;

const EXTENSIONS = `SELECT extname AS "Name", extversion AS "Version",
    extnamespace::pg_catalog.regnamespace AS "In schema"
  FROM pg_catalog.pg_extension ORDER BY 1`;

/** By psql's command for each. With a plus sign, some add sizes. */
export const LISTINGS = new Map<string, [title: string, query: (hasSizes: boolean) => string]>([
  ['d', ['relations', (hasSizes) => relations('r,p,v,m,S,f', hasSizes)]],
  ['dt', ['tables', (hasSizes) => relations('r,p', hasSizes)]],
  ['dv', ['views', (hasSizes) => relations('v', hasSizes)]],
  ['dm', ['materialized views', (hasSizes) => relations('m', hasSizes)]],
  ['di', ['indexes', (hasSizes) => relations('i,I', hasSizes)]],
  ['ds', ['sequences', (hasSizes) => relations('S', hasSizes)]],
  ['df', ['functions', () => FUNCTIONS]],
  ['dn', ['schemas', () => SCHEMAS]],
  ['du', ['roles', () => ROLES]],
  ['dx', ['extensions', () => EXTENSIONS]],
  ['l', ['databases', databases]],
]);

/** Undefined if `command`, such as dt or l+, is none of these. */
export async function readListing(
  connection: Connection,
  command: string,
  pattern: string | undefined,
): Promise<Listing | undefined> {
  const [title, query] = LISTINGS.get(command.replace(/\+$/, '')) ?? [];
  if (title === undefined || query === undefined) return undefined;
  const { test } = matcher([pattern ?? '*'], `\\${command}`);
  const { names, rows } = await connection.texts(query(command.endsWith('+')));
  const [schema, name] = [names.indexOf('Schema'), names.indexOf('Name')];
  return { title, names, rows: rows.filter((row) => test({ schema: row[schema] ?? '', name: row[name] ?? '' })) };
}
