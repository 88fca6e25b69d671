import type { Connection } from '../../engine/connection.js';
import { describe } from '../../sql/description/describe.js';
import { readTableWork, type TableWork } from '../../sql/description/table-work.js';
import type { Statement } from '../../sql/statement.js';
import type { CopyBatch } from '../../templater/copy-batch.js';
import type { CopyData, CopyPiece } from '../send/copy-block.js';
import { explainLoss, freezable } from '../send/freezing.js';
import type { SessionParts } from '../send/session-parts.js';
import type { StatementRunner } from '../send/statement-runner.js';
import { Backlog } from './backlog.js';
import { guestLimit } from './guest-limit.js';
import { independentTables, LARGE_BYTES, largeTableNames, type Table } from './independence.js';
import { InsertFilling } from './insert-filling.js';
import { prepareWorker } from './prepare-worker.js';
import { buildTasks, fillTask, readSettings, type ScriptTask } from './tasks.js';
import { Workers } from './workers.js';

/** Each takes a few megabytes of this process. */
const MAX_FILLING = 8;
const MAX_PENDING = 256;
/** The list of large tables is read again when so many more rows have been loaded. */
const ROWS_PER_LOOK = 20_000;

export interface WorkerHost {
  connect(): Promise<Connection>;
  /** For rows that have to wait. */
  folder: string;
}

export interface Route {
  /** To be read in place of the data that was given. */
  data: CopyData;
  /** Gives the statement to another session. If it is absent or says no, the script's own session is free to run it. */
  handOver?: () => Promise<boolean>;
}

/**
 * Gives the rows, indexes and keys of large tables to other sessions, while the script goes on. Work on other tables
 * may pass them. Any other statement waits until they are done, so the result is that of running the script in order.
 */
export class ParallelWork {
  private readonly workers: Workers<ScriptTask>;
  private readonly backlogs = new Set<Backlog>();
  private filling: InsertFilling | undefined;
  private largeNames = new Set<string>();
  private rowsAtLastLook = 0;
  private readonly isRuledOut: boolean;

  constructor(
    private readonly parts: SessionParts,
    private readonly runner: StatementRunner,
    private readonly host: WorkerHost,
  ) {
    const { jobs, signal, continuesOnError, options } = parts.context;
    this.isRuledOut = jobs === 1 || continuesOnError || options.dryRun === true || !parts.undo.isDroppable;
    this.workers = new Workers(jobs, async () => {
      const worker = await host.connect();
      worker.client.once('end', worker.abortOn(signal));
      return prepareWorker(worker, jobs);
    });
  }

  /** On another server, idle workers count too: any other statement may need their connections. */
  private get isBusy(): boolean {
    return this.workers.pending.length > 0 || (this.parts.connection.isGuest && this.workers.hasSessions);
  }

  private get busyTables(): number[] {
    return this.workers.pending.flatMap(({ tables }) => tables);
  }

  /** Call for every statement, before anything is done about it. `isOnItsOwn`: nothing open ties it to this session. */
  async route(statement: Statement, given: CopyData, isOnItsOwn: boolean): Promise<Route> {
    const { adapter, connection, context } = this.parts;
    if (this.workers.failures.length > 0) await this.finish();
    const isOpen = !this.isRuledOut && this.workers.isAllowed && isOnItsOwn;
    const work = isOpen && !context.isMigration ? readTableWork(statement) : undefined;
    if (!work) {
      if (this.isBusy && !(isOpen && onlySetsSequence(statement))) await this.finish();
      return { data: given };
    }
    const { data, isLarge } =
      work.kind === 'rows' ? await peek(given) : { data: given, isLarge: await this.namesLargeTable(work) };
    if (!isLarge && !this.isBusy) return { data };

    await this.runner.drain();
    const plan = await adapter.plan(statement, false);
    const needsNoRepair = plan.action === 'run' && plan.sql === statement.bytes && plan.before.length === 0;
    const tables =
      needsNoRepair && (await this.mayShare()) ? await independentTables(connection, work, this.busyTables) : undefined;
    if (!tables) await this.finish();
    if (!tables || !(isLarge || tables.some(({ bytes }) => bytes === null))) return { data };
    return { data, handOver: () => this.handOver(statement, work, tables, data) };
  }

  /** Whether INSERTs may be read on while the workers are busy, because they too may go to one. */
  mayPass(isOnItsOwn: boolean): boolean {
    const { workers } = this;
    return (
      isOnItsOwn &&
      !this.isRuledOut &&
      workers.isAllowed &&
      workers.failures.length === 0 &&
      !this.parts.context.isMigration
    );
  }

  /** For a long run of INSERTs into an empty table, whose rows depend on no other table. */
  async fillByInserts(insert: Statement, batch: CopyBatch): Promise<InsertFilling | undefined> {
    const { connection, context, undo } = this.parts;
    const columns = batch.givenColumns.map(({ name }) => name);
    const work: TableWork = { kind: 'rows', tables: [batch.head.table], columns };
    await this.runner.drain();
    const [table] = ((await this.mayShare()) && (await independentTables(connection, work, this.busyTables))) || [];
    const empty = table && (await freezable(connection, undo.tables, table.name));
    if (!empty) return undefined;
    const settings = await readSettings(connection);
    if (!(await this.makeRoom(insert, work))) return undefined;
    this.noteFilling(work, table);
    const filling = (this.filling = new InsertFilling(this.host.folder, empty.rowsStandAlone));
    const destination = { statement: insert, table, target: batch.target };
    const task = filling.task(destination, settings, context, async (suspects) => {
      for (const suspect of suspects) await this.runner.run(suspect);
      return explainLoss(this.runner, insert);
    });
    this.addFed(task, filling.backlog);
    return filling;
  }

  /** Waits for the other sessions. What they could not do is run in the script's own. */
  async finish(): Promise<void> {
    const { workers, runner } = this;
    this.filling?.end();
    const [first] = workers.pending;
    if (!first) return this.release();
    // They may be waiting for a name or a lock that this transaction holds. It has only worked on
    // tables since its last commit.
    await this.commit(first.statement);
    await workers.until(() => false);
    this.throwFinalFailure();
    await workers.settle();
    this.throwFinalFailure();
    await this.release();
    for (const task of workers.takeBack()) {
      await task.explain?.();
      const statement = task.remainder();
      if (statement) await runner.run(statement);
    }
    await runner.drain();
  }

  async close(): Promise<void> {
    for (const backlog of this.backlogs) backlog.close();
    await this.workers.close();
  }

  private async handOver(statement: Statement, work: TableWork, tables: Table[], data: CopyData): Promise<boolean> {
    const { workers } = this;
    const { connection, context } = this.parts;
    const settings = await readSettings(connection);
    if (!(await this.makeRoom(statement, work))) return false;
    if (work.kind === 'rows') {
      const table = tables[0] as Table;
      this.noteFilling(work, table);
      if (data.isApart) workers.add(fillTask(statement, table, data, settings, context));
      else await this.fill(statement, table, data, settings);
    } else {
      for (const task of buildTasks(statement, work, tables, workers.pending, settings, context)) workers.add(task);
    }
    return true;
  }

  /** False if the script's own session has to do the work. */
  private async makeRoom(statement: Statement, work: TableWork): Promise<boolean> {
    const { workers } = this;
    await this.commit(statement);
    // Only now, since a transaction can keep logins waiting.
    if (!(await workers.open())) return false;
    await workers.until(() =>
      work.kind === 'rows'
        ? workers.hasFreeWorker && this.backlogs.size < MAX_FILLING
        : workers.pending.length < MAX_PENDING,
    );
    if (work.kind === 'rows') await workers.untilVacant();
    if (workers.failures.length > 0) {
      await this.finish();
      return false;
    }
    return true;
  }

  private noteFilling({ tables: [name = []] }: TableWork, { oid }: Table): void {
    this.largeNames.add(name.at(-1) ?? '');
    this.parts.context.tally.fills(name);
    this.parts.undo.tables.noteFilled(oid);
  }

  private addFed(task: ScriptTask, backlog: Backlog): void {
    this.backlogs.add(backlog);
    const end = (): void => {
      this.backlogs.delete(backlog);
      backlog.close();
    };
    this.workers.add({ ...task, end });
  }

  /** Reads the whole block, which its session may be far from having stored by then. */
  private async fill(statement: Statement, table: Table, data: CopyData, settings: string): Promise<void> {
    // A live database can wait, and its rows are to touch no file.
    const backlog = new Backlog(this.host.folder, this.parts.context.isPull ? 0 : undefined);
    const start = data.begin();
    const task = fillTask(
      statement,
      table,
      { begin: () => start, read: () => backlog.read() },
      settings,
      this.parts.context,
    );
    this.addFed(task, backlog);
    try {
      for (let piece = await data.read(); piece; piece = await data.read()) {
        const isWanted = await backlog.add(piece);
        this.throwFinalFailure();
        if (!isWanted) break;
      }
    } catch (error) {
      this.throwFinalFailure();
      // With the rest of its rows missing, the import is over, and nothing is left to wait for.
      await this.close();
      this.workers.takeBack();
      throw error;
    }
    backlog.end();
  }

  private async mayShare(): Promise<boolean> {
    const { connection, context, undo } = this.parts;
    if (connection.isGuest && !this.isBusy) this.workers.limit(await guestLimit(connection, context.options.jobs));
    return this.workers.isAllowed && undo.mayCommitHere();
  }

  private async release(): Promise<void> {
    if (!this.parts.connection.isGuest || !this.workers.hasSessions) return;
    // The workers' constraints have passed it by.
    this.parts.undo.forgetSchema();
    await this.workers.release();
  }

  private throwFinalFailure(): void {
    const final = this.workers.failures.find(({ task, error }) => !task.isWorthRetrying(error));
    if (final) throw final.error;
  }

  private async commit(statement: Statement): Promise<void> {
    await this.runner.drain();
    await this.parts.undo.commitHere(statement, 'other sessions have to see the tables');
  }

  private async namesLargeTable({ tables }: TableWork): Promise<boolean> {
    const { rows } = this.parts.context.tally;
    if (rows - this.rowsAtLastLook >= ROWS_PER_LOOK) {
      this.rowsAtLastLook = rows;
      await this.runner.drain();
      this.largeNames = new Set(await largeTableNames(this.parts.connection, this.busyTables));
    }
    return tables.some((name) => this.largeNames.has(name.at(-1) ?? ''));
  }
}

/** It neither needs nor disturbs the work on any table. */
function onlySetsSequence(statement: Statement): boolean {
  const description = describe(statement);
  return description.kind === 'query' && description.builtInCall?.name === 'setval';
}

async function peek(source: CopyData): Promise<{ data: CopyData; isLarge: boolean }> {
  if (source.isApart) return { data: source, isLarge: true };
  const start = source.begin();
  const ahead: (CopyPiece | undefined)[] = [];
  let size = 0;
  do {
    const piece = await source.read();
    ahead.push(piece);
    size += piece?.bytes.length ?? 0;
  } while (size < LARGE_BYTES && ahead.at(-1));
  const read = (): Promise<CopyPiece | undefined> =>
    ahead.length > 0 ? Promise.resolve(ahead.shift()) : source.read();
  return { data: { begin: () => start, read }, isLarge: size >= LARGE_BYTES };
}
