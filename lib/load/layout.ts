import { parse } from 'csv-parse/sync';
import { PgkitError } from '../errors.js';
import { BACKSLASH, DOUBLE_QUOTE, NEWLINE, TAB } from '../sql/bytes.js';
import type { CsvFile } from './csv-file.js';
import type { LoadOptions } from './load-types.js';
import { looseName } from './names.js';
import { NEEDS_MORE, NO_QUOTE, RecordScanner, type Dialect } from './record-scanner.js';
import { readValue } from './spellings.js';
import type { TableColumn } from './target-table.js';
import { classify } from './type-inference.js';

/** In a tie the rarer character wins, since commas also stand in numbers and prose. */
const DELIMITERS = { '\t': 'tabs', ';': 'semicolons', '|': 'bars', ',': 'commas' };
const SAMPLE_RECORDS = 200;
const MAX_TITLE_RECORDS = 20;

export interface Layout {
  dialect: Dialect;
  /** How many records come before the data. */
  skipped: number;
  header: { names: string[]; line: number; raw: Buffer } | undefined;
  /** Fields in a record, without empty ones at the end. */
  width: number;
  /** The line ending of the first record. */
  lineEnding: string;
  notes: string[];
}

interface SampleRecord {
  cells: string[];
  index: number;
  line: number;
  raw: Buffer;
}

const filled = (cells: string[]): string[] => cells.filter((cell) => cell.trim() !== '');
const widthOf = (cells: string[]): number => cells.findLastIndex((cell) => cell.trim() !== '') + 1;

export function singleByte(flag: string, given: string): number {
  const character = { tab: '\t', '\\t': '\t', comma: ',', semicolon: ';', bar: '|', pipe: '|' }[given] ?? given;
  if (Buffer.byteLength(character) !== 1 || /[\r\n\0]/.test(character))
    throw new PgkitError('usage', `${flag} must be one ASCII character`);
  return character.charCodeAt(0);
}

function mode(numbers: number[]): { value: number; share: number } {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  const [value = 0, count = 0] = [...counts].sort((left, right) => right[1] - left[1] || right[0] - left[0])[0] ?? [];
  return { value, share: count / Math.max(1, numbers.length) };
}

function namesColumns(cells: string[], known: Set<string>): number {
  const matches = filled(cells).filter((cell) => known.has(looseName(cell))).length;
  return 2 * matches >= filled(cells).length ? matches : 0;
}

/** The one under which a row names the table's columns or, failing that, the rows are most alike in width. */
function chooseDelimiter(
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

function sampleRecords(text: Buffer, isWhole: boolean, dialect: Dialect): SampleRecord[] {
  const scanner = new RecordScanner(dialect);
  const records: SampleRecord[] = [];
  for (
    let start = 0, end, line = 1;
    start < text.length && records.length < SAMPLE_RECORDS;
    start = end, line += 1 + scanner.innerLines
  ) {
    end = scanner.scan(text, start, isWhole);
    // A first record that is longer than the sample is judged by its beginning.
    if (end === NEEDS_MORE && records.length === 0) end = scanner.scan(text, start, true);
    if (end === NEEDS_MORE) break;
    records.push({ cells: scanner.texts(text), index: records.length, line, raw: text.subarray(start, end) });
  }
  return records;
}

/** Whether a record is data: it has values of the right type, and none of a wrong one. Undefined when it has only text. */
function isData(
  { cells }: SampleRecord,
  later: SampleRecord[],
  columns: readonly TableColumn[] | undefined,
): boolean | undefined {
  const verdicts = cells.flatMap((raw, index) => {
    const cell = raw.trim();
    if (cell === '') return [];
    if (columns) {
      const kind = columns[index]?.kind ?? 'plain';
      return kind === 'plain'
        ? []
        : kind === 'trimmed'
          ? /[\d{]/.test(cell)
          : readValue(kind, cell) !== undefined || /^(?:\\N|NULL|NaN|-?Infinity)$/i.test(cell);
    }
    const family = (text: string): string => (/^[-+]?\d+$/.test(text) ? 'number' : classify(text).family);
    const families = new Set(
      filled(later.map((record) => record.cells[index] ?? '')).map((text) => family(text.trim())),
    );
    return families.has('text') || (families.size === 0 && family(cell) === 'text') ? [] : family(cell) !== 'text';
  });
  return verdicts.length === 0 ? undefined : !verdicts.includes(false);
}

/** Works out how a file is laid out from its beginning. `columns` are those that its fields would go to by position, if the table exists. */
export async function detectLayout(
  file: CsvFile,
  options: LoadOptions,
  columns: readonly TableColumn[] | undefined,
): Promise<Layout> {
  const { text, isWhole } = await file.sample();
  const notes: string[] = [];
  const lineEnding = /\r\n|\n|\r/.exec(text.toString('latin1').replace(/"[^"]*"/g, ''))?.[0] ?? '\n';
  if (options.format === 'text') {
    const dialect = {
      delimiter: singleByte('--delimiter', options.delimiter ?? '\t'),
      quote: NO_QUOTE,
      escape: BACKSLASH,
    };
    const [first] = sampleRecords(text, isWhole, dialect);
    const header = options.header && first ? { names: first.cells, line: 1, raw: first.raw } : undefined;
    return {
      dialect,
      skipped: header ? 1 : 0,
      header,
      width: first?.cells.length ?? columns?.length ?? 0,
      lineEnding,
      notes: ["COPY's text format"],
    };
  }

  const quote = options.quote === undefined ? DOUBLE_QUOTE : singleByte('--quote', options.quote);
  const dialect = {
    delimiter: TAB,
    quote,
    escape: options.escape === undefined ? quote : singleByte('--escape', options.escape),
  };
  const declared = /^"?sep=([^\r\n"])"?[,;\t]*(?:\r|\n)/i.exec(text.toString('latin1', 0, 200))?.[1];
  const known = new Set([...(columns ?? []).map(({ name }) => name), ...Object.keys(options.map ?? {})].map(looseName));
  const complete = isWhole ? text : text.subarray(0, text.lastIndexOf(NEWLINE) + 1 || text.length);
  const delimiter =
    options.delimiter ??
    (options.format === 'tsv' ? '\t' : (declared ?? chooseDelimiter(complete, dialect, known, columns?.length)));
  dialect.delimiter = singleByte('--delimiter', delimiter);
  if (dialect.delimiter === quote) throw new PgkitError('usage', 'the delimiter and the quote must differ');
  notes.push(
    (DELIMITERS as Partial<Record<string, string>>)[String.fromCharCode(dialect.delimiter)] ??
      `delimiter "${delimiter}"`,
  );

  const records = sampleRecords(text, isWhole, dialect)
    .slice(declared === undefined ? 0 : 1)
    .filter(({ cells }) => filled(cells).length > 0);
  const [top] = records;
  if (!top) throw new PgkitError('input', `${file.name} is empty`);
  // A title is a line or two of text above something wider.
  const fullest = Math.max(...records.map(({ cells }) => filled(cells).length));
  const usualWidth = mode(records.map(({ cells }) => cells.length)).value;
  const isTitle = ({ cells }: SampleRecord): boolean =>
    fullest > 1 && (filled(cells).length === 1 || (cells.length < usualWidth && 2 * filled(cells).length <= fullest));
  const named = records
    .slice(0, MAX_TITLE_RECORDS)
    .find(
      (record, index) =>
        namesColumns(record.cells, known) > 0 &&
        !(isTitle(record) && records[index + 1] && namesColumns(records[index + 1]?.cells ?? [], known) > 1),
    );
  const isUnderTitles = (record: SampleRecord): boolean =>
    records
      .slice(0, records.indexOf(record))
      .every((above) => isTitle(above) || above.cells.length < record.cells.length);
  const first =
    named && isUnderTitles(named)
      ? named
      : (records.slice(0, MAX_TITLE_RECORDS).find((record) => !isTitle(record)) ?? top);

  const looksLikeData = isData(first, records.slice(records.indexOf(first) + 1), columns);
  const namesAll = first === named && namesColumns(first.cells, known) === filled(first.cells).length;
  const hasHeader =
    options.header ?? (namesAll || !(looksLikeData ?? (options.columns !== undefined && first !== named)));
  // Above data, a short row is not passed over unless it is plainly no data itself.
  const start = hasHeader
    ? first
    : (records.find(
        (record) => record === first || options.header === false || isData(record, records.slice(1), columns) !== false,
      ) ?? first);
  const titles = records.indexOf(start);
  if (titles > 0)
    notes.push(
      titles === 1
        ? `a title on line ${top.line}`
        : `a title on lines ${top.line} to ${records[titles - 1]?.line ?? 0}`,
    );
  notes.push(hasHeader ? `a header on line ${first.line}` : 'no header');
  const width = Math.max(
    ...(hasHeader && columns
      ? [first]
      : records.slice(titles).filter(({ cells }) => cells.length === first.cells.length)
    ).map(({ cells }) => widthOf(cells)),
  );
  return {
    dialect,
    skipped: start.index + (hasHeader ? 1 : 0),
    header: hasHeader ? { names: first.cells.slice(0, width), line: first.line, raw: first.raw } : undefined,
    width: hasHeader || !columns ? width : Math.max(width, Math.min(first.cells.length, columns.length)),
    lineEnding,
    notes,
  };
}
