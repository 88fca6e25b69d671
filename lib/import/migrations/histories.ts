import { createHash, randomUUID } from 'node:crypto';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import type { Connection } from '../../engine/connection.js';
import { PgkitError } from '../../errors.js';
import type { History } from './migration.js';

export const sha256 = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('hex');

export function compareVersions(left: string, right: string): number {
  const [a = [], b = []] = [left, right].map((version) => version.split('.').map(BigInt));
  for (let index = 0; index < Math.max(a.length, b.length); index++) {
    const difference = (a[index] ?? 0n) - (b[index] ?? 0n);
    if (difference !== 0n) return difference < 0n ? -1 : 1;
  }
  return 0;
}

interface Row {
  key: string;
  checksum?: string | null;
  failed?: boolean;
  isBaseline?: boolean;
}

async function rowsOf(connection: Connection, sql: string, values?: unknown[]): Promise<Row[]> {
  const rows = await connection.rows<Row>(sql, values);
  const failed = rows.find((row) => row.failed);
  if (failed)
    throw new PgkitError('refused', `the history says that the migration ${failed.key} failed part of the way`, {
      hint: 'resolve that with the tool that ran it',
    });
  return rows;
}

const byKey = (rows: Row[]): Map<string, string | null> =>
  new Map(rows.map(({ key, checksum = null }) => [key, checksum]));
const reading =
  (sql: string, values?: unknown[]): History['read'] =>
  async (connection) =>
    byKey(await rowsOf(connection, sql, values));

export const prisma: History = {
  setup: `CREATE TABLE IF NOT EXISTS _prisma_migrations (id varchar(36) PRIMARY KEY, checksum varchar(64) NOT NULL, finished_at timestamptz,
    migration_name varchar(255) NOT NULL, logs text, rolled_back_at timestamptz, started_at timestamptz NOT NULL DEFAULT now(),
    applied_steps_count integer NOT NULL DEFAULT 0)`,
  checksum: sha256,
  read: reading(
    'SELECT migration_name AS key, checksum, finished_at IS NULL AS failed FROM _prisma_migrations WHERE rolled_back_at IS NULL',
  ),
  record: (connection, { key }, checksum) =>
    connection.rows(
      `INSERT INTO _prisma_migrations (id, checksum, migration_name, started_at, finished_at, applied_steps_count)
       VALUES ($1, $2, $3, clock_timestamp(), clock_timestamp(), 1)`,
      [randomUUID(), checksum, key],
    ),
};

export const drizzle: History = {
  setup: `CREATE SCHEMA IF NOT EXISTS drizzle;
    CREATE TABLE IF NOT EXISTS drizzle.__drizzle_migrations (id serial PRIMARY KEY, hash text NOT NULL, created_at bigint)`,
  checksum: sha256,
  read: reading('SELECT created_at::text AS key, hash AS checksum FROM drizzle.__drizzle_migrations'),
  record: (connection, { key }, checksum) =>
    connection.rows('INSERT INTO drizzle.__drizzle_migrations (hash, created_at) VALUES ($1, $2)', [checksum, key]),
};

export const supabase: History = {
  setup: `CREATE SCHEMA IF NOT EXISTS supabase_migrations;
    CREATE TABLE IF NOT EXISTS supabase_migrations.schema_migrations (version text PRIMARY KEY, statements text[], name text)`,
  read: reading('SELECT version AS key FROM supabase_migrations.schema_migrations'),
  record: (connection, { key, file, bytes }) =>
    connection.rows(
      'INSERT INTO supabase_migrations.schema_migrations (version, statements, name) VALUES ($1, $2, $3)',
      [key, [bytes.toString()], path.basename(file, '.sql').slice(key.length + 1)],
    ),
};

export const dbmate: History = {
  setup: 'CREATE TABLE IF NOT EXISTS schema_migrations (version varchar PRIMARY KEY)',
  read: reading('SELECT version AS key FROM schema_migrations'),
  record: (connection, { key }) => connection.rows('INSERT INTO schema_migrations (version) VALUES ($1)', [key]),
};

/** Its table has one row: the latest version. */
export const golangMigrate: History = {
  setup: 'CREATE TABLE IF NOT EXISTS schema_migrations (version bigint PRIMARY KEY, dirty boolean NOT NULL)',
  async read(connection, all) {
    const [latest] = await rowsOf(connection, 'SELECT version::text AS key, dirty AS failed FROM schema_migrations');
    return byKey(all.filter(({ key }) => latest && compareVersions(key, latest.key) <= 0));
  },
  record: (connection, { key }) =>
    connection.rows('WITH old AS (DELETE FROM schema_migrations) INSERT INTO schema_migrations VALUES ($1, false)', [
      key,
    ]),
};

const flywayDescription = (file: string): string =>
  path
    .basename(file, '.sql')
    .replace(/^.*?__/, '')
    .replaceAll('_', ' ');

export const flyway = (folder: string): History => ({
  setup: `CREATE TABLE IF NOT EXISTS flyway_schema_history (installed_rank integer CONSTRAINT flyway_schema_history_pk PRIMARY KEY,
    version varchar(50), description varchar(200) NOT NULL, type varchar(20) NOT NULL, script varchar(1000) NOT NULL, checksum integer,
    installed_by varchar(100) NOT NULL, installed_on timestamp NOT NULL DEFAULT now(), execution_time integer NOT NULL, success boolean NOT NULL);
    CREATE INDEX IF NOT EXISTS flyway_schema_history_s_idx ON flyway_schema_history (success)`,
  checksum(bytes) {
    // The CRC-32 of its lines without their ends. Node 20 computes one only as part of a gzip trailer.
    const packed = gzipSync(bytes.toString().replace(/^\ufeff|[\r\n]/g, ''), { level: 0 });
    return String(packed.readInt32LE(packed.length - 8));
  },
  async read(connection, all) {
    const rows = await rowsOf(
      connection,
      `SELECT coalesce(version, description) AS key, checksum::text, NOT success AS failed, type LIKE '%BASELINE' AS "isBaseline"
       FROM flyway_schema_history WHERE type <> 'SCHEMA' ORDER BY installed_rank`,
    );
    const baseline = rows.find((row) => row.isBaseline);
    const covered = all.filter(
      ({ key, isRepeatable }) => baseline && !isRepeatable && compareVersions(key, baseline.key) <= 0,
    );
    return byKey([...rows, ...covered]);
  },
  record: (connection, { key, file, isRepeatable }, checksum) =>
    connection.rows(
      `INSERT INTO flyway_schema_history (installed_rank, version, description, type, script, checksum, installed_by, execution_time, success)
       SELECT coalesce(max(installed_rank), 0) + 1, $1, $2, 'SQL', $3, $4, current_user, 0, true FROM flyway_schema_history`,
      [isRepeatable ? null : key, flywayDescription(file), path.relative(folder, file), checksum],
    ),
});

/** pgkit's own: the history of a plain folder, and the checksums for a tool that keeps none. */
export const own = (tool: string): History => ({
  setup: `CREATE SCHEMA IF NOT EXISTS pgkit_history;
    CREATE TABLE IF NOT EXISTS pgkit_history.migrations (tool text, key text, sha256 text NOT NULL, PRIMARY KEY (tool, key))`,
  checksum: sha256,
  read: reading('SELECT key, sha256 AS checksum FROM pgkit_history.migrations WHERE tool = $1', [tool]),
  record: (connection, { key }, checksum) =>
    connection.rows(
      'INSERT INTO pgkit_history.migrations VALUES ($1, $2, $3) ON CONFLICT (tool, key) DO UPDATE SET sha256 = $3',
      [tool, key, checksum],
    ),
});
