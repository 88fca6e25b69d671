import type { SqlText } from './statement.js';
import { isToken } from './token-cursor.js';
import { stringValue, tokenize, type Token } from './tokens.js';

const MAX_QUOTING_DEPTH = 4;
const BEFORE_A_STATEMENT = [';', 'begin', 'then', 'else', 'loop'];

/** Whether a DO block's code, or SQL quoted in it, has COPY ... PROGRAM. A command built from pieces is not seen. */
export function embedsCopyProgram(sql: SqlText, depth = 0): boolean {
  if (depth > MAX_QUOTING_DEPTH || !/program/i.test(sql.bytes.toString('latin1'))) return false;
  let inCopy = false;
  let previous = '';
  for (const token of tokenize(sql)) {
    if (
      token.kind === 'string' &&
      embedsCopyProgram({ ...sql, bytes: Buffer.from(stringValue(sql, token)) }, depth + 1)
    )
      return true;
    const text = token.kind === 'word' || token.kind === 'symbol' ? token.text : '';
    if (text === 'copy' || text === ';') inCopy = text === 'copy';
    if (inCopy && text === 'program' && token.depth === 0 && (previous === 'to' || previous === 'from')) return true;
    previous = text;
  }
  return false;
}

/**
 * The same for COPY ... TO a file. A message may well say "copy a to 'b'", so only the block's code is read, and the
 * strings that it executes or assigns.
 */
export function embedsCopyToFile(sql: SqlText, depth = 0): boolean {
  if (depth > MAX_QUOTING_DEPTH || !/copy/i.test(sql.bytes.toString('latin1'))) return false;
  const tokens = Array.from(tokenize(sql));
  let [inCopy, mayRunStrings] = [false, depth === 0];
  for (const [index, token] of tokens.entries()) {
    const previous = tokens[index - 1];
    if (isToken(token, ';')) [inCopy, mayRunStrings] = [false, false];
    else if (isToken(token, 'execute') || (isToken(token, '=') && isToken(previous, ':'))) mayRunStrings = true;
    else if (isToken(token, 'copy')) inCopy ||= !previous || BEFORE_A_STATEMENT.some((word) => isToken(previous, word));
    else if (inCopy && token.depth === 0 && isToken(token, 'to') && isFileName(tokens.slice(index + 1, index + 3)))
      return true;
    else if (mayRunStrings && token.kind === 'string') {
      if (embedsCopyToFile({ ...sql, bytes: Buffer.from(stringValue(sql, token)) }, depth + 1)) return true;
    }
  }
  return false;
}

/** A literal, format()'s %L, or the end of a string to which the name is appended. */
function isFileName([first, second]: Token[]): boolean {
  return !first || first.kind === 'string' || (isToken(first, '%') && isToken(second, 'l'));
}
