import { CLOSE_PAREN, COMMA, MINUS, skipSpace, SLASH } from './bytes.js';
import type { SqlText } from './statement.js';
import { isToken, TokenCursor } from './token-cursor.js';
import { tokenize } from './tokens.js';

/**
 * Where each row of an `INSERT ... VALUES` starts and ends, for at most `limit` rows. Empty for any other statement.
 */
export function findInsertRows(sql: SqlText, limit = Infinity): { starts: number[]; ends: number[] } {
  const rows = { starts: [] as number[], ends: [] as number[] };
  const cursor = new TokenCursor(sql);
  if (!cursor.accept('insert', 'into') || !cursor.seek('values')) return rows;
  do {
    const open = cursor.take();
    if (!open || !isToken(open, '(') || !cursor.seek(')')) break;
    rows.starts.push(open.start);
    rows.ends.push(cursor.offset);
  } while (rows.starts.length < limit && cursor.accept(','));
  return rows;
}

export function hasSeveralRows(sql: SqlText): boolean {
  const { bytes } = sql;
  // Most INSERTs have no parenthesis before a comma or a comment, which is quicker to see than their tokens.
  for (let close = bytes.indexOf(CLOSE_PAREN); close >= 0; close = bytes.indexOf(CLOSE_PAREN, close + 1)) {
    const next = bytes[skipSpace(bytes, close + 1)];
    if (next === COMMA || next === MINUS || next === SLASH) return findInsertRows(sql, 2).starts.length > 1;
  }
  return false;
}

/** How many values the first row of an `INSERT ... VALUES` has. */
export function countValues(sql: SqlText): number {
  const cursor = new TokenCursor(sql);
  if (!cursor.accept('insert', 'into') || !cursor.seek('values', '(')) return 0;
  let count = 1;
  let brackets = 0;
  for (let token = cursor.take(); token && token.depth > 0; token = cursor.take()) {
    brackets += Number(isToken(token, '[')) - Number(isToken(token, ']'));
    if (token.depth === 1 && brackets === 0 && isToken(token, ',')) count++;
  }
  return count;
}

const AMONG_CONSTANTS = new Set(['(', ')', ',', '-', '+', 'null', 'true', 'false', 'default']);

/** Whether it is an `INSERT ... VALUES` with nothing but constants from there on. */
export function hasConstantRows(sql: SqlText): boolean {
  const tokens = tokenize(sql);
  if (!['insert', 'into'].every((word) => isToken(tokens.next().value ?? undefined, word))) return false;
  let isInRows = false;
  for (const token of tokens) {
    const { kind, text, depth } = token;
    if (!isInRows) isInRows = depth === 0 && isToken(token, 'values');
    else if (kind !== 'string' && kind !== 'number' && (kind === 'name' || !AMONG_CONSTANTS.has(text))) return false;
  }
  return isInRows;
}
