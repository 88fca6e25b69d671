import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { maskPasswords } from '../../lib/sql/mask-passwords.js';

export const HISTORY_SIZE = 1000;
/** The line editor has one line, so this stands for a line break that matters. */
export const LINE_BREAK = '\u21b5';

/** What was typed in earlier shells. Losing it is never an error. */
export class History {
  private readonly file: string;

  constructor() {
    const folder = process.env.XDG_STATE_HOME || path.join(os.homedir(), '.local', 'state');
    this.file = path.join(folder, 'pgkit', 'shell-history');
  }

  /** The newest comes first. */
  load(): string[] {
    try {
      const all = fs.readFileSync(this.file, 'utf8').split('\n').filter(Boolean);
      const kept = all.slice(-HISTORY_SIZE);
      if (all.length > 2 * HISTORY_SIZE) fs.writeFileSync(this.file, `${kept.join('\n')}\n`);
      return kept.reverse();
    } catch {
      return [];
    }
  }

  /** Each entry is added by itself, so that two shells do not overwrite each other's. */
  save(entry: string): void {
    const text = entry.replaceAll(LINE_BREAK, '\n');
    if (entry.startsWith(' ') || maskPasswords(text) !== text) return;
    try {
      fs.mkdirSync(path.dirname(this.file), { recursive: true, mode: 0o700 });
      fs.appendFileSync(this.file, `${entry}\n`, { mode: 0o600 });
    } catch {
      // The home folder may be read-only.
    }
  }
}
