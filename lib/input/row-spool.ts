import { throwIfAborted } from '../errors.js';
import { NEWLINE } from '../sql/bytes.js';
import { Spool } from './spool.js';

/** Rows that wait on disk, for a writer that has to know all of them before it can write the first. */
export class RowSpool<Row> {
  private constructor(private readonly spool: Spool) {}

  /** A row has to survive `JSON.stringify`. */
  static async of<Row>(batches: AsyncIterable<Row[]>): Promise<RowSpool<Row>> {
    let failure: { error: unknown } | undefined;
    async function* lines(): AsyncGenerator<Buffer, void> {
      try {
        for await (const rows of batches) if (rows.length > 0) yield Buffer.from(`${JSON.stringify(rows)}\n`);
      } catch (error) {
        // The spool would report it as a failure of its own.
        failure = { error };
      }
    }
    const source = lines();
    const spool = await Spool.of(source).finally(() => source.return());
    if (!failure) return new RowSpool(spool);
    await spool.close();
    throw failure.error;
  }

  async *batches(signal: AbortSignal | undefined): AsyncGenerator<Row[], void> {
    let parts: Buffer[] = [];
    for await (const chunk of this.spool.read()) {
      throwIfAborted(signal);
      let start = 0;
      for (let end; (end = chunk.indexOf(NEWLINE, start)) >= 0; start = end + 1) {
        const text = Buffer.concat([...parts, chunk.subarray(start, end)]).toString();
        parts = [];
        yield JSON.parse(text) as Row[];
      }
      parts.push(chunk.subarray(start));
    }
  }

  close(): Promise<void> {
    return this.spool.close();
  }
}
