import fs from 'node:fs';
import path from 'node:path';
import type { Folder } from '../folder.js';
import { listing } from '../history.js';
import type { History } from '../migration.js';
import type { Tool } from '../tool.js';
import { matchingPaths } from './supabase/patterns.js';
import { seedHistoryOf, seedsOf } from './supabase/seeds.js';

const MIGRATION = /^(\d+)_[^/]*\.sql$/;
const NO_TRANSACTION = /^-- pg-delta: transaction=false\r?(?:\n|$)/;

const HAS_COLUMNS = `SELECT FROM pg_catalog.pg_attribute
  WHERE attrelid = $1::pg_catalog.regclass AND attname IN ('statements', 'name') HAVING pg_catalog.count(*) = 2`;

const history: History = {
  schema: 'supabase_migrations',
  table: 'schema_migrations',
  create: (table) => `CREATE TABLE ${table} (version text PRIMARY KEY, statements text[], name text)`,
  async upgrade(connection, table) {
    if ((await connection.rows(HAS_COLUMNS, [table])).length > 0) return;
    await connection.run(`ALTER TABLE ${table} ADD IF NOT EXISTS statements text[], ADD IF NOT EXISTS name text`);
  },
  ...listing((table) => `SELECT version AS key FROM ${table}`),
  record: (connection, table, { key, file, bytes }) =>
    connection.rows(`INSERT INTO ${table} (version, statements, name) VALUES ($1, $2, $3)`, [
      key,
      [bytes.toString()],
      path.basename(file, '.sql').slice(key.length + 1),
    ]),
};

export const supabase: Tool = {
  name: 'Supabase',
  recognise: (folder) =>
    path.basename(path.resolve(folder.path, '..')) === 'supabase' && isOwn(folder.path) ? [] : undefined,
  read(folder) {
    const project = path.join(folder.path, '..');
    const roles = matchingPaths(project, 'roles.sql').map((file) => ({ file, script: fs.readFileSync(file) }));
    const all = folder.migrations(MIGRATION, (name) => ({ inTransaction: !NO_TRANSACTION.test(folder.text(name)) }));
    const oldInit = oldInitOf(folder);
    const skipped = oldInit === undefined ? [] : [oldInit];
    return {
      history,
      platform: 'supabase',
      migrations: all.filter(({ file }) => file !== oldInit),
      others: skipped,
      warnings: skipped.map((file) => `${file} is left out, as Supabase leaves it: to apply it, replace "init"`),
      scriptsAt: ({ when, isNew }) => (when === 'start' && isNew ? roles : []),
      seeds: seedsOf(project),
      seedHistory: seedHistoryOf(project),
    };
  },
};

/** A project has other folders of SQL, whose files have no versions. */
function isOwn(folder: string): boolean {
  return !['seeds', 'seed', 'schemas', 'tests', 'snippets'].includes(path.basename(path.resolve(folder)));
}

/** The tool passes over a first file of this name from before 9 December 2021. */
function oldInitOf(folder: Folder): string | undefined {
  const [first = ''] = fs.readdirSync(folder.path).sort();
  return Number(/(\d{14})_init\.sql/.exec(first)?.[1]) < 20211209000000 ? folder.pathOf(first) : undefined;
}
