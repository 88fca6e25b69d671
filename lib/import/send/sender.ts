import type { Connection, Notice } from '../../engine/connection.js';
import { isFromStdin, readCopyStatement, type CopyStatement } from '../../sql/copy-statement.js';
import { describe } from '../../sql/description/describe.js';
import type { Description } from '../../sql/description/description.js';
import type { Statement } from '../../sql/statement.js';
import type { Templater } from '../../templater/templater.js';
import type { Adapter } from '../adapt/adapter.js';
import { LaggingSequences } from '../adapt/lagging-sequences.js';
import { SuspendedKeys } from '../adapt/suspended-keys.js';
import { upsetsCount } from '../census.js';
import type { ImportContext } from '../import-context.js';
import { ParallelWork, type Route, type WorkerHost } from '../parallel/parallel-work.js';
import { serverCopyRefusal } from '../script/refusals.js';
import type { DatabaseUndo } from '../undo/database-undo.js';
import type { Hazards } from '../undo/hazards.js';
import { CopyBlock, type CopyData } from './copy-block.js';
import { runCopyBlock } from './run-copy-block.js';
import { ScriptBlock } from './script-block.js';
import type { SessionParts } from './session-parts.js';
import { SettingsSender } from './settings-sender.js';
import { StatementRunner, type QueryResult } from './statement-runner.js';
import type { StatementWatcher } from './statement-watcher.js';
import { templaterFor } from './templater-host.js';

/** Where a statement comes from. */
export interface Origin {
  /** The rows for a COPY FROM STDIN. */
  data: CopyData;
  autocommit: boolean;
  /** The file is a dump, and the statement stands before that dump's last line. */
  isDump: boolean;
  isInDump: boolean;
  /** The text after this statement is in another encoding. */
  declareEncoding(encoding: string): Promise<void>;
}

/**
 * Takes a script's statements in order and sends each on its way: to a worker, the templater, a COPY stream or the
 * queue.
 */
export class Sender {
  readonly templater: Templater<Statement>;
  private readonly parts: SessionParts;
  private readonly runner: StatementRunner;
  private readonly settings: SettingsSender;
  private readonly parallel: ParallelWork;
  private readonly keys: SuspendedKeys;
  private readonly sequences = new LaggingSequences();
  private isInDump = false;
  private isCountUpset = false;

  constructor(
    private readonly connection: Connection,
    private readonly adapter: Adapter,
    private readonly undo: DatabaseUndo,
    private readonly hazards: Hazards,
    private readonly context: ImportContext,
    workerHost: WorkerHost,
    watcher: StatementWatcher | undefined,
  ) {
    const block = new ScriptBlock(
      connection,
      undo,
      context,
      () => {
        undo.forgetSchema();
        adapter.rolledBack();
        this.keys.rolledBack();
      },
      () => watcher?.endTransaction(true),
    );
    this.parts = { connection, context, adapter, undo, block, watcher };
    this.runner = new StatementRunner(this.parts, () => this.isInDump);
    this.settings = new SettingsSender(this.parts, this.runner);
    this.templater = templaterFor(this.parts, this.runner, {
      begin: async (insert, batch) =>
        this.parallel.mayPass(!block.isOpen && !this.keys.any) ? this.parallel.fillByInserts(insert, batch) : undefined,
      finish: () => this.parallel.finish(),
    });
    this.parallel = new ParallelWork(this.parts, this.runner, workerHost);
    this.keys = new SuspendedKeys(connection, context, hazards, {
      block,
      undo,
      drain: () => this.drain(),
      drainOwn: () => this.drainOwn(),
    });
    connection.onNotice = (notice) => this.relay(notice);
  }

  /** The statement that opened the script's transaction, if one is open. */
  get openBlock(): Statement | undefined {
    return this.parts.block.beginning;
  }

  /** Whether tables may hold other rows than its statements have reported. */
  get needsCount(): boolean {
    return this.isCountUpset;
  }

  /** Maintenance that has to wait for the commit. */
  get postponed(): Statement[] {
    return this.runner.postponed;
  }

  async send(statement: Statement, origin: Origin): Promise<void> {
    const { block } = this.parts;
    const description = describe(statement);
    if (!this.mayTemplate(statement) || origin.isInDump !== this.isInDump) await this.templater.endRun();
    this.isInDump = origin.isInDump;
    const isOnItsOwn = origin.autocommit && !block.isOpen;
    // The templater waits for the workers before it runs anything here. Suspending a key would not.
    const passes = this.mayTemplate(statement) && this.parallel.mayPass(isOnItsOwn && !this.hazards.has('foreignKeys'));
    const { data, handOver }: Route = passes
      ? { data: origin.data }
      : await this.parallel.route(statement, origin.data, isOnItsOwn && !this.keys.any);
    await this.keys.prepareFor(statement, origin.isDump);
    this.hazards.observe(description);
    this.sequences.observe(description);
    this.isCountUpset ||= this.context.isMigration || upsetsCount(description, this.hazards.has('triggers'));
    if (await handOver?.()) return;
    const opensBlock = description.kind === 'transaction' && description.control.action === 'begin';
    if (!origin.autocommit && !block.isOpen && !opensBlock) {
      await this.drain();
      await block.begin(statement, false);
    }
    return this.dispatch(statement, description, { ...origin, data });
  }

  /** Sends a statement as SQL, with none of the other ways considered. */
  run(statement: Statement): Promise<void> {
    return this.runner.run(statement);
  }

  /** Runs a statement at once, for its rows. Undefined if it has failed. */
  async query(statement: Statement): Promise<QueryResult | undefined> {
    await this.drain();
    this.hazards.observe(describe(statement));
    this.isCountUpset = true;
    return this.runner.query(statement).finally(() => this.drain());
  }

  /** Runs all that has been gathered. */
  async drain(): Promise<void> {
    await this.drainOwn();
    await this.parallel.finish();
  }

  /** Runs what is queued as SQL, for one who has a question for the server in the middle of sending a statement. */
  catchUp(): Promise<void> {
    return this.runner.drain();
  }

  /** At the end of a file. Tells whether the session's settings were reset. */
  endFile(isDump: boolean): Promise<boolean> {
    this.keys.endFile();
    return this.settings.endFile(isDump);
  }

  resetSettings(): Promise<void> {
    return this.settings.reset();
  }

  /** Opens the transaction that a tool puts around a migration. The script's own COMMIT ends it. */
  async beginMigration(file: string): Promise<void> {
    await this.drain();
    const begin: Statement = { kind: 'statement', bytes: Buffer.from('BEGIN'), file, line: 1, standardStrings: true };
    if (!this.openBlock) await this.parts.block.begin(begin, false);
  }

  /** Tools run a migration in a transaction of theirs, so one that commits may end with a BEGIN for them to close. */
  async endMigration(): Promise<void> {
    const { openBlock } = this;
    if (openBlock) await this.parts.block.control(openBlock, { action: 'commit', chain: false });
    await this.undo.endScript();
    await this.settings.reset();
  }

  /** After the script's last statement. */
  restoreKeys(): Promise<void> {
    return this.keys.restore();
  }

  advanceSequences(tables: number[]): Promise<void> {
    return this.sequences.advance(this.connection, tables);
  }

  /** Stops the workers. */
  close(): Promise<void> {
    return this.parallel.close();
  }

  private mayTemplate(statement: Statement): boolean {
    const { kind, traits } = describe(statement);
    if (this.parts.watcher?.watches(statement)) return false;
    return kind === 'insert' && this.context.options.templater !== false && traits.insertHead !== undefined;
  }

  private async dispatch(statement: Statement, description: Description, origin: Origin): Promise<void> {
    const { runner, context } = this;
    const refusal = serverCopyRefusal(description);
    if (refusal) return runner.fail(statement, refusal);
    switch (description.kind) {
      case 'transaction':
        await runner.drain();
        return this.parts.block.control(statement, description.control);
      case 'insert':
        context.tally.fills(description.table);
        if (this.mayTemplate(statement)) return this.templater.startRun(statement).then(() => undefined);
        return runner.run(statement);
      case 'copy':
        return isFromStdin(description) ? this.copy(statement, description, origin.data) : runner.run(statement);
      case 'set':
      case 'discard':
      case 'query':
        return this.settings.send(statement, origin);
      default:
        return runner.run(statement);
    }
  }

  /** Runs what this session has gathered, while the workers go on. */
  private async drainOwn(): Promise<void> {
    await this.templater.endRun();
    await this.runner.drain();
  }

  private async copy(written: Statement, asWritten: CopyStatement, data: CopyData): Promise<void> {
    const { tally } = this.context;
    await this.runner.drain();
    const plan = await this.adapter.plan(written, this.parts.block.isAborted);
    const isEdited = plan.action === 'run' && plan.wraps === undefined && plan.sql !== written.bytes;
    const statement = isEdited ? { ...written, bytes: plan.sql } : written;
    const copy = (isEdited && readCopyStatement(statement)) || asWritten;
    tally.fills(copy.table);
    const rows = new CopyBlock(data, tally.countInFlight);
    await runCopyBlock(this.parts, this.runner, statement, copy, rows);
    tally.landed(rows.linesSent);
  }

  /** Passes on warnings and what the script raises itself; "does not exist, skipping" and its like are noise. */
  private relay(notice: Notice): void {
    const statement = this.runner.statementOf(notice);
    if (this.adapter.takesNotice(notice, statement)) return;
    if (notice.routine !== 'exec_stmt_raise' && notice.severity !== 'WARNING') return;
    const location = statement && { file: statement.file, line: statement.line };
    this.context.warn({ message: notice.message, detail: notice.detail, location });
  }
}
