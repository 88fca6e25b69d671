import * as byte from '../sql/bytes.js';
import type { ColumnKind, ColumnProfile } from './table-profile.js';

/** What the methods give, in place of an index, for a literal that COPY might store differently from INSERT. */
export const UNFIT = -1;

/** Beyond these, INSERT's detour through `numeric` may overflow where COPY does not. */
const MAX_NUMBER_LENGTH = 400;
const MAX_EXPONENT_DIGITS = 3;

const code = (character: string): number => character.charCodeAt(0);
const [LOWER_B, LOWER_F, LOWER_N, LOWER_R, LOWER_T, UPPER_N] = ['b', 'f', 'n', 'r', 't', 'N'].map(code) as [
  number,
  number,
  number,
  number,
  number,
  number,
];

/**
 * Writes SQL literals as fields of COPY's text format.
 * Each method takes the literal's index and gives the index after it.
 */
export class LiteralEncoder {
  length = 0;
  standardStrings = true;
  backslashQuote = true;

  constructor(
    private readonly columns: readonly ColumnProfile[],
    public output: Buffer = Buffer.alloc(0),
  ) {}

  /** No literal grows to more than twice its size, so one check per statement is enough. */
  reserve(statementLength: number): void {
    const needed = this.length + 2 * statementLength;
    if (needed <= this.output.length) return;
    const larger = Buffer.allocUnsafe(Math.max(needed, 2 * this.output.length));
    this.output.copy(larger, 0, 0, this.length);
    this.output = larger;
  }

  put(next: number): void {
    this.output[this.length++] = next;
  }

  literal(bytes: Buffer, start: number, item: number): number {
    const column = this.columns[item] as ColumnProfile;
    const { length } = this;
    const end = this.anyLiteral(bytes, start, column);
    return column.kind === 'time' && this.wroteNow(length) ? UNFIT : end;
  }

  private wroteNow(start: number): boolean {
    const { output } = this;
    for (let index = start; index + 3 <= this.length; index++) {
      if (byte.foldCase(output[index] as number) !== LOWER_N) continue;
      if (output.toString('latin1', index, index + 3).toLowerCase() === 'now') return true;
    }
    return false;
  }

  private anyLiteral(bytes: Buffer, start: number, column: ColumnProfile): number {
    const first = byte.byteAt(bytes, start);
    if (first === byte.QUOTE) return this.cast(bytes, this.string(bytes, start, !this.standardStrings), column);
    if (!byte.isWordStart(first)) return this.number(bytes, start, column.kind);
    if (byte.byteAt(bytes, start + 1) === byte.QUOTE) return this.prefixedString(bytes, start, column);
    if (byte.isWordAt(bytes, start, 'null')) {
      this.put(byte.BACKSLASH);
      this.put(UPPER_N);
      return this.cast(bytes, start + 4, column);
    }
    const truth = byte.isWordAt(bytes, start, 'true')
      ? 'true'
      : byte.isWordAt(bytes, start, 'false')
        ? 'false'
        : undefined;
    if (truth === undefined || column.kind !== 'boolean') return UNFIT;
    this.put(truth === 'true' ? LOWER_T : LOWER_F);
    return start + truth.length;
  }

  private prefixedString(bytes: Buffer, start: number, column: ColumnProfile): number {
    const prefix = byte.foldCase(byte.byteAt(bytes, start));
    if (prefix === byte.LOWER_E) return this.cast(bytes, this.string(bytes, start + 1, true), column);
    if (prefix === LOWER_N && column.kind === 'text') {
      // N'' is a character(n) literal, which loses trailing spaces on its way into text.
      const end = this.string(bytes, start + 1, !this.standardStrings);
      return end !== UNFIT && bytes[end - 2] !== byte.SPACE ? end : UNFIT;
    }
    if (prefix !== LOWER_B || column.kind !== 'bits') return UNFIT;
    const digitsEnd = byte.skipWhile(bytes, start + 2, (next) => next === byte.ZERO || next === byte.ZERO + 1);
    return bytes[digitsEnd] === byte.QUOTE && bytes[digitsEnd + 1] !== byte.QUOTE
      ? this.string(bytes, start + 1, false)
      : UNFIT;
  }

  private string(bytes: Buffer, open: number, escapes: boolean): number {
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
        current = current === byte.TAB ? LOWER_T : current === byte.NEWLINE ? LOWER_N : LOWER_R;
      }
      output[length++] = current;
    }
    return UNFIT;
  }

  /** Passes over a cast to the column's own type. Any other cast is left for the caller to stumble on. */
  private cast(bytes: Buffer, start: number, { castName }: ColumnProfile): number {
    if (start === UNFIT || byte.byteAt(bytes, start) !== byte.COLON || castName === undefined) return start;
    const end = start + 2 + castName.length;
    return bytes.toString('latin1', start, end).toLowerCase() === `::${castName}` ? end : start;
  }

  private number(bytes: Buffer, start: number, kind: ColumnKind): number {
    const sign = byte.byteAt(bytes, start);
    const digitsStart = sign === byte.MINUS || sign === byte.PLUS ? start + 1 : start;
    const wholeEnd = skipDigits(bytes, digitsStart);
    const fractionEnd = byte.byteAt(bytes, wholeEnd) === byte.DOT ? skipDigits(bytes, wholeEnd + 1) : wholeEnd;
    if (wholeEnd === digitsStart && fractionEnd <= wholeEnd + 1) return UNFIT;
    let end = fractionEnd;
    if (byte.foldCase(byte.byteAt(bytes, end)) === byte.LOWER_E) {
      const exponent = bytes[end + 1] === byte.MINUS || bytes[end + 1] === byte.PLUS ? end + 2 : end + 1;
      end = skipDigits(bytes, exponent);
      if (end === exponent || end - exponent > MAX_EXPONENT_DIGITS) return UNFIT;
    }
    if (end - start > MAX_NUMBER_LENGTH) return UNFIT;

    // INSERT reads -0 as zero, where a float's input function keeps the sign.
    const negativeZero = sign === byte.MINUS && byte.skipWhile(bytes, digitsStart, isZeroOrDot) >= fractionEnd;
    let fits = kind === 'numeric' || (kind === 'integer' && end === wholeEnd) || (kind === 'float' && !negativeZero);
    if (kind === 'text') {
      // Only a number that PostgreSQL would print just as it is written.
      const wholeDigits = wholeEnd - digitsStart;
      const plainWhole = wholeDigits === 1 || (wholeDigits > 1 && bytes[digitsStart] !== byte.ZERO);
      fits = plainWhole && sign !== byte.PLUS && !negativeZero && end === fractionEnd && fractionEnd !== wholeEnd + 1;
    }
    if (!fits) return UNFIT;
    for (let index = start; index < end; index++) this.put(bytes[index] as number);
    return end;
  }
}

function skipDigits(bytes: Buffer, start: number): number {
  let index = start;
  while (byte.isDigit(byte.byteAt(bytes, index))) index++;
  return index;
}

function isZeroOrDot(next: number): boolean {
  return next === byte.ZERO || next === byte.DOT;
}
