import type { SchemaElement } from 'hyparquet';
import { parseFloat16 } from 'hyparquet/src/convert.js';
import { isUtf8 } from 'node:buffer';
import { dateText, timeText } from '../../../parquet/calendar.js';
import type { Physical } from './leaf-reader.js';

export interface LeafType {
  /** PostgreSQL's name for it. */
  type: string;
  /** The value as PostgreSQL reads it. */
  text: (value: Physical) => string;
}

/** Hears of a value that PostgreSQL cannot take as it is. */
export type Complain = (about: 'nanoseconds' | 'encoding' | 'repeated-key') => void;

const DIGITS = { MILLIS: 3, MICROS: 6, NANOS: 9 };
const JULIAN_DAY_OF_1970 = 2_440_588n;
const INTEGERS: Partial<Record<number, string>> = { 8: 'smallint', 16: 'smallint', 32: 'integer', 64: 'bigint' };
/** DuckDB writes infinite dates and timestamps as the largest numbers. */
const [INFINITE_DAYS, INFINITE_TICKS] = [2 ** 31 - 1, 2n ** 63n - 1n];

/** Files have an older annotation, a newer one, or both. */
export function leafTypeOf(element: SchemaElement, complain: Complain): LeafType {
  const { type: physical, logical_type: logical, converted_type: older = '' } = element;
  const is = (...names: string[]): boolean => names.includes(logical?.type ?? '') || names.includes(older);
  if (is('DECIMAL')) return decimal(logical?.type === 'DECIMAL' ? logical : element);
  if (is('DATE')) return { type: 'date', text: (days) => infinite(days, INFINITE_DAYS) ?? dateText(Number(days)) };
  const clock = logical?.type === 'TIME' || logical?.type === 'TIMESTAMP' ? logical : undefined;
  const digits = DIGITS[clock?.unit ?? (older.endsWith('MILLIS') ? 'MILLIS' : 'MICROS')];
  if (is('TIMESTAMP', 'TIMESTAMP_MILLIS', 'TIMESTAMP_MICROS')) return timestamp(digits, clock?.isAdjustedToUTC ?? true);
  if (is('TIME', 'TIME_MILLIS', 'TIME_MICROS')) {
    const zone = clock?.isAdjustedToUTC ? '+00' : '';
    return { type: zone ? 'timetz' : 'time', text: (ticks) => checkedTime(Number(ticks), digits, complain) + zone };
  }
  if (is('UUID'))
    return { type: 'uuid', text: (bytes) => hex(bytes).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') };
  if (is('FLOAT16')) return { type: 'real', text: (bytes) => floatText(parseFloat16(bytes as Buffer) ?? NaN) };
  if (is('INTERVAL')) return { type: 'interval', text: (bytes) => intervalText(bytes as Buffer) };
  if (is('STRING', 'UTF8', 'ENUM', 'JSON'))
    return { type: is('JSON') ? 'jsonb' : 'text', text: (bytes) => decoded(bytes as Buffer, complain) };
  if (physical === 'INT96') {
    const { text } = timestamp(DIGITS.NANOS, false);
    return { type: 'timestamp', text: (value) => text(nanosecondsOf(value as bigint)) };
  }
  if (physical === 'INT32' || physical === 'INT64') return integer(element);
  if (physical === 'BOOLEAN') return { type: 'boolean', text: String };
  if (physical === 'FLOAT') return { type: 'real', text: (value) => floatText(value as number) };
  if (physical === 'DOUBLE') return { type: 'double precision', text: (value) => doubleText(value as number) };
  return { type: 'bytea', text: (bytes) => `\\x${hex(bytes)}` };
}

function integer({ type, logical_type: logical, converted_type: annotation }: SchemaElement): LeafType {
  const older: string = annotation ?? '';
  const stored = type === 'INT32' ? 32 : 64;
  const given = logical?.type === 'INTEGER' ? logical : undefined;
  const bits = given?.bitWidth ?? Number(/^U?INT_(\d+)$/.exec(older)?.[1] ?? stored);
  if (given?.isSigned ?? !older.startsWith('UINT')) return { type: INTEGERS[bits] ?? 'bigint', text: String };
  const text = (value: Physical): string => String(BigInt.asUintN(stored, BigInt(value as number | bigint)));
  return { type: INTEGERS[2 * bits] ?? 'numeric(20,0)', text };
}

function decimal({ precision = 0, scale = 0 }: { precision?: number; scale?: number }): LeafType {
  const text = (value: Physical): string => {
    const whole = Buffer.isBuffer(value) ? BigInt.asIntN(8 * value.length, BigInt(`0x0${hex(value)}`)) : value;
    const [sign, digits] = whole.toString().startsWith('-') ? ['-', String(whole).slice(1)] : ['', String(whole)];
    if (scale <= 0) return sign + digits + '0'.repeat(-scale);
    const padded = digits.padStart(scale + 1, '0');
    return `${sign}${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
  };
  const isDeclarable = precision > 0 && precision <= 1000 && scale >= 0 && scale <= precision;
  return { type: isDeclarable ? `numeric(${precision},${scale})` : 'numeric', text };
}

function timestamp(digits: number, isUtc: boolean): LeafType {
  const perDay = 86_400n * 10n ** BigInt(digits);
  const text = (value: Physical): string => {
    const rest = (((value as bigint) % perDay) + perDay) % perDay;
    const days = Number(((value as bigint) - rest) / perDay);
    return dateText(days, ` ${timeText(Number(rest), digits)}${isUtc ? '+00' : ''}`);
  };
  return { type: isUtc ? 'timestamptz' : 'timestamp', text: (value) => infinite(value, INFINITE_TICKS) ?? text(value) };
}

function nanosecondsOf(int96: bigint): bigint {
  return ((int96 >> 64n) - JULIAN_DAY_OF_1970) * 86_400_000_000_000n + BigInt.asIntN(64, int96);
}

function infinite(value: Physical, largest: number | bigint): string | undefined {
  return value === largest ? 'infinity' : value === -largest ? '-infinity' : undefined;
}

/** What a timestamp loses is noticed as for any other file. */
function checkedTime(ticks: number, digits: number, complain: Complain): string {
  if (digits === DIGITS.NANOS && ticks % 1000 !== 0) complain('nanoseconds');
  return timeText(ticks, digits);
}

function intervalText(bytes: Buffer): string {
  return `${bytes.readInt32LE(0)} mons ${bytes.readInt32LE(4)} days ${timeText(bytes.readUInt32LE(8), 3)}`;
}

function decoded(bytes: Buffer, complain: Complain): string {
  const text = bytes.toString();
  if (text.includes('\ufffd') && !isUtf8(bytes)) complain('encoding');
  return text;
}

const hex = (bytes: Physical): string => (bytes as Buffer).toString('hex');
const doubleText = (value: number): string => (Object.is(value, -0) ? '-0' : String(value));

/** The shortest text for the same 32 bits: 0.1, and not 0.10000000149011612. */
function floatText(value: number): string {
  for (let digits = 6; digits <= 9 && value !== 0; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return String(short);
  }
  return doubleText(value);
}
