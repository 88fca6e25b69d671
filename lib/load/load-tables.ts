import type { Connection } from '../engine/connection.js';
import { PgkitError } from '../errors.js';
import type { FolderContents } from '../input/csv-folder.js';
import { looseName } from '../nearest.js';
import { planTable } from './create-table.js';
import type { CsvFile } from './csv-file.js';
import { advanceSequences } from './destination.js';
import { deferCyclicKeys, type DumpedFile } from './dumped-files.js';
import { requireColumn } from './field-mapping.js';
import { FileLoader, watch, type FileOutcome } from './file-loader.js';
import { headedLayout } from './formats/headed-layout.js';
import { detectLayout, type Layout } from './layout.js';
import type { LoadOptions, LoadResult } from './load-types.js';
import type { Rejects } from './rejects.js';
import { findTable, noSuchTable, pinSequences } from './target-table.js';

/** Loads each file of a dumped folder into its own table. */
export async function loadFolder(
  connection: Connection,
  folder: FolderContents,
  files: CsvFile[],
  asDumped: Map<CsvFile, DumpedFile>,
  options: LoadOptions,
): Promise<Omit<LoadResult, 'seconds'>> {
  const tables: string[] = [];
  const emptied = new Set<string>();
  for (const { table } of folder.tables) {
    const found = await findTable(connection, table);
    if (!found)
      throw new PgkitError('input', `there is no table ${table}`, {
        hint: 'make the tables first, with pgkit dump --schema-only and pgkit import',
      });
    tables.push(found.name);
    emptied.add(`${found.isPartitioned ? '' : 'ONLY '}${found.name}`);
  }
  // Tables that refer to each other can only be emptied together.
  if (options.truncate && emptied.size > 0) await connection.run(`TRUNCATE ${[...emptied].join(', ')}`);
  const checkKeys = await deferCyclicKeys(connection, folder);
  const results: Omit<LoadResult, 'seconds'>[] = [];
  for (const [index, file] of files.entries())
    results.push(
      await loadFiles(connection, tables[index] ?? '', [file], asDumped, { ...options, truncate: false }, undefined),
    );
  await connection.run(checkKeys);
  const total = (count: 'rowsRead' | 'rowsLoaded' | 'rowsSkipped'): number =>
    results.reduce((sum, result) => sum + result[count], 0);
  return {
    table: tables[0] ?? '',
    tables: [...new Set(tables)],
    files: results.flatMap((result) => result.files),
    ...{ rowsRead: total('rowsRead'), rowsLoaded: total('rowsLoaded'), rowsSkipped: total('rowsSkipped') },
    ...{ rowsRejected: 0, rejectFiles: [] },
  };
}

/** Loads files into one table. Those in `asDumped` go to the server as they are. */
export async function loadFiles(
  connection: Connection,
  name: string,
  files: CsvFile[],
  asDumped: Map<CsvFile, DumpedFile>,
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
  for (const file of files.filter((each) => (options.format !== 'binary' || each.converted) && !asDumped.has(each))) {
    const { converted } = file;
    const layout = converted?.isHeaded
      ? headedLayout(file, converted.notes)
      : detectLayout(file, converted ? { ...options, format: 'csv' } : options, chosen ?? existing?.columns);
    inputs.push([file, await layout]);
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
    const [layout, dumped] = [inputs.find(([each]) => each === file)?.[1], asDumped.get(file)];
    const binaryColumns = (chosen ?? table.columns.filter(({ isGenerated }) => !isGenerated)).map(
      (column) => column.name,
    );
    outcomes.push(
      await (layout
        ? loader.loadText(file, layout, plan?.conventions[index])
        : loader.loadUnread(file, dumped ? 'dumped' : 'binary', dumped?.columns ?? binaryColumns, dumped?.rows)),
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
