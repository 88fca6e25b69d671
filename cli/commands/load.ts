import { PgkitError } from '../../lib/errors.js';
import type { LoadResult } from '../../lib/load/load-types.js';
import { defineCommand, ExitStatus } from '../command.js';
import { limitHeapGrowth } from '../limit-garbage.js';
import { formatWarning } from '../output/messages.js';
import { checkWritable } from '../output/output-file.js';
import { counted, grouped, printable, printableLines } from '../output/printable.js';
import { ProgressLine } from '../output/progress-line.js';
import { TARGET_OPTIONS, targetOf } from '../settings/target.js';
import { sourcesOf } from '../sources.js';

export const loadCommand = defineCommand({
  name: 'load',
  operands: { usage: '<file|folder|->...', min: 1, max: Infinity },
  summary: 'Load CSV, Excel, JSON or Parquet files into a table',
  options: {
    table: { type: 'string', namesTarget: true, alias: 't', describe: "The table (default: the file's name)" },
    create: { type: 'boolean', default: false, describe: 'Make the table, with types that fit every row' },
    type: {
      type: 'string',
      repeatable: true,
      joinsPairsWith: '=',
      valueName: 'column=type',
      describe: 'For --create: give a column this type',
    },
    truncate: { type: 'boolean', default: false, describe: 'Empty the table first' },
    'on-conflict': { type: 'string', choices: ['skip', 'update'], describe: 'Merge on the primary key' },
    rejects: { type: 'path', describe: 'Load the good rows, and write the bad ones to this file' },
    'max-errors': { type: 'integer', describe: 'With --rejects, fail after more bad rows than this' },
    'dry-run': { type: 'boolean', default: false, describe: 'Show the plan, try it and keep nothing' },
    map: { type: 'string', repeatable: true, describe: 'HEADER=COLUMN; with no column, leave the field out' },
    columns: { type: 'string', repeatable: true, describe: 'The columns that the fields go to, in order' },
    'date-order': { type: 'string', choices: ['dmy', 'mdy', 'ymd'], describe: 'How to read 03/04/2024' },
    decimal: { type: 'string', choices: ['point', 'comma', '.', ','], describe: 'How to read 1,234' },
    format: {
      type: 'string',
      choices: ['csv', 'tsv', 'text', 'binary'],
      default: 'csv',
      describe: "text and binary are COPY's own",
    },
    sheet: { type: 'string', describe: "A workbook's sheet, by name or number (default: the first)" },
    delimiter: { type: 'string', describe: 'One character, or tab (default: detected)' },
    quote: { type: 'string', describe: 'One character, or none (default: detected)' },
    escape: { type: 'string', describe: 'What comes before a quote inside quotes (default: detected)' },
    null: {
      type: 'string',
      mayBeEmpty: true,
      describe: 'What stands for NULL (default: an empty field without quotes)',
    },
    header: { type: 'boolean', describe: 'The first row is a header; --no-header says it is data (default: detected)' },
    skip: { type: 'integer', describe: 'Lines above the table (default: detected)' },
    'pad-short-rows': { type: 'boolean', default: false, describe: 'Give a row with too few fields NULL for the rest' },
    'force-null': { type: 'string', repeatable: true, describe: 'Columns in which a quoted NULL string is NULL too' },
    'force-not-null': { type: 'string', repeatable: true, describe: 'Columns in which the NULL string is text' },
    encoding: { type: 'string', describe: 'Such as LATIN2 or SJIS (default: detected)' },
    ...TARGET_OPTIONS,
  },
  examples: [
    ['pgkit load sales.csv --create', 'Make the table sales and fill it'],
    ['pgkit load jan.csv feb.csv -t sale --rejects bad.csv', 'Set bad rows aside'],
  ],

  async run({ operands, settings, signal }) {
    const { table, create, truncate, rejects, format, delimiter, quote, escape, header, encoding, decimal } = settings;
    const sources = sourcesOf(operands);
    if (rejects !== undefined) for (const file of [rejects, `${rejects}.log`]) checkWritable(file, operands);
    const list = (values: string[] | undefined): string[] | undefined =>
      values?.flatMap((value) => value.split(',')).map((name) => name.trim());
    limitHeapGrowth();
    const [{ load }, progress] = await Promise.all([import('../../lib/load/load.js'), ProgressLine.start()]);
    const result = await load(sources, {
      ...targetOf(settings),
      ...{ table, create, truncate, rejects, format, delimiter, quote, escape, header, encoding, signal },
      null: settings.null,
      skip: settings.skip,
      padShortRows: settings['pad-short-rows'],
      types: settings.type && typesOf(settings.type),
      sheet: settings.sheet,
      decimal: decimal === '.' ? 'point' : decimal === ',' ? 'comma' : decimal,
      dateOrder: settings['date-order'],
      onConflict: settings['on-conflict'],
      maxErrors: settings['max-errors'],
      dryRun: settings['dry-run'],
      columns: list(settings.columns),
      forceNull: list(settings['force-null']),
      forceNotNull: list(settings['force-not-null']),
      map: renamings(settings.map ?? []),
      onWarning: (warning) => progress.print(process.stderr, formatWarning(warning)),
      onProgress: ({ phase, file, bytesRead, bytesTotal, rows }) =>
        progress.show(() => {
          const verb = phase === 'loading' ? 'Loading' : 'Examining';
          const percent = Math.floor((100 * bytesRead) / bytesTotal);
          return `${verb} ${printable(file)}  ${percent}%${rows > 0 ? `  ${counted(rows, 'row')}` : ''}`;
        }),
    }).finally(() => progress.stop());
    process.stdout.write(printableLines(summarise(result, settings['dry-run'])));
    return result.rowsRejected > 0 ? ExitStatus.partial : ExitStatus.done;
  },
});

/** A comma separates pairs only after an equals sign, since a header may hold one. */
function splitPairs(value: string): string[] {
  const pairs: string[][] = [];
  for (const piece of value.split(',')) {
    const last = pairs.at(-1);
    if (last && !last.at(-1)?.includes('=')) last.push(piece);
    else pairs.push([piece]);
  }
  return pairs.map((pieces) => pieces.join(','));
}

function renamings(values: string[]): Record<string, string> {
  const pairs = values.flatMap(splitPairs).map((pair) => /^(.+)=([^=]*)$/s.exec(pair));
  if (pairs.includes(null)) throw new PgkitError('usage', '--map takes HEADER=COLUMN');
  return Object.fromEntries(pairs.map((pair) => [pair?.[1] ?? '', pair?.[2]?.trim() ?? '']));
}

function typesOf(values: string[]): Record<string, string> {
  const pairs = values.map((value) => [
    value.slice(0, Math.max(0, value.lastIndexOf('='))),
    value.split('=').at(-1)?.trim() ?? '',
  ]);
  if (pairs.some((pair) => pair.includes(''))) throw new PgkitError('usage', '--type takes COLUMN=TYPE');
  return Object.fromEntries(pairs) as Record<string, string>;
}

function summarise(result: LoadResult, dryRun: boolean): string {
  const { tables, files, createTable, rowsRead, rowsLoaded, rowsRejected, rowsSkipped, rejectFiles, seconds } = result;
  const table = tables ? counted(tables.length, 'table') : result.table;
  // Of a folder, only a file that was edited has something to tell.
  const described = tables ? files.filter(({ detected }) => detected.length > 1) : files;
  const lines = described.flatMap(({ name, detected, columns }) => [
    `${name}: ${detected.join(', ')}`,
    ...(dryRun || columns.includes(null)
      ? [`  fields go to: ${columns.map((column) => column ?? '(left out)').join(', ')}`]
      : []),
  ]);
  if (createTable !== undefined) lines.push(createTable);
  const amount =
    rowsLoaded === rowsRead ? counted(rowsRead, 'row') : `${grouped(rowsLoaded)} of ${counted(rowsRead, 'row')}`;
  lines.push(
    dryRun
      ? `Dry run: would load ${amount} into ${table}. Nothing was kept.`
      : `Loaded ${amount} into ${table} in ${seconds.toFixed(1)} s.`,
  );
  if (rowsSkipped > 0)
    lines.push(
      `Skipped ${counted(rowsSkipped, 'row')} for a key that is in the table or in another row, or by a trigger.`,
    );
  if (rowsRejected > 0) {
    const where = `see ${rejectFiles.join(', ')}, and ${rejectFiles[0] ?? ''}.log for lines and reasons`;
    lines.push(`Rejected ${counted(rowsRejected, 'row')}${dryRun ? '' : `: ${where}`}.`);
  }
  return `${lines.join('\n')}\n`;
}
