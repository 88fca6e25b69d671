import type { Connection } from '../engine/connection.js';
import * as byte from '../sql/bytes.js';

const MICROSECONDS = 1_000_000;
const PIECE_SIZE = 128 * 1024;
/** Where the six digits of the fraction end, in a tab and `2024-01-02 03:04:05.678901`. */
const FRACTION_END = 27;

const READ_CLOCK = `
  SELECT (pg_catalog.date_part('epoch', at) * ${MICROSECONDS})::pg_catalog.int8 AS start,
         pg_catalog.date_part('timezone', at) AS offset
  FROM pg_catalog.clock_timestamp() AS at`;

/**
 * Stands in for now() in a batch whose statements are each a transaction: the nth statement gets the server's time
 * plus n microseconds.
 */
export class StatementClock {
  /** All that comes before the batch must have run. */
  static async read(connection: Connection, statementRows: readonly number[]): Promise<StatementClock> {
    const [row] = await connection.rows<{ start: string; offset: number }>(READ_CLOCK);
    return new StatementClock(Number(row?.start), Number(row?.offset), statementRows);
  }

  /** `start` is in microseconds since 1970, and `offset` in seconds east of UTC. */
  constructor(
    private readonly start: number,
    private readonly offset: number,
    private readonly statementRows: readonly number[],
  ) {}

  /** To follow the COPY, which can take less than a microsecond for each statement. */
  get catchUp(): string {
    return `SELECT pg_catalog.pg_sleep_until('${this.format(this.start + this.statementRows.length + 1)}')`;
  }

  /**
   * The rows of `data`, each with its statement's time in `columns` more fields. `statementRows` is for data that has
   * the rows of only some statements.
   */
  *stamp(data: Buffer, columns: number, statementRows = this.statementRows): Generator<Buffer> {
    let time = this.start;
    let field = Buffer.from(`\t${this.format(time)}`);
    let output = Buffer.alloc(0);
    let length = 0;
    let index = 0;
    for (const rows of statementRows) {
      if (++time % MICROSECONDS === 0) field = Buffer.from(`\t${this.format(time)}`);
      else advance(field);
      for (let row = 0; row < rows; row++) {
        const end = data.indexOf(byte.NEWLINE, index);
        const size = end + 1 - index + columns * field.length;
        if (length + size > output.length) {
          if (length > 0) yield output.subarray(0, length);
          [output, length] = [Buffer.allocUnsafe(Math.max(size, PIECE_SIZE)), 0];
        }
        while (index < end) output[length++] = data[index++] as number;
        for (let column = 0; column < columns; column++, length += field.length) output.set(field, length);
        output[length++] = data[index++] as number;
      }
    }
    yield output.subarray(0, length);
  }

  /** Local time with its offset, which suits both types: `timestamp` ignores the offset. */
  private format(time: number): string {
    const local = new Date((Math.floor(time / MICROSECONDS) + this.offset) * 1000).toISOString();
    const fraction = String(time % MICROSECONDS).padStart(6, '0');
    const zone = new Date(Math.abs(this.offset) * 1000).toISOString().slice(11, 19).replace(/:00$/, '');
    return `${local.slice(0, 10)} ${local.slice(11, 19)}.${fraction}${this.offset < 0 ? '-' : '+'}${zone}`;
  }
}

/** Adds a microsecond that does not complete a second. */
function advance(field: Buffer): void {
  let digit = FRACTION_END - 1;
  while (field[digit] === byte.ZERO + 9) field[digit--] = byte.ZERO;
  field[digit] = (field[digit] as number) + 1;
}
