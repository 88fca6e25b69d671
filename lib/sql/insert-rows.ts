import type { SqlText } from './statement.js';
import { isToken, TokenCursor } from './token-cursor.js';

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

const AMONG_CONSTANTS = ['(', ')', ',', '-', '+', 'null', 'true', 'false', 'default'];

/** Whether it is an `INSERT ... VALUES` with nothing but constants from there on. */
export function hasConstantRows(sql: SqlText): boolean {
  const cursor = new TokenCursor(sql);
  if (!cursor.accept('insert', 'into') || !cursor.seek('values')) return false;
  for (let token = cursor.take(); token; token = cursor.take()) {
    const isLiteral = token.kind === 'string' || token.kind === 'number';
    if (!isLiteral && !AMONG_CONSTANTS.some((text) => isToken(token, text))) return false;
  }
  return true;
}
