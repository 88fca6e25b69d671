import fs from 'node:fs';
import path from 'node:path';
import { PgkitError } from '../../../errors.js';
import { splitStatements } from '../../../sql/splitter.js';
import type { Folder } from '../folder.js';
import { byKey, listing } from '../history.js';
import type { Applied, History, Migration } from '../migration.js';
import { leftToTool } from '../refusal.js';
import type { Tool } from '../tool.js';
import { directivesOf, withSemicolons } from './atlas/directives.js';
import { SUM_FILE, verifiedHashes } from './atlas/sum-file.js';

const MIGRATION = /^[^/]*\.sql$/;
const TABLE = 'atlas_schema_revisions';

/** The row whose version begins with a dot names the database to Atlas's cloud. */
const revisions = listing(
  (table) => `SELECT version AS key, applied <> total AS failed FROM ${table} WHERE version NOT LIKE '.%'`,
);

/** A hash covers all earlier files too, so it cannot tell which one has changed. pgkit keeps checksums of its own. */
const historyWith = (hashes: ReadonlyMap<string, string>): History => ({
  table: TABLE,
  create: (table) => `CREATE TABLE ${table} (version varchar PRIMARY KEY, description varchar NOT NULL,
    type bigint NOT NULL DEFAULT 2, applied bigint NOT NULL DEFAULT 0, total bigint NOT NULL DEFAULT 0,
    executed_at timestamptz NOT NULL, execution_time bigint NOT NULL, error text, error_stmt text,
    hash varchar NOT NULL, partial_hashes jsonb, operator_version varchar NOT NULL)`,
  ...revisions,
  read: async (connection, table, all) => withCovered(await revisions.read(connection, table, all), all),
  record(connection, table, { key, file, script }) {
    const name = path.basename(file);
    const count = splitStatements(script, { file, line: 1, standardStrings: true }).length;
    return connection.rows(
      `INSERT INTO ${table} (version, description, applied, total, executed_at, execution_time, hash, operator_version)
       VALUES ($1, $2, $3, $3, clock_timestamp(), 0, $4, 'pgkit')`,
      [key, name.slice(key.length + 1, -'.sql'.length), count, hashes.get(name) ?? ''],
    );
  },
});

/** Every SQL file, in the order of the names. Atlas also writes other tools' layouts, which those tools then run. */
export const atlas: Tool = {
  name: 'Atlas',
  marker: SUM_FILE,
  recognise: (folder) => (folder.has(SUM_FILE) ? [] : undefined),
  read(folder) {
    const names = folder.matching(MIGRATION);
    return {
      history: { ...historyWith(verifiedHashes(folder, names)), ...placeOfHistory(folder) },
      migrations: names.map((name) => migrationOf(folder, name)),
    };
  },
};

function migrationOf(folder: Folder, name: string): Migration {
  const file = folder.pathOf(name);
  const directives = directivesOf(folder.text(name));
  if (/^-- *atlas:txtar/.test(folder.text(name)) || directives.has('txtar')) {
    throw leftToTool(`${file} is an archive of several scripts, which only Atlas can run`, {
      command: 'atlas migrate apply',
    });
  }
  const mode = directives.get('txmode') ?? 'file';
  if (mode !== 'file' && mode !== 'none')
    throw new PgkitError('input', `${file} has the txmode "${mode}", where Atlas allows "file" and "none"`);
  const [version = ''] = name.slice(0, -'.sql'.length).split('_');
  return {
    ...folder.migration(name, version, { inTransaction: mode === 'file', edit: withSemicolons }),
    isCheckpoint: directives.has('checkpoint'),
  };
}

/** A new database starts from the last checkpoint. Any other runs no checkpoint, and nothing before its first row. */
function withCovered(recorded: Applied, all: Migration[]): Applied {
  const [first] = [...recorded.keys()].sort();
  const covered =
    first === undefined
      ? all.slice(
          0,
          Math.max(
            0,
            all.findLastIndex(({ isCheckpoint }) => isCheckpoint),
          ),
        )
      : all.filter(({ key, isCheckpoint }) => isCheckpoint === true || key < first);
  return new Map([...byKey(covered), ...recorded]);
}

/** Atlas gives its table a schema of its own, unless it is told another or its URL has a search path. */
function placeOfHistory(folder: Folder): Pick<History, 'schema' | 'defaultSchema'> {
  const file = folder.nearest('atlas.hcl');
  const lines = file === undefined ? [] : fs.readFileSync(file, 'utf8').split('\n');
  const setting = (pattern: RegExp): string | undefined =>
    lines.map((line) => pattern.exec(line.trim())?.[1]).find((value) => value !== undefined);
  const schema = setting(/^revisions_schema\s*=\s*"([^"$]+)"/);
  return schema === undefined ? { defaultSchema: setting(/^url\s*=.*[?&]search_path=(\w+)/) ?? TABLE } : { schema };
}
