import { isWordAt, skipSpace } from './bytes.js';
import type { SqlText } from './statement.js';

const [QUOTE, DOUBLE_QUOTE, DOLLAR, OPEN, CLOSE, MINUS, SLASH, SEMICOLON, BACKSLASH] = [
  39, 34, 36, 40, 41, 45, 47, 59, 92,
];

/**
 * For `Splitter.bypass`: adds the INSERTs from `start` on to `statements`, for as long as they have no comment,
 * dollar or backslash, and gives the index after the last one's semicolon. That is far quicker than the splitter.
 */
export function takePlainInserts(
  bytes: Buffer,
  start: number,
  standardStrings: boolean,
  statements: SqlText[],
): number {
  for (let taken = start; ;) {
    const first = skipSpace(bytes, taken);
    const semicolon = isWordAt(bytes, first, 'insert') ? plainEnd(bytes, first) : -1;
    if (semicolon < 0) return taken;
    statements.push({ bytes: bytes.subarray(first, semicolon), standardStrings });
    taken = semicolon + 1;
  }
}

function plainEnd(bytes: Buffer, start: number): number {
  let [depth, quote] = [0, 0];
  for (let index = start; index < bytes.length; index++) {
    const current = bytes[index] as number;
    if (current === BACKSLASH) break;
    if (current > SEMICOLON) continue;
    if (quote !== 0) quote = current === quote ? 0 : quote;
    else if (current === QUOTE || current === DOUBLE_QUOTE) quote = current;
    else if (current === OPEN) depth++;
    else if (current === CLOSE) depth = Math.max(0, depth - 1);
    else if (current === SEMICOLON) return depth === 0 ? index : -1;
    else if (current === DOLLAR || current === SLASH || (current === MINUS && bytes[index + 1] === MINUS)) break;
  }
  return -1;
}
