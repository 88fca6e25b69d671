import path from 'node:path';
import { commit, rollBackAndClose } from '../engine/commit.js';
import type { Connection } from '../engine/connection.js';
import { openEngine } from '../engine/open-engine.js';
import { PgkitError, throwIfAborted } from '../errors.js';
import { encodingNamed } from '../input/encodings.js';
import type { Source } from '../input/source-type.js';
import { measure, nameOf } from '../input/source.js';
import { quoteName } from '../sql/quote.js';
import { CsvFile } from './csv-file.js';
import { dumpedFile, dumpedFolder, isAsDumped, warnIfChanged } from './dumped-files.js';
import { loadFiles, loadFolder } from './load-tables.js';
import type { LoadOptions, LoadResult } from './load-types.js';
import { tableNameFor } from './names.js';
import { Rejects } from './rejects.js';

const NOTHING_LOADED = 'Nothing was loaded.';
/** Dates that pgkit has not put in ISO order are not to be guessed at by the server. */
const BEGIN = `BEGIN;
  SET LOCAL datestyle = 'ISO, YMD';
  SET LOCAL lc_monetary = 'C';
  SET LOCAL statement_timeout = 0;
  SET LOCAL idle_in_transaction_session_timeout = 0`;

/**
 * Loads CSV, Excel, JSON or Parquet files into one table, or a folder from `dumpCsv` into its tables, all or nothing.
 * Rejects with a PgkitError.
 */
export async function load(sources: Source | readonly Source[], options: LoadOptions = {}): Promise<LoadResult> {
  const started = performance.now();
  const given: readonly Source[] = Array.isArray(sources) ? sources : [sources as Source];
  const folder = dumpedFolder(given, options);
  const list = folder?.tables.map(({ file }) => path.join(nameOf(given[0] ?? ''), file)) ?? given;
  const dumped = folder?.tables ?? list.map(dumpedFile);
  const tableName = checkOptions(
    list.length > 0 ? list : given,
    options,
    options.create ? undefined : dumped[0]?.table,
  );
  const encoding = options.encoding === undefined ? undefined : encodingNamed(options.encoding);
  list.forEach((source, index) => warnIfChanged(source, measure(source), dumped[index], options));
  const rejects =
    options.rejects === undefined
      ? undefined
      : new Rejects(options.rejects, options.maxErrors, options.dryRun ?? false);
  const files: CsvFile[] = [];
  const engine = await openEngine(options);
  try {
    for (const source of list) files.push(await CsvFile.open(source, encoding, options.signal, options));
    const asDumped = new Map(
      files.flatMap((file, index) => {
        const noted = dumped[index];
        return noted && isAsDumped(list[index] ?? '', noted, options) ? [[file, noted] as const] : [];
      }),
    );
    const connection = await engine.connect();
    try {
      const result = await inTransaction(connection, options, () =>
        folder
          ? loadFolder(connection, folder, files, asDumped, options)
          : loadFiles(connection, tableName, files, asDumped, options, rejects),
      );
      return { ...result, seconds: (performance.now() - started) / 1000 };
    } finally {
      await rollBackAndClose(connection);
    }
  } finally {
    rejects?.close();
    await Promise.all(files.map((file) => file.close()));
    await engine.close();
  }
}

/** Gives the table's name. */
function checkOptions([first]: readonly Source[], options: LoadOptions, dumpedFrom: string | undefined): string {
  const { table, format, create, rejects, maxErrors } = options;
  const wrong = (message: string): PgkitError => new PgkitError('usage', message);
  if (first === undefined) throw wrong('there is nothing to load: name at least one file');
  if (maxErrors !== undefined && rejects === undefined) throw wrong('--max-errors needs --rejects');
  if (format === 'binary' && rejects !== undefined) throw wrong('--rejects cannot be combined with --format binary');
  if (create && (format === 'binary' || format === 'text'))
    throw wrong(`--create cannot be combined with --format ${format}`);
  if (options.types && !create) throw wrong('--type is for --create');
  if (!Number.isSafeInteger(options.skip ?? 0) || (options.skip ?? 0) < 0)
    throw wrong('--skip takes a number of lines');
  if (create && options.onConflict) throw wrong('--on-conflict needs a primary key, which --create does not make');
  if (table === undefined && dumpedFrom !== undefined) return dumpedFrom;
  const fromFile = typeof first === 'string' ? tableNameFor(first) : '';
  if (table === undefined && fromFile === '') throw wrong('name the table with --table');
  return table ?? (/^\p{L}/u.test(fromFile) ? fromFile : quoteName(fromFile));
}

async function inTransaction<Result extends { table: string }>(
  connection: Connection,
  { signal, dryRun }: LoadOptions,
  work: () => Promise<Result>,
): Promise<Result> {
  const stopWatching = connection.abortOn(signal);
  let result: Result;
  try {
    await connection.run(BEGIN);
    result = await work();
    throwIfAborted(signal);
  } catch (error) {
    if (error instanceof PgkitError && error.code !== 'usage') error.outcome = NOTHING_LOADED;
    await connection.abort();
    throw error;
  } finally {
    stopWatching();
  }
  if (!dryRun) await commit(connection, NOTHING_LOADED);
  return result;
}
