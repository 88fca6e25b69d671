import * as byte from '../sql/bytes.js';
import type { InsertHead } from '../sql/insert-head.js';
import { quoteName } from '../sql/quote.js';
import { LiteralEncoder, UNFIT } from './literal-encoder.js';
import { copyPlainRow, numbersFor } from './plain-rows.js';
import type { ColumnProfile, TableProfile } from './table-profile.js';

/** The COPY data for consecutive INSERTs whose rows all give values to the same columns. */
export class CopyBatch {
  rows = 0;
  /** How many rows each statement gave. */
  readonly statementRows: number[] = [];
  /** A row was turned down that leaves a column to its default. */
  neededDefaults = false;
  private readonly encoder: LiteralEncoder;
  /** The columns that a row's items go to, in order; empty when the column list is one that INSERT would reject. */
  private readonly targets: ColumnProfile[];
  /** For each item of a row, whether it is a value rather than DEFAULT. The first row settles it. */
  private shape: boolean[] | undefined;
  /** Set once the shape is settled, if it has no DEFAULT. */
  private numbers: Uint8Array | undefined;

  constructor(
    private readonly head: InsertHead,
    private readonly table: TableProfile,
    storage: Buffer | undefined,
  ) {
    const named = head.columns?.flatMap((name) => table.columns.find((column) => column.name === name) ?? []);
    this.targets = !named ? table.columns : new Set(named).size === head.columns?.length ? named : [];
    this.encoder = new LiteralEncoder(this.targets, storage);
    this.encoder.backslashQuote = table.backslashQuote;
  }

  /** For another batch to use, once this one is done with. */
  get storage(): Buffer {
    return this.encoder.output;
  }

  get data(): Buffer {
    return this.encoder.output.subarray(0, this.encoder.length);
  }

  get copyStatement(): string {
    const names = [...this.given(this.shape ?? []), ...this.clockColumns].map(({ name }) => quoteName(name));
    return `COPY ${this.table.name} (${names.join(', ')}) FROM STDIN`;
  }

  /** `copyStatement` names these last, and `data` lacks their fields. */
  get clockColumns(): ColumnProfile[] {
    return this.defaulted(this.shape ?? []).filter(({ takesClock }) => takesClock);
  }

  /** The sequences that the defaults of the other columns draw from. */
  get sequences(): string[] {
    return [...new Set(this.defaulted(this.shape ?? []).flatMap(({ sequences }) => sequences))];
  }

  /**
   * Adds all the rows of the statement whose first is at `rowsStart`, and gives the index at which it ends, or adds
   * none and gives -1. It ends with `bytes` if `isWhole`, and otherwise at a semicolon.
   */
  add(bytes: Buffer, rowsStart: number, standardStrings: boolean, isWhole: boolean): number {
    const { encoder, rows, shape, numbers } = this;
    const { length } = encoder;
    encoder.standardStrings = standardStrings;
    encoder.reserve(bytes.length - rowsStart);
    for (let index = rowsStart; ; index++) {
      const open = byte.skipSpace(bytes, index);
      // The quick way gives up near the end of the text, which is where a statement's only row lies.
      index = numbers && !(isWhole && index === rowsStart) ? copyPlainRow(bytes, open, numbers, encoder) : UNFIT;
      if (index === UNFIT) index = this.row(bytes, open);
      if (index === UNFIT) break;
      this.rows++;
      index = byte.skipSpace(bytes, index);
      if (isWhole ? index === bytes.length : byte.byteAt(bytes, index) === byte.SEMICOLON) {
        this.statementRows.push(this.rows - rows);
        if (!shape && this.shape?.every(Boolean))
          this.numbers = numbersFor(this.given(this.shape).map(({ kind }) => kind));
        return index;
      }
      if (bytes[index] !== byte.COMMA) break;
    }
    encoder.length = length;
    this.rows = rows;
    this.shape = shape;
    return UNFIT;
  }

  private row(bytes: Buffer, open: number): number {
    if (byte.byteAt(bytes, open) !== byte.OPEN_PAREN) return UNFIT;
    const { encoder, targets } = this;
    const shape = this.shape ?? [];
    let index = open;
    let item = 0;
    do {
      if (item === targets.length) return UNFIT;
      index = byte.skipSpace(bytes, index + 1);
      const isValue = !byte.isWordAt(bytes, index, 'default');
      if (!this.shape) shape.push(isValue);
      if (shape[item++] !== isValue) return UNFIT;
      index = isValue ? encoder.literal(bytes, index, item - 1) : index + 'default'.length;
      if (index === UNFIT) return UNFIT;
      if (isValue) encoder.put(byte.TAB);
      index = byte.skipSpace(bytes, index);
    } while (byte.byteAt(bytes, index) === byte.COMMA);
    if (byte.byteAt(bytes, index) !== byte.CLOSE_PAREN || item !== shape.length) return UNFIT;
    if (!this.shape && !this.allows(shape)) return UNFIT;
    this.shape = shape;
    encoder.output[encoder.length - 1] = byte.NEWLINE;
    return index + 1;
  }

  private allows(shape: boolean[]): boolean {
    const { columns, overridesIdentity } = this.head;
    const given = this.given(shape);
    const defaulted = this.defaulted(shape);
    const sequences = defaulted.flatMap((column) => column.sequences);
    this.neededDefaults ||= defaulted.some((column) => !column.takesDefault);
    return (
      given.length > 0 &&
      (columns === undefined || columns.length === shape.length) &&
      given.every((column) => column.takesValues && (overridesIdentity || !column.identityAlways)) &&
      defaulted.every((column) => column.takesDefault) &&
      // With two columns on one sequence, the order in which they draw would matter.
      new Set(sequences).size === sequences.length
    );
  }

  private given(shape: boolean[]): ColumnProfile[] {
    return this.targets.filter((_column, item) => shape[item]);
  }

  private defaulted(shape: boolean[]): ColumnProfile[] {
    const given = new Set(this.given(shape));
    return this.table.columns.filter((column) => !given.has(column));
  }
}
