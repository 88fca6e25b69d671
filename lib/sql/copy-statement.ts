import { applyEdits } from './edits.js';
import type { SqlText } from './statement.js';
import { isToken, TokenCursor } from './token-cursor.js';
import { stringValue, tokenize, type Token } from './tokens.js';

export interface CopyStatement {
  /** Empty for `COPY (query) TO`. */
  table: string[];
  columns: string[] | undefined;
  direction: 'from' | 'to';
  endpoint: 'client' | 'file' | 'program';
  /** Where the options start. */
  optionsStart: number;
}

export function readCopyStatement(sql: SqlText): CopyStatement | undefined {
  const cursor = new TokenCursor(sql);
  if (!cursor.accept('copy')) return undefined;
  cursor.accept('binary');
  const table = cursor.qualifiedName();
  const columns = table.length > 0 ? cursor.nameList() : undefined;
  for (let token = cursor.take(); token; token = cursor.take()) {
    if (token.depth > 0 || token.kind !== 'word' || (token.text !== 'from' && token.text !== 'to')) continue;
    // The grammar takes either word in either direction.
    const endpoint = cursor.acceptAny('stdin', 'stdout') ? 'client' : cursor.accept('program') ? 'program' : 'file';
    return { table, columns, direction: token.text, endpoint, optionsStart: cursor.offset };
  }
  return undefined;
}

/** Whether its rows follow it in the script. */
export function isFromStdin(copy: CopyStatement | undefined): boolean {
  return copy?.direction === 'from' && copy.endpoint === 'client';
}

/** pg_dump writes none. Without them, or a comment in their place, one can be appended. */
export function hasOptions({ bytes }: SqlText, { optionsStart }: CopyStatement): boolean {
  return bytes.toString('latin1', optionsStart).trim() !== '';
}

/** Whether the options say that the data is not text in the script's encoding. */
export function hasRawData(sql: SqlText, { optionsStart }: CopyStatement): boolean {
  const isBinary = new TokenCursor(sql).sees('copy', 'binary');
  const options = Array.from(tokenize(sql)).filter(({ start }) => start >= optionsStart);
  const says = (token: Token): boolean =>
    isToken(token, 'encoding') || (token.kind === 'string' ? stringValue(sql, token) : token.text) === 'binary';
  return isBinary || options.some(says);
}

/** The statement's text with its FREEZE option switched off. */
export function withoutFreeze(sql: SqlText, { optionsStart }: CopyStatement): string {
  const options = Array.from(tokenize(sql)).filter(({ start, depth }) => start >= optionsStart && depth === 1);
  const at = options.findIndex(
    (token, index) => isToken(token, 'freeze') && (index === 0 || isToken(options[index - 1], ',')),
  );
  const [keyword, next] = [options[at], options[at + 1]];
  if (!keyword) return sql.bytes.toString();
  const { end } = next && !isToken(next, ',') ? next : keyword;
  return applyEdits(sql.bytes, [{ start: keyword.start, end, text: 'FREEZE false' }]).toString();
}

export function isWithOids(sql: SqlText, { optionsStart }: CopyStatement): boolean {
  const cursor = new TokenCursor({ ...sql, bytes: sql.bytes.subarray(optionsStart) });
  return cursor.accept('with', 'oids') && !cursor.peek();
}
