import { finished } from 'node:stream/promises';
import { defineCommand, ExitStatus } from '../command.js';
import { formatWarning } from '../output/messages.js';
import { checkWritable, writeWholeFile } from '../output/output-file.js';
import { counted, printable } from '../output/printable.js';
import { ProgressLine } from '../output/progress-line.js';
import { writeResult } from '../output/standard-output.js';
import { TARGET_OPTIONS, targetOf } from '../settings/target.js';

export const dumpCommand = defineCommand({
  name: 'dump',
  operands: { usage: '', min: 0, max: 0 },
  summary: 'Write a database as SQL that loads anywhere',
  options: {
    format: { type: 'string', choices: ['inserts', 'copy'], default: 'inserts', describe: 'How to write rows' },
    'rows-per-insert': { type: 'integer', default: 100, describe: 'Rows in one INSERT' },
    out: { type: 'path', alias: 'o', describe: 'Write to this file, gzipped if it ends in .gz' },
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
    ...TARGET_OPTIONS,
  },
  examples: [
    ['pgkit dump --format copy --out shop.sql.gz', 'Compact, and quick to load'],
    ["pgkit dump --table 'order*' --no-owner", 'Some tables'],
  ],

  async run({ settings, signal }) {
    const { format, out, table, schema, owner, privileges, clean } = settings;
    const file = out === '-' ? undefined : out;
    if (file !== undefined) checkWritable(file);
    // Progress would mix with a dump that goes to the same terminal.
    const [{ dump }, progress] = await Promise.all([
      import('../../lib/dump/dump.js'),
      ProgressLine.start(file !== undefined || !process.stdout.isTTY),
    ]);
    let done = { tables: 0, rows: 0 };
    const content = dump({
      ...targetOf(settings),
      ...{ format, table, schema, owner, privileges, clean, signal },
      rowsPerInsert: settings['rows-per-insert'],
      schemaOnly: settings['schema-only'],
      dataOnly: settings['data-only'],
      excludeTable: settings['exclude-table'],
      excludeTableData: settings['exclude-table-data'],
      onWarning: (warning) => progress.print(process.stderr, formatWarning(warning)),
      onProgress(state) {
        done = state;
        progress.show(() => {
          const { tablesDone, tablesTotal, table, rows } = state;
          return `Dumping ${tablesDone}/${tablesTotal}  ${printable(table ?? '')}  ${counted(rows, 'row')}`;
        });
      },
    });
    try {
      if (file !== undefined) await writeWholeFile(file, content);
      else for await (const chunk of content as AsyncIterable<Buffer>) if (!(await writeResult(chunk, signal))) break;
    } finally {
      progress.stop();
      // The engine stops as the stream closes.
      await finished(content).catch(() => undefined);
    }
    if (file !== undefined) {
      const amount = `${counted(done.rows, 'row')} of ${counted(done.tables, 'table')}`;
      process.stderr.write(`Wrote ${printable(file)}${settings['schema-only'] ? '' : `: ${amount}`}.\n`);
    }
    return ExitStatus.done;
  },
});
