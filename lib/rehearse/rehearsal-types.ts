import type { Adaptation } from '../compat/compat-types.js';
import type { Difference, DiffOptions } from '../diff/diff-types.js';

/** `rows` is as for `diff`. */
export type RehearsalOptions = Pick<DiffOptions, 'rows'>;

export interface Rehearsal {
  /** The major version of PostgreSQL that the branch ran on. */
  postgres: number;
  /** How many tables the branch began with, and how many sessions the work had in it. With none, nothing was seen. */
  tablesBefore: number;
  sessions: number;
  /** Those that matter, in the order in which they began. Losses that none accounts for come last, without `sql`. */
  statements: RehearsedStatement[];
  /** What the work has thrown, if it failed. The rest then tells how far it came. */
  error?: unknown;
  /** From the branch as it began, to the branch as the work left it. */
  difference: Difference;
}

/**
 * `blocking-lock`: it takes a lock that blocks reads or writes. `long-lock`: such a lock is held while it goes through
 * a whole table. Later versions may add findings.
 */
export type Finding = 'rewrite' | 'blocking-lock' | 'long-lock' | 'data-loss';

/** Every table here is one that was there before the rehearsal, under the name that it had then. */
export interface RehearsedStatement {
  /** With passwords masked, and cut short after 2,000 characters. */
  sql: string;
  file?: string;
  line?: number;
  /** On this machine, and on this copy. */
  seconds: number;
  /** The strongest that it took on each table. */
  locks: TakenLock[];
  /** The locks of earlier statements that blocked reads or writes while it ran. */
  heldLocks: TakenLock[];
  rewrites: RowsOfTable[];
  /** Tables that it read whole, without rewriting them. */
  scans: RowsOfTable[];
  updates: RowsOfTable[];
  losses: DataLoss[];
  saferForms: string[];
  adaptations: Adaptation[];
  findings: Finding[];
  /** PostgreSQL's message, if it failed. */
  error?: string;
  isRolledBack: boolean;
}

export interface RowsOfTable {
  table: string;
  rows: number;
}

export interface TakenLock {
  /** It may also be a view or an index. */
  table: string;
  /** As the manual writes it, such as `ACCESS EXCLUSIVE`. */
  mode: string;
  blocksReads: boolean;
  blocksWrites: boolean;
  /** At whose end it was released. */
  until: 'statement' | 'transaction';
  /** The last statement that it was held for, if that is a later one and has a file. */
  lastStatement?: { file: string; line: number };
  seconds: number;
}

/** For a column, `rows` are those in which it was not null. */
export interface DataLoss extends RowsOfTable {
  cause: 'dropped table' | 'dropped column' | 'truncated' | 'deleted';
  column?: string;
}
