import type { Connection } from '../../engine/connection.js';
import { NEWLINE } from '../../sql/bytes.js';
import { quoteName } from '../../sql/quote.js';
import { joinCondition, refersCondition } from '../catalog/key-columns.js';
import { keyedRowsOf, type ObjectOf } from '../model.js';
import type { Reference } from '../references.js';
import { rowAt, type RowSet } from './row-set.js';

const [ZERO, NINE] = [0x30, 0x39];

export type Leaf = ObjectOf<'data'>;
/** A table's OID, and a row in it. */
export type OnRow = (table: number, row: number) => void;

/** Finds rows by queries that only read. The rows are named by their places, and no value of theirs is fetched. */
export class RowFinder {
  constructor(private readonly connection: Connection) {}

  /** `query` gives a tableoid and a ctid. */
  find(query: string, onRow: OnRow): Promise<void> {
    return this.numbersOf(query, ([table = 0, page = 0, slot = 0]) => onRow(table, rowAt(page, slot)));
  }

  async count(query: string): Promise<number> {
    const { rows } = await this.connection.texts(`SELECT pg_catalog.count(*) FROM (${query}) counted`);
    return Number(rows[0]?.[0]);
  }

  /** The rows that refer to these, or without them to any row of `leaf`. */
  async referringTo(reference: Reference, leaf: Leaf, rows: RowSet | undefined, onRow: OnRow): Promise<void> {
    const join = `SELECT referring.tableoid, referring.ctid
      FROM ${referringRows(reference, keyedRowsOf(reference.referring))}
      JOIN ONLY ${leaf.source} referred ON ${joinCondition(reference.pairs)}`;
    if (!rows) return this.find(join, onRow);
    for (const batch of rows.batches()) await this.find(`${join} WHERE referred.ctid = ANY (${batch()})`, onRow);
  }

  /** The rows of `leaf` in which the key is null, or does not hold. */
  referringToNothing({ pairs, condition, referring }: Reference, leaf: Leaf, onRow: OnRow): Promise<void> {
    // IS NULL is quick and can use an index, but it also holds for a composite value whose fields are null.
    const nulls = pairs.map((pair) => `${pair.referring} IS NULL AND pg_catalog.num_nulls(${pair.referring}) = 1`);
    const reasons = condition ? [...nulls, `${condition} IS NOT TRUE`] : nulls;
    const from = `ONLY ${leaf.source} ${quoteName(referring.name)}`;
    return this.find(`SELECT tableoid, ctid FROM ${from} WHERE ${reasons.join(' OR ')}`, onRow);
  }

  /** What each of these rows refers to. A key that leads nowhere gives the table 0. */
  async referredBy(
    reference: Reference,
    leaf: Leaf,
    rows: RowSet,
    onPair: (row: number, table: number, referred: number) => void,
  ): Promise<void> {
    for (const batch of rows.batches()) {
      const query = `SELECT referring.ctid, coalesce(referred.tableoid, 0), coalesce(referred.ctid, '(0,0)')
        FROM ${referringRows(reference, `ONLY ${leaf.source}`)}
        LEFT JOIN ${keyedRowsOf(reference.referred)} referred ON ${joinCondition(reference.pairs)}
        WHERE referring.ctid = ANY (${batch()}) AND ${refersCondition(reference.pairs)}`;
      await this.numbersOf(query, ([page = 0, slot = 0, table = 0, otherPage = 0, otherSlot = 0]) =>
        onPair(rowAt(page, slot), table, rowAt(otherPage, otherSlot)),
      );
    }
  }

  /** Gives the whole numbers in each row, however they are set apart. */
  private async numbersOf(query: string, onRow: (numbers: number[]) => void): Promise<void> {
    const numbers: number[] = [];
    let [count, number] = [0, -1];
    for await (const chunk of this.connection.copyOut(`COPY (${query}) TO STDOUT`)) {
      for (const byte of chunk) {
        if (byte >= ZERO && byte <= NINE) {
          number = 10 * Math.max(number, 0) + byte - ZERO;
          continue;
        }
        if (number >= 0) numbers[count++] = number;
        number = -1;
        if (byte !== NEWLINE) continue;
        onRow(numbers);
        count = 0;
      }
    }
  }
}

/** A subquery, so that the names in a declared key's condition can mean only the referring table's columns. */
function referringRows({ pairs, condition, referring }: Reference, table: string): string {
  const columns = [...new Set(pairs.map((pair) => pair.referring))].join(', ');
  const from = `${table} ${quoteName(referring.name)}`;
  return `(SELECT tableoid, ctid, ${columns} FROM ${from} WHERE ${condition ?? 'true'}) referring`;
}
