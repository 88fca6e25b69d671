import path from 'node:path';
import type { Connection } from '../../../engine/connection.js';
import { PgkitError } from '../../../errors.js';
import type { Folder } from '../folder.js';
import { listing, sha256 } from '../history.js';
import type { History, Migration } from '../migration.js';
import type { Tool } from '../tool.js';
import { prisma } from './prisma.js';

const MIGRATION = /^([^/]+)\/migration\.sql$/;
const BREAKPOINT = '--> statement-breakpoint';
const HAS_NAMES = `SELECT FROM pg_catalog.pg_attribute WHERE attrelid = $1::pg_catalog.regclass AND attname = 'name'`;

/** It has Prisma's layout, with a snapshot beside each file. All that is pending runs in one transaction. */
export const drizzle1: Tool = {
  name: 'Drizzle 1',
  recognise(folder) {
    const files = folder.matching(MIGRATION).filter((name) => folder.has(name));
    if (files.length === 0 || folder.has('migration_lock.toml')) return undefined;
    const isNamedSo = path.basename(path.resolve(folder.path)) === 'drizzle';
    return isNamedSo || files.some((name) => isGenerated(folder, name)) ? files : undefined;
  },
  read(folder) {
    const edit = (text: string): string => text.replaceAll(BREAKPOINT, ';');
    const migrations = folder
      .migrations(MIGRATION, () => ({ edit }))
      .sort((left, right) => left.key.localeCompare(right.key, 'en'));
    const { history, migrations: asPrisma } = prisma.read(folder);
    return {
      migrations,
      history: historyOf(migrations),
      sharesTransaction: true,
      formerly: history && { history, migrations: asPrisma },
    };
  },
};

function isGenerated(folder: Folder, name: string): boolean {
  return folder.has(`${path.dirname(name)}/snapshot.json`) || folder.bytes(name).includes(BREAKPOINT);
}

function historyOf(migrations: Migration[]): History {
  return {
    schema: 'drizzle',
    table: '__drizzle_migrations',
    create: (table) => `CREATE TABLE ${table} (id serial PRIMARY KEY, hash text NOT NULL, created_at bigint,
      name text, applied_at timestamptz DEFAULT now())`,
    upgrade: (connection, table) => addNames(connection, table, migrations),
    checksum: sha256,
    ...listing((table) => `SELECT name AS key, hash AS checksum FROM ${table} WHERE name IS NOT NULL`),
    record: (connection, table, { key }, checksum) =>
      connection.rows(`INSERT INTO ${table} (hash, created_at, name) VALUES ($1, $2, $3)`, [
        checksum,
        timeOf(key),
        key,
      ]),
  };
}

/** A name starts with its time in UTC, to the second. */
function timeOf(name: string): number | null {
  const [year, month = 1, ...rest] = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)/.exec(name)?.slice(1).map(Number) ?? [];
  return year === undefined ? null : Date.UTC(year, month - 1, ...rest);
}

/** Earlier versions knew a migration by its time. The hash decides where the second does not. */
async function addNames(connection: Connection, table: string, migrations: Migration[]): Promise<void> {
  if ((await connection.rows(HAS_NAMES, [table])).length > 0) return;
  const rows = await connection.rows<{ id: number; hash: string; time: string | null }>(
    `SELECT id, hash, (created_at / 1000 * 1000)::text AS time FROM ${table}`,
  );
  await connection.run(`ALTER TABLE ${table} ADD name text, ADD IF NOT EXISTS applied_at timestamptz DEFAULT now()`);
  for (const { id, hash, time } of rows) {
    const atTime = migrations.filter(({ key }) => String(timeOf(key)) === time);
    const candidates = atTime.length > 0 ? atTime : migrations;
    const match = atTime.length === 1 ? atTime[0] : candidates.find(({ bytes }) => sha256(bytes) === hash);
    if (!match)
      throw new PgkitError('refused', `row ${id} of ${table} tells of a migration that is not in this folder`, {
        detail: 'Drizzle 1 needs the name of each migration that an earlier version applied.',
      });
    await connection.rows(`UPDATE ${table} SET name = $1, applied_at = NULL WHERE id = $2`, [match.key, id]);
  }
}
