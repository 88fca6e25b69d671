import { readInsertHead } from './insert-head.js';
import type { SqlText } from './statement.js';
import { isToken, TokenCursor } from './token-cursor.js';
import { tokenize } from './tokens.js';
import { ValueGrammar, type Hole } from './value-grammar.js';

/** SQL with its literals taken out. Texts that differ only in those have the same shape. */
export interface Shape {
  /** The text before each hole, and after the last. */
  pieces: Buffer[];
  holes: Hole[];
  /** The functions that it calls, unqualified. */
  calls: string[];
  hasCasts: boolean;
  readsClock: boolean;
  /** The SQL with `holeSql` for each literal and, if it is given, with `time` for the transaction's own. */
  render(holeSql: (index: number) => string, time?: string): string;
}

/** The shape of the value at `start` in a row of an INSERT, if it is one that parameters can stand in. */
export function readValueShape({ bytes, standardStrings }: SqlText, start: number): Shape | undefined {
  const rest = { bytes: bytes.subarray(start), standardStrings };
  const cursor = new TokenCursor(rest);
  const grammar = new ValueGrammar(rest, cursor);
  return grammar.item() ? shapeOf(rest.bytes.subarray(0, cursor.offset), grammar) : undefined;
}

/** The shape of a whole `INSERT ... VALUES`. Any other kind of value, and what follows the rows, is fixed text. */
export function readInsertShape(sql: SqlText): Shape | undefined {
  const head = readInsertHead(sql);
  if (!head) return undefined;
  // It would take a parameter of ours for its own.
  for (const token of tokenize(sql)) if (isToken(token, '$')) return undefined;
  const cursor = new TokenCursor(sql);
  const grammar = new ValueGrammar(sql, cursor);
  while (cursor.offset < head.text.length) cursor.take();
  do {
    if (!cursor.accept('(')) return undefined;
    do if (!grammar.item() && !skipItem(cursor)) return undefined;
    while (cursor.accept(','));
    if (!cursor.accept(')')) return undefined;
  } while (cursor.accept(','));
  const endsRows = cursor.peek() === undefined || cursor.sees('on', 'conflict') || cursor.sees('returning');
  return endsRows ? shapeOf(sql.bytes, grammar) : undefined;
}

/** False where a bracket makes it unclear which comma ends the item. */
function skipItem(cursor: TokenCursor): boolean {
  for (let token = cursor.peek(); token; token = cursor.peek()) {
    if (token.depth === 1 && (isToken(token, '[') || isToken(token, ']'))) return false;
    if (token.depth === 0 || (token.depth === 1 && isToken(token, ','))) return true;
    cursor.take();
  }
  return false;
}

function shapeOf(source: Buffer, { holes, rewrites, calls, hasCasts }: ValueGrammar): Shape {
  // A copy, so that a shape does not keep the whole of a script's buffer alive.
  const text = Buffer.from(source);
  const starts = [0, ...holes.map(({ end }) => end)];
  const pieces = starts.map((start, index) => text.subarray(start, holes[index]?.start));
  const render: Shape['render'] = (holeSql, time) => {
    const edits = holes.map(({ start, end }, index) => ({ start, end, sql: holeSql(index) }));
    for (const rewrite of rewrites) {
      if (rewrite.kind === 'typed')
        edits[rewrite.hole] = { ...rewrite, sql: `CAST(${holeSql(rewrite.hole)} AS ${rewrite.typeName})` };
      else if (time !== undefined) edits.push({ ...rewrite, sql: `CAST(${time} AS pg_catalog.${rewrite.typeName})` });
    }
    let [sql, offset] = ['', 0];
    for (const edit of edits.sort((left, right) => left.start - right.start)) {
      sql += text.toString('utf8', offset, edit.start) + edit.sql;
      offset = edit.end;
    }
    return sql + text.toString('utf8', offset);
  };
  return { pieces, holes, calls, hasCasts, readsClock: rewrites.some(({ kind }) => kind === 'clock'), render };
}
