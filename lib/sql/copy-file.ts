import { isSpace, skipWhile } from './bytes.js';
import type { CopyStatement } from './copy-statement.js';
import { applyEdits } from './edits.js';
import type { SqlText } from './statement.js';
import { stringValue, tokenize } from './tokens.js';

export interface CopyFile {
  name: string;
  /** Only psql's `\copy` takes a name without quotes. */
  isQuoted: boolean;
  /** The same COPY from STDIN, or to STDOUT. */
  viaClient: Buffer;
}

/** The file that a COPY names. */
export function readCopyFile(sql: SqlText, { endpoint, direction, optionsStart }: CopyStatement): CopyFile | undefined {
  const rest = { ...sql, bytes: sql.bytes.subarray(optionsStart) };
  const [token] = endpoint === 'file' ? tokenize(rest) : [];
  if (!token) return undefined;
  const isQuoted = token.kind === 'string';
  const end = isQuoted ? token.end : skipWhile(rest.bytes, token.start, (next) => !isSpace(next));
  const text = direction === 'from' ? ' STDIN ' : ' STDOUT ';
  return {
    name: isQuoted ? stringValue(rest, token) : rest.bytes.toString('utf8', token.start, end),
    isQuoted,
    viaClient: applyEdits(sql.bytes, [{ start: optionsStart, end: optionsStart + end, text }]),
  };
}
