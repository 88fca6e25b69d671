import { randomUUID } from 'node:crypto';
import { describe } from '../../../sql/description/describe.js';
import { splitStatements } from '../../../sql/splitter.js';
import { listing, sha256 } from '../history.js';
import type { History } from '../migration.js';
import type { Tool } from '../tool.js';

const MIGRATION = /^([^/]+)\/migration\.sql$/;
const LOCK_FILE = 'migration_lock.toml';

const history: History = {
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

/**
 * Before version 7, it sends a file as one query, which PostgreSQL runs as one transaction. Later ones send each
 * statement alone, so a file may use the enum value that it adds, which no transaction allows.
 */
export const prisma: Tool = {
  name: 'Prisma',
  marker: LOCK_FILE,
  recognise(folder) {
    const files = folder.matching(MIGRATION);
    return files.length > 0 || folder.has(LOCK_FILE) ? files : undefined;
  },
  read(folder) {
    const addsEnumValue = (name: string): boolean =>
      splitStatements(folder.bytes(name), { file: name, line: 1, standardStrings: true }).some(
        (statement) => describe(statement).traits.addsEnumValue,
      );
    return { history, migrations: folder.migrations(MIGRATION, (name) => ({ inTransaction: !addsEnumValue(name) })) };
  },
};
