import { commit, rollBackAndClose } from '../engine/commit.js';
import type { Connection } from '../engine/connection.js';
import { openEngine } from '../engine/open-engine.js';
import { PgkitError, throwIfAborted } from '../errors.js';
import { encodingNamed } from '../input/encodings.js';
import type { Source } from '../input/source-type.js';
import { measure } from '../input/source.js';
import { quoteName } from '../sql/quote.js';
import { planTable } from './create-table.js';
import { CsvFile } from './csv-file.js';
import { advanceSequences } from './destination.js';
import { requireColumn } from './field-mapping.js';
import { FileLoader, watch, type FileOutcome } from './file-loader.js';
import { detectLayout, type Layout } from './layout.js';
import type { LoadOptions, LoadResult } from './load-types.js';
import { looseName, tableNameFor } from './names.js';
import { Rejects } from './rejects.js';
import { findTable, noSuchTable, pinSequences } from './target-table.js';

const NOTHING_LOADED = 'Nothing was loaded.';
/** Dates that pgkit has not put in ISO order are not to be guessed at by the server. */
const BEGIN = `BEGIN;
  SET LOCAL datestyle = 'ISO, YMD';
  SET LOCAL lc_monetary = 'C';
  SET LOCAL statement_timeout = 0;
  SET LOCAL idle_in_transaction_session_timeout = 0`;

/** Loads CSV files into one table, all or nothing. Rejects with a PgkitError. */
export async function load(sources: Source | readonly Source[], options: LoadOptions = {}): Promise<LoadResult> {
  const started = performance.now();
  const list: readonly Source[] = Array.isArray(sources) ? sources : [sources as Source];
  const tableName = checkOptions(list, options);
  const encoding = options.encoding === undefined ? undefined : encodingNamed(options.encoding);
  list.forEach(measure);
  const rejects =
    options.rejects === undefined
      ? undefined
      : new Rejects(options.rejects, options.maxErrors, options.dryRun ?? false);
  const files: CsvFile[] = [];
  const engine = await openEngine(options);
  try {
    for (const source of list) files.push(await CsvFile.open(source, encoding, options.signal));
    const connection = await engine.connect();
    try {
      const result = await inTransaction(connection, options, () =>
        loadFiles(connection, tableName, files, options, rejects),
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
function checkOptions([first]: readonly Source[], options: LoadOptions): string {
  const { table, format, create, rejects, maxErrors } = options;
  const wrong = (message: string): PgkitError => new PgkitError('usage', message);
  if (first === undefined) throw wrong('there is nothing to load: name at least one file');
  if (maxErrors !== undefined && rejects === undefined) throw wrong('--max-errors needs --rejects');
  if (format === 'binary' && rejects !== undefined) throw wrong('--rejects cannot be combined with --format binary');
  if (create && (format === 'binary' || format === 'text'))
    throw wrong(`--create cannot be combined with --format ${format}`);
  if (create && options.onConflict) throw wrong('--on-conflict needs a primary key, which --create does not make');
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

async function loadFiles(
  connection: Connection,
  name: string,
  files: CsvFile[],
  options: LoadOptions,
  rejects: Rejects | undefined,
): Promise<Omit<LoadResult, 'seconds'>> {
  const existing = await findTable(connection, name);
  if (existing && options.create)
    throw new PgkitError('input', `the table ${existing.name} exists already`, {
      hint: 'leave out --create to add to it, with --truncate to replace its rows',
    });
  if (!existing && !options.create) throw noSuchTable(name);
  const chosen = existing && options.columns?.map((column) => requireColumn(existing, column, '--columns'));
  const inputs: [CsvFile, Layout][] = [];
  for (const file of options.format === 'binary' ? [] : files) {
    inputs.push([file, await detectLayout(file, options, chosen ?? existing?.columns)]);
    watch(file, 'examining', options);
  }
  for (const from of Object.keys(options.map ?? {}).filter((key) => !/^\d+$/.test(key))) {
    if (!inputs.some(([, { header }]) => header?.names.some((each) => looseName(each) === looseName(from))))
      throw new PgkitError('usage', `--map names "${from}", which is in no header`);
  }
  const plan = existing ? undefined : await planTable(connection, name, inputs, options);
  if (plan) await connection.run(plan.sql);
  const table = existing ?? (await findTable(connection, name));
  if (!table) throw noSuchTable(name);
  for (const [flag, names] of Object.entries({
    '--force-null': options.forceNull,
    '--force-not-null': options.forceNotNull,
  })) {
    for (const column of names ?? []) if (column !== '*') requireColumn(table, column, flag);
  }
  await connection.run(
    [...pinSequences(table.columns), ...(options.truncate ? [`TRUNCATE ${table.name}`] : [])].join('; '),
  );

  const loader = new FileLoader(connection, table, options, rejects);
  const outcomes: FileOutcome[] = [];
  for (const [index, file] of files.entries()) {
    const layout = inputs[index]?.[1];
    const binaryColumns = (chosen ?? table.columns.filter(({ isGenerated }) => !isGenerated)).map(
      (column) => column.name,
    );
    outcomes.push(
      await (layout ? loader.loadText(file, layout, plan?.conventions[index]) : loader.loadBinary(file, binaryColumns)),
    );
  }
  await advanceSequences(
    connection,
    table,
    new Set(outcomes.flatMap(({ columns }) => columns.flatMap((column) => column ?? []))),
  );
  rejects?.finish();
  const total = (count: 'read' | 'loaded'): number => outcomes.reduce((sum, { counts }) => sum + counts[count], 0);
  const [rowsRead, rowsLoaded, rowsRejected] = [total('read'), total('loaded'), rejects?.count ?? 0];
  return {
    table: table.name,
    createTable: plan?.sql,
    files: outcomes.map(({ name: file, detected, columns }) => ({ name: file, detected, columns })),
    ...{ rowsRead, rowsLoaded, rowsRejected },
    rowsSkipped: rowsRead - rowsLoaded - rowsRejected,
    rejectFiles: rejects?.files ?? [],
  };
}
