import type { Connection } from '../../engine/connection.js';
import type { Statement } from '../../sql/statement.js';
import type { CopyData, CopyPiece } from '../replay/copy-block.js';
import type { CommitHost } from '../replay/lock-budget.js';
import type { Session } from '../replay/session.js';
import { Backlog } from './backlog.js';
import { independentTables, LARGE_BYTES, largeTableNames, type Table } from './independence.js';
import { Lanes } from './lanes.js';
import { onlySetsSequence, readTableWork, type TableWork } from './table-work.js';
import { buildTasks, fillTask, readSettings, type ScriptTask } from './tasks.js';

/** Each takes a few megabytes of this process. */
const MAX_FILLING = 8;
const MAX_PENDING = 256;
/** The list of large tables is read again when so many more rows have been loaded. */
const ROWS_PER_LOOK = 20_000;
/** All the sessions together sort in about this much memory, and each in no more than the engine's default. */
const SORT_MEGABYTES = { total: 2048, each: 256 };

export interface ParallelHost extends CommitHost {
  /** Whether a commit is undone even after a kill. */
  isJournalled: boolean;
  connect(): Promise<Connection>;
  /** On the database's disk. */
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
  private readonly lanes: Lanes<ScriptTask>;
  private readonly backlogs = new Set<Backlog>();
  private readonly stopWatching: (() => void)[] = [];
  private largeNames = new Set<string>();
  private rowsAtLastLook = 0;
  private isRuledOut: boolean;

  constructor(
    private readonly session: Session,
    private readonly host: ParallelHost,
  ) {
    const { jobs, signal, continuesOnError, options } = session.context;
    this.isRuledOut = jobs === 1 || continuesOnError || options.dryRun === true || !host.isJournalled;
    this.lanes = new Lanes(jobs, async () => {
      const lane = await host.connect();
      this.stopWatching.push(lane.abortOn(signal));
      const megabytes = Math.min(SORT_MEGABYTES.each, Math.floor(SORT_MEGABYTES.total / jobs));
      // The script may have given the database settings that its own session never had.
      await lane.run(`SET ROLE NONE; SET maintenance_work_mem = '${megabytes}MB'; SET transaction_timeout = 0;
        SET idle_session_timeout = 0; SET idle_in_transaction_session_timeout = 0`);
      return lane;
    });
  }

  private get isBusy(): boolean {
    return this.lanes.pending.length > 0;
  }

  private get busyTables(): number[] {
    return this.lanes.pending.flatMap(({ tables }) => tables);
  }

  /** Call for every statement, before anything is done about it. */
  async route(statement: Statement, given: CopyData, autocommit: boolean): Promise<Route> {
    const { session } = this;
    if (this.lanes.failures.length > 0) await this.finish();
    const isOpen = !this.isRuledOut && autocommit && !session.script.block && !session.keys.any;
    const work =
      isOpen && !session.context.isMigration && this.host.isPossible() ? readTableWork(statement) : undefined;
    if (!work || statement.bytes.includes(0)) {
      if (!(isOpen && onlySetsSequence(statement))) await this.finish();
      return { data: given };
    }
    const { data, isLarge } =
      work.kind === 'rows' ? await peek(given) : { data: given, isLarge: await this.namesLargeTable(work) };
    if (!isLarge && !this.isBusy) return { data };

    await session.drain();
    const needsNoRepair = (await session.adapter.compat.plan(statement)) === undefined;
    const tables = needsNoRepair ? await independentTables(session.connection, work, this.busyTables) : undefined;
    if (!tables) await this.finish();
    if (!tables || !(isLarge || tables.some(({ bytes }) => bytes === null))) return { data };
    return { data, handOver: () => this.handOver(statement, work, tables, data) };
  }

  /** Waits for the other sessions. What they could not do is run in the script's own. */
  async finish(): Promise<void> {
    const { lanes, session } = this;
    const [first] = lanes.pending;
    if (!first) return;
    // They may be waiting for a name or a lock that this transaction holds. It has only worked on tables since its last commit.
    await this.commit(first.statement);
    await lanes.until(() => false);
    this.throwFinalFailure();
    await lanes.settle();
    this.throwFinalFailure();
    for (const statement of lanes.takeBack().flatMap((task) => task.remainder() ?? [])) await session.run(statement);
    await session.drain();
  }

  async close(): Promise<void> {
    for (const backlog of this.backlogs) backlog.close();
    await this.lanes.close();
    for (const stop of this.stopWatching) stop();
  }

  private async handOver(statement: Statement, work: TableWork, tables: Table[], data: CopyData): Promise<boolean> {
    const { lanes, session } = this;
    if (!(await this.host.prepareCommit())) {
      this.isRuledOut = true;
      await this.finish();
      return false;
    }
    const settings = await readSettings(session.connection);
    await this.commit(statement);
    await lanes.until(() =>
      work.kind === 'rows' ? lanes.hasFreeLane && this.backlogs.size < MAX_FILLING : lanes.pending.length < MAX_PENDING,
    );
    if (lanes.failures.length > 0) {
      await this.finish();
      return false;
    }
    if (work.kind === 'rows') {
      this.largeNames.add(work.tables[0]?.at(-1) ?? '');
      session.context.tally.table = work.tables[0]?.join('.');
      await this.fill(statement, tables[0] as Table, data, settings);
    } else {
      session.constraints.mayChange(statement);
      for (const task of buildTasks(statement, work, tables, lanes.pending, settings, session.context)) lanes.add(task);
    }
    return true;
  }

  /** Reads the whole block, which its session may be far from having stored by then. */
  private async fill(statement: Statement, table: Table, data: CopyData, settings: string): Promise<void> {
    const backlog = new Backlog(this.host.folder);
    const start = data.begin();
    const task = fillTask(
      statement,
      table,
      { begin: () => start, read: () => backlog.read() },
      settings,
      this.session.context,
    );
    this.backlogs.add(backlog);
    this.session.outer.noteFilled(table.oid);
    this.lanes.add({
      ...task,
      end: () => {
        this.backlogs.delete(backlog);
        backlog.close();
      },
    });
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
      this.lanes.takeBack();
      throw error;
    }
    backlog.end();
  }

  private throwFinalFailure(): void {
    const final = this.lanes.failures.find(({ task, error }) => !task.isWorthRetrying(error));
    if (final) throw final.error;
  }

  private async commit(statement: Statement): Promise<void> {
    await this.session.drain();
    await this.session.commitEarly(statement, 'other sessions have to see the tables');
  }

  private async namesLargeTable({ tables }: TableWork): Promise<boolean> {
    const { session } = this;
    const { rows } = session.context.tally;
    if (rows - this.rowsAtLastLook >= ROWS_PER_LOOK) {
      this.rowsAtLastLook = rows;
      await session.drain();
      this.largeNames = new Set(await largeTableNames(session.connection, this.busyTables));
    }
    return tables.some((name) => this.largeNames.has(name.at(-1) ?? ''));
  }
}

async function peek(source: CopyData): Promise<{ data: CopyData; isLarge: boolean }> {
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
