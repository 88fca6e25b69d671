import * as byte from '../sql/bytes.js';
import type { ColumnKind, LiteralRules } from './column-types.js';
import { FieldWriter, hasPrefix, numberEnd, skipDigits, UNFIT } from './field-writer.js';

const [LOWER_B, LOWER_F, LOWER_N, LOWER_T, OPEN_BRACE, CLOSE_BRACE] = [0x62, 0x66, 0x6e, 0x74, 0x7b, 0x7d];
const NULL_ELEMENT = Buffer.from('NULL');

/** Writes the constants that a column reads from COPY just as INSERT would have assigned them. */
export class LiteralEncoder extends FieldWriter {
  constant(bytes: Buffer, start: number, rules: LiteralRules): number {
    const { length } = this;
    const end = this.withCast(bytes, start, rules);
    return rules.kind === 'time' && this.wroteNow(length) ? UNFIT : end;
  }

  /** Any cast but one to the column's own type is left for the caller to stumble on. */
  private withCast(bytes: Buffer, start: number, rules: LiteralRules): number {
    const first = byte.byteAt(bytes, start);
    if (byte.isWordStart(first) && byte.byteAt(bytes, start + 1) !== byte.QUOTE) {
      if (rules.element && byte.isWordAt(bytes, start, 'array')) return this.array(bytes, start, rules, rules.element);
      if (byte.isWordAt(bytes, start, 'cast')) return this.castCall(bytes, start, rules);
      const typeEnd = rules.element ? UNFIT : typeNameEnd(bytes, start, rules);
      if (typeEnd !== UNFIT) return this.anyString(bytes, byte.skipSpace(bytes, typeEnd));
    }
    const end = this.literal(bytes, start, rules.kind);
    // A cast binds more tightly than a sign.
    return end === UNFIT || first === byte.MINUS ? end : castEnd(bytes, end, rules);
  }

  private castCall(bytes: Buffer, start: number, rules: LiteralRules): number {
    const open = byte.skipSpace(bytes, start + 'cast'.length);
    const end =
      bytes[open] === byte.OPEN_PAREN ? this.literal(bytes, byte.skipSpace(bytes, open + 1), rules.kind) : UNFIT;
    const word = end === UNFIT ? UNFIT : byte.skipSpace(bytes, end);
    if (word === end || !byte.isWordAt(bytes, word, 'as')) return UNFIT;
    const close = typeNameEnd(bytes, byte.skipSpace(bytes, word + 'as'.length), rules);
    return bytes[close] === byte.CLOSE_PAREN ? close + 1 : UNFIT;
  }

  private literal(bytes: Buffer, start: number, kind: ColumnKind): number {
    const first = byte.byteAt(bytes, start);
    if (first === byte.QUOTE || first === byte.DOLLAR || hasPrefix(bytes, start, byte.LOWER_E))
      return this.anyString(bytes, start);
    if (!byte.isWordStart(first)) return this.number(bytes, start, kind);
    if (kind === 'text' && hasPrefix(bytes, start, LOWER_N)) {
      // N'' is a character(n) literal, which loses trailing spaces on its way into text.
      const end = this.nationalString(bytes, start);
      return end !== UNFIT && bytes[end - 2] !== byte.SPACE ? end : UNFIT;
    }
    if (kind === 'bits' && hasPrefix(bytes, start, LOWER_B)) {
      const end = byte.skipWhile(bytes, start + 2, (next) => next === byte.ZERO || next === byte.ZERO + 1);
      return bytes[end] === byte.QUOTE && bytes[end + 1] !== byte.QUOTE ? this.string(bytes, start + 1, false) : UNFIT;
    }
    const truth = kind === 'boolean' && ['true', 'false'].find((word) => byte.isWordAt(bytes, start, word));
    if (!truth) return this.nothing(bytes, start);
    this.put(truth === 'true' ? LOWER_T : LOWER_F);
    return start + truth.length;
  }

  /** An array of one dimension. Without a cast, its elements alone have to give it a type that suits the column. */
  private array(bytes: Buffer, start: number, rules: LiteralRules, element: LiteralRules): number {
    let index = byte.skipSpace(bytes, start + 'array'.length);
    if (bytes[index] !== byte.OPEN_BRACKET) return UNFIT;
    this.put(OPEN_BRACE);
    let [hasStrings, hasOthers] = [false, false];
    for (let count = 0; bytes[index] !== byte.CLOSE_BRACKET; count++) {
      if (count > 0 && bytes[index] !== byte.COMMA) return UNFIT;
      index = byte.skipSpace(bytes, index + 1);
      if (count === 0 && bytes[index] === byte.CLOSE_BRACKET) break;
      if (count > 0) this.put(byte.COMMA);
      const isNull = byte.isWordAt(bytes, index, 'null');
      const isString = bytes[index] === byte.QUOTE;
      hasStrings ||= isString;
      hasOthers ||= !isString && !isNull;
      index = isNull
        ? index + this.copy(NULL_ELEMENT, 0, NULL_ELEMENT.length)
        : this.element(bytes, index, element.kind);
      if (index === UNFIT) return UNFIT;
      index = byte.skipSpace(bytes, index);
    }
    this.put(CLOSE_BRACE);
    const end = castEnd(bytes, index + 1, rules);
    const suits = element.kind === 'text' ? hasStrings : hasOthers && !hasStrings;
    return end > index + 1 || suits ? end : UNFIT;
  }

  private element(bytes: Buffer, start: number, kind: ColumnKind): number {
    if (bytes[start] !== byte.QUOTE) {
      const isPlain = kind === 'integer' || kind === 'numeric' || kind === 'float';
      return isPlain ? this.number(bytes, start, kind) : UNFIT;
    }
    this.put(byte.DOUBLE_QUOTE);
    const { length, output } = this;
    const end = this.anyString(bytes, start);
    // These would need a second layer of escapes.
    for (let index = length; index < this.length; index++)
      if (output[index] === byte.DOUBLE_QUOTE || output[index] === byte.BACKSLASH) return UNFIT;
    this.put(byte.DOUBLE_QUOTE);
    return end;
  }

  private number(bytes: Buffer, start: number, kind: ColumnKind): number {
    const sign = byte.byteAt(bytes, start);
    const digitsStart = sign === byte.MINUS || sign === byte.PLUS ? start + 1 : start;
    const end = numberEnd(bytes, digitsStart);
    if (end === UNFIT) return UNFIT;
    const wholeEnd = skipDigits(bytes, digitsStart);
    const fractionEnd = bytes[wholeEnd] === byte.DOT ? skipDigits(bytes, wholeEnd + 1) : wholeEnd;

    // INSERT reads -0 as zero, where a float's input function keeps the sign.
    const negativeZero = sign === byte.MINUS && byte.skipWhile(bytes, digitsStart, isZeroOrDot) >= fractionEnd;
    let fits = kind === 'numeric' || (kind === 'integer' && end === wholeEnd) || (kind === 'float' && !negativeZero);
    if (kind === 'text') {
      // Only a number that PostgreSQL would print just as it is written.
      const wholeDigits = wholeEnd - digitsStart;
      const plainWhole = wholeDigits === 1 || (wholeDigits > 1 && bytes[digitsStart] !== byte.ZERO);
      fits = plainWhole && sign !== byte.PLUS && !negativeZero && end === fractionEnd && fractionEnd !== wholeEnd + 1;
    }
    return fits ? this.copy(bytes, start, end) : UNFIT;
  }
}

/** Passes over `::` and the column's own type, if they stand at `start`. */
function castEnd(bytes: Buffer, start: number, rules: LiteralRules): number {
  if (byte.byteAt(bytes, start) !== byte.COLON || byte.byteAt(bytes, start + 1) !== byte.COLON) return start;
  const end = typeNameEnd(bytes, start + 2, rules);
  return end === UNFIT ? start : end;
}

function typeNameEnd(bytes: Buffer, start: number, { spellings }: LiteralRules): number {
  for (const spelling of spellings) {
    let offset = 0;
    for (let isQuoted = false; offset < spelling.length; offset++) {
      const current = byte.byteAt(bytes, start + offset);
      const folded = !isQuoted && current >= 0x41 && current <= 0x5a ? byte.foldCase(current) : current;
      if (folded !== spelling.charCodeAt(offset)) break;
      if (current === byte.DOUBLE_QUOTE) isQuoted = !isQuoted;
    }
    if (offset === spelling.length && !byte.isWordPart(byte.byteAt(bytes, start + offset))) return start + offset;
  }
  return UNFIT;
}

function isZeroOrDot(next: number): boolean {
  return next === byte.ZERO || next === byte.DOT;
}
