import { BACKSLASH, NEWLINE, QUOTE, TAB } from '../../sql/bytes.js';
import type { TableData } from '../model.js';
import { INTEGER_TYPES, TypeOid } from '../type-oids.js';

const MAX_STATEMENT_BYTES = 1024 * 1024;
/** A longer value is not held whole, and so is written as an escape string whether or not it has escapes. */
const MAX_HELD_BYTES = 1024 * 1024;
/** A float's -0 would lose its sign without quotes. */
const EXACT_NUMBERS = [...INTEGER_TYPES, TypeOid.numeric];
const [UPPER_N, LOWER_T, LOWER_V, NINE, VERTICAL_TAB] = [0x4e, 0x74, 0x76, 0x39, 0x0b];
const TEXTS = {
  null: 'NULL',
  true: 'true',
  false: 'false',
  separator: ', ',
  nextRow: ',\n  (',
  close: ')',
  end: ';\n',
  quote: "'",
  escapeQuote: "E'",
};

/**
 * Turns COPY's text format into INSERT statements, byte by byte, so that no value passes through a number or a date.
 */
export class InsertWriter {
  private readonly head: Buffer;
  private readonly types: number[];
  /** The start of a value that the last chunk ended in. */
  private held: Buffer = Buffer.alloc(0);
  private column = 0;
  private isInLongValue = false;
  private output = Buffer.alloc(0);
  private length = 0;
  private rowsInStatement = 0;
  private statementBytes = 0;

  constructor(
    { table, columns }: TableData,
    private readonly rowsPerInsert: number,
  ) {
    const overriding = columns.some(({ identity }) => identity === 'a') ? ' OVERRIDING SYSTEM VALUE' : '';
    const names = columns.map(({ name }) => name).join(', ');
    const values = `(${names})${overriding} VALUES${rowsPerInsert > 1 ? '\n  ' : ' '}(`;
    this.head = Buffer.from(`INSERT INTO ${table} ${columns.length > 0 ? values : 'DEFAULT VALUES;\n'}`);
    this.types = columns.map(({ baseType }) => baseType);
  }

  /** The data may be cut anywhere. */
  write(chunk: Buffer): Buffer {
    const data = this.held.length > 0 ? Buffer.concat([this.held, chunk]) : chunk;
    this.output = Buffer.allocUnsafe(2 * data.length);
    this.length = 0;
    let start = 0;
    while (start < data.length) {
      const next = this.value(data, start);
      if (next === start) break;
      start = next;
    }
    this.held = data.subarray(start);
    return this.output.subarray(0, this.length);
  }

  end(): string {
    return this.rowsInStatement > 0 ? TEXTS.end : '';
  }

  /** Writes as much of one value as it can, and gives the index of the first byte that it has not taken. */
  private value(data: Buffer, start: number): number {
    let end = start;
    let hasEscapes = false;
    for (let next; end < data.length && (next = data[end]) !== TAB && next !== NEWLINE; end++) {
      if (next !== BACKSLASH) continue;
      hasEscapes = true;
      if (end + 1 === data.length) break;
      end++;
    }
    const isWhole = end < data.length && data[end] !== BACKSLASH;
    const isLong = this.isInLongValue || end - start > MAX_HELD_BYTES;
    if (!isWhole && !isLong) return start;

    const room = this.length + this.head.length + 2 * (end - start) + 24;
    if (room > this.output.length) this.output = Buffer.concat([this.output.subarray(0, this.length)], 2 * room);
    if (!this.isInLongValue) this.beginValue();
    this.statementBytes += end - start + Number(isWhole && data[end] === TAB);
    if (isLong) {
      if (!this.isInLongValue) this.put(TEXTS.escapeQuote);
      this.copy(data, start, end);
      this.isInLongValue = !isWhole;
      if (!isWhole) return end;
      this.put(TEXTS.quote);
    } else if (this.types.length > 0) this.shortValue(data, start, end, hasEscapes);
    if (data[end] === TAB) this.column++;
    else this.endRow();
    return end + 1;
  }

  private beginValue(): void {
    if (this.column > 0) this.put(TEXTS.separator);
    else if (this.rowsInStatement > 0) this.put(TEXTS.nextRow);
    else this.length += this.head.copy(this.output, this.length);
  }

  private endRow(): void {
    this.column = 0;
    if (this.types.length === 0) return;
    this.put(TEXTS.close);
    if (++this.rowsInStatement < this.rowsPerInsert && this.statementBytes < MAX_STATEMENT_BYTES) return;
    this.put(TEXTS.end);
    this.rowsInStatement = this.statementBytes = 0;
  }

  private shortValue(data: Buffer, start: number, end: number, hasEscapes: boolean): void {
    const type = this.types[this.column] as number;
    if (hasEscapes && data[start] === BACKSLASH && data[start + 1] === UPPER_N) return this.put(TEXTS.null);
    if (type === TypeOid.boolean) return this.put(data[start] === LOWER_T ? TEXTS.true : TEXTS.false);
    // NaN and Infinity end in a letter.
    const isBare = (data[end - 1] as number) <= NINE && EXACT_NUMBERS.includes(type);
    if (!isBare) this.put(hasEscapes ? TEXTS.escapeQuote : TEXTS.quote);
    this.copy(data, start, end);
    if (!isBare) this.put(TEXTS.quote);
  }

  /** An escape string reads the same under any setting, and shares COPY's escapes but for \v. */
  private copy(data: Buffer, start: number, end: number): void {
    const { output } = this;
    let { length } = this;
    for (let index = start; index < end; index++) {
      let next = data[index] as number;
      if (next === QUOTE) output[length++] = QUOTE;
      else if (next === BACKSLASH) {
        next = data[++index] as number;
        if (next === LOWER_V) next = VERTICAL_TAB;
        else output[length++] = BACKSLASH;
      }
      output[length++] = next;
    }
    this.length = length;
  }

  private put(text: string): void {
    for (let index = 0; index < text.length; index++) this.output[this.length++] = text.charCodeAt(index);
  }
}
