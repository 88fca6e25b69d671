import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { messageOf, PgkitError } from '../errors.js';
import { CONTENTS_FILE, readFolderContents } from '../input/csv-folder.js';
import { startWatchdog } from '../watchdog.js';
import { checkDumpOptions } from './check-options.js';
import type { DumpOptions } from './dump-types.js';
import { writeDump, type Writer } from './write-dump.js';

/**
 * Writes the rows of a database as a folder of CSV files, which `load` reads back, and gives the files' names.
 * The folder appears only when it is complete. It replaces an empty one, or one that an earlier call wrote.
 */
export function dumpCsv(folder: string, given: Omit<DumpOptions, 'format'> = {}): Promise<string[]> {
  return dumpFolder(folder, 'csv', given);
}

/** The same in either format. */
export async function dumpFolder(
  folder: string,
  format: 'csv' | 'parquet',
  given: Omit<DumpOptions, 'format'>,
): Promise<string[]> {
  if (given.schemaOnly || given.clean)
    throw new PgkitError(
      'usage',
      `--format ${format} writes only rows, and cannot be combined with ${given.clean ? '--clean' : '--schema-only'}`,
    );
  await checkDumpOptions(given);
  const options = { ...given, format: 'copy', dataOnly: true, tablesOnly: true } as const;
  const target = fs.existsSync(folder) ? fs.realpathSync(folder) : path.resolve(folder);
  const draft = path.join(path.dirname(target), `.pgkit-draft-${randomBytes(6).toString('hex')}`);
  const dismiss = startWatchdog(['/bin/rm', '-rf', draft]);
  try {
    checkReplaceable(target);
    fs.mkdirSync(draft, { mode: fs.statSync(target, { throwIfNoEntry: false })?.mode });
    const loadWriter = async (): Promise<Writer<string>> => {
      const { CSV_FILES, writeTableFiles } = await import('./write/table-files.js');
      const parquet = format === 'parquet' && (await import('./write/parquet-file.js')).parquetFile;
      return writeTableFiles.bind(undefined, draft, parquet ? { ending: format, write: parquet } : CSV_FILES);
    };
    const files: string[] = [];
    for await (const file of writeDump(options, loadWriter)) files.push(file);
    checkReplaceable(target);
    if (fs.existsSync(target)) fs.renameSync(target, `${draft}-old`);
    fs.renameSync(draft, target);
    fs.rmSync(`${draft}-old`, { recursive: true, force: true });
    return files;
  } catch (error) {
    throw error instanceof PgkitError
      ? error
      : new PgkitError('output', `cannot write ${folder}`, { detail: messageOf(error) });
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
    await dismiss();
  }
}

function checkReplaceable(folder: string): void {
  if (!fs.existsSync(folder)) return;
  if (folder === process.cwd()) throw new Error('it is the current folder: name a new one inside it');
  const written = new Set([CONTENTS_FILE, ...(readFolderContents(folder)?.tables.map(({ file }) => file) ?? [])]);
  const other = fs.readdirSync(folder).find((name) => !written.has(name));
  if (other !== undefined) throw new Error(`it holds ${other}, which no dump wrote: name a new or empty folder`);
}
