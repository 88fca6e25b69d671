import { familyOf, filled, MAX_TITLE_RECORDS, mode, namesColumns, widthOf, type SampleRecord } from './sample.js';
import { readValue } from './spellings.js';
import type { TableColumn } from './target-table.js';

const MAX_FURTHER_HEADERS = 4;
const NO_VALUE = /^(?:n\/?a|nan|null|nil|none|unknown|missing|tbd|\\N|#\S+|[-?.*x]{1,3})$/i;
const YEAR = /^(?:1[89]|20)\d\d$/;

/** The sort of value that nearly all the filled cells of a column are, unless that is text or there are none. */
function typedFamily(rows: SampleRecord[], index: number): string | undefined {
  const values = filled(rows.map(({ cells }) => cells[index] ?? '')).filter((cell) => !NO_VALUE.test(cell.trim()));
  const typed = values.map(familyOf).filter((family) => family !== 'text');
  return typed.length >= 0.8 * values.length ? mode(typed).value : undefined;
}

/** For each cell that is not in a column of text, whether it is a value of the column's type. */
export function fits(
  { cells }: SampleRecord,
  later: SampleRecord[],
  columns: readonly TableColumn[] | undefined,
): boolean[] {
  return cells.flatMap((raw, index) => {
    const cell = raw.trim();
    if (cell === '') return [];
    if (columns) {
      const kind = columns[index]?.kind ?? 'plain';
      if (kind === 'plain') return [];
      if (kind === 'trimmed' || kind === 'array' || kind === 'json-array') return /[\d{[]/.test(cell);
      return (
        readValue(kind, cell) !== undefined ||
        /^(?:\\N|NULL|NaN|-?Infinity)$/i.test(cell) ||
        (kind !== 'date' && familyOf(cell) === 'number')
      );
    }
    const [own, family] = [familyOf(cell), typedFamily(later, index)];
    const hasNone = later.every((record) => (record.cells[index] ?? '').trim() === '');
    if (NO_VALUE.test(cell) && cell.length > 1) return [];
    if (family === undefined) return hasNone && own !== 'text' && own !== 'boolean' ? true : [];
    return own !== 'text' && (own === 'number') === (family === 'number');
  });
}

/** Whether the numbers in a row label their columns, as years do, or the 0, 1, 2 of a table without names. */
export function hasNumberLabels(first: SampleRecord, later: SampleRecord[]): boolean {
  const places = [...first.cells.keys()].filter((index) => familyOf(first.cells[index] ?? '') === 'number');
  const cellsAt = ({ cells }: SampleRecord): string[] => places.map((index) => cells[index]?.trim() ?? '');
  const areYears = (cells: string[]): boolean => cells.every((cell) => YEAR.test(cell));
  const steps = (cells: string[]): number[] => cells.slice(1).map((cell, index) => Number(cell) - Number(cells[index]));
  const counts = (cells: string[]): boolean => cells.length > 2 && steps(cells).every((step) => step === 1);
  const own = cellsAt(first);
  const below = later.map(cellsAt);
  if (own.length === 0 || below.length === 0) return false;
  if (areYears(own) && own.length === 1)
    return below.every(([cell = '']) => /[.,]\d/.test(cell)) && first.cells.length > 1;
  const isOrdered = new Set(steps(own).map(Math.sign)).size === 1 && !steps(own).includes(0);
  if (areYears(own))
    return (
      isOrdered &&
      2 * below.filter((cells) => areYears(filled(cells)) && filled(cells).length > 0).length < below.length
    );
  return (
    counts(own) &&
    Number(own[0]) <= 1 &&
    below.length > 1 &&
    !below.some(counts) &&
    below.some((cells) => cells.some((cell) => /\D/.test(cell)))
  );
}

/** The first record of the table. What stands above it is a title. */
export function firstOfTable(records: SampleRecord[], known: Set<string>): SampleRecord | undefined {
  const head = records.slice(0, MAX_TITLE_RECORDS);
  // A title is a line or two of text above something wider.
  const fullest = Math.max(...records.map(({ cells }) => filled(cells).length));
  const { value: usualWidth = 0 } = mode(records.map(({ cells }) => cells.length));
  const isTitle = ({ cells }: SampleRecord): boolean =>
    fullest > 1 && (filled(cells).length === 1 || (cells.length < usualWidth && 2 * filled(cells).length <= fullest));
  const named = head.find(
    (record, index) =>
      namesColumns(record.cells, known) > 0 &&
      !(isTitle(record) && namesColumns(records[index + 1]?.cells ?? [], known) > 1),
  );
  const above = (record: SampleRecord): SampleRecord[] => records.slice(0, records.indexOf(record));
  const isOtherShape = (record: SampleRecord, other: SampleRecord): boolean =>
    isTitle(other) || other.cells.length !== record.cells.length;
  if (named && above(named).every((other) => isOtherShape(named, other))) return named;

  const first = head.find((record) => !isTitle(record)) ?? records[0];
  const scored = head.map((record, index) => ({ record, score: startScore(record, records.slice(index + 1)) }));
  const own = scored.find(({ record }) => record === first)?.score ?? 0;
  // A later line takes its place only as the plain header of an even table, under lines that are no rows of that table.
  const isNoRow = (record: SampleRecord, other: SampleRecord): boolean =>
    isOtherShape(record, other) || 2 * filled(other.cells).length <= filled(record.cells).length;
  const better = scored.find(
    ({ record, score }) => score > Math.max(own + 0.1, 1.3) && above(record).every((other) => isNoRow(record, other)),
  );
  return better && first && better.record.index > first.index ? better.record : first;
}

/** Up to 1 for the rows that have its width, and up to 1 for naming their columns with words that no row has. */
function startScore(record: SampleRecord, later: SampleRecord[]): number {
  if (later.length === 0) return 0;
  const { cells } = record;
  const isAsWide = (row: SampleRecord): boolean =>
    row.cells.length >= widthOf(cells) && widthOf(row.cells) <= cells.length;
  const rows = later.filter(isAsWide);
  const verdicts = fits(record, rows.slice(0, 50), undefined);
  const used = Math.max(1, ...rows.map((row) => widthOf(row.cells)));
  const isPlainHeader = verdicts.length > 0 ? !verdicts.includes(true) || hasNumberLabels(record, rows) : undefined;
  const naming = Math.min(1, filled(cells).length / used) * (isPlainHeader === undefined ? 0.4 : Number(isPlainHeader));
  return (rows.length / later.length) ** 4 + naming;
}

/** The rows under a header that have words where all the rows below have numbers or dates: units, or more names. */
export function furtherHeaders(header: SampleRecord, later: SampleRecord[]): SampleRecord[] {
  for (let count = MAX_FURTHER_HEADERS; count > 0; count--) {
    const [rows, data] = [later.slice(0, count), later.slice(count)];
    const typed = [...header.cells.keys()].filter((index) => typedFamily(data, index) !== undefined);
    const isHeading = ({ cells }: SampleRecord): boolean => {
      const words = filled(typed.map((index) => cells[index] ?? '')).map((cell) => cell.trim());
      const areWords = words.filter((word) => familyOf(word) === 'text' && !NO_VALUE.test(word)).length;
      const isDataLike = words.some((word) => familyOf(word) !== 'text') || 2 * areWords <= words.length;
      const named = typed.filter((index) => filled([header.cells[index] ?? '', cells[index] ?? '']).length === 1);
      const fillsGaps = named.length === typed.length;
      const isWidespread = 2 * words.length >= typed.length || fillsGaps;
      // One odd value in a row that is otherwise filled is more likely a slip.
      return !isDataLike && isWidespread && (words.length > 1 || filled(cells).length === 1);
    };
    if (data.length >= 2 && rows.every(isHeading)) return rows;
  }
  return [];
}

/** Where the first row leaves names out or repeats them, it names groups, and the rows below complete the names. */
export function joinedNames(header: SampleRecord, further: SampleRecord[], width: number): string[] {
  const top = Array.from({ length: width }, (_, index) => header.cells[index] ?? '');
  const [second] = further;
  if (!second || new Set(filled(top)).size === width) return top;
  let group = '';
  return top.map((name, index) => {
    const own = second.cells[index]?.trim() ?? '';
    if (name.trim() !== '' || own === '') group = name.trim();
    return [group, own].filter(Boolean).join(' ');
  });
}
