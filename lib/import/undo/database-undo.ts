import type { PgkitError } from '../../errors.js';
import type { Statement } from '../../sql/statement.js';
import type { ChangedTables } from './changed-tables.js';

export const ENUM_NEEDS_COMMIT = 'PostgreSQL lets a new enum value be used only after a commit';

/** Where a statement stands, as far as undo cares. */
export interface Situation {
  /** It is pg_dump's, so its rows give every column a value. */
  isDump: boolean;
  /** It stands for a run of INSERTs that the templater has found it may send as one COPY. */
  isBatch: boolean;
  /** Runs all that is queued. False if the session can answer no query afterwards, being in a block that has failed. */
  catchUp(): Promise<boolean>;
}

/** A commit that is sent along with the statement after it, and so costs no round trip. */
export interface PipelinedCommit {
  /** Asked for as late as can be. */
  steps(): string[];
  /** If a step has failed: commits after all, or throws. */
  mend(error: PgkitError): Promise<void>;
  /** For a statement that is not sent in a pipeline. */
  run(): Promise<void>;
}

/** What it takes for a statement to behave as under psql. */
export interface Frame {
  commitFirst?: PipelinedCommit | undefined;
  before: readonly string[];
  after: readonly string[];
  /** It may fail for want of a commit, and has to be tried again after one. */
  needsSavepoint?: boolean;
  /** It has to be given to `runOutsideTransaction`. */
  runsAlone?: boolean;
}

/**
 * How the work in one database can be taken back, and so the only judge of when to commit there. Its session is always
 * inside a transaction. Call every method but `frame` with nothing queued.
 */
export interface DatabaseUndo {
  readonly database: string;
  readonly tables: ChangedTables;
  /** Whether a commit is taken back even after a kill. */
  readonly commitsFreely: boolean;
  /** Whether an undo drops the database, so that other sessions may share the work whenever `mayCommitHere`. */
  readonly isDroppable: boolean;
  /** Whether an enum has new values that cannot be used before `commitHere`. */
  readonly awaitsCommit: boolean;

  begin(): Promise<void>;
  /** Call for each statement, in the order in which they are to run. */
  frame(statement: Statement, situation: Situation): Promise<Frame>;
  /** Readies the session for pgkit's own SQL, once the queue has run empty. */
  settle(): Promise<void>;
  /** Constraints or tables were changed other than by a statement that was framed: by a rollback, for one. */
  forgetSchema(): void;

  /**
   * The script's own BEGIN, COMMIT and ROLLBACK. After an error from `commitBlock`, the block is still to be rolled
   * back.
   */
  beginBlock(begin: Statement, readOnly: boolean): Promise<void>;
  commitBlock(): Promise<PgkitError | undefined>;
  /** Throws if a part of the block had to be committed. */
  rollBackBlock(failure: PgkitError | undefined): Promise<void>;
  /** The script has gone back to a savepoint of its own. */
  rolledBackTo(statement: Statement): Promise<void>;

  /** The statement may have run in part, and is to be tried again after a commit. */
  willRepeat(statement: Statement): Promise<void>;
  /** Whether a failure later on would take back all that `commitHere` would commit. */
  mayCommitHere(): Promise<boolean>;
  /** Commits in the middle of the script. Where that cannot be taken back, the user is told the reason. */
  commitHere(statement: Statement, reason: string): Promise<void>;
  /** Gives the error of `sql`. */
  runOutsideTransaction(statement: Statement, sql: Buffer): Promise<PgkitError | undefined>;

  /** Ends the script's last transaction, and takes back the role that the import began with. */
  endScript(): Promise<void>;
  /** Call before the session's last commit, if that is to be undone with the rest of the import. */
  journalSharedChanges(): Promise<void>;
}
