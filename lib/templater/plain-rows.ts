import type { ColumnKind } from './column-types.js';
import type { ValueEncoder } from './value-encoder.js';

// V8 folds a module's own constants into the loop, and looks up imported ones each time.
const TAB = 9;
const NEWLINE = 10;
const RETURN = 13;
const SPACE = 32;
const QUOTE = 39;
const OPEN = 40;
const CLOSE = 41;
const COMMA = 44;
const MINUS = 45;
const DOT = 46;
const ZERO = 48;
const UPPER_L = 76;
const UPPER_N = 78;
const UPPER_U = 85;
const BACKSLASH = 92;
const MAX_DIGITS = 100;

/** No numbers, and only the strings that begin with a digit, which 'now' does not. */
const TIMES = 0;
const NO_NUMBERS = 1;
const WHOLE_NUMBERS = 2;
const DECIMALS = 3;

const NUMBERS: Partial<Record<ColumnKind, number>> = {
  integer: WHOLE_NUMBERS,
  numeric: DECIMALS,
  float: DECIMALS,
  time: TIMES,
};

/** Which unquoted numbers the quick way takes for each column. */
export function numbersFor(kinds: ColumnKind[]): Uint8Array {
  return Uint8Array.from(kinds, (kind) => NUMBERS[kind] ?? NO_NUMBERS);
}

/**
 * The quick way for a row as programs write it, with at most one space after each comma: plain strings, plain numbers
 * and NULL are copied in one loop, and other literals go to the encoder.
 * Gives the index after the row, or -1 with nothing written.
 */
export function copyPlainRow(bytes: Buffer, open: number, numbers: Uint8Array, to: ValueEncoder): number {
  // Every step reads at most this far ahead of a place that has been checked.
  const limit = bytes.length - 6;
  if (open >= limit || bytes[open] !== OPEN) return -1;
  const { output, length: rowStart } = to;
  const last = numbers.length - 1;
  let length = rowStart;
  let index = open + 1;
  for (let item = 0; index < limit; item++) {
    const start = index;
    const fieldStart = length;
    let current = bytes[index] as number;
    if (current === QUOTE && (numbers[item] !== TIMES || ((bytes[index + 1] as number) - ZERO) >>> 0 <= 9)) {
      for (current = bytes[++index] as number; index < limit; current = bytes[++index] as number) {
        if (current <= QUOTE) {
          if (current === QUOTE) {
            if ((current = bytes[++index] as number) !== QUOTE) break;
          } else if (current === TAB || current === NEWLINE || current === RETURN) {
            current = BACKSLASH;
            break;
          }
        } else if (current === BACKSLASH) break;
        output[length++] = current;
      }
    } else if (current === UPPER_N) {
      if (bytes[index + 1] === UPPER_U && bytes[index + 2] === UPPER_L && bytes[index + 3] === UPPER_L) {
        output[length++] = BACKSLASH;
        output[length++] = UPPER_N;
        current = bytes[(index += 4)] as number;
      }
    } else if ((numbers[item] as number) > NO_NUMBERS) {
      // What follows a minus sign is not zero, which INSERT would store without its sign.
      if (current === MINUS && ((bytes[index + 1] as number) - ZERO - 1) >>> 0 < 9) {
        output[length++] = current;
        current = bytes[++index] as number;
      }
      let mayHavePoint = numbers[item] === DECIMALS;
      for (const end = Math.min(limit, start + MAX_DIGITS); index < end; current = bytes[++index] as number) {
        if ((current - ZERO) >>> 0 > 9) {
          if (current !== DOT || !mayHavePoint || index === start) break;
          mayHavePoint = false;
        }
        output[length++] = current;
      }
    }
    if (index >= limit) break;
    const ending = item === last ? CLOSE : COMMA;
    if (current !== ending || index === start) {
      to.length = fieldStart;
      index = to.value(bytes, start, item);
      if (index < 0 || index >= limit || bytes[index] !== ending) break;
      ({ length } = to);
    }
    if (item === last) {
      output[length] = NEWLINE;
      to.length = length + 1;
      return index + 1;
    }
    output[length++] = TAB;
    index += bytes[index + 1] === SPACE ? 2 : 1;
  }
  to.length = rowStart;
  return -1;
}
