/**
 * For the rows in a cycle of keys: who refers to whom. Following that in memory takes one step for each reference,
 * where the server would scan the table again for each link of a long chain.
 */
export class Referrers {
  /** Four numbers for each reference: the referred table and row, and the referring ones. */
  private cells = new Float64Array(1024);
  private length = 0;
  private sorted: Uint32Array | undefined;

  add(referredTable: number, referredRow: number, table: number, row: number): void {
    if (this.length === this.cells.length) {
      const larger = new Float64Array(2 * this.length);
      larger.set(this.cells);
      this.cells = larger;
    }
    this.cells.set([referredTable, referredRow, table, row], this.length);
    this.length += 4;
  }

  /** No more can be added afterwards. */
  *of(table: number, row: number): Generator<[table: number, row: number]> {
    const cell = (index: number): number => this.cells[index] as number;
    this.sorted ??= Uint32Array.from({ length: this.length / 4 }, (_, index) => 4 * index).sort(
      (left, right) => cell(left) - cell(right) || cell(left + 1) - cell(right + 1),
    );
    const { sorted } = this;
    const compared = (start: number): number => cell(start) - table || cell(start + 1) - row;
    let [from, to] = [0, sorted.length];
    while (from < to) {
      const middle = (from + to) >>> 1;
      if (compared(sorted[middle] as number) < 0) from = middle + 1;
      else to = middle;
    }
    for (let start = sorted[from]; start !== undefined && compared(start) === 0; start = sorted[++from])
      yield [cell(start + 2), cell(start + 3)];
  }
}
