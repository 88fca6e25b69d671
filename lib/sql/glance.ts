import type { SqlText } from './statement.js';

const PIECE = 1024 * 1024;
const OVERLAP = 64;

/** A quick test for a short ASCII pattern anywhere in the text, strings and comments included. */
export function mentions({ bytes }: SqlText, pattern: RegExp): boolean {
  for (let start = 0; start < bytes.length; start += PIECE)
    if (pattern.test(bytes.toString('latin1', start, start + PIECE + OVERLAP))) return true;
  return false;
}
