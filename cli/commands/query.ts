import fs from 'node:fs';
import { addAbortSignal } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { Adaptation } from '../../lib/compat/compat-types.js';
import type { Warning } from '../../lib/engine/target-options.js';
import { abortedError, messageOf, PgkitError } from '../../lib/errors.js';
import { defineCommand, ExitStatus } from '../command.js';
import { limitHeapGrowth } from '../limit-garbage.js';
import { formatWarning } from '../output/messages.js';
import { RESULT_FORMATS, ResultPrinter } from '../output/result-printer.js';
import { writeResult } from '../output/standard-output.js';
import { ANALYTICS_OPTIONS, analyticsOf } from '../settings/analytics.js';
import { COMPAT_OPTIONS, compatOf } from '../settings/compat.js';
import { TARGET_OPTIONS, targetOf } from '../settings/target.js';

export const queryCommand = defineCommand({
  name: 'query',
  operands: { usage: '<sql|->', min: 0, max: 1 },
  summary: 'Run SQL and print the result',
  options: {
    file: { type: 'path', alias: 'f', isFlagOnly: true, namesTarget: true, describe: 'Read the SQL from this file' },
    format: {
      type: 'string',
      choices: [...RESULT_FORMATS, 'parquet'],
      default: 'table',
      describe: 'How to print rows',
    },
    expanded: {
      type: 'boolean',
      alias: 'x',
      default: false,
      isFlagOnly: true,
      describe: 'The same as --format expanded',
    },
    'escape-formulas': {
      type: 'boolean',
      default: false,
      describe: "In CSV, put ' before text that a spreadsheet would run as a formula",
    },
    // A project's preset for its server must not make a query pass over statements.
    compat: { ...COMPAT_OPTIONS.compat, default: 'strict', isOwn: true },
    'silently-accept': { ...COMPAT_OPTIONS['silently-accept'], isOwn: true },
    reject: { ...COMPAT_OPTIONS.reject, isOwn: true },
    ...ANALYTICS_OPTIONS,
    ...TARGET_OPTIONS,
  },
  examples: [
    ['pgkit query "SELECT * FROM book"', 'Show a table'],
    ['pgkit query -x "SELECT * FROM book LIMIT 1"', 'A line for each column'],
    ['pgkit query --format csv -f report.sql', 'Read the SQL from a file'],
    ['pgkit query --format parquet "TABLE book" > book.parquet', 'Write a Parquet file'],
  ],

  async run({ operands: [operand], settings, signal }) {
    const { file } = settings;
    if ((operand === undefined) === (file === undefined)) {
      const fault = file === undefined ? 'missing' : 'too many';
      throw new PgkitError('usage', `${fault} arguments: the form is pgkit query <sql|->, or pgkit query -f <file>`);
    }
    const sql = operand === undefined || operand === '-' ? await read(file ?? '-', signal) : operand;
    if (sql.trim() === '') throw new PgkitError('usage', 'the query is empty');
    if (/^\s*\\/.test(sql))
      throw new PgkitError('input', 'a query is SQL, without backslash commands', { hint: 'pgkit shell has those' });
    const format = settings.expanded ? 'expanded' : settings.format;
    if (format === 'parquet' && process.stdout.isTTY)
      throw new PgkitError('usage', 'Parquet is not for a terminal', {
        hint: 'send it to a file, as in > rows.parquet',
      });
    const { mayWrite, runQuery } = await import('../../lib/query/run-query.js');
    const onWarning = (warning: Warning): void => void process.stderr.write(formatWarning(warning));
    const adaptations: Adaptation[] = [];
    const events = runQuery(sql, {
      ...targetOf(settings),
      ...compatOf(settings),
      ...{ file, signal, onWarning },
      analytics: analyticsOf(settings),
      onAdaptation: (adaptation) => adaptations.push(adaptation),
    });
    if (format === 'parquet') {
      limitHeapGrowth();
      const { parquetResult } = await import('../../lib/query/parquet-result.js');
      for await (const bytes of parquetResult(events, { signal, onWarning }))
        if (!(await writeResult(bytes, signal))) break;
    } else {
      const printer = new ResultPrinter(format, settings['escape-formulas']);
      let readerIsGone = false;
      for await (const event of events) {
        const output = printer.outputFor(event);
        if (output.length === 0 || readerIsGone) continue;
        readerIsGone = !(await writeResult(output, signal));
        // Cancelling would silently roll back a statement that writes, so that one runs to its end.
        if (readerIsGone && !mayWrite(sql)) break;
      }
    }
    if (adaptations.length > 0) {
      const { summariseAdaptations } = await import('../output/adaptation-summary.js');
      process.stderr.write(`Adapted:\n${summariseAdaptations(adaptations)}`);
    }
    return ExitStatus.done;
  },
});

async function read(file: string, signal: AbortSignal): Promise<string> {
  const name = file === '-' ? 'standard input' : file;
  const input = addAbortSignal(signal, file === '-' ? process.stdin : fs.createReadStream(file));
  const bytes = await buffer(input).catch((error: unknown) => {
    throw signal.aborted
      ? abortedError()
      : new PgkitError('input', `cannot read ${name}`, { detail: messageOf(error) });
  });
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    throw new PgkitError('input', `${name} is not UTF-8 text`, {
      hint: 'pgkit import reads other encodings, and dumps',
    });
  }
}
