import os from 'node:os';
import { rollBackAndClose } from '../../engine/commit.js';
import type { Connection } from '../../engine/connection.js';
import { messageOf, PgkitError } from '../../errors.js';
import { joinDump } from '../catalog/transaction.js';
import type { DumpOptions } from '../dump-types.js';
import { ofKind, oidOf, type DatabaseObject, type Key, type ObjectOf } from '../model.js';
import type { Plan } from '../plan.js';
import { copyOf, LARGE_OBJECT_CONTENTS } from './queries.js';
import { inRanges, RANGE_PAGES } from './ranges.js';
import { Piece, ReadAhead } from './read-ahead.js';

const DEFAULT_MAX_JOBS = 4;
/** Each further session locks these again, in a table of locks that all the server's clients share. */
const MAX_SHARED_TABLES = 200;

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
    const pieces = new Map<Key, Piece[]>();
    let hasLargeObjects = false;
    for (const object of plan.objects) {
      if (object.kind === 'data') {
        const pages = shared.get(object);
        const statements = pages === undefined ? [copyOf(object)] : await inRanges(connection, object, pages);
        pieces.set(
          object.key,
          statements.map((statement) => new Piece(() => statement, pages !== undefined)),
        );
      } else if (object.kind === 'large-object' && !hasLargeObjects) {
        hasLargeObjects = true;
        pieces.set(object.key, [new Piece(() => LARGE_OBJECT_CONTENTS, false)]);
      }
    }

    const reader = new RowReader(pieces);
    const helperCount = Math.min(jobs, [...pieces.values()].flat().filter(({ isShared }) => isShared).length) - 1;
    if (helperCount > 0) {
      const [exported] = await connection.rows<{ id: string }>('SELECT pg_export_snapshot() AS id');
      const tables = [...shared.keys()].map(({ source }) => source);
      for (let count = 0; count < helperCount; count++)
        reader.running.push(reader.help(connect, (helper) => joinDump(helper, exported?.id ?? '', tables), options));
    }
    reader.running.push(reader.ahead.read(connection, true));
    return reader;
  }

  /** A table's rows in COPY's text format or, for the first large object, the statements that fill them all. */
  outputOf({ key }: DatabaseObject): AsyncGenerator<Buffer> {
    return this.ahead.take(this.pieces.get(key)?.length ?? 0);
  }

  /** How many of a table's rows have been read so far. */
  rowsOf({ key }: DatabaseObject): number {
    return this.pieces.get(key)?.reduce((sum, { rows }) => sum + rows, 0) ?? 0;
  }

  /** Resolves once the first session, too, has finished or been aborted. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.ahead.stop();
    await Promise.all([...this.helpers].flatMap((helper) => (helper.isBusy ? helper.abort() : [])));
    await Promise.all(this.running);
  }

  /** A session that cannot join costs only time. */
  private async help(
    connect: () => Promise<Connection>,
    join: (helper: Connection) => Promise<void>,
    { jobs, signal, onWarning }: DumpOptions,
  ): Promise<void> {
    let helper: Connection | undefined;
    let stopWatching: (() => void) | undefined;
    try {
      helper = await connect();
      this.helpers.add(helper);
      stopWatching = helper.abortOn(signal);
      if (!this.isClosed) await join(helper);
      if (!this.isClosed) await this.ahead.read(helper, false);
    } catch (error) {
      if (jobs !== undefined && !this.isClosed && !signal?.aborted)
        onWarning?.({
          message: 'the dump goes on with one session less',
          detail: (error instanceof PgkitError && error.detail) || messageOf(error),
        });
    } finally {
      stopWatching?.();
      if (helper?.isBusy) await helper.abort();
      if (helper) await rollBackAndClose(helper);
    }
  }
}

function usableJobs({ snapshot }: Plan, { jobs, onWarning }: DumpOptions): number {
  const { isPooled, hasCitus } = snapshot.session;
  const obstacle = isPooled
    ? 'a pooler may have no other to give'
    : hasCitus && 'Citus shares no snapshot among its nodes';
  if (obstacle && jobs !== undefined && jobs > 1)
    onWarning?.({ message: `one session reads all rows, since ${obstacle}` });
  return obstacle ? 1 : (jobs ?? Math.min(os.availableParallelism(), DEFAULT_MAX_JOBS));
}

/** The largest tables, with their sizes in pages. None if, unasked, further sessions would not pay for their login. */
async function tablesToShare(
  { snapshot, objects }: Plan,
  { jobs }: DumpOptions,
): Promise<Map<ObjectOf<'data'>, number>> {
  const candidates = ofKind(objects, 'data').filter(({ plansOthersCode }) => !plansOthersCode);
  if (candidates.length === 0) return new Map();
  const sizes = await snapshot.connection.rows<{ place: number; pages: number }>(
    `SELECT place::int, pages::float8
     FROM unnest($1::oid[]) WITH ORDINALITY tables (relation, place),
          LATERAL (SELECT pg_relation_size(relation) / current_setting('block_size')::int AS pages) size
     WHERE pages > 0 ORDER BY pages DESC LIMIT ${MAX_SHARED_TABLES}`,
    [candidates.map(({ key }) => oidOf(key))],
  );
  const isWorthIt = jobs !== undefined || sizes.reduce((sum, { pages }) => sum + pages, 0) >= 4 * RANGE_PAGES;
  return new Map(isWorthIt ? sizes.map(({ place, pages }) => [candidates[place - 1] as ObjectOf<'data'>, pages]) : []);
}
