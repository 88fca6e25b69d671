import * as byte from '../sql/bytes.js';
import { readConflictClause, type ConflictClause } from '../sql/conflict-clause.js';
import type { InsertHead } from '../sql/insert-head.js';
import { quoteName } from '../sql/quote.js';
import type { Expression, Expressions } from './expressions.js';
import { UNFIT } from './field-writer.js';
import { copyPlainRow, numbersFor } from './plain-rows.js';
import type { ColumnProfile, TableProfile } from './table-profile.js';
import { ValueEncoder } from './value-encoder.js';

/** The rows of INSERTs that all give values to the same columns and end in the same way, as COPY's text. */
export class CopyBatch {
  rows = 0;
  /** A row was turned down that leaves a column to its default. */
  neededDefaults = false;
  /** Those that its rows use. With any, `data` is not for COPY itself. */
  readonly expressions = new Set<Expression>();
  /** The first statement settles it. */
  conflict: ConflictClause | undefined;
  private readonly encoder: ValueEncoder;
  /** The columns that a row's items go to, in order; empty when the column list is one that INSERT would reject. */
  private readonly targets: ColumnProfile[];
  /** Whether its rows can also be given to INSERT ... SELECT. */
  private readonly takesSelect: boolean;
  /** For each item of a row, whether it is a value rather than DEFAULT. The first row settles it. */
  private shape: boolean[] | undefined;
  /** Set once the shape is settled, if it has no DEFAULT. */
  private numbers: Uint8Array | undefined;

  constructor(
    readonly head: InsertHead,
    readonly table: TableProfile,
    expressions: Expressions,
    storage: Buffer | undefined,
  ) {
    const named = head.columns?.flatMap((name) => table.columns.find((column) => column.name === name) ?? []);
    this.targets = !named ? table.columns : new Set(named).size === head.columns?.length ? named : [];
    this.takesSelect = this.targets.every(({ bareType }) => bareType !== undefined);
    this.encoder = new ValueEncoder(this.targets, this.takesSelect ? expressions : undefined, storage);
    this.encoder.backslashQuote = table.backslashQuote;
    this.encoder.refusesNow = table.commitsEachStatement;
  }

  /** For another batch to use, once this one is done with. */
  get storage(): Buffer {
    return this.encoder.output;
  }

  get data(): Buffer {
    return this.encoder.output.subarray(0, this.encoder.length);
  }

  /** The columns that `data` has values for. */
  get givenColumns(): ColumnProfile[] {
    return this.given(this.shape ?? []);
  }

  get defaultedColumns(): ColumnProfile[] {
    return this.defaulted(this.shape ?? []);
  }

  /** `target` names these last, and `data` lacks their fields. */
  get clockColumns(): ColumnProfile[] {
    return this.defaultedColumns.filter(({ takesClock }) => takesClock);
  }

  /** The table with its list of columns. */
  get target(): string {
    const names = [...this.givenColumns, ...this.clockColumns].map(({ name }) => quoteName(name));
    return `${this.table.name} (${names.join(', ')})`;
  }

  /** Whether its rows have to be given the time of their statements. */
  get needsClock(): boolean {
    const callsNow = [...this.expressions].some(({ shape }) => shape.readsClock);
    return this.clockColumns.length > 0 || (callsNow && this.table.commitsEachStatement);
  }

  /** The sequences that the defaults of the other columns draw from. */
  get sequences(): string[] {
    return [...new Set(this.defaultedColumns.flatMap(({ sequences }) => sequences))];
  }

  /**
   * Adds all the rows of the statement whose first is at `rowsStart`, and gives the index at which it ends, or adds
   * none and gives -1. It ends with `bytes` if `isWhole`, and otherwise at a semicolon.
   */
  add(bytes: Buffer, rowsStart: number, standardStrings: boolean, isWhole: boolean): number {
    const { encoder, rows, shape, numbers } = this;
    const { length, used } = encoder;
    encoder.standardStrings = standardStrings;
    encoder.isWhole = isWhole;
    encoder.reserve(bytes.length - rowsStart);
    if (used.length > 0) used.length = 0;
    for (let index = rowsStart; ; index++) {
      const open = byte.skipSpace(bytes, index);
      // The quick way gives up near the end of the text, which is where a statement's only row lies.
      index = numbers && !(isWhole && index === rowsStart) ? copyPlainRow(bytes, open, numbers, encoder) : UNFIT;
      if (index === UNFIT) index = this.row(bytes, open);
      if (index === UNFIT) break;
      this.rows++;
      index = byte.skipSpace(bytes, index);
      if (byte.byteAt(bytes, index) === byte.COMMA) continue;
      const conflict = shape || !isWhole ? this.conflict : this.readConflict(bytes, index);
      if (conflict && !byte.hasAt(bytes, index, conflict.text)) break;
      if (conflict) index = byte.skipSpace(bytes, index + conflict.text.length);
      if (isWhole ? index !== bytes.length : byte.byteAt(bytes, index) !== byte.SEMICOLON) break;
      this.conflict = conflict;
      for (const expression of used) this.expressions.add(expression);
      if (!shape && this.shape?.every(Boolean)) this.numbers = numbersFor(this.givenColumns.map(({ kind }) => kind));
      return index;
    }
    encoder.length = length;
    this.rows = rows;
    this.shape = shape;
    return UNFIT;
  }

  private readConflict(bytes: Buffer, start: number): ConflictClause | undefined {
    if (start === bytes.length || !this.takesSelect) return undefined;
    const clause = readConflictClause({ bytes, standardStrings: this.encoder.standardStrings }, start);
    if (!clause?.doesUpdate) return clause;
    // Keys are checked at the end of a statement, by when another row may have taken a value that was given up.
    const { referencedColumns, columns } = this.table;
    const mayChange = (name: string): boolean =>
      clause.changes.includes(name) || columns.some((column) => column.name === name && column.isGenerated);
    return referencedColumns && !referencedColumns.some(mayChange) ? clause : undefined;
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
      index = isValue ? encoder.value(bytes, index, item - 1) : index + 'default'.length;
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
      given.every(
        (column) => column.takesCopy && !column.isGenerated && (overridesIdentity || !column.identityAlways),
      ) &&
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
