import { finished } from 'node:stream/promises';
import type { DumpOptions } from '../../lib/dump/dump-types.js';
import { PgkitError } from '../../lib/errors.js';
import { defineCommand, ExitStatus } from '../command.js';
import { limitHeapGrowth } from '../limit-garbage.js';
import { formatWarning } from '../output/messages.js';
import { checkWritable, writeWholeFile } from '../output/output-file.js';
import { counted, printable } from '../output/printable.js';
import { ProgressLine } from '../output/progress-line.js';
import { writeResult } from '../output/standard-output.js';
import { formatMasks, formatRowCounts } from '../output/subset-report.js';
import { SUBSET_OPTIONS, subsetOf } from '../settings/subset.js';
import { TARGET_OPTIONS, targetOf } from '../settings/target.js';

export const dumpCommand = defineCommand({
  name: 'dump',
  operands: { usage: '', min: 0, max: 0 },
  summary: 'Write a database as SQL that loads anywhere',
  options: {
    format: {
      type: 'string',
      choices: ['inserts', 'copy', 'csv', 'parquet'],
      default: 'inserts',
      describe: 'How to write rows; csv and parquet are folders of files',
    },
    'rows-per-insert': { type: 'integer', default: 100, describe: 'Rows in one INSERT' },
    out: { type: 'path', alias: 'o', describe: 'Write to this file, gzipped if it ends in .gz, or folder' },
    'schema-only': { type: 'boolean', alias: 's', default: false, describe: 'No rows' },
    'data-only': {
      type: 'boolean',
      alias: 'a',
      default: false,
      describe: 'Only rows, in an order that foreign keys allow',
    },
    table: {
      type: 'string',
      alias: 't',
      repeatable: true,
      describe: 'Only these tables and what they need (a pattern)',
    },
    'exclude-table': { type: 'string', alias: 'T', repeatable: true, describe: 'Not these tables' },
    'exclude-table-data': { type: 'string', repeatable: true, describe: "Not these tables' rows" },
    schema: { type: 'string', alias: 'n', repeatable: true, describe: 'Only these schemas and what they need' },
    owner: { type: 'boolean', default: true, describe: 'Set owners; --no-owner leaves them out' },
    privileges: { type: 'boolean', default: true, describe: 'Grant privileges; --no-privileges leaves them out' },
    clean: { type: 'boolean', alias: 'c', default: false, describe: 'Drop objects that exist before creating them' },
    'large-objects': {
      type: 'boolean',
      default: true,
      describe: 'Dump large objects; --no-large-objects leaves them out',
    },
    jobs: { type: 'integer', alias: 'j', describe: 'Sessions that read rows (default: the cores, up to 4)' },
    'lock-wait-timeout': { type: 'string', describe: 'Fail if the tables are not locked in this time, as in 30s' },
    ...SUBSET_OPTIONS,
    'dry-run': { type: 'boolean', default: false, describe: 'Print how many rows each table would give' },
    ...TARGET_OPTIONS,
  },
  examples: [
    ['pgkit dump --format copy --out shop.sql.gz', 'Compact, and quick to load'],
    ["pgkit dump --table 'order*' --no-owner", 'Some tables'],
    ['pgkit dump --format csv --out shop', 'A file for each table, which pgkit load reads back'],
    ['pgkit dump --url "$PRODUCTION" --sample customer=1% --mask auto --out dev.sql.gz', 'Small and masked'],
  ],

  async run({ settings, hasFlag, signal }) {
    const { format, out, table, schema, owner, privileges, clean, jobs } = settings;
    const file = out === '-' ? undefined : out;
    // A dry-run at the top of a settings file is meant for import, and must not cost anybody a backup.
    const isDryRun = settings['dry-run'] && hasFlag('dry-run');
    const isFolder = format === 'csv' || format === 'parquet';
    if (isFolder && file === undefined && !isDryRun)
      throw new PgkitError('usage', `--format ${format} writes a folder: name it with --out`);
    if (!isFolder && file !== undefined) checkWritable(file);
    if (!isFolder && /\.(?:zst|bz2|xz|lz4|zip)$/.test(file ?? ''))
      process.stderr.write(formatWarning({ message: 'the dump will be plain text: only a name in .gz compresses it' }));
    const inherited = (['where', 'sample'] as const).find((name) => settings[name]?.length && !hasFlag(name));
    if (inherited && !isDryRun)
      process.stderr.write(formatWarning({ message: `this dump is a subset, since the settings have "${inherited}"` }));
    if (format === 'parquet' || settings.where?.length || settings.sample?.length) limitHeapGrowth();
    // Progress would mix with a dump that goes to the same terminal.
    const progress = await ProgressLine.start(file !== undefined || !process.stdout.isTTY);
    let done = { tables: 0, rows: 0 };
    const options: DumpOptions = {
      ...targetOf(settings),
      ...subsetOf(settings),
      ...{ table, schema, owner, privileges, clean, jobs, signal },
      largeObjects: settings['large-objects'],
      lockWaitTimeout: settings['lock-wait-timeout'],
      rowsPerInsert: settings['rows-per-insert'],
      schemaOnly: settings['schema-only'],
      dataOnly: settings['data-only'],
      excludeTable: settings['exclude-table'],
      excludeTableData: settings['exclude-table-data'],
      onWarning: (warning) => progress.print(process.stderr, formatWarning(warning)),
      onMask: (report) => progress.print(process.stderr, formatMasks(report)),
      onProgress(state) {
        done = state;
        progress.show(() => {
          const { tablesDone, tablesTotal, table, rows } = state;
          return `Dumping ${tablesDone}/${tablesTotal}  ${printable(table ?? '')}  ${counted(rows, 'row')}`;
        });
      },
    };
    try {
      if (isDryRun) {
        const tables = await (await import('../../lib/dump/count-rows.js')).countRows(options);
        progress.print(process.stdout, formatRowCounts(tables));
        return ExitStatus.done;
      }
      if (isFolder) await (await import('../../lib/dump/dump-csv.js')).dumpFolder(file ?? '', format, options);
      else await writeScript({ ...options, format }, file, signal);
    } finally {
      progress.stop();
    }
    if (file !== undefined) {
      const amount = `${counted(done.rows, 'row')} of ${counted(done.tables, 'table')}`;
      process.stderr.write(`Wrote ${printable(file)}${settings['schema-only'] ? '' : `: ${amount}`}.\n`);
    }
    return ExitStatus.done;
  },
});

async function writeScript(options: DumpOptions, file: string | undefined, signal: AbortSignal): Promise<void> {
  const content = (await import('../../lib/dump/dump.js')).dump(options);
  try {
    if (file !== undefined) await writeWholeFile(file, content);
    else for await (const chunk of content as AsyncIterable<Buffer>) if (!(await writeResult(chunk, signal))) break;
  } finally {
    // The engine stops as the stream closes.
    await finished(content).catch(() => undefined);
  }
}
