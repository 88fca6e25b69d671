import fs from 'node:fs';
import { PgkitError } from '../../../errors.js';
import type { Folder } from '../folder.js';
import type { Migration } from '../migration.js';
import type { Tool } from '../tool.js';
import { byVersion } from '../versions.js';
import { golangMigrate } from './golang-migrate.js';
import { sqlOfActions } from './hasura/actions.js';

/** `1_name/up.sql`, or in an old project `1_name.up.yaml`. Either may be in the folder of a database. */
const FILE = /^(?:([^/]+)\/)??(\d+)_[^/]*[/.](up|down)\.(sql|yaml)$/;
/** Its own versions are times in milliseconds. Diesel's have 14 digits. */
const TIMESTAMP_DIGITS = 13;

interface Entry {
  name: string;
  database: string;
  version: string;
  isUp: boolean;
  isYaml: boolean;
}

/** Its history is in Hasura's metadata database, which may be another than the one that is migrated. */
export const hasura: Tool = {
  name: 'Hasura',
  recognise(folder) {
    const ups = entriesOf(folder).filter(({ isUp }) => isUp);
    if (ups.some(({ isYaml }) => isYaml)) return [];
    const inFolders = ups.filter(({ name }) => name.endsWith('/up.sql'));
    if (inFolders.length === 0) return undefined;
    const hasTimestamps = inFolders.some(({ version }) => version.length === TIMESTAMP_DIGITS);
    return isConfigured(folder) || (hasTimestamps && !folder.nearest('diesel.toml')) ? [] : undefined;
  },
  read(folder) {
    const entries = entriesOf(folder);
    const ups = entries.filter(({ isUp }) => isUp);
    const databases = [...new Set(ups.map(({ database }) => database))];
    if (databases.length > 1) {
      throw new PgkitError('input', `${folder.path} has the migrations of several databases`, {
        detail: databases.map((database) => folder.pathOf(database)).join('\n'),
        hint: 'name the one that is meant',
      });
    }
    const { history, migrations } = golangMigrate.read(folder);
    return {
      history: undefined,
      formerly: history && { history, migrations },
      migrations: byVersion(migrationsOf(folder, ups)),
      others: entries.map(({ name }) => folder.pathOf(name)),
    };
  },
};

function entriesOf(folder: Folder): Entry[] {
  return folder.files.flatMap((name) => {
    const [, database = '', version, direction, suffix] = FILE.exec(name) ?? [];
    return version === undefined
      ? []
      : { name, database, version, isUp: direction === 'up', isYaml: suffix === 'yaml' };
  });
}

function isConfigured(folder: Folder): boolean {
  const file = folder.nearest('config.yaml');
  if (file === undefined || !fs.statSync(file).isFile()) return false;
  return /^(?:endpoint|metadata_directory|migrations_directory):/m.test(fs.readFileSync(file, 'utf8'));
}

/** A version may have both files, and then its SQL runs first. */
function migrationsOf(folder: Folder, ups: Entry[]): Migration[] {
  const migrations = new Map<string, Migration>();
  for (const { name, version, isYaml } of ups) {
    const own = folder.migration(name, String(BigInt(version)));
    if (isYaml) own.script = Buffer.from(sqlOfActions(own.bytes.toString(), own.file));
    const stem = name.slice(0, name.lastIndexOf('.'));
    const first = migrations.get(stem);
    if (first) {
      first.script = Buffer.concat([first.script, Buffer.from('\n;'), own.script]);
      first.bytes = Buffer.concat([first.bytes, own.bytes]);
    } else migrations.set(stem, own);
  }
  return [...migrations.values()];
}
