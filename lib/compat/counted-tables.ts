import { HISTORY, MIGRATIONS, SUPPORT } from '../engine/own-schemas.js';
import { quoteLiteral } from '../sql/quote.js';
import { PLATFORM_SCHEMAS, SUPABASE_FUNCTIONS } from './platform-parts.js';

/** Whether the summaries of import and dump count a table and its rows. */
export type Counting = 'always' | 'if-filled' | 'never';

/** Where migration tools keep their history unless they are told otherwise. These may be in any schema. */
const HISTORY_TABLES = `__diesel_schema_migrations __drizzle_migrations _prisma_migrations _sqlx_migrations
  atlas_schema_revisions databasechangelog databasechangeloglock flyway_schema_history goose_db_version gorp_migrations
  pgkit_migrations pgmigrations schema_migrations schema_version`.split(/\s+/);

/** These hold nothing but a tool's records, or pgkit's. */
const HISTORY_SCHEMAS = [
  'graphile_migrate',
  'sqitch',
  'supabase_migrations',
  SUPPORT.name,
  ...[MIGRATIONS, HISTORY].flatMap(({ name, formerName }) => [name, formerName]),
];

const list = (names: readonly string[]): string => names.map(quoteLiteral).join(', ');

/** Users have schemas called auth too. */
const IS_SUPABASE = `EXISTS (
  SELECT FROM pg_catalog.pg_proc f JOIN pg_catalog.pg_namespace home ON home.oid = f.pronamespace
  WHERE f.proname IN (${list(SUPABASE_FUNCTIONS.map(([, name]) => name))})
    AND (home.nspname, f.proname) IN (${SUPABASE_FUNCTIONS.map((parts) => `(${list(parts)})`).join(', ')}))`;

/**
 * SQL for the `Counting` of the row `c` of pg_class, whose schema is the row `n`. It goes by what a dump carries along,
 * and not by who made the table, so that a copy of a database counts as its original does.
 */
export const COUNTING = `CASE
  WHEN c.relname IN (${list(HISTORY_TABLES)}) OR n.nspname IN (${list(HISTORY_SCHEMAS)})
    OR c.oid IN (SELECT objid FROM pg_catalog.pg_depend
                 WHERE refclassid = 'pg_catalog.pg_extension'::pg_catalog.regclass AND deptype = 'e'
                   AND classid = 'pg_catalog.pg_class'::pg_catalog.regclass) THEN 'never'
  WHEN n.nspname IN (${list(PLATFORM_SCHEMAS)}) AND ${IS_SUPABASE} THEN 'if-filled'
  ELSE 'always' END`;

export function isCounted(counting: Counting, hasRows: boolean): boolean {
  return counting === 'always' || (counting === 'if-filled' && hasRows);
}
