import type { ParquetWriter } from 'hyparquet-writer';
import { daysOf } from './calendar.js';

export interface SourceColumn {
  name: string;
  typeOid: number;
  /** As SQL spells it, where that is known. */
  type?: string;
}

export type Stored = boolean | number | bigint | string | Uint8Array;

export interface Encoding {
  element: Omit<ParquetWriter['schema'][number], 'name'>;
  /** From PostgreSQL's text. Undefined for a value that the type cannot hold, such as an infinite date. */
  encode: (text: string) => Stored | undefined;
}

export const NUMERIC = 1700;
export const MAX_DECIMAL_DIGITS = 38;
const MAX_INT64_DIGITS = 18;
const MOMENT = /^(\d{4,7})-(\d\d)-(\d\d)(?: ([\d:.]{8,15})(?:([-+])([\d:]{2,8}))?)?( BC)?$/;

export const TEXT: Encoding = {
  element: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
  encode: (text) => text,
};

/** Only the newer annotation: given the older one, the library would write each value as a JSON string. */
const JSON_TEXT: Encoding = {
  element: { type: 'BYTE_ARRAY', logical_type: { type: 'JSON' } },
  encode: (text) => Buffer.from(text),
};

const matching =
  (pattern: RegExp, encode: Encoding['encode']): Encoding['encode'] =>
  (text) =>
    pattern.test(text) ? encode(text) : undefined;
const INTEGER = /^-?\d+$/;
const FLOAT = /^(?:-?\d[-+.e\d]*|NaN|-?Infinity)$/;

function microsecondsOf(clock: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = clock.split(':').map(Number);
  return (hours * 60 + minutes) * 60e6 + Math.round(seconds * 1e6);
}

function dayOf([, year, month, day, , , , era]: RegExpExecArray): number {
  return daysOf(era ? 1 - Number(year) : Number(year), Number(month), Number(day));
}

function date(text: string): number | undefined {
  const parts = MOMENT.exec(text);
  return parts ? dayOf(parts) : undefined;
}

function timestamp(isAdjustedToUTC: boolean): Encoding {
  const encode = (text: string): bigint | undefined => {
    const parts = MOMENT.exec(text);
    if (!parts) return undefined;
    const [, , , , clock = '0', sign, zone = '0'] = parts;
    const time = microsecondsOf(clock) + (sign === '-' ? 1 : -1) * microsecondsOf(zone);
    const ticks = BigInt(dayOf(parts)) * 86_400_000_000n + BigInt(time);
    return ticks < 2n ** 63n - 1n ? ticks : undefined;
  };
  return { element: { type: 'INT64', logical_type: { type: 'TIMESTAMP', isAdjustedToUTC, unit: 'MICROS' } }, encode };
}

/** By the OID of a type. Any other is written as text. */
export const ENCODINGS: Partial<Record<number, Encoding>> = {
  16: { element: { type: 'BOOLEAN' }, encode: matching(/^[tf]$/, (text) => text === 't') },
  17: { element: { type: 'BYTE_ARRAY' }, encode: matching(/^\\x/, (text) => Buffer.from(text.slice(2), 'hex')) },
  20: { element: { type: 'INT64' }, encode: matching(INTEGER, BigInt) },
  21: { element: { type: 'INT32', converted_type: 'INT_16' }, encode: matching(INTEGER, Number) },
  23: { element: { type: 'INT32' }, encode: matching(INTEGER, Number) },
  114: JSON_TEXT,
  700: { element: { type: 'FLOAT' }, encode: matching(FLOAT, Number) },
  701: { element: { type: 'DOUBLE' }, encode: matching(FLOAT, Number) },
  1082: { element: { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } }, encode: date },
  1083: {
    element: { type: 'INT64', logical_type: { type: 'TIME', isAdjustedToUTC: false, unit: 'MICROS' } },
    encode: matching(/^(?!24)\d\d:/, (text) => BigInt(microsecondsOf(text))),
  },
  1114: timestamp(false),
  1184: timestamp(true),
  2950: {
    element: { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16, logical_type: { type: 'UUID' } },
    encode: matching(/^[-\da-f]{36}$/, (text) => Buffer.from(text.replaceAll('-', ''), 'hex')),
  },
  3802: JSON_TEXT,
};

export function decimal(precision: number, scale: number): Encoding {
  const stored: Encoding['element'] =
    precision > MAX_INT64_DIGITS ? { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16 } : { type: 'INT64' };
  const logical = { type: 'DECIMAL', precision, scale } as const;
  return {
    element: { ...stored, converted_type: 'DECIMAL', precision, scale, logical_type: logical },
    encode(text) {
      const [whole = '', fraction = ''] = text.split('.');
      return BigInt(whole + fraction.padEnd(scale, '0'));
    },
  };
}
