import type { Warning } from '../engine/target-options.js';
import type { SourceLocation } from '../errors.js';
import { BACKSLASH } from '../sql/bytes.js';
import type { RecordScanner } from './record-scanner.js';

/** The first rows choose the quoting. This looks at a later one, which the scanner has just found at `start`. */
export function doubtQuoting(
  scanner: RecordScanner,
  bytes: Buffer,
  start: number,
  location: SourceLocation,
): Warning | undefined {
  const { quote, escape, isUnquoted } = scanner.dialect;
  if (isUnquoted) return undefined;
  if (scanner.joinsRows(bytes, start)) {
    const message = `quotes join ${scanner.innerLines + 1} lines into one row, and each of them looks like a row`;
    return { message, detail: 'If quotes are text in this file, pass --quote none.', location };
  }
  const hasEscape = bytes.subarray(start, scanner.contentEnd).includes(Buffer.of(BACKSLASH, quote));
  if (!scanner.hasStrayQuote || escape === BACKSLASH || !hasEscape) return undefined;
  const detail = "If it only marks the quote, pass --escape '\\'.";
  return { message: 'a backslash before a quote stays in the text', detail, location };
}
