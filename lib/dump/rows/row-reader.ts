import { rollBackAndClose } from '../../engine/commit.js';
import type { Connection } from '../../engine/connection.js';
import type { DumpOptions } from '../dump-types.js';
import { maskRows } from '../mask/mask-rows.js';
import type { DatabaseObject, Key, ObjectOf } from '../model.js';
import type { Plan } from '../plan.js';
import { copiesOf, LARGE_OBJECT_CONTENTS } from './queries.js';
import { inRanges, RANGE_PAGES } from './ranges.js';
import { Piece, ReadAhead } from './read-ahead.js';
import { largestTables, shareSnapshot, usableJobs, warnOfLostSession } from './sharing.js';

/** Reads the rows of a plan, in as many sessions as help. They are to be taken in the plan's order. */
export class RowReader {
  private readonly helpers = new Set<Connection>();
  private readonly running: Promise<void>[] = [];
  private readonly ahead: ReadAhead;
  private isClosed = false;

  private constructor(private readonly pieces: Map<Key, Piece[]>) {
    this.ahead = new ReadAhead([...pieces.values()].flat());
  }

  static async start(plan: Plan, connect: () => Promise<Connection>, options: DumpOptions): Promise<RowReader> {
    const { connection } = plan.snapshot;
    const jobs = usableJobs(plan, options);
    const shared = jobs > 1 ? await tablesToShare(plan, options) : new Map<ObjectOf<'data'>, number>();
    const pieces = await piecesOf(plan, async (data) => {
      const pages = shared.get(data);
      const statements = pages === undefined ? copiesOf(data, 'sorted') : await inRanges(connection, data, pages);
      return statements.map((statement) => new Piece(statement, pages !== undefined, data.source));
    });

    const reader = new RowReader(pieces);
    const helperCount = Math.min(jobs, [...pieces.values()].flat().filter(({ isShared }) => isShared).length) - 1;
    if (helperCount > 0) {
      const join = await shareSnapshot(plan, shared.keys());
      for (let count = 0; count < helperCount; count++) reader.running.push(reader.help(connect, join, options));
    }
    reader.running.push(reader.ahead.read(connection, true));
    return reader;
  }

  /** In the first session alone, with the rows as they are stored, and without the tables that others read. */
  static async startUnsorted(plan: Plan, isReadByOthers: (data: ObjectOf<'data'>) => boolean): Promise<RowReader> {
    const reader = new RowReader(
      await piecesOf(plan, (data) =>
        isReadByOthers(data)
          ? []
          : copiesOf(data, 'as-stored').map((statement) => new Piece(statement, false, data.source)),
      ),
    );
    reader.running.push(reader.ahead.read(plan.snapshot.connection, true));
    return reader;
  }

  /** A table's rows in COPY's text format or, for the first large object, the statements that fill them all. */
  outputOf(object: DatabaseObject): AsyncGenerator<Buffer> {
    const output = this.ahead.take(this.pieces.get(object.key)?.length ?? 0);
    return object.kind === 'data' ? maskRows(output, object.mask) : output;
  }

  /** How many of a table's rows have been read so far. */
  rowsOf({ key }: DatabaseObject): number {
    return this.pieces.get(key)?.reduce((sum, { rows }) => sum + rows, 0) ?? 0;
  }

  /** Resolves when the sessions have nothing more to do. Rows may still wait to be taken. */
  async whenIdle(): Promise<void> {
    await Promise.all(this.running);
  }

  /** Resolves once the first session, too, has finished or been aborted. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.ahead.stop();
    await Promise.all([...this.helpers].flatMap((helper) => (helper.isBusy ? helper.abort() : [])));
    await this.whenIdle();
  }

  private async help(
    connect: () => Promise<Connection>,
    join: (helper: Connection) => Promise<void>,
    options: DumpOptions,
  ): Promise<void> {
    let helper: Connection | undefined;
    let stopWatching: (() => void) | undefined;
    try {
      helper = await connect();
      this.helpers.add(helper);
      stopWatching = helper.abortOn(options.signal);
      if (!this.isClosed) await join(helper);
      if (!this.isClosed) await this.ahead.read(helper, false);
    } catch (error) {
      if (!this.isClosed) warnOfLostSession(error, options);
    } finally {
      stopWatching?.();
      if (helper?.isBusy) await helper.abort();
      if (helper) await rollBackAndClose(helper);
    }
  }
}

async function piecesOf(
  { objects }: Plan,
  ofTable: (data: ObjectOf<'data'>) => Piece[] | Promise<Piece[]>,
): Promise<Map<Key, Piece[]>> {
  const pieces = new Map<Key, Piece[]>();
  const firstLargeObject = objects.find(({ kind }) => kind === 'large-object');
  for (const object of objects) {
    if (object.kind === 'data') pieces.set(object.key, await ofTable(object));
    if (object === firstLargeObject) pieces.set(object.key, [new Piece(() => LARGE_OBJECT_CONTENTS, false)]);
  }
  return pieces;
}

/** None if, unasked, further sessions would not pay for their login. */
async function tablesToShare(plan: Plan, { jobs }: DumpOptions): Promise<Map<ObjectOf<'data'>, number>> {
  const sizes = await largestTables(plan);
  const isWorthIt = jobs !== undefined || [...sizes.values()].reduce((sum, pages) => sum + pages, 0) >= 4 * RANGE_PAGES;
  return isWorthIt ? sizes : new Map();
}
