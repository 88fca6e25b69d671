import { ONE_CONNECTION_PER_NODE } from '../../../compat/citus.js';
import { DURABLE_COMMIT } from '../../../engine/commit.js';
import type { Connection } from '../../../engine/connection.js';
import { PgkitError, type SourceLocation } from '../../../errors.js';
import { describe } from '../../../sql/description/describe.js';
import type { Description } from '../../../sql/description/description.js';
import { locate } from '../../../sql/locate.js';
import type { Statement } from '../../../sql/statement.js';
import type { ImportContext } from '../../import-context.js';
import { ChangedTables } from '../changed-tables.js';
import { ENUM_NEEDS_COMMIT, type DatabaseUndo, type Frame, type Situation } from '../database-undo.js';
import type { Hazards } from '../hazards.js';
import { BEGIN, CHECK_CONSTRAINTS, LEAVE_SCRIPT, LIFT_TIMEOUTS } from '../session-steps.js';
import type { SharedChanges } from '../shared-changes.js';
import { CommitActions } from './commit-actions.js';
import { DeferredConstraints } from './deferred-constraints.js';
import { Differences } from './differences.js';
import { EarlyCommits } from './early-commits.js';
import { LocalSettings } from './local-settings.js';
import { LockBudget } from './lock-budget.js';
import { Routines } from './routines.js';
import { SequenceGuard } from './sequence-guard.js';

const SAVEPOINT = 'SAVEPOINT pgkit_block';
const ANY_SEQUENCE = 'SELECT FROM pg_catalog.pg_sequence LIMIT 1';

export interface TransactionHost {
  /** Why the journal is not used. */
  reason: string;
  shared: SharedChanges;
  /** The import made the database, and drops it again after a failure. */
  isDroppable: boolean;
  /** Call before a commit that stays whatever follows, and call what it gives afterwards. */
  commitsForGood(place: SourceLocation, reason: string): (includesStatement: boolean) => void;
}

interface Block {
  begin: Statement;
  readOnly: boolean;
  /** The script has chosen its own constraint modes. */
  setsConstraints: boolean;
  /** Its first statement. */
  first?: Statement;
  /** A part of it had to be committed, so it can no longer be rolled back. */
  isSplit: boolean;
}

/**
 * Keeps all the work in one transaction. The script's blocks become savepoints, and what PostgreSQL does at a commit is
 * imitated after each of them and after each statement outside them.
 */
export class UndoByTransaction implements DatabaseUndo {
  readonly commitsFreely = false;
  readonly tables: ChangedTables;
  private block: Block | undefined;
  private hasNewEnumValues = false;
  private newEnumLabels: string[] = [];
  private readonly routines = new Routines();
  private readonly commitActions = new CommitActions();
  private readonly settings: LocalSettings;
  private readonly constraints: DeferredConstraints;
  private readonly sequences: SequenceGuard;
  private readonly differences: Differences;
  private readonly locks: LockBudget;
  private readonly earlyCommits: EarlyCommits;

  constructor(
    readonly database: string,
    private readonly connection: Connection,
    private readonly hazards: Hazards,
    private readonly context: ImportContext,
    private readonly host: TransactionHost,
  ) {
    this.tables = new ChangedTables(connection);
    this.constraints = new DeferredConstraints(connection, hazards);
    this.sequences = new SequenceGuard(connection);
    this.locks = new LockBudget(connection);
    this.earlyCommits = new EarlyCommits(connection, host.shared);
    this.differences = new Differences(connection, hazards, this.routines, context, host.reason);
    this.settings = new LocalSettings(this.routines, this.differences);
  }

  get isDroppable(): boolean {
    return this.host.isDroppable;
  }

  get awaitsCommit(): boolean {
    return this.hasNewEnumValues;
  }

  async begin(): Promise<void> {
    const { connection, hazards } = this;
    await connection.run(`${BEGIN}; ${LIFT_TIMEOUTS}; ${ONE_CONNECTION_PER_NODE}`);
    await hazards.start(connection);
    await this.tables.start();
    await this.sequences.start();
    if (hazards.has('code')) await this.routines.start(connection);
  }

  async frame(statement: Statement, situation: Situation): Promise<Frame> {
    const { block, constraints, hazards } = this;
    const description = describe(statement);
    const { traits } = description;
    if (!block && !situation.isBatch) await this.makeRoomForLocks(statement, situation);
    await this.forestallHiddenEnumError(statement, situation);
    const needsSavepoint = await this.followEnums(description, situation);
    if (!block?.readOnly) await this.sequences.guard(description, situation);
    this.routines.observe(description);
    await this.differences.observe(statement, situation, block !== undefined);
    this.commitActions.observe(description, hazards.has('code'));

    const setsConstraints = description.kind === 'set-constraints';
    const mayDefer = traits.changesRows || traits.isOpaque;
    const modes = (mayDefer || setsConstraints) && !block?.setsConstraints ? await constraints.modes(situation) : [];
    if (!traits.changesRows && (description.kind !== 'query' || traits.isOpaque)) this.namesChanged();
    const settings = this.settings.frame(statement, situation, this.mayRunCode(description));
    const before = [...modes, ...settings.before];
    if (block) {
      block.first ??= statement;
      block.setsConstraints ||= setsConstraints || (traits.isOpaque && traits.setsConstraints);
      return { before, after: settings.after, needsSavepoint };
    }
    return { before, after: [...settings.after, ...this.imitateCommit(mayDefer)], needsSavepoint };
  }

  settle(): Promise<void> {
    return Promise.resolve();
  }

  forgetSchema(): void {
    this.namesChanged();
    this.sequences.rolledBack();
  }

  async beginBlock(begin: Statement, readOnly: boolean): Promise<void> {
    this.sequences.beginBlock();
    this.block = { begin, readOnly, setsConstraints: false, isSplit: false };
    await this.connection.run(readOnly ? `${SAVEPOINT}; SET TRANSACTION READ ONLY` : SAVEPOINT);
  }

  async commitBlock(): Promise<PgkitError | undefined> {
    const error = await this.connection.attempt([...this.imitateCommit(true), `RELEASE ${SAVEPOINT}`].join('; '));
    if (!error) this.block = undefined;
    return error;
  }

  async rollBackBlock(failure: PgkitError | undefined): Promise<void> {
    if (this.block?.isSplit) {
      const message = 'this transaction cannot be rolled back: a part of it had to be committed';
      throw failure ?? new PgkitError('refused', message, { location: locate(this.block.begin) });
    }
    await this.connection.run(`ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`);
    this.differences.endTransaction();
    if (this.block) await this.rolledBackTo(this.block.begin);
    this.block = undefined;
  }

  async rolledBackTo(statement: Statement): Promise<void> {
    if (await this.sequences.hasGivenBack()) this.differences.givesBackValues(statement);
  }

  async willRepeat(statement: Statement): Promise<void> {
    if (describe(statement).traits.evaluates && (await this.connection.rows(ANY_SEQUENCE)).length > 0)
      this.differences.drawsTwice(statement);
  }

  async mayCommitHere(): Promise<boolean> {
    return this.isDroppable && !this.context.isMigration && this.earlyCommits.areUndoable();
  }

  async commitHere(statement: Statement, reason: string): Promise<void> {
    await this.commitAround(statement, reason);
  }

  runOutsideTransaction(statement: Statement, sql: Buffer): Promise<PgkitError | undefined> {
    return this.commitAround(statement, 'this statement cannot run inside a transaction', sql);
  }

  endScript(): Promise<void> {
    return this.connection.run(`${CHECK_CONSTRAINTS}; ${LEAVE_SCRIPT}`);
  }

  journalSharedChanges(): Promise<void> {
    return this.earlyCommits.journal();
  }

  private imitateCommit(mayHaveDeferred: boolean): string[] {
    this.differences.endTransaction();
    const checks = mayHaveDeferred && this.hazards.has('deferredChecks') ? [CHECK_CONSTRAINTS] : [];
    return [...checks, ...this.settings.restore(), ...this.commitActions.take()];
  }

  private mayRunCode({ traits }: Description): boolean {
    return traits.evaluates || this.hazards.has('eventTriggers');
  }

  private namesChanged(): void {
    this.constraints.mayChange();
    this.sequences.namesChanged();
    this.differences.namesChanged();
  }

  /** Tells whether the statement may fail over a new value of an enum, and so needs a savepoint. */
  private async followEnums(description: Description, situation: Situation): Promise<boolean> {
    const { addsEnumValue } = description.traits;
    // A commit that an earlier statement forces must not be taken for one after this.
    if (addsEnumValue) await situation.catchUp();
    // An enum's new values are usable at once only if it and they were made outside any savepoint.
    const isAboutType =
      (description.kind === 'create' || description.kind === 'alter') && description.object === 'type';
    const mayFail = this.hasNewEnumValues && !isAboutType;
    this.hasNewEnumValues ||= addsEnumValue;
    this.newEnumLabels.push(...description.traits.enumValuesAdded);
    return mayFail;
  }

  /** Code that catches the refusal to use a new value would go on without its rows, and never force the commit. */
  private async forestallHiddenEnumError(statement: Statement, situation: Situation): Promise<void> {
    const { traits } = describe(statement);
    if (!this.hasNewEnumValues || situation.isBatch || !traits.evaluates || traits.addsEnumValue) return;
    const isSure = traits.catchesEnumError && this.newEnumLabels.some((label) => statement.bytes.includes(label));
    if (isSure && !this.block) {
      await situation.catchUp();
      if (this.awaitsCommit) await this.commitHere(statement, ENUM_NEEDS_COMMIT);
    } else if (traits.catchesEnumError || this.routines.may('catchesEnumError')) {
      this.differences.hidesEnumError(statement);
    }
  }

  private async makeRoomForLocks(statement: Statement, situation: Situation): Promise<void> {
    const { host, context, locks } = this;
    if (!host.isDroppable || context.isMigration || !(await locks.isRunningOut(situation))) return;
    if (await this.mayCommitHere()) await this.commitHere(statement, 'the server has no room for more locks');
  }

  /** Commits, runs `between` outside any transaction, and begins anew. Gives the error of `between`. */
  private async commitAround(statement: Statement, reason: string, between?: Buffer): Promise<PgkitError | undefined> {
    const { connection, context, host, block } = this;
    // A migration's history is written at its end, so a part of one that stays is worth a warning anywhere.
    const mayStay = !host.isDroppable || (context.isMigration && !context.options.dryRun);
    const noteCommit = mayStay ? host.commitsForGood(locate(statement), reason) : undefined;
    await this.tables.list();
    if (host.isDroppable) await this.journalSharedChanges();
    // The session is never seen idle, so a pooler neither takes it away nor hands its settings to another client.
    await connection.run(`${DURABLE_COMMIT}; ${BEGIN}`);
    const stays = !host.isDroppable || context.tally.migrations.length > 0;
    if (stays) noteCommit?.(false);
    const batches = between && [[Buffer.from('COMMIT')], [between], [Buffer.from(BEGIN)]];
    const results = batches && (await connection.pipelines(batches));
    if (results) this.earlyCommits.forget();
    if (stays && results && !results[1]?.error) noteCommit?.(true);
    this.hasNewEnumValues = false;
    this.newEnumLabels = [];
    // Sequences that go with their database need no guard.
    if (!host.isDroppable || context.isMigration) await this.sequences.start();
    if (block) {
      // Before its first statement a block has done nothing that a commit could end.
      block.isSplit ||= (block.first ?? statement) !== statement;
      if (block.isSplit) this.differences.splitBlock(statement);
      await connection.run(block.readOnly ? `${SAVEPOINT}; SET TRANSACTION READ ONLY` : SAVEPOINT);
    }
    return results?.[1]?.error;
  }
}
