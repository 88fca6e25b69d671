import { isWordAt, isWordPart, OPEN_PAREN, skipWhile } from './bytes.js';
import type { SqlText } from './statement.js';

/** A statement's first keyword in lower case, without lexing it. One that opens with a parenthesis is a `select`. */
export function firstWord({ bytes }: SqlText): string {
  if (bytes[0] === OPEN_PAREN) return 'select';
  // These come by the ten thousand, and need no string of their own.
  if (isWordAt(bytes, 0, 'insert')) return 'insert';
  return bytes.toString('latin1', 0, skipWhile(bytes.subarray(0, 16), 0, isWordPart)).toLowerCase();
}

const PIECE = 1024 * 1024;
const OVERLAP = 64;

/** A quick test for a short ASCII pattern anywhere in the text, strings and comments included. */
export function mentions({ bytes }: SqlText, pattern: RegExp): boolean {
  return endOfMention(bytes, 0, pattern) !== undefined;
}

/** The same for patterns that follow each other at any distance. One pattern with gaps in it would backtrack. */
export function mentionsInOrder({ bytes }: SqlText, ...patterns: RegExp[]): boolean {
  let end: number | undefined = 0;
  return patterns.every((pattern) => (end = endOfMention(bytes, end ?? 0, pattern)) !== undefined);
}

function endOfMention(bytes: Buffer, from: number, pattern: RegExp): number | undefined {
  for (let start = from; start < bytes.length; start += PIECE) {
    const found = pattern.exec(bytes.toString('latin1', start, start + PIECE + OVERLAP));
    if (found) return start + found.index + found[0].length;
  }
  return undefined;
}
