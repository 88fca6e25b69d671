import { listing, sha256 } from './history.js';
import type { History } from './migration.js';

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
