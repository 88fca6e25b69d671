import { SPACE, TAB } from '../sql/bytes.js';
import type { RecordScanner } from './record-scanner.js';

const NOTE_OR_BLANK = /(?:#[^\r\n]*|[ \t,;]*)(?:\r\n|\n|\r)/y;
const LATER_NOTE = /^#(?:[ \t#][^\r\n]*)?$/gm;
const HASH = 0x23;

export interface LeadingNotes {
  /** How many lines they take, with any empty ones among and after them. */
  lines: number;
  /** The last line that is a note. */
  lastLine: number;
  /** Each has a space after its mark, unlike `#1` or `#ff0000`. */
  isProse: boolean;
  /** How many lines further down read like notes. */
  later: number;
  /** The text with an empty line for each of all those, so that line numbers stay. */
  blanked: Buffer;
}

/** The lines that open a file with `#`, as instruments and data portals write them. None if rows open with it too. */
export function leadingNotes(bytes: Buffer): LeadingNotes | undefined {
  const text = bytes.toString('latin1');
  let [end, lines, lastLine, isProse] = [0, 0, 0, true];
  NOTE_OR_BLANK.lastIndex = 0;
  for (let line; (line = NOTE_OR_BLANK.exec(text)?.[0]) !== undefined; end += line.length) {
    lines++;
    if (!line.startsWith('#')) continue;
    lastLine = lines;
    isProse &&= /^#[\s#]/.test(line);
  }
  const parts = text.slice(end).split(LATER_NOTE);
  const rest = parts.join('');
  if (lastLine === 0 || !/[^\s,;]/.test(rest) || /^#/m.test(rest)) return undefined;
  const ending = /\r\n$|[\r\n]$/.exec(text.slice(0, end))?.[0] ?? '\n';
  const blanked = Buffer.from(ending.repeat(lines) + rest, 'latin1');
  return { lines, lastLine, isProse, later: parts.length - 1, blanked };
}

/** Whether the record that the scanner has found at `start` is a line of prose after a `#`, too narrow for a row. */
export function isLaterNote(scanner: RecordScanner, bytes: Buffer, start: number, width: number): boolean {
  if (scanner.count >= width || scanner.innerLines > 0 || bytes[start] !== HASH) return false;
  return scanner.contentEnd === start + 1 || [SPACE, TAB, HASH].includes(bytes[start + 1] as number);
}
