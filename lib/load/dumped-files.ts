import path from 'node:path';
import type { Connection } from '../engine/connection.js';
import { PgkitError } from '../errors.js';
import { readFolderContents, type FolderContents } from '../input/csv-folder.js';
import type { Source } from '../input/source-type.js';
import { isFolder, measure, nameOf } from '../input/source.js';
import type { LoadOptions } from './load-types.js';

/** Each of these says how to read a file, or needs its rows one by one. */
const READING_OPTIONS = [
  ...['delimiter', 'quote', 'escape', 'null', 'header', 'forceNull', 'forceNotNull', 'encoding'],
  ...['columns', 'dateOrder', 'decimal', 'rejects', 'skip'],
] as (keyof LoadOptions)[];

const TIMING = `
  SELECT pg_catalog.format('ALTER TABLE %s ALTER CONSTRAINT %I', conrelid::pg_catalog.regclass, conname) AS head,
         CASE WHEN condeferrable THEN 'DEFERRABLE INITIALLY IMMEDIATE' ELSE 'NOT DEFERRABLE' END AS timing
  FROM pg_catalog.pg_constraint JOIN pg_catalog.pg_class c ON c.oid = conrelid
  WHERE conrelid = pg_catalog.to_regclass($1) AND pg_catalog.quote_ident(conname) = $2 AND contype = 'f'
    AND NOT condeferred AND (confrelid <> conrelid OR relkind = 'p')`;

export type DumpedFile = FolderContents['tables'][number];

/** What `dump --format csv` noted of this file, if it wrote it. */
export function dumpedFile(source: Source | undefined): DumpedFile | undefined {
  if (typeof source !== 'string') return undefined;
  return readFolderContents(path.dirname(source))?.tables.find(({ file }) => file === path.basename(source));
}

/** Whether PostgreSQL can be given the file as it is. One that was edited since is read like any other. */
export function isAsDumped(source: Source, dumped: DumpedFile, options: LoadOptions): boolean {
  const { format = 'csv', create, map = {} } = options;
  const isInstructed =
    create || Object.keys(map).length > 0 || READING_OPTIONS.some((name) => options[name] !== undefined);
  return format === 'csv' && !isInstructed && measure(source) === dumped.bytes;
}

/** A file that was cut short on its way looks like one that was edited. */
export function warnIfChanged(
  source: Source,
  bytes: number | undefined,
  dumped: DumpedFile | undefined,
  { onWarning }: LoadOptions,
): void {
  if (!dumped || bytes === dumped.bytes) return;
  const rows = dumped.rows === undefined ? '' : ` in ${dumped.rows} rows`;
  onWarning?.({
    message: `${nameOf(source)} has changed since it was dumped`,
    detail: `It had ${dumped.bytes} bytes${rows}, and has ${bytes ?? 0} bytes now.`,
  });
}

/** Undefined unless the source is a folder. */
export function dumpedFolder(sources: readonly Source[], options: LoadOptions): FolderContents | undefined {
  const folder = sources.find(isFolder);
  if (folder === undefined) return undefined;
  const contents = readFolderContents(nameOf(folder));
  if (!contents)
    throw new PgkitError('input', `cannot read ${nameOf(folder)}: it is a folder`, {
      hint: 'name its files; a whole folder can be loaded only if pgkit dump --format csv or parquet wrote it',
    });
  if (sources.length > 1) throw new PgkitError('usage', 'a folder has to be loaded by itself');
  const misfit = (['table', 'create', 'rejects', 'columns'] as const).find((name) => options[name]);
  if (misfit) {
    const hint = misfit === 'create' ? 'make the tables with pgkit dump --schema-only and pgkit import' : undefined;
    throw new PgkitError('usage', `--${misfit} is for the files of one table, not for a folder`, { hint });
  }
  return contents;
}

/** Has the keys of a cycle wait for all its tables. Gives the SQL that checks them, and puts them back as they were. */
export async function deferCyclicKeys(connection: Connection, { cyclicKeys }: FolderContents): Promise<string> {
  const undo = ['SET CONSTRAINTS ALL IMMEDIATE'];
  for (const { table, constraint } of cyclicKeys) {
    for (const { head, timing } of await connection.rows<{ head: string; timing: string }>(TIMING, [
      table,
      constraint,
    ])) {
      await connection.run(`${head} DEFERRABLE INITIALLY DEFERRED`);
      undo.push(`${head} ${timing}`);
    }
  }
  return undo.join('; ');
}
