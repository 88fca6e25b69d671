import fs from 'node:fs';
import path from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { setTimeout as sleep } from 'node:timers/promises';
import { PgkitError } from '../../lib/errors.js';
import { defineCommand, ExitStatus } from '../command.js';
import { printableLines } from '../output/printable.js';
import { writeResult } from '../output/standard-output.js';
import { serverLogOf } from '../server/log-file.js';
import { DEFAULT_DATA_DIR, FOLDER_OPTIONS } from '../settings/target.js';

const POLL_MS = 100;
/** PostgreSQL's log is cut only when it starts, so it may be of any size. */
const MAX_READ = 16 * 1024 * 1024;

export const logsCommand = defineCommand({
  name: 'logs',
  operands: { usage: '', min: 0, max: 0 },
  summary: 'Print the log of the server in the background',
  options: {
    follow: { type: 'boolean', alias: 'f', default: false, describe: 'Go on printing new lines, until Ctrl-C' },
    lines: { type: 'integer', alias: 'n', default: 100, describe: 'How many of the last lines' },
    engine: {
      type: 'boolean',
      default: false,
      isFlagOnly: true,
      describe: "PostgreSQL's own log instead",
    },
    ...FOLDER_OPTIONS,
  },
  sharesSettingsOf: 'serve',
  forgivesUnknownSettings: true,
  examples: [
    ['pgkit logs -f', 'Watch what compat adapts'],
    ['pgkit logs --engine -n 20', 'See why PostgreSQL did not start'],
  ],

  async run({ settings, signal }) {
    const dataDir = settings['data-dir'] ?? DEFAULT_DATA_DIR;
    const file = settings.engine ? path.join(dataDir, 'postgres.log') : serverLogOf(dataDir);
    if (!fs.existsSync(file))
      throw new PgkitError('data-folder', `there is no log in ${dataDir}`, { hint: 'pgkit start begins one' });
    const print = (text: string): Promise<boolean> => writeResult(printableLines(text.replaceAll('\t', '  ')), signal);
    const read = follower(file);
    const lines = read().split(/(?<=\n)/);
    let isRead = await print(lines.slice(Math.max(0, lines.length - settings.lines)).join(''));
    while (settings.follow && isRead && !signal.aborted) {
      const added = read();
      if (added === '') await sleep(POLL_MS);
      else isRead = await print(added);
    }
    return ExitStatus.done;
  },
});

/** Each call gives what has been added since the last. A log that was cut or replaced is read from its start. */
function follower(file: string): () => string {
  const decoder = new StringDecoder();
  let [position, inode] = [0, 0];
  return () => {
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    if (!stats) return '';
    if (stats.ino !== inode || stats.size < position) [position, inode] = [0, stats.ino];
    position = Math.max(position, stats.size - MAX_READ);
    const bytes = Buffer.alloc(stats.size - position);
    const input = fs.openSync(file, 'r');
    const length = fs.readSync(input, bytes, 0, bytes.length, position);
    fs.closeSync(input);
    position += length;
    return decoder.write(bytes.subarray(0, length));
  };
}
