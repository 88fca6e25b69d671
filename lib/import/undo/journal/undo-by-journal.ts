import type { Connection } from '../../../engine/connection.js';
import { sharedWrites } from '../../../engine/shared-catalogs.js';
import type { PgkitError } from '../../../errors.js';
import { describe } from '../../../sql/description/describe.js';
import type { Statement } from '../../../sql/statement.js';
import { hasSqlState, SqlState } from '../../../sqlstate.js';
import { ChangedTables } from '../changed-tables.js';
import type { DatabaseUndo, Frame, PipelinedCommit, Situation } from '../database-undo.js';
import type { Hazards } from '../hazards.js';
import { BEGIN, CHECK_CONSTRAINTS, LEAVE_SCRIPT, LIFT_TIMEOUTS } from '../session-steps.js';
import type { SharedChanges } from '../shared-changes.js';
import { mayJoin } from './joining.js';

/** A transaction holds a lock on all that it has made, and the server has room for only so many. */
const MAX_JOINED = 500;

const SAVEPOINT = 'SAVEPOINT pgkit_commit';
/** A crash undoes the whole import anyway, and the last commit waits for the disk on behalf of all. */
const SKIP_DISK = `pg_catalog.set_config('synchronous_commit', 'off', true)`;

const MAY_COMMIT = `SELECT FROM pg_catalog.pg_proc WHERE prokind = 'p' AND prosrc ~* 'commit|rollback' LIMIT 1`;

/** For a database that the journal can bring back as it was. The script's transactions are real. */
export class UndoByJournal implements DatabaseUndo {
  readonly commitsFreely = true;
  readonly isDroppable = true;
  readonly awaitsCommit = false;
  readonly tables: ChangedTables;
  /**
   * What the open transaction holds once the queue has run: none of the script's statements, some that others may
   * join, one whose commit is due, or a block of the script.
   */
  private holds: 'nothing' | 'joined' | 'ended' | 'block' = 'nothing';
  private joinedCount = 0;
  private lastFramed: Statement | undefined;
  /** The session's count of writes to roles and the like, as of when the journal last took them down. */
  private sharedWrites = '0';
  private readonly writeCounter: string;
  private lastCheck = { writes: '', sql: '' };
  private readonly commit: PipelinedCommit = {
    steps: () => [SAVEPOINT, this.writeCheck, 'COMMIT', BEGIN],
    mend: async (error) => {
      if (!hasSqlState(error, SqlState.divisionByZero) || error.server?.where !== undefined) throw error;
      if (await this.connection.attempt(`ROLLBACK TO ${SAVEPOINT}`)) throw error;
      await this.journalSharedChanges();
      await this.connection.run(`SELECT ${SKIP_DISK}; COMMIT; ${BEGIN}`);
    },
    run: async () => {
      const { error } = await this.connection.pipeline(this.commit.steps().map((step) => Buffer.from(step)));
      if (error) await this.commit.mend(error);
    },
  };

  constructor(
    readonly database: string,
    private readonly connection: Connection,
    private readonly hazards: Hazards,
    private readonly shared: SharedChanges,
  ) {
    this.tables = new ChangedTables(connection);
    this.writeCounter = sharedWrites(connection.majorVersion);
  }

  /** Dividing by zero stops the pipeline short of a commit that the journal could not take back yet. */
  private get writeCheck(): string {
    const writes = this.sharedWrites;
    // One string for all commits is found at once among the statements that a pipeline has prepared.
    if (this.lastCheck.writes !== writes)
      this.lastCheck = { writes, sql: `SELECT ${SKIP_DISK}, 1 / (${this.writeCounter} = ${writes})::pg_catalog.int4` };
    return this.lastCheck.sql;
  }

  async begin(): Promise<void> {
    await this.connection.run(`${BEGIN}; ${LIFT_TIMEOUTS}`);
    this.sharedWrites = await this.countSharedWrites();
    await this.hazards.start(this.connection);
    await this.tables.start();
  }

  async frame(statement: Statement, situation: Situation): Promise<Frame> {
    const description = describe(statement);
    const { traits } = description;
    if (traits.dropsRoles) await this.shared.freeRolesOfCopies(this.connection);
    if (this.holds === 'block') return { before: [], after: [] };
    if (traits.mayCommitInside && (await this.mayCommitInside(statement, situation)))
      return { before: [], after: [], runsAlone: true };

    const joins = mayJoin(description, situation, this.hazards);
    // The batches of one run may share a savepoint, which a commit would end.
    if (statement !== this.lastFramed) this.joinedCount++;
    const isFull = statement !== this.lastFramed && this.joinedCount > MAX_JOINED;
    const commitsFirst = this.holds === 'ended' || (this.holds === 'joined' && (!joins || isFull));
    if (commitsFirst) this.joinedCount = 1;
    this.lastFramed = statement;
    this.holds = joins ? 'joined' : 'ended';
    // Checked now, a violation is this statement's failure, and the commit cannot fail.
    const mayDefer = traits.evaluates && this.hazards.has('deferredChecks', 'code');
    return {
      commitFirst: commitsFirst ? this.commit : undefined,
      before: [],
      after: mayDefer ? [CHECK_CONSTRAINTS] : [],
    };
  }

  async settle(): Promise<void> {
    if (this.holds === 'ended') await this.commitHere();
  }

  forgetSchema(): void {
    // Nothing that it knows of the schema can go out of date.
  }

  async beginBlock(_begin: Statement, readOnly: boolean): Promise<void> {
    await this.commitHere();
    this.holds = 'block';
    if (readOnly) await this.connection.run('SET TRANSACTION READ ONLY');
  }

  async commitBlock(): Promise<PgkitError | undefined> {
    const error = await this.connection.attempt(CHECK_CONSTRAINTS);
    if (!error) await this.commitHere();
    return error;
  }

  async rollBackBlock(): Promise<void> {
    await this.connection.run(`ROLLBACK; ${BEGIN}`);
    this.holds = 'nothing';
  }

  rolledBackTo(): Promise<void> {
    return Promise.resolve();
  }

  willRepeat(): Promise<void> {
    // What can commit inside is run alone from the first, and the rest are refused before they do anything.
    return Promise.resolve();
  }

  mayCommitHere(): Promise<boolean> {
    return Promise.resolve(true);
  }

  async commitHere(): Promise<void> {
    await this.commit.run();
    this.holds = 'nothing';
    this.joinedCount = 0;
  }

  async runOutsideTransaction(_statement: Statement, sql: Buffer): Promise<PgkitError | undefined> {
    const { connection, shared } = this;
    await this.commitHere();
    await this.tables.list();
    const before = await shared.seenBy(connection);
    // In one pipeline the session is never idle, which would reset its counts of what it has written.
    const steps = ['COMMIT', sql, BEGIN, CHECK_CONSTRAINTS].map((step) => Buffer.from(step));
    const { error } = await connection.pipeline(steps);
    if (error) {
      await connection.settled();
      await connection.run(connection.inTransaction ? `ROLLBACK; ${BEGIN}` : BEGIN);
    }
    const writes = await this.countSharedWrites();
    if (!error && writes !== this.sharedWrites) await shared.journalSince(before, connection);
    this.sharedWrites = writes;
    await this.commitHere();
    return error;
  }

  async endScript(): Promise<void> {
    await this.settle();
    const [mode] = (await this.connection.texts('SHOW transaction_read_only')).rows;
    if (mode?.[0] === 'on') {
      await this.connection.run('SET default_transaction_read_only = off');
      await this.commitHere();
    }
    await this.connection.run(LEAVE_SCRIPT);
  }

  async journalSharedChanges(): Promise<void> {
    const writes = await this.countSharedWrites();
    if (writes !== this.sharedWrites) await this.shared.journal(this.connection);
    this.sharedWrites = writes;
  }

  private async mayCommitInside(statement: Statement, situation: Situation): Promise<boolean> {
    await situation.catchUp();
    return describe(statement).kind === 'do' || (await this.connection.rows(MAY_COMMIT)).length > 0;
  }

  private async countSharedWrites(): Promise<string> {
    return (await this.connection.texts(`SELECT ${this.writeCounter}`)).rows[0]?.[0] ?? '0';
  }
}
