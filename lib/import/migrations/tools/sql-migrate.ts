import fs from 'node:fs';
import path from 'node:path';
import type { Folder, MigrationOptions } from '../folder.js';
import { listing } from '../history.js';
import type { History, Migration } from '../migration.js';
import { yaml } from '../parsers.js';
import { noUpSection, refuseOpenStatement, upSections, type Marker } from '../sections.js';
import type { Tool } from '../tool.js';
import { compareVersions } from '../versions.js';

const MIGRATION = /^([^/]*\.sql)$/;
const PREFIX = '-- +migrate ';
/** StatementBegin is not among them, since it does not end a statement that has begun. */
const MARKERS = new Map<string | undefined, Marker>([
  ['Up', 'up'],
  ['Down', 'down'],
  ['StatementEnd', 'boundary'],
]);

/** An entry of dbconfig.yml. */
interface Environment {
  dialect?: string;
  dir?: string;
  schema?: string;
  table?: string;
}

const historyIn = ({ schema, table }: Environment): History => ({
  ...(schema ? { schema } : {}),
  table: table ?? 'gorp_migrations',
  create: (name) => `CREATE TABLE ${name} (id text PRIMARY KEY, applied_at timestamptz)`,
  ...listing((name) => `SELECT id AS key FROM ${name}`),
  record: (connection, name, { key }) =>
    connection.rows(`INSERT INTO ${name} (id, applied_at) VALUES ($1, clock_timestamp())`, [key]),
});

/** Every SQL file is a migration, and is known by its whole name. */
export const sqlMigrate: Tool = {
  name: 'sql-migrate',
  recognise(folder) {
    const marked = folder.matching(MIGRATION).filter((name) => commandsOf(folder, name).some(([it]) => it === 'Up'));
    return marked.length > 0 ? marked : undefined;
  },
  read: (folder) => ({
    history: historyIn(environmentOf(folder)),
    migrations: folder.migrations(MIGRATION, (name) => sectionsOf(folder, name)).sort(byNumber),
  }),
};

/** The command and its options, or nothing for another line. */
function commandOf(line: string): string[] {
  return line.startsWith(PREFIX) ? line.slice(PREFIX.length).trim().split(/\s+/) : [];
}

function commandsOf(folder: Folder, name: string): string[][] {
  return folder.text(name).split('\n').map(commandOf);
}

function sectionsOf(folder: Folder, name: string): MigrationOptions {
  const file = folder.pathOf(name);
  const commands = commandsOf(folder, name);
  const words = commands.map(([word]) => word);
  // Unlike goose and dbmate, it passes over what stands before the first marker, and takes a file that only undoes.
  if (!words.includes('Up') && !words.includes('Down')) throw noUpSection(file, '-- +migrate Up');
  refuseOpenStatement(file, words.lastIndexOf('StatementBegin'), words.lastIndexOf('StatementEnd'));
  return {
    inTransaction: !commands.some(([word, ...options]) => word === 'Up' && options.includes('notransaction')),
    edit: (text) => upSections(text, (line) => MARKERS.get(commandOf(line)[0])),
  };
}

/** Names that begin with a number come first. Ties stay in the order of the names. */
function byNumber(left: Migration, right: Migration): number {
  const [a, b] = [left, right].map(({ key }) => /^\d+/.exec(key)?.[0]);
  return a && b ? compareVersions(a, b) : Number(!a) - Number(!b);
}

/** The one for this folder. Of several, the tool's default: development. */
function environmentOf(folder: Folder): Environment {
  const file = folder.nearest('dbconfig.yml');
  if (file === undefined) return {};
  const parsed: unknown = yaml().parse(fs.readFileSync(file, 'utf8'), { merge: true, logLevel: 'error' });
  const all = (parsed ?? {}) as Record<string, Environment | null>;
  const forPostgres = [all.development, ...Object.values(all)].filter((each) => each?.dialect === 'postgres');
  // `dir` counts from wherever the tool is run, which may be in a container, so it need not lead here.
  const here = forPostgres.find(
    (each) => path.resolve(path.dirname(file), each?.dir ?? 'migrations') === path.resolve(folder.path),
  );
  return here ?? forPostgres[0] ?? {};
}
