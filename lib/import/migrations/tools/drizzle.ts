import fs from 'node:fs';
import { PgkitError } from '../../../errors.js';
import { listing, sha256 } from '../history.js';
import type { History } from '../migration.js';
import type { Tool } from '../tool.js';

const JOURNAL = 'meta/_journal.json';

const history: History = {
  schema: 'drizzle',
  table: '__drizzle_migrations',
  create: (table) => `CREATE TABLE ${table} (id serial PRIMARY KEY, hash text NOT NULL, created_at bigint)`,
  checksum: sha256,
  ...listing((table) => `SELECT created_at::text AS key, hash AS checksum FROM ${table}`),
  record: (connection, table, { key }, checksum) =>
    connection.rows(`INSERT INTO ${table} (hash, created_at) VALUES ($1, $2)`, [checksum, key]),
};

/** Before version 1. It runs all that is pending in one transaction, so each migration works in one. */
export const drizzle: Tool = {
  name: 'Drizzle',
  marker: JOURNAL,
  recognise: (folder) => (folder.has(JOURNAL) ? [] : undefined),
  read(folder) {
    const edit = (text: string): string => text.replaceAll('--> statement-breakpoint', ';');
    const entries = journalOf(folder.pathOf(JOURNAL));
    return {
      history,
      sharesTransaction: true,
      migrations: entries.map(({ tag, when }) => folder.migration(`${tag}.sql`, String(when), { edit })),
    };
  },
};

function journalOf(file: string): { tag: string; when: number }[] {
  const { entries } = JSON.parse(fs.readFileSync(file, 'utf8')) as { entries?: { tag?: unknown; when?: unknown }[] };
  if (!Array.isArray(entries)) throw new PgkitError('input', `${file} lists no entries`);
  return entries.map(({ tag, when }) => {
    if (typeof tag !== 'string' || typeof when !== 'number')
      throw new PgkitError('input', `${file} has an entry without its tag or time`);
    return { tag, when };
  });
}
