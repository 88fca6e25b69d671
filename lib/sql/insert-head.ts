import { byteAt, hasAt, isWordAt, isWordPart } from './bytes.js';
import type { SqlText } from './statement.js';
import { isToken, TokenCursor } from './token-cursor.js';
import { tokenize, type Token } from './tokens.js';

/** The part of an `INSERT ... VALUES` before its first row. */
export interface InsertHead {
  table: string[];
  columns: string[] | undefined;
  overridesIdentity: boolean;
  /** The unquoted names, any of which may be a reserved word that makes the statement a syntax error. */
  bareNames: string[];
  /** The statement's own text up to and including VALUES. */
  text: Buffer;
}

export function readInsertHead(sql: SqlText): InsertHead | undefined {
  if (!isWordAt(sql.bytes, 0, 'insert')) return undefined;
  const cursor = new TokenCursor(sql);
  if (!cursor.accept('insert', 'into')) return undefined;
  const table = cursor.qualifiedName();
  if (cursor.accept('as')) cursor.name();
  const hasColumns = cursor.sees('(');
  const columns = cursor.nameList();
  const overridesIdentity = cursor.accept('overriding', 'system', 'value');
  if (table.length === 0 || (hasColumns && !columns) || !cursor.accept('values')) return undefined;
  const text = sql.bytes.subarray(0, cursor.offset);
  const tokens = Array.from(tokenize({ ...sql, bytes: text }));
  // After a dot, any word is a name.
  const isBare = ({ kind, depth }: Token, index: number): boolean =>
    kind === 'word' && (index === 2 || depth > 0 || isToken(tokens[index - 1], 'as'));
  return { table, columns, overridesIdentity, text, bareNames: tokens.filter(isBare).map((token) => token.text) };
}

/** The quick test for the usual case, in which a program wrote every head of a run alike. */
export function startsWithHead(bytes: Buffer, start: number, { text }: InsertHead): boolean {
  const end = start + text.length;
  return end < bytes.length && hasAt(bytes, start, text) && !isWordPart(byteAt(bytes, end));
}

export function sameTarget(left: InsertHead, right: InsertHead): boolean {
  const key = ({ table, columns, overridesIdentity, bareNames }: InsertHead): string =>
    JSON.stringify([table, columns, overridesIdentity, bareNames]);
  return key(left) === key(right);
}
