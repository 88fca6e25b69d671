import { BACKSLASH, NEWLINE, TAB } from '../../sql/bytes.js';
import { unquoteName } from '../../sql/quote.js';
import type { TableData } from '../model.js';
import { INTEGER_TYPES, TypeOid } from '../type-oids.js';

const [DOUBLE_QUOTE, COMMA, UPPER_N] = [0x22, 0x2c, 0x4e];
const UNQUOTED = [...INTEGER_TYPES, TypeOid.numeric, TypeOid.boolean];
/** What each letter stands for after a backslash. */
const ESCAPES = new Map(
  Object.entries({ b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 }).map(([letter, byte]) => [letter.charCodeAt(0), byte]),
);

/** Turns COPY's text format into CSV. All but numbers, booleans and NULL is quoted, so no reader has to guess. */
export class CsvWriter {
  readonly header: string;
  private readonly isQuoted: boolean[];
  private column = 0;
  private isOpen = false;
  private isEscaped = false;
  private isNull = false;

  constructor({ columns }: TableData) {
    this.header = `${columns.map(({ name }) => `"${unquoteName(name).replaceAll('"', '""')}"`).join(',')}\n`;
    this.isQuoted = columns.map(({ baseType }) => !UNQUOTED.includes(baseType));
  }

  /** The data may be cut anywhere. */
  write(chunk: Buffer): Buffer {
    const output = Buffer.allocUnsafe(3 * chunk.length + 1);
    let { column, isOpen, isEscaped, isNull } = this;
    let length = 0;
    for (const byte of chunk) {
      const isEnd = !isEscaped && (byte === TAB || byte === NEWLINE);
      if (byte === BACKSLASH && !isEscaped) {
        isEscaped = true;
        continue;
      }
      if (isEscaped && byte === UPPER_N) isNull = true;
      else if (!isOpen && !isNull && this.isQuoted[column]) {
        output[length++] = DOUBLE_QUOTE;
        isOpen = true;
      }
      if (isEnd) {
        if (isOpen) output[length++] = DOUBLE_QUOTE;
        output[length++] = byte === TAB ? COMMA : NEWLINE;
        column = byte === TAB ? column + 1 : 0;
        isOpen = isNull = false;
      } else if (!isNull) {
        if (byte === DOUBLE_QUOTE) output[length++] = DOUBLE_QUOTE;
        output[length++] = isEscaped ? (ESCAPES.get(byte) ?? byte) : byte;
      }
      isEscaped = false;
    }
    Object.assign(this, { column, isOpen, isEscaped, isNull });
    return output.subarray(0, length);
  }
}
