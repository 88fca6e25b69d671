import { byteAt, isWordStart, NEWLINE, SEMICOLON, skipSpace } from '../../sql/bytes.js';
import { takePlainInserts } from '../../sql/plain-inserts.js';
import { Splitter } from '../../sql/splitter.js';
import type { SqlText } from '../../sql/statement.js';

/** Where a statement that is a slice of `text` starts in it. */
export function offsetIn(text: Buffer, { bytes }: SqlText): number {
  return bytes.byteOffset - text.byteOffset;
}

export interface SplitQuery {
  /** The query, with any \restrict lines blanked. */
  text: Buffer;
  /** Slices of `text`. */
  statements: SqlText[];
  hadRestrict: boolean;
}

/** The one statement of a query, if that is plain to see. This is all that most queries cost. */
export function soleStatement(text: Buffer, standardStrings: boolean): SqlText | undefined {
  const start = skipSpace(text, 0);
  const semicolon = text.indexOf(SEMICOLON);
  if (!isWordStart(byteAt(text, start)) || (semicolon >= 0 && skipSpace(text, semicolon + 1) < text.length))
    return undefined;
  return { bytes: text.subarray(start, semicolon < 0 ? text.length : semicolon), standardStrings };
}

/** Undefined for a query that the server will find a syntax error in. */
export function splitQuery(text: Buffer, standardStrings: boolean, allowsRestrict: boolean): SplitQuery | undefined {
  const splitter = Object.assign(new Splitter(''), { standardStrings });
  splitter.push(text);
  splitter.end();
  const statements: SqlText[] = [];
  const restrictLines: number[] = [];
  let areSlices = true;
  for (let item = splitter.next(); item; item = splitter.next()) {
    if (item.kind === 'meta-command' && allowsRestrict && /^(?:un)?restrict$/.test(item.name))
      restrictLines.push(item.line);
    else if (item.kind === 'statement') statements.push(item);
    else if (item.kind !== 'comment') return undefined;
    if (item.kind !== 'statement') continue;
    areSlices &&= isSliceOf(text, item);
    if (areSlices) splitter.bypass((bytes, start) => takePlainInserts(bytes, start, standardStrings, statements));
  }
  if (restrictLines.length === 0) return areSlices ? { text, statements, hadRestrict: false } : undefined;
  const blanked = splitQuery(withoutCommands(text, restrictLines), standardStrings, false);
  return blanked && { ...blanked, hadRestrict: true };
}

/** The splitter copies a statement in which it has resolved psql's `\;`, and that is no SQL. */
function isSliceOf(text: Buffer, statement: SqlText): boolean {
  const offset = offsetIn(text, statement);
  return statement.bytes.buffer === text.buffer && offset >= 0 && offset < text.length;
}

function withoutCommands(text: Buffer, lines: number[]): Buffer {
  const copy = Buffer.from(text);
  for (let line = 1, start = 0; start < copy.length; line++) {
    const newline = copy.indexOf(NEWLINE, start);
    const end = newline < 0 ? copy.length : newline;
    if (lines.includes(line)) copy.fill(' ', start + copy.subarray(start, end).lastIndexOf('\\'), end);
    start = end + 1;
  }
  return copy;
}

/** By the parameters that the session has reported. */
export function hasStandardStrings(parameters: ReadonlyMap<string, string>): boolean {
  return parameters.get('standard_conforming_strings') !== 'off';
}
