import { BACKSLASH, NEWLINE, QUOTE, TAB } from '../../sql/bytes.js';
import type { TableData } from '../model.js';

const MAX_STATEMENT_BYTES = 1024 * 1024;
const BOOLEAN = 16;
/** smallint, integer, bigint and numeric. A float's -0 would lose its sign without quotes. */
const EXACT_NUMBERS = [20, 21, 23, 1700];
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
  private partial: Buffer[] = [];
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
    const end = chunk.lastIndexOf(NEWLINE) + 1;
    const rows = end === 0 ? chunk.subarray(0, 0) : Buffer.concat([...this.partial.splice(0), chunk.subarray(0, end)]);
    this.partial.push(chunk.subarray(end));
    this.output = Buffer.allocUnsafe(2 * rows.length);
    this.length = 0;
    for (let start = 0; start < rows.length;) start = this.row(rows, start);
    return this.output.subarray(0, this.length);
  }

  end(): string {
    return this.rowsInStatement > 0 ? TEXTS.end : '';
  }

  private row(rows: Buffer, start: number): number {
    const rowEnd = rows.indexOf(NEWLINE, start);
    const room = this.length + this.head.length + 2 * (rowEnd - start) + 8 * this.types.length + 16;
    if (room > this.output.length) this.output = Buffer.concat([this.output.subarray(0, this.length)], 2 * room);
    if (this.rowsInStatement === 0) this.length += this.head.copy(this.output, this.length);
    else this.put(TEXTS.nextRow);
    if (this.types.length === 0) return rowEnd + 1;
    let index = start;
    for (const type of this.types) {
      if (index > start) this.put(TEXTS.separator);
      index = this.field(rows, index, type) + 1;
    }
    this.put(TEXTS.close);
    this.statementBytes += rowEnd - start;
    if (++this.rowsInStatement >= this.rowsPerInsert || this.statementBytes >= MAX_STATEMENT_BYTES) {
      this.put(TEXTS.end);
      this.rowsInStatement = this.statementBytes = 0;
    }
    return rowEnd + 1;
  }

  /** Gives the index of the tab or newline after it. */
  private field(rows: Buffer, start: number, type: number): number {
    let end = start;
    let hasEscapes = false;
    for (let next = rows[end]; next !== TAB && next !== NEWLINE; next = rows[++end])
      if (next === BACKSLASH) hasEscapes = true;
    const isNull = hasEscapes && rows[start] === BACKSLASH && rows[start + 1] === UPPER_N;
    if (isNull || type === BOOLEAN) {
      this.put(isNull ? TEXTS.null : rows[start] === LOWER_T ? TEXTS.true : TEXTS.false);
      return end;
    }
    // NaN and Infinity end in a letter.
    const isBare = (rows[end - 1] as number) <= NINE && EXACT_NUMBERS.includes(type);
    // An escape string reads the same under any setting, and shares COPY's escapes but for \v.
    if (!isBare) this.put(hasEscapes ? TEXTS.escapeQuote : TEXTS.quote);
    const { output } = this;
    let { length } = this;
    for (let index = start; index < end; index++) {
      let next = rows[index] as number;
      if (next === QUOTE) output[length++] = QUOTE;
      else if (next === BACKSLASH) {
        next = rows[++index] as number;
        if (next === LOWER_V) next = VERTICAL_TAB;
        else output[length++] = BACKSLASH;
      }
      output[length++] = next;
    }
    if (!isBare) output[length++] = QUOTE;
    this.length = length;
    return end;
  }

  private put(text: string): void {
    for (let index = 0; index < text.length; index++) this.output[this.length++] = text.charCodeAt(index);
  }
}
