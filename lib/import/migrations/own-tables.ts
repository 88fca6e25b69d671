import { template } from '../../compat/templates.js';
import type { Connection } from '../../engine/connection.js';
import { allowingOwnSchemas, MIGRATIONS } from '../../engine/own-schemas.js';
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
export const own = (label: string, schema: string): History => ({
  ...ownOnPath(label),
  schema,
  table: 'migrations',
  ...(schema === MIGRATIONS.name && { createSchema: allowingOwnSchemas(`CREATE SCHEMA IF NOT EXISTS ${schema}`) }),
});

const SHARED_SCHEMA = `
  SELECT nspname AS name FROM pg_catalog.pg_class JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
  WHERE relname = 'migrations' AND nspname IN ('${MIGRATIONS.name}', '${MIGRATIONS.formerName}')
  ORDER BY nspname = '${MIGRATIONS.name}'`;

/**
 * The schema that has the table of `own`, or is to get it. Only the embedded engine puts it out of sight: on another
 * server, pg_dump and pg_upgrade would lose it there.
 */
export async function sharedSchema(connection: Connection, isEmbedded: boolean): Promise<string> {
  const hides = isEmbedded && connection.parameters.get('is_superuser') === 'on';
  if (hides) await connection.run(template('hide-migrations'));
  const [found] = await connection.rows<{ name: string }>(SHARED_SCHEMA);
  return found?.name ?? (hides ? MIGRATIONS.name : MIGRATIONS.formerName);
}
