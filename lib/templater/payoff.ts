/** Below this many rows, pipelined INSERTs are quicker than the round trips of a COPY. */
const MIN_ROWS = 16;
/** So many rows in a batch save the time of one look-up. */
const ROWS_PER_LOOK_UP = 96;
const MAX_CREDIT = 40;
const CAUTION = 16;

/** Keeps the templater from costing more than it saves, in a script whose runs of INSERTs keep ending early. */
export class Payoff {
  private credit = MAX_CREDIT;

  /** How many rows make a table worth a look-up or a batch. */
  get minRows(): number {
    return this.credit > 0 ? MIN_ROWS : CAUTION * MIN_ROWS;
  }

  lookedUp(): void {
    this.credit = Math.max(-MAX_CREDIT, this.credit - 1);
  }

  sent(rows: number): void {
    this.credit = Math.min(MAX_CREDIT, this.credit + (rows - MIN_ROWS) / ROWS_PER_LOOK_UP);
  }
}
