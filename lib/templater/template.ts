import type { InsertHead } from '../sql/insert-head.js';
import { Expressions } from './expressions.js';
import type { TableProfile } from './table-profile.js';

/** What is known about the INSERTs of a run that have one table and one list of columns. */
export interface Template<Insert> {
  first: Insert;
  head: InsertHead;
  /** `null` when the table takes no batch; undefined when it has to be looked up. */
  table?: TableProfile | null;
  expressions: Expressions;
  /** A statement has run since the look-up that could have changed anything. */
  isStale: boolean;
  /** Most dumps give every column a value, so defaults are examined only once a row needs one. */
  wantsDefaults: boolean;
  hasBeenSent: boolean;
  /** Its rows could not be sent out of turn with those of other tables, so that is not tried again. */
  standsAlone: boolean;
  /** A conflict clause that the server has accepted. While nothing conflicts, COPY does the same in less time. */
  idleClause?: Buffer | undefined;
  hasConflicts: boolean;
}

export function newTemplate<Insert>(first: Insert, head: InsertHead): Template<Insert> {
  const flags = { isStale: false, wantsDefaults: false, hasBeenSent: false, standsAlone: false, hasConflicts: false };
  return { first, head, expressions: new Expressions(), ...flags };
}
