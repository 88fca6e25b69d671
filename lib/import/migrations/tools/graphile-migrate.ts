import { createHash } from 'node:crypto';
import { PgkitError } from '../../../errors.js';
import { tokenize } from '../../../sql/tokens.js';
import type { Folder } from '../folder.js';
import { byKey, listing, type Row } from '../history.js';
import type { History, Migration, Moment, Script } from '../migration.js';
import type { Tool } from '../tool.js';
import { fillerFor } from './graphile-migrate/placeholders.js';
import { readSettings, type Settings } from './graphile-migrate/settings.js';

const COMMITTED = /^committed\/(\d+)(?:-[-\w]*)?\.sql$/;
const HERE = /^(\d+)(?:-[-\w]*)?\.sql$/;
const HEADER = /^--! ([A-Z]\w*)(?::(.*))?$/;

interface Committed {
  hash: string | undefined;
  /** Null in the first. */
  previous: string | null | undefined;
  allowsInvalidHash: boolean;
  body: string;
}

const rowsOf = (table: string): string =>
  `SELECT pg_catalog.split_part(filename, '.', 1) AS key, hash AS checksum FROM ${table}`;

const history: History = {
  schema: 'graphile_migrate',
  table: 'migrations',
  companions: ['current'],
  create: (table) => `CREATE TABLE ${table} (hash text PRIMARY KEY, previous_hash text REFERENCES ${table},
      filename text NOT NULL, date timestamptz NOT NULL DEFAULT now());
    CREATE TABLE IF NOT EXISTS graphile_migrate.current (filename text PRIMARY KEY DEFAULT 'current.sql',
      content text NOT NULL, date timestamptz NOT NULL DEFAULT now())`,
  checksum: (bytes) => parse(bytes).hash ?? '',
  ...listing(rowsOf),
  // The tool looks only at the last row.
  async read(connection, table, all) {
    const rows = await connection.rows<Row>(rowsOf(table));
    const last = rows.reduce((latest, { key }) => (key > latest ? key : latest), '');
    return byKey([...all.filter(({ key }) => key <= last).map(({ key }) => ({ key })), ...rows]);
  },
  record: (connection, table, { key, bytes }, hash) =>
    connection.rows(`INSERT INTO ${table} (hash, previous_hash, filename) VALUES ($1, $2, $3)`, [
      hash,
      parse(bytes).previous,
      `${key}.sql`,
    ]),
};

/** As `reset` on a new database, and otherwise as `migrate`. Neither runs the current migration. */
export const graphileMigrate: Tool = {
  name: 'graphile-migrate',
  recognise(folder) {
    const names = folder.matching(patternFor(folder)).filter((name) => folder.has(name));
    const marked = names.filter((name) => /^--! (?:Previous|Hash):/.test(folder.text(name)));
    return marked.length > 0 ? marked : undefined;
  },
  read(folder) {
    const pattern = patternFor(folder);
    const migrations = folder
      .migrations(pattern, (name) => ({
        inTransaction: !/^--!\s*no-transaction\b/.test(parse(folder.bytes(name)).body),
      }))
      .sort((left, right) => left.key.localeCompare(right.key, 'en'));
    checkChain(migrations);
    const settings = readSettings(folder, pattern === COMMITTED ? '.' : '..');
    const { hookFiles, warnings } = settings;
    // Work in progress is left out, which is worth a warning only if there is some.
    const unused = folder
      .matching(/^(?:current\.sql$|current\/|fixtures\/)/)
      .filter((name) => name.startsWith('fixtures/') || isBlank(folder.bytes(name)));
    return {
      history,
      migrations,
      warnings,
      others: [...hookFiles, ...unused.map((name) => folder.pathOf(name))],
      scriptsAt: (moment) => scriptsAt(moment, settings),
      placeholders: (connection, variables) => fillerFor(connection, settings.placeholders, variables),
    };
  },
};

function patternFor(folder: Folder): RegExp {
  return folder.matching(COMMITTED).length > 0 ? COMMITTED : HERE;
}

function isBlank(bytes: Buffer): boolean {
  return tokenize({ bytes, standardStrings: true }).next().done === true;
}

function parse(bytes: Buffer): Committed {
  const lines = bytes.toString().split(/\r?\n/);
  const headers = new Map<string, string | undefined>();
  let count = 0;
  for (let match; (match = HEADER.exec(lines[count] ?? '')); count++) headers.set(match[1] ?? '', match[2]?.trim());
  const previous = headers.get('Previous');
  return {
    hash: headers.get('Hash'),
    previous: previous === '-' ? null : previous,
    allowsInvalidHash: headers.has('AllowInvalidHash'),
    body: lines.slice(count).join('\n').trim(),
  };
}

/** Each file is signed with a hash of its body and of the hash before it. */
function checkChain(migrations: Migration[]): void {
  let expected: string | null = null;
  for (const { file, bytes } of migrations) {
    const { hash, previous, allowsInvalidHash, body } = parse(bytes);
    if (!hash || previous === undefined)
      throw new PgkitError('input', `${file} lacks the "--! Previous" or "--! Hash" line of a committed migration`);
    if (previous !== expected)
      throw new PgkitError('input', `${file} does not follow the migration before it`, {
        detail: `Its previous hash is ${previous ?? '-'}, where ${expected ?? '-'} is expected.`,
      });
    // The checkout may have changed the line ends, or the file may have been signed with carriage returns.
    const asWritten = bytes.toString().replace(/^(?:--! [A-Z].*\r?\n)+/, '');
    if (!allowsInvalidHash && ![body, asWritten].some((text) => hashOf(previous, text) === hash))
      throw new PgkitError('refused', `${file} has changed since it was committed`, {
        hint: 'put the change into a new migration, or add the header "--! AllowInvalidHash"',
      });
    expected = hash;
  }
}

function hashOf(previous: string | null, body: string): string {
  const signed = `${previous ?? ''}\n${body.trim()}`.trim();
  return `sha1:${createHash('sha1').update(`${signed}\n`).digest('hex')}`;
}

/** Every session of the tool starts with the project's settings, those of hooks too. */
function scriptsAt({ when, done, isNew }: Moment, { session, hooks }: Settings): Script[] {
  if (when === 'end' && done.length > 0 && hooks.afterAllMigrations.length > 0)
    return [...session, ...hooks.afterAllMigrations];
  if (when !== 'before') return [];
  const first = done.length > 0 ? [] : [...(isNew ? hooks.afterReset : []), ...hooks.beforeAllMigrations];
  return [...first.flatMap((hook) => [...session, hook]), ...session];
}
