import type { SqlText } from './statement.js';

export const PIECE = 1024 * 1024;
const OVERLAP = 64;

/** A quick test for a short ASCII pattern anywhere in the text, strings and comments included. */
export function mentions(sql: SqlText, pattern: RegExp): boolean {
  return somePiece(sql, (piece) => pattern.test(piece));
}

/** Tests the text in overlapping pieces, so that a huge statement never becomes one string. */
export function somePiece({ bytes }: SqlText, test: (piece: string) => boolean): boolean {
  for (let start = 0; start < bytes.length; start += PIECE)
    if (test(bytes.toString('latin1', start, start + PIECE + OVERLAP))) return true;
  return false;
}
