import { addAbortSignal } from 'node:stream';
import { text } from 'node:stream/consumers';
import { abortedError, PgkitError } from '../../lib/errors.js';
import type { QueryColumn } from '../../lib/query/query-types.js';
import { defineCommand, ExitStatus } from '../command.js';
import { CsvWriter } from '../output/csv-writer.js';
import { JsonWriter } from '../output/json-writer.js';
import { formatWarning } from '../output/messages.js';
import type { ResultWriter } from '../output/result-writer.js';
import { writeResult } from '../output/standard-output.js';
import { TableWriter } from '../output/table-writer.js';
import { TARGET_OPTIONS, targetOf } from '../settings/target.js';

export const queryCommand = defineCommand({
  name: 'query',
  operands: { usage: '<sql|->', min: 1, max: 1 },
  summary: 'Run SQL and print the result',
  options: {
    format: { type: 'string', choices: ['table', 'csv', 'json'], default: 'table', describe: 'How to print rows' },
    'escape-formulas': {
      type: 'boolean',
      default: false,
      describe: "In CSV, put ' before text that a spreadsheet would run as a formula",
    },
    ...TARGET_OPTIONS,
  },
  examples: [
    ['pgkit query "SELECT * FROM book"', 'Show a table'],
    ['pgkit query --format csv - < report.sql', 'Read the SQL from standard input'],
  ],

  async run({ operands: [operand = ''], settings, signal }) {
    const sql = operand === '-' ? await readStandardInput(signal) : operand;
    if (sql.trim() === '') throw new PgkitError('usage', 'the query is empty');
    const { mayWrite, streamQuery } = await import('../../lib/query/stream-query.js');
    const { format } = settings;
    const writerFor = (columns: QueryColumn[]): ResultWriter => {
      if (format === 'csv') return new CsvWriter(columns, settings['escape-formulas']);
      return format === 'json' ? new JsonWriter(columns) : new TableWriter(columns);
    };

    let writer: ResultWriter | undefined;
    let copied = false;
    let readerIsGone = false;
    const events = streamQuery(sql, {
      ...targetOf(settings),
      signal,
      onWarning: (warning) => process.stderr.write(formatWarning(warning)),
    });
    for await (const event of events) {
      let output: string | Uint8Array = '';
      if (event.kind === 'columns') writer = writerFor(event.columns);
      else if (event.kind === 'rows') output = writer?.rows(event.rows) ?? '';
      else if (event.kind === 'copy-data') [output, copied] = [event.data, true];
      else {
        if (writer) output = writer.end();
        else if (format === 'table' && !copied) output = `${event.tag}\n`;
        else process.stderr.write(`${event.tag}\n`);
        [writer, copied] = [undefined, false];
      }
      if (output.length === 0 || readerIsGone) continue;
      readerIsGone = !(await writeResult(output, signal));
      // Cancelling would silently roll back a statement that writes, so that one runs to its end.
      if (readerIsGone && !mayWrite(sql)) break;
    }
    return ExitStatus.done;
  },
});

async function readStandardInput(signal: AbortSignal): Promise<string> {
  try {
    return await text(addAbortSignal(signal, process.stdin));
  } catch (error) {
    throw signal.aborted ? abortedError() : error;
  }
}
