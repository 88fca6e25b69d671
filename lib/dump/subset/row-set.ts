/** More than a page of any size can hold. */
const SLOTS = 2048;
const CHUNK = 2 ** 16;
/** A table without an index on its key is scanned once for each batch. */
const BATCH_ROWS = 200_000;

/** A row's ctid as one number. It stays the same for as long as a snapshot is open and the table locked. */
export function rowAt(page: number, slot: number): number {
  return page * SLOTS + slot;
}

interface Chunk {
  /** Sorted. Only the first `length` are in use. */
  rows: Uint16Array;
  length: number;
}

/** Some rows of one table, in two to four bytes each. */
export class RowSet {
  size = 0;
  private readonly chunks = new Map<number, Chunk>();

  /** False if it was there already. */
  add(row: number): boolean {
    const [number, low] = [Math.floor(row / CHUNK), row % CHUNK];
    let chunk = this.chunks.get(number);
    if (!chunk) this.chunks.set(number, (chunk = { rows: new Uint16Array(8), length: 0 }));
    const place = placeOf(chunk, low);
    if (place < chunk.length && chunk.rows[place] === low) return false;
    if (chunk.length === chunk.rows.length) {
      const larger = new Uint16Array(2 * chunk.length);
      larger.set(chunk.rows);
      chunk.rows = larger;
    }
    if (place < chunk.length) chunk.rows.copyWithin(place + 1, place, chunk.length);
    chunk.rows[place] = low;
    chunk.length++;
    this.size++;
    return true;
  }

  has(row: number): boolean {
    const chunk = this.chunks.get(Math.floor(row / CHUNK));
    const place = chunk ? placeOf(chunk, row % CHUNK) : 0;
    return chunk !== undefined && place < chunk.length && chunk.rows[place] === row % CHUNK;
  }

  /** False if it was not there. */
  delete(row: number): boolean {
    const chunk = this.chunks.get(Math.floor(row / CHUNK));
    if (!chunk || !this.has(row)) return false;
    const place = placeOf(chunk, row % CHUNK);
    chunk.rows.copyWithin(place, place + 1, chunk.length--);
    this.size--;
    return true;
  }

  *[Symbol.iterator](): Generator<number> {
    for (const [number, { rows, length }] of this.chunks)
      for (let index = 0; index < length; index++) yield number * CHUNK + (rows[index] as number);
  }

  /** The rows in batches, each as a function that gives its literal of type tid[]. */
  batches(): (() => string)[] {
    const groups: number[][] = [];
    let count = BATCH_ROWS;
    for (const number of [...this.chunks.keys()].sort((left, right) => left - right)) {
      const length = this.chunks.get(number)?.length ?? 0;
      if (length === 0) continue;
      if (count >= BATCH_ROWS) {
        groups.push([]);
        count = 0;
      }
      groups.at(-1)?.push(number);
      count += length;
    }
    return groups.map(
      (numbers) => () => `'{${numbers.flatMap((number) => this.listOf(number) || []).join()}}'::pg_catalog.tid[]`,
    );
  }

  private listOf(number: number): string {
    const chunk = this.chunks.get(number);
    const ctid = (low: number): string => `"(${(number * CHUNK) / SLOTS + Math.floor(low / SLOTS)},${low % SLOTS})"`;
    return Array.from(chunk?.rows.subarray(0, chunk.length) ?? [], ctid).join();
  }
}

/** The index of the first row that is not before `low`. Most rows come in order, so the end is tried first. */
function placeOf({ rows, length }: Chunk, low: number): number {
  if (length === 0 || (rows[length - 1] as number) < low) return length;
  let [from, to] = [0, length];
  while (from < to) {
    const middle = (from + to) >> 1;
    if ((rows[middle] as number) < low) from = middle + 1;
    else to = middle;
  }
  return from;
}

/** Sets of rows by the OID of their table. */
export class RowsByTable extends Map<number, RowSet> {
  of(table: number): RowSet {
    const found = this.get(table) ?? new RowSet();
    this.set(table, found);
    return found;
  }
}
