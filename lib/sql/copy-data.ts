import { BACKSLASH, byteAt, DOT, END, isLineEnd, MINUS, NEWLINE, RETURN, skipSpace, skipWhile } from './bytes.js';

const POSSIBLE_END = Buffer.from('\n\\.');

export type CopyScan = { found: 'data' | 'end-marker'; end: number } | { found: 'nothing' };

/** Finds the next piece of inline COPY data, which ends at a line that holds only `\.`. */
export function scanCopyData(bytes: Buffer, start: number, atLineStart: boolean, inputEnded: boolean): CopyScan {
  if (start === bytes.length) return { found: 'nothing' };
  if (atLineStart && bytes[start] === BACKSLASH) {
    const dotted = bytes[start + 1] === DOT;
    const last = !dotted ? start + 1 : bytes[start + 2] === RETURN ? start + 3 : start + 2;
    if (byteAt(bytes, last) === END && !inputEnded) return { found: 'nothing' };
    if (dotted && byteAt(bytes, last) === END) return { found: 'end-marker', end: last };
    if (dotted && bytes[last] === NEWLINE) return { found: 'end-marker', end: last + 1 };
  }
  const candidate = bytes.indexOf(POSSIBLE_END, start);
  if (candidate >= 0) return { found: 'data', end: candidate + 1 };
  const last = bytes.length - 1;
  const mayBeginMarker = last > start && bytes[last] === BACKSLASH && bytes[last - 1] === NEWLINE;
  return { found: 'data', end: mayBeginMarker ? last : bytes.length };
}

/** Whether the rest of a COPY statement's line is blank, or a comment. */
export function holdsNoSql(rest: Buffer): boolean {
  let index = skipSpace(rest, 0);
  if (rest[index] === MINUS && rest[index + 1] === MINUS) index = skipWhile(rest, index, (next) => !isLineEnd(next));
  return skipSpace(rest, index) === rest.length;
}
