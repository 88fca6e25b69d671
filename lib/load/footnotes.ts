import type { Warning } from '../engine/target-options.js';

const MIN_WORDS = 4;
const MAX_LINES = 40;
const SHOWN = 40;

/** Watches a file's values go by, for sentences that stand alone in the first column under its last full row. */
export class Footnotes {
  private lastFullLine = 0;
  private first: { text: string; line: number } | undefined;
  private lastLine = 0;

  /** Call for each value that is not empty, in the file's order. */
  note(field: number, text: string, line: number): void {
    this.lastLine = line;
    if (field > 0) [this.lastFullLine, this.first] = [line, undefined];
    else if (!this.first && text.length > 2 * MIN_WORDS && text.split(' ', MIN_WORDS).length === MIN_WORDS)
      this.first = { text, line };
  }

  doubt(file: string): Warning | undefined {
    const { first, lastFullLine, lastLine } = this;
    if (!first || lastFullLine === 0 || lastLine - lastFullLine > MAX_LINES) return undefined;
    const shown = JSON.stringify(first.text.length > SHOWN ? `${first.text.slice(0, SHOWN)}...` : first.text);
    return {
      message: `the file may end in footnotes (${shown}), which are loaded as rows`,
      detail: 'They have a value in the first column only.',
      location: { file, line: first.line },
    };
  }
}
