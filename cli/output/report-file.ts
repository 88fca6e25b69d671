import fs from 'node:fs';
import { unwritable } from './output-file.js';

export function writeReport(file: string, entries: readonly object[], outcome: string): void {
  try {
    fs.writeFileSync(file, `[${entries.map((entry) => `\n  ${JSON.stringify(entry)}`).join(',')}\n]\n`);
  } catch (error) {
    throw Object.assign(unwritable(file, error), { outcome });
  }
}
