import { CopyBatch } from './copy-batch.js';
import { UNFIT } from './field-writer.js';
import type { Template } from './template.js';

export interface Member<Insert> {
  template: Template<Insert>;
  batch: CopyBatch;
}

/** Consecutive INSERTs, as one batch for each of their tables. They succeed or are undone together. */
export class BatchGroup<Insert> {
  /** The length of their text. */
  size = 0;
  rows = 0;
  /** How many rows each statement gave. */
  readonly statementRows: number[] = [];
  /** The means to get the statements back, should they have to run as written. */
  readonly parts: { text: Insert; split: () => Insert[] }[] = [];
  private readonly statementBatches: CopyBatch[] = [];
  private readonly batches = new Map<Template<Insert>, CopyBatch>();

  /** Left to the garbage collector, used buffers would pile up by the dozen. */
  constructor(private readonly spareStorage: Buffer[]) {}

  /** Those that have rows. */
  get members(): Member<Insert>[] {
    return Array.from(this.batches, ([template, batch]) => ({ template, batch })).filter(({ batch }) => batch.rows > 0);
  }

  get inserts(): Insert[] {
    return this.parts.flatMap(({ split }) => split());
  }

  get lastBatch(): CopyBatch | undefined {
    return this.statementBatches.at(-1);
  }

  /** The number of the last statement that gave rows to this batch. */
  lastOf(batch: CopyBatch): number {
    return this.statementBatches.lastIndexOf(batch);
  }

  /** For each statement, how many rows it gave to this batch. */
  rowsFor(batch: CopyBatch): number[] {
    return this.statementRows.map((rows, index) => (this.statementBatches[index] === batch ? rows : 0));
  }

  neededDefaults(template: Template<Insert>): boolean {
    return this.batches.get(template)?.neededDefaults ?? false;
  }

  /** As `CopyBatch.add`. */
  add(
    template: Template<Insert>,
    bytes: Buffer,
    rowsStart: number,
    standardStrings: boolean,
    isWhole: boolean,
  ): number {
    const batch = this.batchFor(template);
    if (!batch) return UNFIT;
    const before = batch.rows;
    const end = batch.add(bytes, rowsStart, standardStrings, isWhole);
    if (end === UNFIT) return end;
    this.rows += batch.rows - before;
    this.statementRows.push(batch.rows - before);
    this.statementBatches.push(batch);
    return end;
  }

  /** Call when its data is needed no more. */
  release(): void {
    for (const { storage } of this.batches.values()) this.spareStorage.push(storage);
  }

  private batchFor(template: Template<Insert>): CopyBatch | undefined {
    const { table, head, expressions } = template;
    const known = this.batches.get(template);
    if (known && known.rows > 0) return known;
    // The rows of one table keep their order.
    const clashes = (other: Member<Insert>): boolean =>
      template.standsAlone || other.template.standsAlone || other.batch.table.root === table?.root;
    if (!table || (this.rows > 0 && this.members.some(clashes))) return undefined;
    if (known?.table === table) return known;
    const batch = new CopyBatch(head, table, expressions, known?.storage ?? this.spareStorage.pop());
    this.batches.set(template, batch);
    return batch;
  }
}
