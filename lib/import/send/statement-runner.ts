import type { Connection, Notice } from '../../engine/connection.js';
import { isSqlError, PgkitError } from '../../errors.js';
import { describe } from '../../sql/description/describe.js';
import type { Statement } from '../../sql/statement.js';
import { hasSqlState, SqlState, SqlStateClass } from '../../sqlstate.js';
import { blameLiteral, PreparedInserts } from '../../templater/prepared-inserts.js';
import type { RunPlan } from '../adapt/statement-plan.js';
import { ENUM_NEEDS_COMMIT, type Frame, type Situation } from '../undo/database-undo.js';
import { explainFailure } from './locate-error.js';
import type { SessionParts } from './session-parts.js';
import { GUARD, RELEASE_GUARD, StatementQueue, UNDO_GUARD, type Job, type Stage } from './statement-queue.js';
import type { StatementWatcher } from './statement-watcher.js';

/** "cannot run inside a transaction block", and a COMMIT inside a procedure or DO block. */
const NEEDS_OWN_TRANSACTION = [SqlState.activeSqlTransaction, SqlState.invalidTransactionTermination];

const ABOUT_VALUES = [SqlStateClass.dataException, SqlStateClass.integrityConstraintViolation];

export type QueryResult = Awaited<ReturnType<Connection['texts']>>;

/** Sends statements as SQL: the adapter says what to run, undo what goes around it, and the queue carries it. */
export class StatementRunner {
  /** Maintenance that has to wait for the commit. */
  readonly postponed: Statement[] = [];
  private readonly queue: StatementQueue;
  private readonly inserts: PreparedInserts;
  private runningAlone: Statement | undefined;

  constructor(
    private readonly parts: SessionParts,
    readonly isInDump: () => boolean,
  ) {
    this.inserts = new PreparedInserts(parts.connection, () => this.drain());
    this.queue = new StatementQueue(parts.connection, {
      succeeded: (job, tag) => this.count(job, tag),
      failed: (job, error, stage) => this.recover(job, error, stage),
      guards: ({ statement }) => parts.adapter.nowNeedsGuard(statement),
      skips: ({ statement }) => parts.block.leavesOut(statement),
    });
  }

  /** Runs all that is queued. The session is then free for pgkit's own SQL. */
  async drain(): Promise<void> {
    await this.queue.drain();
    await this.parts.undo.settle();
  }

  statementOf(notice: Notice): Statement | undefined {
    return this.runningAlone ?? this.queue.statementOf(notice);
  }

  async fail(statement: Statement, error: PgkitError): Promise<void> {
    await this.drain();
    this.parts.block.fail(statement, error);
  }

  /** Queues a statement. */
  run(statement: Statement): Promise<void> {
    const { watcher } = this.parts;
    return watcher?.watches(statement) ? this.runWatched(statement, watcher) : this.enqueue(statement);
  }

  /** Runs it at once, and leaves its transaction open until the watcher has seen its locks. */
  private async runWatched(statement: Statement, watcher: StatementWatcher): Promise<void> {
    const { connection, context, undo, block } = this.parts;
    await this.drain();
    if (block.isAborted) return this.enqueue(statement);
    if (!block.isOpen) await undo.commitHere(statement, 'it is watched');
    const ask = async <Answer>(query: string): Promise<Answer> =>
      JSON.parse((await connection.texts(query)).rows[0]?.[0] ?? 'null') as Answer;
    let thrown: PgkitError | undefined;
    await watcher.watch(statement, ask, async () => {
      try {
        await this.enqueue(statement);
        await this.queue.drain();
      } catch (error) {
        if (!(error instanceof PgkitError)) throw error;
        thrown = error;
      }
      return (thrown ?? (context.lastFailure?.statement === statement ? context.lastFailure.error : undefined))
        ?.message;
    });
    if (!block.isOpen) watcher.endTransaction(false);
    if (thrown) throw thrown;
  }

  private async enqueue(statement: Statement): Promise<void> {
    const { adapter, block, context } = this.parts;
    // Planning may ask the server, which an aborted block cannot answer.
    if (block.isOpen && context.continuesOnError && adapter.mayPlan(statement)) await this.drain();
    const plan = await adapter.plan(statement, block.isAborted);
    if (plan.action === 'reject') return this.fail(statement, plan.error);
    if (plan.action === 'skip') return this.drain().then(() => adapter.record(statement, plan.adaptations));

    const binding = this.bind(statement, plan);
    const bound = binding instanceof Promise ? await binding : binding;
    block.observe(statement);
    const frame = await this.frame(statement, false);
    const goesOn = context.continuesOnError && !block.isOpen;
    const job: Job = {
      statement,
      plan,
      bound,
      commitFirst: frame.commitFirst,
      before: [...plan.before, ...frame.before],
      after: frame.after,
      // Finding the row that failed takes a transaction that is still alive.
      guarded:
        goesOn || plan.mayBeRetried || frame.needsSavepoint === true || describe(statement).traits.insertsManyRows,
    };
    if (frame.runsAlone && plan.wraps === undefined) return this.runAlone(job);
    await this.queue.add(job);
    // A commit that the statement may force must not come in the middle of what is planned after it.
    if (plan.mayRefuseTransaction && !this.parts.watcher) await this.drain();
  }

  /**
   * Readies the session for a COPY that stands for `statement`. Gives what to send after it, or undefined if it is not
   * to run.
   */
  async prepareCopy(statement: Statement, isBatch: boolean): Promise<readonly string[] | undefined> {
    const { adapter, block } = this.parts;
    await this.drain();
    const plan = block.isAborted ? undefined : await adapter.plan(statement, false);
    if (plan?.action !== 'run') return undefined;
    return this.prepare(statement, await this.frame(statement, isBatch), plan.before);
  }

  /** Runs a statement at once, for its rows. Undefined if it has failed, or was left out. */
  async query(statement: Statement): Promise<QueryResult | undefined> {
    const { connection, block } = this.parts;
    await this.drain();
    if (block.leavesOut(statement)) return undefined;
    const after = await this.prepare(statement, await this.frame(statement, false), []);
    await connection.run(GUARD);
    try {
      const result = await connection.texts(statement.bytes.toString());
      await connection.run([...after, RELEASE_GUARD].join('; '));
      return result;
    } catch (error) {
      if (!isSqlError(error)) throw error;
      await connection.run(UNDO_GUARD);
      if (hasSqlState(error, SqlState.unsafeNewEnumValueUsage) && this.parts.undo.awaitsCommit)
        return this.commitForEnum(statement).then(() => this.query(statement));
      if (hasSqlState(error, SqlState.invalidTransactionTermination))
        error.hint = 'pgkit cannot read the result of a procedure that commits: have it store the result in a table';
      block.fail(statement, error);
      return undefined;
    }
  }

  async commitForEnum(statement: Statement): Promise<void> {
    await this.parts.undo.commitHere(statement, ENUM_NEEDS_COMMIT);
    this.parts.block.forgetSavepoints();
  }

  private bind(statement: Statement, plan: RunPlan): ReturnType<PreparedInserts['bind']> {
    const { continuesOnError, options } = this.parts.context;
    const { kind, traits } = describe(statement);
    if (!traits.changesRows) this.inserts.forget();
    // A prepared statement finds some errors only after it has drawn from a sequence, which later rows would show.
    if (kind !== 'insert' || continuesOnError || options.templater === false) return undefined;
    return plan.sql === statement.bytes && plan.wraps === undefined ? this.inserts.bind(statement) : undefined;
  }

  private frame(statement: Statement, isBatch: boolean): Promise<Frame> {
    const situation: Situation = {
      isDump: this.isInDump(),
      isBatch,
      catchUp: () => this.drain().then(() => !this.parts.block.isAborted),
    };
    return this.parts.undo.frame(statement, situation);
  }

  /** Runs what goes before a statement that does not pass through the queue, and gives what goes after it. */
  private async prepare(statement: Statement, frame: Frame, repairs: readonly string[]): Promise<readonly string[]> {
    const { adapter, connection } = this.parts;
    await frame.commitFirst?.run();
    for (const step of repairs) await adapter.runOwn(step, statement);
    if (frame.before.length > 0) await connection.run(frame.before.join('; '));
    return frame.after;
  }

  private async runAlone(job: Job): Promise<void> {
    const { statement, plan } = job;
    const { adapter, undo, block, watcher } = this.parts;
    if (!job.isRetry) for (const step of plan.before) await adapter.runOwn(step, statement);
    this.runningAlone = statement;
    const run = (): Promise<PgkitError | undefined> => undo.runOutsideTransaction(statement, plan.sql);
    const error = await (watcher?.outsideTransaction(statement, run) ?? run()).finally(
      () => (this.runningAlone = undefined),
    );
    if (!error) return adapter.succeeded(statement, plan.adaptations);
    adapter.failed(statement);
    block.fail(statement, await explainFailure(this.parts, { ...job, guarded: false }, error, true));
  }

  private count({ statement, plan }: Job, tag: string): void {
    const { adapter, context } = this.parts;
    const description = describe(statement);
    adapter.succeeded(statement, plan.adaptations);
    context.lastCount = { statement, tag };
    if (plan.isPostponed) this.postponed.push(statement);
    const storesRows =
      tag.startsWith('INSERT') ||
      (description.kind === 'create' && tag.startsWith('SELECT')) ||
      (description.kind === 'copy' && description.direction === 'from');
    if (storesRows) context.tally.addRows(Number(tag.slice(tag.lastIndexOf(' ') + 1)));
  }

  /** Gives a job to try in the place of one that has failed, or else deals with the failure. */
  private async recover({ bound, ...job }: Job, failure: PgkitError, stage: Stage): Promise<Job | undefined> {
    const { adapter, block, undo } = this.parts;
    const { statement, guarded } = job;
    const { kind, traits } = describe(statement);
    adapter.failed(statement);
    if (bound && stage === 'sql') {
      // Of several bad values, the statement as written may name another.
      if (guarded && hasSqlState(failure, ...ABOUT_VALUES)) return job;
      blameLiteral(statement, failure.server);
    }
    const isOfRemedy = stage === 'before' && job.attempts !== undefined;
    const inSql = stage === 'sql' || isOfRemedy;
    const attempts = job.attempts ?? adapter.newAttempts(statement, this.isInDump(), job.plan.before);
    const error = guarded && inSql ? await attempts.next(failure, isOfRemedy) : failure;
    if (error === 'again') return { ...job, attempts };
    if (!(error instanceof PgkitError)) {
      adapter.leaveOut(statement, error);
      return undefined;
    }
    // A statement that adds a value and uses it fails however often it is tried.
    const lacksCommit = hasSqlState(error, SqlState.unsafeNewEnumValueUsage) && !traits.addsEnumValue;
    if (guarded && lacksCommit && undo.awaitsCommit && !job.isRetry) {
      // An error with a position comes from the parser, before anything has run.
      if (error.server?.position === undefined) await undo.willRepeat(statement);
      await this.commitForEnum(statement);
      return { ...job, isRetry: true };
    }
    const refusesTransaction = guarded && inSql && hasSqlState(error, ...NEEDS_OWN_TRANSACTION);
    const canWait = (kind === 'reindex' || kind === 'cluster') && !this.parts.watcher;
    if (refusesTransaction && canWait) this.postponed.push(statement);
    else if (refusesTransaction && !block.isOpen) {
      await undo.willRepeat(statement);
      await this.runAlone({ ...job, isRetry: true });
    } else block.fail(statement, await explainFailure(this.parts, job, error, inSql));
    return undefined;
  }
}
