import { parse } from 'csv-parse/sync';
import { looseName } from '../nearest.js';
import type { Dialect } from './record-scanner.js';

/** In a tie the rarer character wins, since commas also stand in numbers and prose. */
export const DELIMITERS = { '\t': 'tabs', ';': 'semicolons', '|': 'bars', ',': 'commas' };
export const SAMPLE_RECORDS = 200;
export const MAX_TITLE_RECORDS = 20;

export const filled = (cells: string[]): string[] => cells.filter((cell) => cell.trim() !== '');

export function mode(numbers: number[]): { value: number; share: number } {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  const [value = 0, count = 0] = [...counts].sort((left, right) => right[1] - left[1] || right[0] - left[0])[0] ?? [];
  return { value, share: count / Math.max(1, numbers.length) };
}

export function namesColumns(cells: string[], known: Set<string>): number {
  const matches = filled(cells).filter((cell) => known.has(looseName(cell))).length;
  return 2 * matches >= filled(cells).length ? matches : 0;
}

/** The one under which a row names the table's columns or, failing that, the rows are most alike in width. */
export function chooseDelimiter(
  text: Buffer,
  { quote, escape }: Dialect,
  known: Set<string>,
  tableWidth: number | undefined,
): string {
  const scored = Object.keys(DELIMITERS).map((delimiter) => {
    const rows: string[][] = parse(text, {
      ...{
        delimiter,
        quote: Buffer.of(quote),
        escape: Buffer.of(escape),
        record_delimiter: ['\r\n', '\n', '\r'],
        to: SAMPLE_RECORDS,
      },
      ...{
        relax_quotes: true,
        relax_column_count: true,
        skip_records_with_empty_values: true,
        skip_records_with_error: true,
      },
    });
    const { value: width, share } = mode(rows.map(({ length }) => length));
    const named = Math.max(0, ...rows.slice(0, MAX_TITLE_RECORDS).map((cells) => namesColumns(cells, known)));
    // A lone column whose values hold the character, as in 1,5, under a header that does not.
    const isOneColumn =
      width === 1 ||
      tableWidth === 1 ||
      (named === 1 && namesColumns(rows[0] ?? [], known) === 1 && rows[0]?.length === 1);
    const fit = isOneColumn
      ? rows.every(({ length }) => length === 1)
        ? 0
        : -1
      : share + (width === tableWidth ? 0.01 : 0);
    const splitsHeader = !isOneColumn && rows[0]?.length === width;
    return {
      delimiter,
      named,
      fit: fit + (splitsHeader ? 0.005 : 0),
      isUnused: rows.every(({ length }) => length === 1),
    };
  });
  if (scored.every(({ isUnused }) => isUnused)) return ',';
  return scored.sort((left, right) => right.named - left.named || right.fit - left.fit)[0]?.delimiter ?? ',';
}
