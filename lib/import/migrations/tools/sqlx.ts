import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { quoteName } from '../../../sql/quote.js';
import type { Folder } from '../folder.js';
import { listing } from '../history.js';
import type { History, Migration } from '../migration.js';
import { toml } from '../parsers.js';
import { parseTableName } from '../table-name.js';
import type { Tool } from '../tool.js';
import { byVersion } from '../versions.js';
import { golangMigrate } from './golang-migrate.js';
import { supabase } from './supabase.js';

const MIGRATION = /^0*([1-9]\d*|0)_[^/]*(?<!\.down)\.sql$/;
const NO_TRANSACTION = '-- no-transaction';
const CONFIG = 'sqlx.toml';

/** The section [migrate] of sqlx.toml. */
interface Settings {
  'table-name'?: string;
  'create-schemas'?: string[];
  /** They do not count for the checksum. */
  'ignored-chars'?: string[];
}

const historyWith = (ignored: string[]): Omit<History, 'table'> => ({
  create: (table) => `CREATE TABLE ${table} (version bigint PRIMARY KEY, description text NOT NULL,
    installed_on timestamptz NOT NULL DEFAULT now(), success boolean NOT NULL, checksum bytea NOT NULL,
    execution_time bigint NOT NULL)`,
  checksum(bytes) {
    const counted = ignored.reduce((text, character) => text.replaceAll(character, ''), bytes.toString());
    return createHash('sha384').update(counted).digest('hex');
  },
  ...listing(
    (table) => `SELECT version::text AS key, encode(checksum, 'hex') AS checksum, NOT success AS failed FROM ${table}`,
  ),
  // -1 is sqlx's own value for a time that was not measured.
  record: (connection, table, migration, checksum) =>
    connection.rows(
      `INSERT INTO ${table} (version, description, success, checksum, execution_time)
       VALUES ($1, $2, true, decode($3, 'hex'), -1)`,
      [migration.key, descriptionOf(migration), checksum],
    ),
});

/** Its files are named like golang-migrate's or like plain scripts, so the project around them has to tell. */
export const sqlx: Tool = {
  name: 'sqlx',
  recognise(folder) {
    // sqlx refuses a name with something other than a number before its first underscore.
    const fits = folder.matching(/^[^/]*\.sql$/).every((name) => !name.includes('_') || /^\d+_/.test(name));
    if (!fits || folder.matching(MIGRATION).length === 0) return undefined;
    // A project may use sqlx only for its queries.
    if (folder.has('atlas.sum') || supabase.recognise(folder)) return undefined;
    return isInSqlxProject(folder) ? [] : undefined;
  },
  read(folder) {
    const file = folder.nearest(CONFIG) ?? CONFIG;
    const settings = (toml().parse(textOf(folder, CONFIG)).migrate ?? {}) as Settings;
    const schemas = (settings['create-schemas'] ?? []).map((schema) => ({
      file,
      script: Buffer.from(`CREATE SCHEMA IF NOT EXISTS ${quoteName(parseTableName(schema, file).table)};`),
    }));
    const isWrapped = (name: string): boolean => !folder.text(name).startsWith(NO_TRANSACTION);
    const { history: formerHistory, migrations: formerMigrations } = golangMigrate.read(folder);
    return {
      history: {
        ...historyWith(settings['ignored-chars'] ?? []),
        ...parseTableName(settings['table-name'] ?? '_sqlx_migrations', file),
      },
      migrations: byVersion(folder.migrations(MIGRATION, (name) => ({ inTransaction: isWrapped(name) }))),
      others: folder.matching(/\.down\.sql$/).map((name) => folder.pathOf(name)),
      formerly: formerHistory && { history: formerHistory, migrations: formerMigrations },
      scriptsAt: ({ when }) => (when === 'start' ? schemas : []),
    };
  },
};

function isInSqlxProject(folder: Folder): boolean {
  const sign = ['Cargo.toml', '.sqlx', CONFIG].map((name) => folder.nearest(name)).find((file) => file !== undefined);
  if (sign === undefined) return false;
  const root = path.dirname(sign);
  // Not the scripts for Docker, nor the migrations of a Go module in the same repository.
  const goRoot = path.dirname(folder.nearest('go.mod') ?? '');
  if (!/migrat/i.test(path.relative(root, folder.path)) && !/migrat/i.test(path.basename(root))) return false;
  if (goRoot.length > root.length) return false;
  if (folder.nearest('.sqlx') ?? folder.nearest(CONFIG)) return true;
  // A workspace names its members' dependencies only in its lock file.
  return /\bsqlx\b/.test(textOf(folder, 'Cargo.toml')) || textOf(folder, 'Cargo.lock').includes('name = "sqlx"');
}

/** Of the nearest file of that name. Empty if there is none. */
function textOf(folder: Folder, name: string): string {
  const file = folder.nearest(name);
  return file !== undefined && fs.statSync(file).isFile() ? fs.readFileSync(file, 'utf8') : '';
}

function descriptionOf({ file }: Migration): string {
  return path
    .basename(file)
    .replace(/^\d+_/, '')
    .replace(/(?:\.up)?\.sql$/, '')
    .replaceAll('_', ' ');
}
