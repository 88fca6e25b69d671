import { setImmediate as yieldToSockets } from 'node:timers/promises';
import type { Connection } from '../engine/connection.js';
import type { SqlText } from '../sql/statement.js';
import { isToken } from '../sql/token-cursor.js';
import { tokenize } from '../sql/tokens.js';
import { CopyBatch } from './copy-batch.js';
import { readInsertHead, sameTarget, startsWithHead, type InsertHead } from './insert-head.js';
import { readTableProfile, type TableProfile } from './table-profile.js';
import { tentatively, tryCopy } from './try-copy.js';

/** Below this many rows, pipelined INSERTs are quicker than the round trips of a COPY. */
const MIN_ROWS = 16;
/** A few statements of this size may hold enough rows. */
const MIN_BYTES = 1024;
/** The statements of a batch are kept until it has succeeded, so this bounds memory. */
const BATCH_BYTES = 1024 * 1024;
const YIELD_BYTES = 64 * 1024;

/** The session that the templater works in, which must be inside a transaction. */
export interface TemplaterHost<Insert> {
  readonly connection: Connection;
  /** The slow path. It may queue the statement. */
  runAsWritten(insert: Insert): Promise<void>;
  /**
   * Finishes all that is queued and readies the session for rows from `insert`, which stands for its run. Gives the
   * statements to send after a COPY, or undefined if none may run now.
   */
  prepareCopy(insert: Insert): Promise<readonly string[] | undefined>;
  copied(rows: number): void;
}

interface Run {
  head: InsertHead;
  /** `null` when the table takes no COPY; undefined when it has to be looked up. */
  table?: TableProfile | null;
  /** A statement has run since the look-up that could have changed anything. */
  stale: boolean;
  /** Most dumps give every column a value, so defaults are examined only once a row needs one. */
  wantsDefaults: boolean;
}

/** Gathers runs of INSERTs into one table and sends them as COPY, wherever that gives the same result. */
export class Templater<Insert extends SqlText> {
  private run: Run | undefined;
  private inserts: Insert[] = [];
  private rowsStarts: number[] = [];
  private size = 0;
  /** The COPY that the server works on while the next batch is read. */
  private inFlight: Promise<() => Promise<void>> | undefined;

  constructor(private readonly host: TemplaterHost<Insert>) {}

  /** When true, call `flush` before adding more. */
  get isFull(): boolean {
    return this.size >= BATCH_BYTES;
  }

  /** Takes a statement that goes on with the current run. This is the hot path, and so is not async. */
  continueRun(insert: Insert): boolean {
    const { run } = this;
    if (!run) return false;
    if (!startsWithHead(insert.bytes, run.head)) {
      const head = readInsertHead(insert);
      if (!head || !sameTarget(head, run.head)) return false;
      run.head = head;
    }
    this.inserts.push(insert);
    this.rowsStarts.push(run.head.text.length);
    this.size += insert.bytes.length;
    return true;
  }

  /** Ends the current run, and takes the statement if it can start another. */
  async startRun(insert: Insert): Promise<boolean> {
    const head = readInsertHead(insert);
    // The last COPY of one run may still be in flight while the next run is read.
    await (head ? this.flush() : this.endRun());
    this.run = head && { head, stale: false, wantsDefaults: false };
    return this.continueRun(insert);
  }

  /** Afterwards, all that was taken has been run or handed back to the host. */
  async endRun(): Promise<void> {
    if (!this.run) return;
    await this.flush();
    await this.land();
    this.run = undefined;
  }

  async flush(): Promise<void> {
    const { run, inserts, rowsStarts, size } = this;
    [this.inserts, this.rowsStarts, this.size] = [[], [], 0];
    if (!run) return;
    for (let next = 0; next < inserts.length;) {
      const first = inserts[next] as Insert;
      if (run.table === undefined && (inserts.length >= MIN_ROWS || size >= MIN_BYTES)) await this.lookUp(run, first);
      const batch = run.table ? new CopyBatch(run.head, run.table) : undefined;
      const end = batch ? await fill(batch, inserts, rowsStarts, next) : next;
      if (batch?.neededDefaults && !run.wantsDefaults) {
        run.wantsDefaults = true;
        await this.lookUp(run, first);
      } else if (batch && batch.rows >= MIN_ROWS && run.stale) {
        await this.lookUp(run, first);
      } else if (batch && batch.rows >= MIN_ROWS) {
        await this.launch(batch, inserts.slice(next, end));
        next = end;
      } else if (end > next) {
        await this.runAsWritten(inserts.slice(next, end));
        next = end;
      } else {
        if (batch && !run.stale) run.stale = mayRunCode(first, rowsStarts[next] ?? 0);
        await this.runAsWritten([first]);
        next++;
      }
    }
  }

  private async lookUp(run: Run, insert: Insert): Promise<void> {
    await this.land();
    const { connection } = this.host;
    const ready = await this.host.prepareCopy(insert);
    // The look-up can fail, on a schema that is off limits for one; the INSERT will then say so itself.
    run.table =
      (ready &&
        (await tentatively(connection, () => readTableProfile(connection, run.head.table, run.wantsDefaults)))) ??
      null;
    run.stale = false;
  }

  private async launch(batch: CopyBatch, inserts: Insert[]): Promise<void> {
    await this.land();
    const after = await this.host.prepareCopy(inserts[0] as Insert);
    if (!after) return this.runAsWritten(inserts);
    // The outcome waits as a function, so that a failure is thrown where it is awaited and is never unhandled.
    this.inFlight = tryCopy(this.host.connection, batch, after).then(
      (copied) => {
        if (copied) this.host.copied(batch.rows);
        return () => this.runAsWritten(copied ? [] : inserts);
      },
      (error: unknown) => () => {
        throw error;
      },
    );
  }

  private async land(): Promise<void> {
    const { inFlight } = this;
    this.inFlight = undefined;
    if (inFlight) await (await inFlight)();
  }

  private async runAsWritten(inserts: Insert[]): Promise<void> {
    await this.land();
    for (const insert of inserts) await this.host.runAsWritten(insert);
  }
}

/** Adds statements from `start` on while they fit, and gives the index of the first that does not. */
async function fill(batch: CopyBatch, inserts: SqlText[], rowsStarts: number[], start: number): Promise<number> {
  let sinceYield = 0;
  for (let index = start; index < inserts.length; index++) {
    const insert = inserts[index] as SqlText;
    if (!batch.add(insert, rowsStarts[index] as number)) return index;
    sinceYield += insert.bytes.length;
    if (sinceYield >= YIELD_BYTES) {
      // The COPY in flight is fed only when the event loop turns.
      await yieldToSockets();
      sinceYield = 0;
    }
  }
  return inserts.length;
}

/** Whether the rows hold more than constants: a function that they call could alter the table or the search path. */
function mayRunCode({ bytes, standardStrings }: SqlText, rowsStart: number): boolean {
  for (const token of tokenize({ bytes: bytes.subarray(rowsStart), standardStrings })) {
    if (token.kind === 'string' || token.kind === 'number') continue;
    if (!['(', ')', ',', '-', '+', 'null', 'true', 'false', 'default'].some((text) => isToken(token, text)))
      return true;
  }
  return false;
}
