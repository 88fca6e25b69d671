import type { SqlText } from './statement.js';
import { TokenCursor } from './token-cursor.js';

/** An ON CONFLICT that does nothing, or only takes columns over from the new row. */
export interface ConflictClause {
  text: Buffer;
  doesUpdate: boolean;
  /** The columns whose values an update may change. */
  changes: string[];
}

/** The clause from `start` to the end of an INSERT, if it is of that kind. */
export function readConflictClause({ bytes, standardStrings }: SqlText, start: number): ConflictClause | undefined {
  const rest = bytes.subarray(start);
  const cursor = new TokenCursor({ bytes: rest, standardStrings });
  if (!cursor.accept('on', 'conflict')) return undefined;
  const target = cursor.sees('(') ? cursor.nameList() : [];
  if (cursor.accept('on', 'constraint')) cursor.name();
  const doesUpdate = cursor.accept('do', 'update', 'set');
  if (!target || !(doesUpdate || cursor.accept('do', 'nothing'))) return undefined;
  const changes: string[] = [];
  for (let isMore = doesUpdate; isMore; isMore = cursor.accept(',')) {
    const column = cursor.name();
    const source = cursor.accept('=') ? cursor.qualifiedName() : [];
    if (column === undefined || source.length !== 2 || source[0] !== 'excluded' || source[1] !== column)
      return undefined;
    if (!target.includes(column)) changes.push(column);
  }
  return cursor.peek() ? undefined : { text: Buffer.from(rest.subarray(0, cursor.offset)), doesUpdate, changes };
}
