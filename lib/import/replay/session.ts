import { unwrapError, withoutRepairFrames } from '../../compat/explain-error.js';
import { SET_SUPABASE_PATH } from '../../compat/platform-parts.js';
import { mayNeedRemedy, remedyFor } from '../../compat/remedies.js';
import type { Connection, Notice } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import { PgkitError } from '../../errors.js';
import { firstWord, mentions } from '../../sql/glance.js';
import { locate } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import { TokenCursor } from '../../sql/token-cursor.js';
import { tentatively } from '../../templater/try-copy.js';
import type { ImportContext } from '../import-context.js';
import { Adapter } from './adapter.js';
import { CHECK_CONSTRAINTS, DeferredConstraints } from './deferred-constraints.js';
import { findFailedRow } from './failed-row.js';
import { locateError } from './locate-error.js';
import { accommodate } from './non-transactional.js';
import { OuterTransaction } from './outer-transaction.js';
import { ScriptTransaction } from './script-transaction.js';
import { SequenceGuard } from './sequence-guard.js';
import { StatementQueue, type Job } from './statement-queue.js';
import { SuspendedKeys } from './suspended-keys.js';

export const UNSAFE_ENUM_VALUE = '55P04';
/** "cannot run inside a transaction block", and a COMMIT inside a procedure or DO block. */
const NEEDS_OWN_TRANSACTION = ['25001', '2D000'];

const ROW_VERBS = ['insert', 'copy', 'update', 'delete', 'merge'];
/** These may change rows, and anything else as well. */
const OPAQUE_VERBS = ['select', 'with', 'do', 'call', 'execute', 'explain', 'values'];

/** Runs statements inside the import's one transaction so that each behaves as it would on its own. */
export class Session {
  readonly outer: OuterTransaction;
  readonly script: ScriptTransaction;
  readonly adapter: Adapter;
  /** Maintenance that has to wait for the commit. */
  readonly postponed: Statement[] = [];
  /** Since the last commit. PostgreSQL may refuse to use them before the next. */
  hasNewEnumValues = false;
  private readonly queue: StatementQueue;
  readonly constraints: DeferredConstraints;
  readonly keys: SuspendedKeys;
  private readonly sequences: SequenceGuard;

  constructor(
    readonly connection: Connection,
    engine: Engine,
    readonly context: ImportContext,
  ) {
    this.outer = new OuterTransaction(connection, context);
    this.adapter = new Adapter(connection, engine, context, () => this.drain());
    this.sequences = new SequenceGuard(connection);
    this.constraints = new DeferredConstraints(connection, () => this.drain());
    this.keys = new SuspendedKeys(connection, context);
    this.script = new ScriptTransaction(connection, context, () => {
      this.sequences.rolledBack();
      this.keys.rolledBack();
      this.adapter.compat.memory.rolledBack();
      this.constraints.mayChange();
    });
    this.queue = new StatementQueue(connection, {
      succeeded: (job, tag) => this.count(job, tag),
      failed: (job, error, inSql) => this.recover(job, error, inSql),
      skips: ({ statement }) => this.script.leavesOut(statement),
    });
  }

  async begin(place: Pick<Statement, 'file' | 'line'>): Promise<void> {
    await this.outer.begin();
    await this.sequences.start();
    await this.constraints.start();
    await this.keys.start();
    await this.adapter.start(place);
  }

  /** As they were when the session began. */
  async resetSettings(): Promise<void> {
    const path = this.context.preset.platforms.includes('supabase') ? `; ${SET_SUPABASE_PATH}` : '';
    await this.connection.run(`RESET ALL${path}`);
  }

  drain(): Promise<void> {
    return this.queue.drain();
  }

  statementOf(notice: Notice): Statement | undefined {
    return this.queue.statementOf(notice);
  }

  async refuse(statement: Statement, reason: string): Promise<void> {
    await this.drain();
    this.script.fail(statement, new PgkitError('refused', reason));
  }

  /** Queues a statement. */
  async run(statement: Statement): Promise<void> {
    if (statement.bytes.includes(0)) {
      await this.drain();
      const location = locate(statement, statement.bytes.indexOf(0));
      return this.script.fail(
        statement,
        new PgkitError('input', 'the input holds a zero byte, which SQL text cannot', { location }),
      );
    }
    const { compat } = this.adapter;
    const wantsPlan = compat.caresAbout(statement);
    // Planning may ask the server, which an aborted block cannot answer.
    if (wantsPlan && this.script.block && this.context.continuesOnError) await this.drain();
    const plan = wantsPlan && !this.script.block?.failure ? await compat.plan(statement) : undefined;
    if (plan && plan.action !== 'run') {
      await this.drain();
      return plan.action === 'skip'
        ? this.adapter.record(statement, plan.adaptations)
        : this.script.fail(statement, plan.error);
    }
    const sql = plan?.sql ?? statement.bytes;
    const accommodation = plan?.wrapped ? undefined : accommodate({ ...statement, bytes: sql });
    if (accommodation?.way === 'refuse') return this.refuse(statement, accommodation.reason);
    this.script.observe(statement);
    const { before, after } = await this.surround(statement);
    await this.queue.add({
      statement,
      before: [...(plan?.before ?? []), ...before, ...(accommodation?.way === 'replace' ? accommodation.before : [])],
      sql:
        accommodation?.way === 'replace'
          ? accommodation.sql
          : accommodation?.way === 'postpone'
            ? accommodation.check
            : sql,
      after,
      guarded: mayNeedRemedy(statement, compat) || accommodation?.way === 'try' || this.needsGuard(statement),
      adaptations: plan?.adaptations ?? [],
      wraps: plan?.wrapped?.inner,
    });
    // A commit that the statement may force must not come in the middle of what is planned after it.
    if (accommodation?.way === 'try' || addsEnumValue(statement)) await this.drain();
    if (addsEnumValue(statement)) this.hasNewEnumValues = true;
  }

  /** Readies the session for a COPY that stands for `statement`, and gives what to send after it. Undefined if it is not to run. */
  async prepareCopy(statement: Statement): Promise<readonly string[] | undefined> {
    await this.drain();
    if (this.script.block?.failure) return undefined;
    const plan = await this.adapter.compat.plan(statement);
    if (plan && plan.action !== 'run') return undefined;
    for (const step of plan?.before ?? []) await this.adapter.runOwn(step, statement);
    const { before, after } = await this.surround(statement);
    if (before.length > 0) await this.connection.run(before.join('; '));
    return after;
  }

  /** Reports a COPY block that the preset skips or rejects. */
  async skipCopy(statement: Statement, rows: number): Promise<void> {
    const plan = await this.adapter.compat.plan(statement);
    if (plan?.action === 'reject') this.script.fail(statement, plan.error);
    else
      this.adapter.record(
        statement,
        (plan?.adaptations ?? []).map((adaptation) => ({ ...adaptation, rows })),
      );
  }

  async commitForEnum(statement: Statement): Promise<void> {
    await this.commitEarly(statement, 'PostgreSQL lets a new enum value be used only after a commit');
  }

  /** What has to run before and after a statement, for it to see constraints, sequences and temporary tables as under psql. */
  private async surround(statement: Statement): Promise<Pick<Job, 'before' | 'after'>> {
    const { constraints, sequences, script } = this;
    const verb = firstWord(statement);
    const { block } = script;
    const isHealthy = (): boolean => !block?.failure;

    const exposed = block?.readOnly ? undefined : sequences.exposedBy(statement);
    if (exposed !== undefined) {
      await this.drain();
      // If this fails, on a name that is malformed or off limits, so will the statement.
      if (isHealthy()) await tentatively(this.connection, () => sequences.pin(exposed));
    }

    const setsConstraints = verb === 'set' && new TokenCursor(statement).sees('set', 'constraints');
    const changesRows =
      ROW_VERBS.includes(verb) ||
      (OPAQUE_VERBS.includes(verb) && !/^select pg_catalog\.set/i.test(statement.bytes.toString('latin1', 0, 24)));
    if (verb === 'do') constraints.mayChange(statement);
    const before =
      (changesRows || setsConstraints) && !block?.setsConstraints ? await constraints.declaredModes(isHealthy) : [];
    if (!ROW_VERBS.includes(verb) && (changesRows || verb !== 'select')) {
      constraints.mayChange(statement);
      sequences.namesChanged();
    }
    if (!block)
      return {
        before,
        after: [...(changesRows && constraints.mayExist ? [CHECK_CONSTRAINTS] : []), ...script.takeCommitActions()],
      };
    block.setsConstraints ||= setsConstraints;
    block.defersChecks ||= constraints.mayExist;
    return { before, after: [] };
  }

  private needsGuard(statement: Statement): boolean {
    if (this.context.continuesOnError && !this.script.block) return true;
    // An enum's new values are usable at once only if it and they were made outside any savepoint.
    if (this.hasNewEnumValues) return !/^(?:create|alter)\s+type\b/i.test(statement.bytes.toString('latin1', 0, 24));
    // Finding the row that failed takes a transaction that is still alive.
    return firstWord(statement) === 'insert' && mentions(statement, /\)\s*,\s*(?:\(|--|\/\*)/);
  }

  private count({ statement, sql, adaptations }: Job, tag: string): void {
    this.adapter.succeeded(statement, adaptations);
    const verb = firstWord(statement);
    if (verb === 'vacuum' && sql !== statement.bytes) this.postponed.push(statement);
    const stored =
      tag.startsWith('INSERT') ||
      (verb === 'create' && tag.startsWith('SELECT')) ||
      (verb === 'copy' && isCopyFrom(statement));
    if (stored) this.context.tally.rows += Number(tag.slice(tag.lastIndexOf(' ') + 1));
  }

  private async recover(job: Job, error: PgkitError, inSql: boolean): Promise<Job | undefined> {
    const { statement } = job;
    const code = error.server?.code ?? '';
    this.adapter.failed(statement, error);
    const remedy = job.guarded && inSql ? remedyFor(statement, error, this.adapter.compat) : undefined;
    // A remedy runs inside the guard, so one that does not help is undone.
    if (remedy && !job.before.includes(remedy.before)) {
      return { ...job, before: [...job.before, remedy.before], after: [remedy.after ?? [], job.after].flat() };
    }
    // A statement that adds a value and uses it fails however often it is tried.
    if (job.guarded && code === UNSAFE_ENUM_VALUE && !job.isRetry && !addsEnumValue(statement)) {
      await this.commitForEnum(statement);
      return { ...job, isRetry: true };
    }
    let failure = error as PgkitError | undefined;
    if (job.guarded && inSql && NEEDS_OWN_TRANSACTION.includes(code)) {
      if (['reindex', 'cluster'].includes(firstWord(statement))) {
        this.postponed.push(statement);
        return undefined;
      }
      if (!this.script.block) {
        failure = await this.commitEarly(statement, 'this statement cannot run inside a transaction', job.sql);
      }
    }
    if (!failure) {
      this.adapter.succeeded(statement, job.adaptations);
      return undefined;
    }
    if (code === '42601' && failure.message.includes('\u00a0'))
      failure.hint = 'it has no-break spaces, as text copied from a web page may: make them plain ones';
    if (failure.server?.where) failure.server.where = withoutRepairFrames(failure.server.where);
    if (failure.server && inSql && job.wraps !== undefined) unwrapError(failure.server);
    const positionFits = inSql && Buffer.byteLength(job.wraps ?? job.sql) === statement.bytes.length;
    if (failure.server && !positionFits) failure.server.position = undefined;
    if (job.guarded && failure.server?.position === undefined)
      failure.location = await findFailedRow(this.connection, job, failure);
    failure.location ??= locateError(statement, failure);
    this.script.fail(statement, failure);
    return undefined;
  }

  async commitEarly(statement: Statement, reason: string, between?: Buffer): Promise<PgkitError | undefined> {
    const failure = await this.outer.commitEarly(statement, reason, between);
    this.hasNewEnumValues = false;
    // Sequences that go with their database need no guard.
    if (!this.outer.isUndoable || this.context.isMigration) await this.sequences.start();
    await this.script.resume();
    return failure;
  }
}

function isCopyFrom(statement: Statement): boolean {
  return new TokenCursor(statement).seek('from');
}

function addsEnumValue(statement: Statement): boolean {
  return ['alter', 'do'].includes(firstWord(statement)) && mentions(statement, /\badd\s+value\b/i);
}
