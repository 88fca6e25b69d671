import type pg from 'pg';
import type { QueryEvent } from './query-types.js';

/** Reading from the socket stops when this much has not been consumed yet. */
const HIGH_WATER_BYTES = 256 * 1024;

/** The results of a simple query, with backpressure. The `handle` methods are called by node-postgres. */
export class ResultStream implements pg.Submittable {
  private events: QueryEvent[] = [];
  private size = 0;
  private outcome: { error?: unknown } | undefined;
  private wake: (() => void) | undefined;
  private wire: pg.Connection | undefined;

  /**
   * It reads the replies to the first of `queries`, and sends them all. One that sends none reads those of the next.
   */
  constructor(private readonly queries: readonly string[]) {}

  /** Throws the driver's own error, after the events that came before it. */
  async *read(): AsyncGenerator<QueryEvent, void> {
    while (this.events.length > 0 || !this.outcome) {
      if (this.events.length === 0) await new Promise<void>((resolve) => (this.wake = resolve));
      const { events } = this;
      this.events = [];
      this.size = 0;
      this.wire?.stream.resume();
      yield* events;
    }
    if ('error' in this.outcome) throw this.outcome.error;
  }

  /** Waits for the end, whatever it is. */
  async ignore(): Promise<void> {
    while (!this.outcome) await new Promise<void>((resolve) => (this.wake = resolve));
  }

  submit(wire: pg.Connection): void {
    this.wire = wire;
    wire.stream.cork();
    for (const sql of this.queries) wire.query(sql);
    wire.stream.uncork();
  }

  handleRowDescription({ fields }: { fields: pg.FieldDef[] }): void {
    this.push({ kind: 'columns', columns: fields.map(({ name, dataTypeID }) => ({ name, typeOid: dataTypeID })) }, 0);
  }

  handleDataRow({ fields, length }: { fields: (string | null)[]; length: number }): void {
    const last = this.events.at(-1);
    if (last?.kind === 'rows') last.rows.push(fields);
    this.push(last?.kind === 'rows' ? undefined : { kind: 'rows', rows: [fields] }, length);
  }

  handleCopyData({ chunk }: { chunk: Buffer }): void {
    // The driver reuses its buffer.
    this.push({ kind: 'copy-data', data: Buffer.from(chunk) }, chunk.length);
  }

  handleCopyInResponse(wire: pg.Connection & { sendCopyFail(reason: string): void }): void {
    wire.sendCopyFail('a query has no data to send; use pgkit import');
  }

  handleCommandComplete({ text }: { text: string }): void {
    this.push({ kind: 'complete', tag: text }, 0);
  }

  handleEmptyQuery(): void {
    this.push(undefined, 0);
  }

  handleError(error: unknown): void {
    this.outcome = { error };
    this.wake?.();
  }

  handleReadyForQuery(): void {
    this.outcome = {};
    this.wake?.();
  }

  private push(event: QueryEvent | undefined, size: number): void {
    if (event) this.events.push(event);
    this.size += size;
    if (this.size > HIGH_WATER_BYTES) this.wire?.stream.pause();
    this.wake?.();
  }
}
