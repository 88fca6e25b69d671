import type { Connection } from '../engine/connection.js';
import { skipSpace } from '../sql/bytes.js';
import { readInsertHead, sameTarget, startsWithHead, type InsertHead } from '../sql/insert-head.js';
import { hasConstantRows } from '../sql/insert-rows.js';
import type { SqlText } from '../sql/statement.js';
import { CopyBatch } from './copy-batch.js';
import { FrozenRun } from './frozen-run.js';
import { readTableProfile, type TableProfile } from './table-profile.js';
import { tentatively, tryCopy } from './try-copy.js';

/** Below this many rows, pipelined INSERTs are quicker than the round trips of a COPY. */
const MIN_ROWS = 16;
/** A few statements of this size may hold enough rows. */
const MIN_BYTES = 1024;
/** The statements of a batch are kept until it has succeeded, so this bounds memory. */
const BATCH_BYTES = 1024 * 1024;

/** The session that the templater works in, which must be inside a transaction. */
export interface TemplaterHost<Insert> {
  readonly connection: Connection;
  /** Whether sequences are this session's alone, so that a failed COPY can give back what it drew. */
  readonly rewindsSequences: boolean;
  /**
   * Whether each INSERT stands for a transaction of its own, with its own now(), as outside a block under psql. The
   * answer must not change during a run. What the host runs after a batch sees a later now() only in a new transaction.
   */
  commitsEachStatement?(): boolean;
  /** The slow path. It may queue the statement. */
  runAsWritten(insert: Insert): Promise<void>;
  /**
   * Finishes all that is queued and readies the session for rows from `insert`, which stands for its run. Gives the
   * statements to send after a COPY, or undefined if none may run now.
   */
  prepareCopy(insert: Insert): Promise<readonly string[] | undefined>;
  copied(batch: Pick<CopyBatch, 'rows' | 'statementRows'>): void;
  /**
   * For a host that ends everything at the first error. `truncation` gives the statement that lets a table take frozen
   * rows, if it is empty and no row can fail because of another. `lost` must throw: a batch has failed, taking the
   * earlier ones with it, and its INSERTs have been handed back to give their own error.
   */
  freezing?: { truncation(table: string): Promise<string | undefined>; lost(insert: Insert): Promise<never> };
}

interface Run<Insert> {
  first: Insert;
  head: InsertHead;
  /** `null` when the table takes no COPY; undefined when it has to be looked up. */
  table?: TableProfile | null;
  /** A statement has run since the look-up that could have changed anything. */
  stale: boolean;
  /** Most dumps give every column a value, so defaults are examined only once a row needs one. */
  wantsDefaults: boolean;
  hasCopied: boolean;
}

/** A batch that is being filled, with the means to get its statements back should it not be sent as COPY. */
interface OpenBatch<Insert> {
  batch: CopyBatch;
  parts: (() => Insert[])[];
  size: number;
}

/** Gathers runs of INSERTs into one table and sends them as COPY, wherever that gives the same result. */
export class Templater<Insert extends SqlText> {
  private run: Run<Insert> | undefined;
  /** Statements of the run that are in no batch yet, each with the index at which its rows start. */
  private waiting: [Insert, number][] = [];
  private waitingSize = 0;
  private open: OpenBatch<Insert> | undefined;
  /** Left to the garbage collector, used buffers would pile up by the dozen. */
  private readonly spareStorage: Buffer[] = [];
  /** The COPY that the server works on while the next batch is read. */
  private inFlight: Promise<() => Promise<void>> | undefined;
  private frozen: FrozenRun | undefined;

  constructor(private readonly host: TemplaterHost<Insert>) {}

  /** When true, call `flush` before adding more. */
  get isFull(): boolean {
    return this.hasEnoughWaiting || (this.open?.size ?? 0) >= BATCH_BYTES;
  }

  private get hasEnoughWaiting(): boolean {
    return this.waiting.length >= MIN_ROWS || this.waitingSize >= MIN_BYTES;
  }

  /**
   * The hot path: takes whole statements straight from a script's text, for as long as they fit the open batch, and
   * gives the index after the last one's semicolon. The caller then passes them to `remember`.
   */
  readonly consume = (bytes: Buffer, start: number, standardStrings: boolean): number => {
    const { open, run } = this;
    let end = start;
    if (!open || !run || this.waiting.length > 0) return end;
    while (open.size + end - start < BATCH_BYTES) {
      const next = skipSpace(bytes, end);
      if (!startsWithHead(bytes, next, run.head)) break;
      const semicolon = open.batch.add(bytes, next + run.head.text.length, standardStrings, false);
      if (semicolon < 0) break;
      end = semicolon + 1;
    }
    open.size += end - start;
    return end;
  };

  /** `split` gives the statements that `consume` has just taken; it is called only if they have to run as written. */
  remember(split: () => Insert[]): void {
    this.open?.parts.push(split);
  }

  /** Takes a statement that goes on with the current run. */
  continueRun(insert: Insert): boolean {
    const { run } = this;
    if (!run) return false;
    if (!startsWithHead(insert.bytes, 0, run.head)) {
      const head = readInsertHead(insert);
      if (!head || !sameTarget(head, run.head)) return false;
      run.head = head;
    }
    if (this.waiting.length > 0 || !this.addToBatch(insert, run.head.text.length)) {
      this.waiting.push([insert, run.head.text.length]);
      this.waitingSize += insert.bytes.length;
    }
    return true;
  }

  /** Ends the current run, and takes the statement if it can start another. */
  async startRun(insert: Insert): Promise<boolean> {
    const head = readInsertHead(insert);
    // The last COPY of one run may still be in flight while the next run is read.
    await (head ? this.sendAll() : this.endRun());
    this.run = head && { first: insert, head, stale: false, wantsDefaults: false, hasCopied: false };
    return this.continueRun(insert);
  }

  /** Afterwards, all that was taken has been run or handed back to the host. */
  async endRun(): Promise<void> {
    if (!this.run) return;
    await this.sendAll();
    await this.land();
    this.run = undefined;
  }

  async flush(): Promise<void> {
    const { run, waiting } = this;
    if (!run) return;
    if (run.table === undefined && this.hasEnoughWaiting) await this.lookUp(run);
    [this.waiting, this.waitingSize] = [[], 0];
    for (const [insert, rowsStart] of waiting) await this.place(run, insert, rowsStart);
    if ((this.open?.size ?? 0) < BATCH_BYTES) return;
    await this.closeBatch(run);
    this.openBatch(run);
  }

  private async sendAll(): Promise<void> {
    await this.flush();
    if (this.run) await this.closeBatch(this.run);
  }

  /** Puts a statement in the open batch, or else in a new one, or else on the slow path. */
  private async place(run: Run<Insert>, insert: Insert, rowsStart: number): Promise<void> {
    if (this.addToBatch(insert, rowsStart)) return;
    if (this.open?.batch.rows !== 0) {
      await this.closeBatch(run);
      this.openBatch(run);
      if (this.addToBatch(insert, rowsStart)) return;
    }
    if (this.open?.batch.neededDefaults && !run.wantsDefaults) {
      run.wantsDefaults = true;
      await this.lookUp(run);
      return this.place(run, insert, rowsStart);
    }
    // A function that the rows call could alter the table or the search path.
    if (run.table) run.stale ||= !hasConstantRows(insert);
    await this.runAsWritten([insert]);
  }

  private addToBatch(insert: Insert, rowsStart: number): boolean {
    const { open } = this;
    if (!open || open.batch.add(insert.bytes, rowsStart, insert.standardStrings, true) < 0) return false;
    open.parts.push(() => [insert]);
    open.size += insert.bytes.length;
    return true;
  }

  private openBatch({ head, table }: Run<Insert>): void {
    this.open = table ? { batch: new CopyBatch(head, table, this.spareStorage.pop()), parts: [], size: 0 } : undefined;
  }

  private async closeBatch(run: Run<Insert>): Promise<void> {
    const { open } = this;
    this.open = undefined;
    if (!open || open.batch.rows === 0) return;
    const inserts = (): Insert[] => open.parts.flatMap((split) => split());
    if (open.batch.rows < MIN_ROWS) {
      this.spareStorage.push(open.batch.storage);
      return this.runAsWritten(inserts());
    }
    if (run.stale) {
      const before = JSON.stringify(run.table);
      await this.lookUp(run);
      if (JSON.stringify(run.table) !== before) return this.runAsWritten(inserts());
    }
    await this.launch(run, open, inserts);
  }

  private async lookUp(run: Run<Insert>): Promise<void> {
    await this.land();
    const { connection } = this.host;
    this.open = undefined;
    const ready = await this.host.prepareCopy(run.first);
    const needs = {
      examinesDefaults: run.wantsDefaults,
      commitsEachStatement: this.host.commitsEachStatement?.() ?? false,
    };
    // The look-up can fail, on a schema that is off limits for one; the INSERT will then say so itself.
    run.table = (ready && (await tentatively(connection, () => readTableProfile(connection, run.head, needs)))) ?? null;
    run.stale = false;
  }

  private async launch(run: Run<Insert>, { batch, size }: OpenBatch<Insert>, inserts: () => Insert[]): Promise<void> {
    const { host } = this;
    const { connection, freezing } = host;
    await (run.hasCopied ? this.collect() : this.land());
    const after = await host.prepareCopy(run.first);
    if (!after) return this.runAsWritten(inserts());
    if (!run.hasCopied && run.table && size >= BATCH_BYTES && batch.sequences.length === 0) {
      const truncation = await freezing?.truncation(run.table.name);
      if (truncation !== undefined) this.frozen = await FrozenRun.begin(connection, truncation);
    }
    run.hasCopied = true;
    const { frozen } = this;
    const copying = frozen ? frozen.tryCopy(batch, after) : tryCopy(connection, batch, after, host.rewindsSequences);
    // The outcome waits as a function, so that a failure is thrown where it is awaited and is never unhandled.
    this.inFlight = copying.then(
      (copied) => {
        this.spareStorage.push(batch.storage);
        if (copied) host.copied(batch);
        else this.frozen = undefined;
        return async () => {
          if (copied) return;
          await this.runAsWritten(inserts());
          if (frozen?.hasRows) await freezing?.lost(run.first);
        };
      },
      (error: unknown) => () => {
        throw error;
      },
    );
  }

  /** Waits for the COPY that is in flight. */
  private async collect(): Promise<void> {
    const { inFlight } = this;
    this.inFlight = undefined;
    if (inFlight) await (await inFlight)();
  }

  /** Afterwards the session is free for anything. */
  private async land(): Promise<void> {
    await this.collect();
    const { frozen } = this;
    this.frozen = undefined;
    await frozen?.end();
  }

  private async runAsWritten(inserts: Insert[]): Promise<void> {
    await this.land();
    for (const insert of inserts) await this.host.runAsWritten(insert);
  }
}
