import * as byte from './bytes.js';
import { holdsNoSql } from './copy-data.js';

/** Lets a long line of such words be given up at once. */
const MAX_LENGTH = 16;

/** A dollar sign or a quote opens a string, and a backslash a meta-command. */
const USABLE = /^[^$'"\\]+$/;

/** The delimiter that a line names after the word DELIMITER, as in Adminer's exports. */
export function readDelimiter(restOfLine: Buffer): Buffer | undefined {
  const start = byte.skipSpace(restOfLine, 0);
  const window = restOfLine.subarray(start, start + MAX_LENGTH + 1);
  const delimiter = window.subarray(
    0,
    byte.skipWhile(window, 0, (next) => !byte.isSpace(next)),
  );
  const isUsable = delimiter.length <= MAX_LENGTH && USABLE.test(delimiter.toString('latin1'));
  return isUsable && holdsNoSql(restOfLine.subarray(start + delimiter.length)) ? delimiter : undefined;
}

/** One such as GO does not match the start of a longer word. */
export function isDelimiterAt(bytes: Buffer, start: number, delimiter: Buffer): boolean {
  const end = start + delimiter.length;
  const runsOn = byte.isWordPart(byte.byteAt(bytes, end - 1)) && byte.isWordPart(byte.byteAt(bytes, end));
  return !runsOn && delimiter.equals(bytes.subarray(start, end));
}
