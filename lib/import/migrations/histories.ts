import { createHash, randomUUID } from 'node:crypto';
import path from 'node:path';
import { crc32 } from 'node:zlib';
import type { Connection } from '../../engine/connection.js';
import { PgkitError } from '../../errors.js';
import type { Applied, History } from './migration.js';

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

const byKey = (rows: Row[]): Applied => new Map(rows.map(({ key, checksum = null }) => [key, checksum]));

/** For a history with a row for each migration, given the query for them. */
function listing(query: (table: string) => string, values?: unknown[]): Pick<History, 'read' | 'knows'> {
  return {
    read: async (connection, table) => byKey(await rowsOf(connection, query(table), values)),
    async knows(connection, table, all) {
      const recorded = byKey(await connection.rows<Row>(query(table), values));
      return all.some(({ key }) => recorded.has(key));
    },
  };
}

export const prisma: History = {
  table: '_prisma_migrations',
  create: (table) => `CREATE TABLE ${table} (id varchar(36) PRIMARY KEY, checksum varchar(64) NOT NULL,
    finished_at timestamptz, migration_name varchar(255) NOT NULL, logs text, rolled_back_at timestamptz,
    started_at timestamptz NOT NULL DEFAULT now(), applied_steps_count integer NOT NULL DEFAULT 0)`,
  checksum: sha256,
  ...listing(
    (table) =>
      `SELECT migration_name AS key, checksum, finished_at IS NULL AS failed
       FROM ${table} WHERE rolled_back_at IS NULL`,
  ),
  record: (connection, table, { key }, checksum) =>
    connection.rows(
      `INSERT INTO ${table} (id, checksum, migration_name, started_at, finished_at, applied_steps_count)
       VALUES ($1, $2, $3, clock_timestamp(), clock_timestamp(), 1)`,
      [randomUUID(), checksum, key],
    ),
};

export const drizzle: History = {
  schema: 'drizzle',
  table: '__drizzle_migrations',
  create: (table) => `CREATE TABLE ${table} (id serial PRIMARY KEY, hash text NOT NULL, created_at bigint)`,
  checksum: sha256,
  ...listing((table) => `SELECT created_at::text AS key, hash AS checksum FROM ${table}`),
  record: (connection, table, { key }, checksum) =>
    connection.rows(`INSERT INTO ${table} (hash, created_at) VALUES ($1, $2)`, [checksum, key]),
};

export const supabase: History = {
  schema: 'supabase_migrations',
  table: 'schema_migrations',
  create: (table) => `CREATE TABLE ${table} (version text PRIMARY KEY, statements text[], name text)`,
  ...listing((table) => `SELECT version AS key FROM ${table}`),
  record: (connection, table, { key, file, bytes }) =>
    connection.rows(`INSERT INTO ${table} (version, statements, name) VALUES ($1, $2, $3)`, [
      key,
      [bytes.toString()],
      path.basename(file, '.sql').slice(key.length + 1),
    ]),
};

export const dbmate: History = {
  table: 'schema_migrations',
  create: (table) => `CREATE TABLE ${table} (version varchar PRIMARY KEY)`,
  ...listing((table) => `SELECT version AS key FROM ${table}`),
  record: (connection, table, { key }) => connection.rows(`INSERT INTO ${table} (version) VALUES ($1)`, [key]),
};

const latestVersion = (table: string): string => `SELECT version::text AS key, dirty AS failed FROM ${table}`;

/** Its table has one row: the latest version. */
export const golangMigrate: History = {
  table: 'schema_migrations',
  create: (table) => `CREATE TABLE ${table} (version bigint PRIMARY KEY, dirty boolean NOT NULL)`,
  ...listing(latestVersion),
  async read(connection, table, all) {
    const [latest] = await rowsOf(connection, latestVersion(table));
    return byKey(all.filter(({ key }) => latest && compareVersions(key, latest.key) <= 0));
  },
  record: (connection, table, { key }) =>
    connection.rows(`WITH old AS (DELETE FROM ${table}) INSERT INTO ${table} VALUES ($1, false)`, [key]),
};

const flywayDescription = (file: string): string =>
  path
    .basename(file, '.sql')
    .replace(/^.*?__/, '')
    .replaceAll('_', ' ');

function flywayChecksum(bytes: Buffer): string {
  // The CRC-32 of its lines without their ends, as a signed number.
  return String(crc32(bytes.toString().replace(/^\ufeff|[\r\n]/g, '')) | 0);
}

export const flyway = (folder: string): History => ({
  table: 'flyway_schema_history',
  create: (table) => `CREATE TABLE ${table} (installed_rank integer CONSTRAINT flyway_schema_history_pk PRIMARY KEY,
    version varchar(50), description varchar(200) NOT NULL, type varchar(20) NOT NULL, script varchar(1000) NOT NULL,
    checksum integer, installed_by varchar(100) NOT NULL, installed_on timestamp NOT NULL DEFAULT now(),
    execution_time integer NOT NULL, success boolean NOT NULL);
    CREATE INDEX flyway_schema_history_s_idx ON ${table} (success)`,
  checksum: flywayChecksum,
  async read(connection, table, all) {
    const rows = await rowsOf(
      connection,
      `SELECT coalesce(version, description) AS key, checksum::text, NOT success AS failed,
         type LIKE '%BASELINE' AS "isBaseline"
       FROM ${table} WHERE type <> 'SCHEMA' ORDER BY installed_rank`,
    );
    const baseline = rows.find((row) => row.isBaseline);
    const covered = all.filter(
      ({ key, isRepeatable }) => baseline && !isRepeatable && compareVersions(key, baseline.key) <= 0,
    );
    return byKey([...rows, ...covered]);
  },
  // Every application has a version 1, and many call it init.
  async knows(connection, table, all) {
    const checksums = all.map(({ bytes }) => flywayChecksum(bytes));
    return (await connection.rows(`SELECT FROM ${table} WHERE checksum = ANY ($1)`, [checksums])).length > 0;
  },
  record: (connection, table, { key, file, isRepeatable }, checksum) =>
    connection.rows(
      `INSERT INTO ${table}
         (installed_rank, version, description, type, script, checksum, installed_by, execution_time, success)
       SELECT coalesce(max(installed_rank), 0) + 1, $1, $2, 'SQL', $3, $4, current_user, 0, true FROM ${table}`,
      [isRepeatable ? null : key, flywayDescription(file), path.relative(folder, file), checksum],
    ),
});

/** pgkit's own, for a role that cannot use the shared one. */
export const ownOnPath = (label: string): History => ({
  table: 'pgkit_migrations',
  create: (table) => `CREATE TABLE ${table} (tool text, key text, sha256 text NOT NULL, PRIMARY KEY (tool, key));
    COMMENT ON TABLE ${table} IS 'The migrations that pgkit has applied, for each tool and schema'`,
  checksum: sha256,
  ...listing((table) => `SELECT key, sha256 AS checksum FROM ${table} WHERE tool = $1`, [label]),
  record: (connection, table, { key }, checksum) =>
    connection.rows(`INSERT INTO ${table} VALUES ($1, $2, $3) ON CONFLICT (tool, key) DO UPDATE SET sha256 = $3`, [
      label,
      key,
      checksum,
    ]),
});

/** pgkit's own: the history of a plain folder, and the checksums for a tool that keeps none. */
export const own = (label: string): History => ({ ...ownOnPath(label), schema: 'pgkit_history', table: 'migrations' });
