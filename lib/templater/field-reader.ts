import * as byte from '../sql/bytes.js';
import { EXPRESSION_MARK } from './value-encoder.js';

const UPPER_N = 0x4e;
const ESCAPED: Partial<Record<number, number>> = { 0x62: 8, 0x66: 12, 0x6e: 10, 0x72: 13, 0x74: 9 };

/** What `copyTo` gives for NULL, which is also its length in PostgreSQL's binary formats. */
export const NULL_LENGTH = -1;

/** Reads back the fields that the encoders wrote, one after the other, across the ends of rows. */
export class FieldReader {
  private index = 0;

  constructor(private readonly data: Buffer) {}

  /** Takes the next field if it is the mark of an expression, and gives that one's number. */
  takeMark(): number | undefined {
    const { data, index } = this;
    if (data[index] !== byte.BACKSLASH || data[index + 1] !== EXPRESSION_MARK) return undefined;
    this.index += 4;
    return (data[index + 2] as number) - byte.ZERO;
  }

  /** Writes the next field's value, and gives its length. */
  copyTo(target: Buffer, start: number): number {
    const { data } = this;
    let { index } = this;
    if (data[index] === byte.BACKSLASH && data[index + 1] === UPPER_N) {
      this.index += 3;
      return NULL_LENGTH;
    }
    let end = start;
    for (; index < data.length; index++) {
      let current = data[index] as number;
      if (current === byte.TAB || current === byte.NEWLINE) break;
      if (current === byte.BACKSLASH) current = ESCAPED[data[++index] as number] ?? byte.BACKSLASH;
      target[end++] = current;
    }
    this.index = index + 1;
    return end - start;
  }

  /** Passes over the next field, and gives the most bytes that its value can have. */
  skip(): number {
    const { data, index: start } = this;
    let index = start;
    while (index < data.length && data[index] !== byte.TAB && data[index] !== byte.NEWLINE) index++;
    this.index = index + 1;
    return index - start;
  }
}
