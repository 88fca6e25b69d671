import { looseName } from '../nearest.js';
import { NEEDS_MORE, RecordScanner, type Dialect } from './record-scanner.js';
import { classify } from './type-inference.js';

export const SAMPLE_RECORDS = 200;
export const MAX_TITLE_RECORDS = 40;

/** The beginning of a file, from which its layout is worked out. */
export interface Sample {
  text: Buffer;
  isWhole: boolean;
  /** How many records to look at. */
  limit: number;
  /** Its lines are numbered as the rows of a sheet are, whatever line breaks the cells hold. */
  isSheet?: boolean;
}

export interface SampleRecord {
  cells: string[];
  index: number;
  line: number;
  raw: Buffer;
  /** For each cell, whether it stands in quotes. */
  quoted: boolean[];
  /** It has a quote where no writer of this dialect would put one. */
  hasStrayQuote: boolean;
  /** Its quotes hold lines that each look like a row, or are never closed. */
  maySwallowRows: boolean;
  lines: number;
}

export function sampleRecords({ text, isWhole, limit, isSheet }: Sample, dialect: Dialect): SampleRecord[] {
  const scanner = new RecordScanner(dialect);
  const records: SampleRecord[] = [];
  for (
    let start = 0, end, line = 1;
    start < text.length && records.length < limit;
    start = end, line += isSheet ? 1 : 1 + scanner.innerLines
  ) {
    end = scanner.scan(text, start, isWhole);
    // A first record that is longer than the sample is judged by its beginning.
    if (end === NEEDS_MORE && records.length === 0) end = scanner.scan(text, start, true);
    if (end === NEEDS_MORE) break;
    const cells = scanner.texts(text);
    records.push({
      ...{ cells, line, index: records.length, raw: text.subarray(start, end), lines: 1 + scanner.innerLines },
      quoted: cells.map((_, field) => (scanner.flags[field] ?? 0) !== 0),
      hasStrayQuote: scanner.hasStrayQuote,
      maySwallowRows: scanner.isUnclosed || scanner.joinsRows(text, start),
    });
  }
  return records;
}

export const filled = (cells: string[]): string[] => cells.filter((cell) => cell.trim() !== '');

/** Without the empty cells at its end. */
export const widthOf = (cells: string[]): number => cells.findLastIndex((cell) => cell.trim() !== '') + 1;

export function mode<Value extends number | string>(values: Value[]): { value: Value | undefined; share: number } {
  const counts = new Map<Value, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const [value, count = 0] =
    [...counts].sort((left, right) => right[1] - left[1] || (right[0] > left[0] ? 1 : -1))[0] ?? [];
  return { value, share: count / Math.max(1, values.length) };
}

/** How many of the cells name a column of the table; 0 unless that is half of them. */
export function namesColumns(cells: string[], known: Set<string>): number {
  const matches = filled(cells).filter((cell) => known.has(looseName(cell))).length;
  return 2 * matches >= filled(cells).length ? matches : 0;
}

/** What a cell looks like. Unlike a column's type, this takes codes and amounts of money for numbers. */
export function familyOf(cell: string): string {
  const text = cell.trim();
  return /^[-+]?\p{Sc}?\d[\d.,]{0,40} ?[%\p{Sc}]?$/u.test(text) && !/^\d\d?\.\d\d?\.\d{4}$/.test(text)
    ? 'number'
    : classify(text).family;
}
