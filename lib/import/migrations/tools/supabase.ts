import fs from 'node:fs';
import path from 'node:path';
import { listing } from '../history.js';
import type { History } from '../migration.js';
import { toml } from '../parsers.js';
import type { Tool } from '../tool.js';

const MIGRATION = /^(\d+)_[^/]*\.sql$/;

const HAS_COLUMNS = `SELECT FROM pg_catalog.pg_attribute
  WHERE attrelid = $1::pg_catalog.regclass AND attname IN ('statements', 'name') HAVING pg_catalog.count(*) = 2`;

interface Configuration {
  db?: { seed?: { enabled?: boolean; sql_paths?: string[] } };
}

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
    const roles = existing(project, 'roles.sql').map((file) => ({ file, script: fs.readFileSync(file) }));
    return {
      history,
      platform: 'supabase',
      migrations: folder.migrations(MIGRATION),
      scriptsAt: ({ when, isNew }) => (when === 'start' && isNew ? roles : []),
      seeds: seedsOf(project),
    };
  },
};

/** A project has other folders of SQL, whose files have no versions. */
function isOwn(folder: string): boolean {
  return !['seeds', 'seed', 'schemas', 'tests', 'snippets'].includes(path.basename(path.resolve(folder)));
}

function seedsOf(project: string): string[] {
  const [file] = existing(project, 'config.toml');
  const { db }: Configuration = file === undefined ? {} : toml().parse(fs.readFileSync(file, 'utf8'));
  const { enabled = true, sql_paths: patterns = ['seed.sql'] } = db?.seed ?? {};
  return enabled ? [...new Set(patterns.flatMap((pattern) => existing(project, pattern)))] : [];
}

/** The files that a path stands for, in which `*` is any part of a name. */
function existing(root: string, pattern: string): string[] {
  const descend = (folders: string[], part: string): string[] =>
    folders.flatMap((folder) => {
      const isFolder = fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory();
      const names = !isFolder ? [] : part.includes('*') ? fs.readdirSync(folder).sort() : [part];
      return names.filter((name) => fits(name, part)).map((name) => path.join(folder, name));
    });
  const found = pattern.split('/').reduce(descend, [root]);
  return found.filter((file) => fs.statSync(file, { throwIfNoEntry: false })?.isFile());
}

function fits(name: string, part: string): boolean {
  const [first = '', ...pieces] = part.split('*');
  let offset = name.startsWith(first) ? first.length : Infinity;
  const last = pieces.pop() ?? '';
  for (const piece of pieces)
    offset = name.includes(piece, offset) ? name.indexOf(piece, offset) + piece.length : Infinity;
  return name.endsWith(last) && offset <= name.length - last.length;
}
