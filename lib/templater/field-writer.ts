import * as byte from '../sql/bytes.js';
import type { Shape } from '../sql/shape.js';
import { numberType, type Hole } from '../sql/value-grammar.js';

/** What the methods give, in place of an index, for a literal that COPY might store differently from INSERT. */
export const UNFIT = -1;

/** Beyond these, INSERT's detour through `numeric` may overflow where COPY does not. */
const MAX_NUMBER_LENGTH = 400;
const MAX_EXPONENT_DIGITS = 3;
/** A whole number of this length is sure to be an int4. */
const SHORT_NUMBER = 9;
/** The worst case is `1,` as an expression: a mark of three bytes, the digit and two tabs. */
const MAX_GROWTH = 3;

const [LOWER_B, LOWER_F, LOWER_N, LOWER_R, LOWER_T, UPPER_N] = [0x62, 0x66, 0x6e, 0x72, 0x74, 0x4e];

/**
 * Writes SQL literals as fields of COPY's text format.
 * Each method takes the literal's index and gives the index after it.
 */
export class FieldWriter {
  length = 0;
  standardStrings = true;
  backslashQuote = true;
  /** The string 'now' is turned down wherever it may be read as a time. */
  refusesNow = false;

  constructor(public output: Buffer = Buffer.alloc(0)) {}

  /** One check for each statement is enough. */
  reserve(statementLength: number): void {
    const needed = this.length + MAX_GROWTH * statementLength;
    if (needed <= this.output.length) return;
    const larger = Buffer.allocUnsafe(Math.max(needed, 2 * this.output.length));
    this.output.copy(larger, 0, 0, this.length);
    this.output = larger;
  }

  put(next: number): void {
    this.output[this.length++] = next;
  }

  /** Writes a tab and a field for each literal of the text at `start`, if it has this shape. */
  shaped(bytes: Buffer, start: number, { pieces, holes }: Shape): number {
    let index = start;
    for (let number = 0; index !== UNFIT; number++) {
      const piece = pieces[number] as Buffer;
      if (!byte.hasAt(bytes, index, piece)) break;
      index += piece.length;
      if (number === holes.length) return index;
      this.put(byte.TAB);
      index = this.hole(bytes, index, holes[number] as Hole);
    }
    return UNFIT;
  }

  protected nothing(bytes: Buffer, start: number): number {
    if (!byte.isWordAt(bytes, start, 'null')) return UNFIT;
    this.put(byte.BACKSLASH);
    this.put(UPPER_N);
    return start + 'null'.length;
  }

  /** A string without a type of its own. */
  protected anyString(bytes: Buffer, start: number): number {
    const first = byte.byteAt(bytes, start);
    if (first === byte.QUOTE) return this.string(bytes, start, !this.standardStrings);
    if (first === byte.DOLLAR) return this.dollarQuoted(bytes, start);
    return hasPrefix(bytes, start, byte.LOWER_E) ? this.string(bytes, start + 1, true) : UNFIT;
  }

  protected nationalString(bytes: Buffer, start: number): number {
    return hasPrefix(bytes, start, LOWER_N) ? this.string(bytes, start + 1, !this.standardStrings) : UNFIT;
  }

  protected string(bytes: Buffer, open: number, escapes: boolean): number {
    const { output } = this;
    let { length } = this;
    for (let index = open + 1; index < bytes.length; index++) {
      let current = bytes[index] as number;
      if (current === byte.QUOTE) {
        if (byte.byteAt(bytes, ++index) !== byte.QUOTE) {
          this.length = length;
          return index;
        }
      } else if (current === byte.BACKSLASH) {
        if (escapes) current = byte.byteAt(bytes, ++index);
        if (current === byte.QUOTE && !this.backslashQuote) return UNFIT;
        if (current !== byte.QUOTE && current !== byte.DOUBLE_QUOTE) {
          // These six mean the same after a backslash in both syntaxes.
          const shared =
            current === byte.BACKSLASH ||
            current === LOWER_N ||
            current === LOWER_R ||
            current === LOWER_T ||
            current === LOWER_B ||
            current === LOWER_F;
          if (!shared) return UNFIT;
          output[length++] = byte.BACKSLASH;
        }
      } else if (current === byte.TAB || current === byte.NEWLINE || current === byte.RETURN) {
        output[length++] = byte.BACKSLASH;
        current = letterFor(current);
      }
      output[length++] = current;
    }
    return UNFIT;
  }

  protected copy(bytes: Buffer, start: number, end: number): number {
    for (let index = start; index < end; index++) this.put(bytes[index] as number);
    return end;
  }

  /** Whether the word "now" stands in what has been written since `start`. */
  protected wroteNow(start: number): boolean {
    const { output, length } = this;
    for (let index = start; index + 3 <= length; index++) {
      if (byte.foldCase(output[index] as number) !== LOWER_N) continue;
      if (output.toString('latin1', index, index + 3).toLowerCase() !== 'now') continue;
      // The letter before it may be that of an escaped tab or line break.
      const follows =
        index > start && byte.isWordStart(output[index - 1] as number) && output[index - 2] !== byte.BACKSLASH;
      if (!follows && (index + 3 === length || !byte.isWordStart(output[index + 3] as number))) return true;
    }
    return false;
  }

  private hole(bytes: Buffer, start: number, { type, takesNull, takesSign }: Hole): number {
    const { length } = this;
    if (takesNull && byte.isWordAt(bytes, start, 'null')) return this.nothing(bytes, start);
    if (type === 'unknown' || type === 'bpchar') {
      const end = type === 'unknown' ? this.anyString(bytes, start) : this.nationalString(bytes, start);
      return this.refusesNow && this.wroteNow(length) ? UNFIT : end;
    }
    const digits = takesSign && bytes[start] === byte.MINUS ? start + 1 : start;
    const end = numberEnd(bytes, digits);
    if (end === UNFIT) return UNFIT;
    const isShort = end - digits <= SHORT_NUMBER && skipDigits(bytes, digits) === end;
    const own = isShort ? 'int4' : numberType(bytes.toString('latin1', digits, end));
    return own === type ? this.copy(bytes, start, end) : UNFIT;
  }

  private dollarQuoted(bytes: Buffer, start: number): number {
    const tagEnd = byte.skipWhile(bytes, start + 1, byte.isTagPart);
    if (bytes[tagEnd] !== byte.DOLLAR || byte.isDigit(byte.byteAt(bytes, start + 1))) return UNFIT;
    const tag = bytes.subarray(start, tagEnd + 1);
    const close = bytes.indexOf(tag, tagEnd + 1);
    for (let index = tagEnd + 1; index < close; index++) {
      const current = bytes[index] as number;
      const letter = letterFor(current);
      if (letter !== current || current === byte.BACKSLASH) this.put(byte.BACKSLASH);
      this.put(letter);
    }
    return close < 0 ? UNFIT : close + tag.length;
  }
}

function letterFor(next: number): number {
  return next === byte.TAB ? LOWER_T : next === byte.NEWLINE ? LOWER_N : next === byte.RETURN ? LOWER_R : next;
}

export function hasPrefix(bytes: Buffer, start: number, letter: number): boolean {
  return byte.foldCase(byte.byteAt(bytes, start)) === letter && byte.byteAt(bytes, start + 1) === byte.QUOTE;
}

export function skipDigits(bytes: Buffer, start: number): number {
  let index = start;
  while (byte.isDigit(byte.byteAt(bytes, index))) index++;
  return index;
}

/** The end of the unsigned decimal number at `start`. */
export function numberEnd(bytes: Buffer, start: number): number {
  const wholeEnd = skipDigits(bytes, start);
  let end = byte.byteAt(bytes, wholeEnd) === byte.DOT ? skipDigits(bytes, wholeEnd + 1) : wholeEnd;
  if (wholeEnd === start && end <= wholeEnd + 1) return UNFIT;
  if (byte.foldCase(byte.byteAt(bytes, end)) === byte.LOWER_E) {
    const exponent = bytes[end + 1] === byte.MINUS || bytes[end + 1] === byte.PLUS ? end + 2 : end + 1;
    end = skipDigits(bytes, exponent);
    if (end === exponent || end - exponent > MAX_EXPONENT_DIGITS) return UNFIT;
  }
  return end - start > MAX_NUMBER_LENGTH ? UNFIT : end;
}
