import { rollBackAndClose } from '../../engine/commit.js';
import type { Connection } from '../../engine/connection.js';
import { abortedError } from '../../errors.js';
import type { DumpOptions } from '../dump-types.js';
import { blameTable } from '../explain-failure.js';
import { maskRows } from '../mask/mask-rows.js';
import type { ObjectOf } from '../model.js';
import type { Plan } from '../plan.js';
import { copiesOf } from '../rows/queries.js';
import { largestTables, shareSnapshot, usableJobs, warnOfLostSession } from '../rows/sharing.js';

/** From about here, a table is worth a session of its own at both ends. */
const LARGE_PAGES = 512;

/** Reads large tables in any order and several at once, each in its own session and only as fast as it is taken. */
export class TableStreams {
  private readonly sessions = new Set<Connection>();
  private readonly free: Connection[] = [];
  private readonly waiting: ((session: Connection | undefined) => void)[] = [];
  private readonly stopWatching: (() => void)[] = [];
  private unread: number;
  private closing: Promise<void> | undefined;

  private constructor(private readonly tables: Set<ObjectOf<'data'>>) {
    this.unread = tables.size;
  }

  /** All sessions join at once: later, a lock that somebody waits for could keep them out. */
  static async open(plan: Plan, connect: () => Promise<Connection>, options: DumpOptions): Promise<TableStreams> {
    const jobs = usableJobs(plan, options);
    const sizes = jobs > 1 ? await largestTables(plan) : [];
    // Partitions whose rows go to their table would have one statement between them.
    const large = [...sizes].flatMap(([data, pages]) =>
      pages >= LARGE_PAGES && data.table === data.source ? data : [],
    );
    const streams = new TableStreams(new Set(large));
    if (large.length === 0) return streams;
    const join = await shareSnapshot(plan, large);
    await Promise.all(large.slice(0, jobs).map(() => streams.addSession(connect, join, options)));
    if (streams.sessions.size === 0) streams.tables.clear();
    return streams;
  }

  has(data: ObjectOf<'data'>): boolean {
    return this.tables.has(data);
  }

  /** Masked, in COPY's text format. Once for each table; the sessions end after the last. */
  rowsOf(data: ObjectOf<'data'>): AsyncGenerator<Buffer> {
    return maskRows(this.read(data), data.mask);
  }

  close(): Promise<void> {
    this.closing ??= (async () => {
      this.free.length = 0;
      for (const wake of this.waiting.splice(0)) wake(undefined);
      for (const stop of this.stopWatching) stop();
      await Promise.all([...this.sessions].map(end));
    })();
    return this.closing;
  }

  private async *read(data: ObjectOf<'data'>): AsyncGenerator<Buffer> {
    const session = this.closing
      ? undefined
      : (this.free.pop() ?? (await new Promise<Connection | undefined>((resolve) => this.waiting.push(resolve))));
    if (!session) throw abortedError();
    try {
      for (const statement of copiesOf(data, 'as-stored')) yield* session.copyOut(statement());
    } catch (error) {
      throw blameTable(error, data.source);
    }
    const next = this.waiting.shift();
    if (next) next(session);
    else this.free.push(session);
    if (--this.unread === 0) await this.close();
  }

  private async addSession(
    connect: () => Promise<Connection>,
    join: (helper: Connection) => Promise<void>,
    options: DumpOptions,
  ): Promise<void> {
    let session: Connection | undefined;
    try {
      session = await connect();
      this.stopWatching.push(session.abortOn(options.signal));
      await join(session);
      this.sessions.add(session);
      this.free.push(session);
    } catch (error) {
      warnOfLostSession(error, options);
      if (session) await end(session);
    }
  }
}

async function end(session: Connection): Promise<void> {
  if (session.isBusy) await session.abort();
  await rollBackAndClose(session);
}
