import type { Warning } from '../engine/target-options.js';
import { DOT, MINUS } from '../sql/bytes.js';
import type { TableColumn } from './target-table.js';

const [REAL, DOUBLE, MONEY, DATE, TIMESTAMP, TIMESTAMPTZ, NUMERIC] = [700, 701, 790, 1082, 1114, 1184, 1700];
const PLUS = 0x2b;
const MICROSECOND_DIGITS = 6;
/** Midnight and UTC say nothing. */
const TIME = /[T ](?!0?0:00(?::00(?:\.0+)?)?(?![:.\d])|12:00(?::00)? ?am)\d?\d:\d\d/i;
const ZONE = /:\d\d(?:\.\d+)? ?(?:[-+](?!00(?::?00)?$)\d\d(?::?\d\d)?|(?!UTC|GMT)[A-Z]{2,3}T)$/;

interface Loss {
  /** Cheap, and true for every value that `loses` is. */
  mayLose(bytes: Buffer, start: number, end: number): boolean;
  loses(text: string): boolean;
  describe(value: string): string;
}

/** Watches a column for the first value of which PostgreSQL would take a part and not store it. */
export class LossWatch {
  private readonly found = new Map<Loss, { value: string; line: number }>();

  private constructor(
    private readonly column: string,
    private readonly losses: Loss[],
  ) {}

  /** Undefined for a type that keeps all that it takes. */
  static of(column: TableColumn): LossWatch | undefined {
    const losses = lossesOf(column);
    return losses.length > 0 ? new LossWatch(column.name, losses) : undefined;
  }

  /** The value is as PostgreSQL gets it. */
  see(bytes: Buffer, start: number, end: number, line: number): void {
    for (const loss of this.losses) {
      if (!loss.mayLose(bytes, start, end) || this.found.has(loss)) continue;
      const value = bytes.toString('latin1', start, end);
      if (loss.loses(value)) this.found.set(loss, { value, line });
    }
  }

  /** For a pass that begins again, and may read the values otherwise. */
  forget(): void {
    this.found.clear();
  }

  warnings(file: string): Warning[] {
    return Array.from(this.found, ([loss, { value, line }]) => ({
      message: `column "${this.column}" ${loss.describe(`"${value.slice(0, 60)}"`)}`,
      location: { file, line },
    }));
  }
}

function lossesOf({ baseType, modifier }: TableColumn): Loss[] {
  const seconds = secondsRounded(modifier < 0 ? MICROSECOND_DIGITS : modifier);
  switch (baseType) {
    case DATE:
      return [
        {
          mayLose: (_bytes, start, end) => end - start > 10,
          loses: (text) => TIME.test(text),
          describe: (value) => `is a date, which does not keep the time of ${value}`,
        },
      ];
    case TIMESTAMP:
      return [
        {
          mayLose: mayHaveZone,
          loses: (text) => ZONE.test(text),
          describe: (value) => `is a timestamp, which does not keep the time zone of ${value}`,
        },
        seconds,
      ];
    case TIMESTAMPTZ:
      return [seconds];
    case NUMERIC:
      // The scale is in the low 11 bits, with a sign.
      return modifier < 4 ? [] : [decimalsRounded((((modifier - 4) & 0x7ff) ^ 0x400) - 0x400)];
    case MONEY:
      return [decimalsRounded(2)];
    case REAL:
      return [floatRounded('real', 6, Math.fround)];
    case DOUBLE:
      return [floatRounded('double precision', 15, (number) => number)];
    default:
      return [];
  }
}

function mayHaveZone(bytes: Buffer, _start: number, end: number): boolean {
  const isSign = (back: number): boolean => bytes[end - back] === PLUS || bytes[end - back] === MINUS;
  return isSign(3) || isSign(5) || isSign(6) || (bytes[end - 1] as number) > 0x39;
}

/** A number's digits without the zeros at either end, and how many places after the point the last of them stands. */
function digitsOf(text: string): { digits: string; places: number } {
  const [, whole = '', fraction = '', exponent = '0'] = /^[-+]?(\d*)(?:\.(\d*))?(?:e([-+]?\d+))?$/i.exec(text) ?? [];
  const all = whole + fraction;
  let end = all.length;
  while (all[end - 1] === '0') end--;
  return { digits: all.slice(0, end).replace(/^0+/, ''), places: end - whole.length - Number(exponent) };
}

function decimalsRounded(scale: number): Loss {
  return {
    mayLose(bytes, start, end) {
      if (scale < 0 || bytes[end - scale - 1] === DOT) return scale < 0;
      for (let index = start; index < end; index++)
        if (bytes[index] === DOT || (bytes[index] as number) > 0x39) return true;
      return false;
    },
    loses: (text) => digitsOf(text).digits !== '' && digitsOf(text).places > scale,
    describe: (value) => `keeps ${scale} decimal places, and rounds ${value}`,
  };
}

function floatRounded(type: string, sureDigits: number, store: (number: number) => number): Loss {
  return {
    mayLose: (_bytes, start, end) => end - start > sureDigits,
    loses(text) {
      const { digits } = digitsOf(text);
      if (digits.length <= sureDigits) return false;
      return digitsOf(store(Number(text)).toExponential(Math.min(digits.length, 100) - 1)).digits !== digits;
    },
    describe: (value) => `is a ${type}, which rounds ${value}`,
  };
}

function secondsRounded(places: number): Loss {
  return {
    mayLose: (_bytes, start, end) => end - start > 20 + places,
    loses: (text) => /[1-9]/.test(/:\d\d\.(\d+)/.exec(text)?.[1]?.slice(places) ?? ''),
    describe: (value) => `keeps ${places} decimal places of a second, and rounds ${value}`,
  };
}
