import fs from 'node:fs';
import path from 'node:path';
import { messageOf, PgkitError } from '../../lib/errors.js';

function unwritable(file: string, error: unknown): PgkitError {
  return new PgkitError('output', `cannot write ${file}`, { detail: messageOf(error) });
}

/** Finds out before any work is done, without touching the file. It must be none of the `inputs`. */
export function checkWritable(file: string, inputs: readonly string[]): void {
  try {
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    if (stats?.isDirectory()) throw new Error('it is a folder');
    const isInput = (input: string): boolean => {
      const other = fs.statSync(input, { throwIfNoEntry: false });
      return other !== undefined && other.ino === stats?.ino && other.dev === stats.dev;
    };
    if (inputs.some(isInput)) throw new Error('it is also an input');
    fs.accessSync(stats ? file : path.dirname(file), fs.constants.W_OK);
  } catch (error) {
    throw unwritable(file, error);
  }
}

export function writeReport(file: string, entries: readonly object[], outcome: string): void {
  try {
    fs.writeFileSync(file, `[${entries.map((entry) => `\n  ${JSON.stringify(entry)}`).join(',')}\n]\n`);
  } catch (error) {
    throw Object.assign(unwritable(file, error), { outcome });
  }
}
