import type { Warning } from '../engine/target-options.js';
import { PgkitError } from '../errors.js';
import { looseName } from '../nearest.js';
import { BACKSLASH, DOUBLE_QUOTE, NEWLINE, TAB } from '../sql/bytes.js';
import type { CsvFile } from './csv-file.js';
import {
  chooseDelimiter,
  DELIMITERS,
  filled,
  MAX_TITLE_RECORDS,
  mode,
  namesColumns,
  SAMPLE_RECORDS,
} from './delimiter.js';
import { isLaterNote, leadingNotes } from './leading-notes.js';
import type { LoadOptions } from './load-types.js';
import { MAX_FIELDS, NEEDS_MORE, NO_QUOTE, RecordScanner, type Dialect } from './record-scanner.js';
import { readValue } from './spellings.js';
import type { TableColumn } from './target-table.js';
import { classify } from './type-inference.js';

const SHOWN_TITLE = 40;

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
  /** It opens with `#` notes, and so may have more further down. */
  hasNotes?: boolean;
  /** The first rows of the data. */
  sample: { cells: string[]; line: number }[];
}

interface SampleRecord {
  cells: string[];
  index: number;
  line: number;
  raw: Buffer;
}

const widthOf = (cells: string[]): number => cells.findLastIndex((cell) => cell.trim() !== '') + 1;

export function singleByte(flag: string, given: string): number {
  const character = { tab: '\t', '\\t': '\t', comma: ',', semicolon: ';', bar: '|', pipe: '|' }[given] ?? given;
  if (Buffer.byteLength(character) !== 1 || /[\r\n\0]/.test(character))
    throw new PgkitError('usage', `${flag} must be one ASCII character`);
  return character.charCodeAt(0);
}

interface Sample {
  text: Buffer;
  isWhole: boolean;
  /** How many records to look at. */
  limit: number;
}

function sampleRecords({ text, isWhole, limit }: Sample, dialect: Dialect): SampleRecord[] {
  const scanner = new RecordScanner(dialect);
  const records: SampleRecord[] = [];
  for (
    let start = 0, end, line = 1;
    start < text.length && records.length < limit;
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

/** For each cell that is not in a column of text, whether it is a value of the column's type. */
function fits({ cells }: SampleRecord, later: SampleRecord[], columns: readonly TableColumn[] | undefined): boolean[] {
  return cells.flatMap((raw, index) => {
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
}

function describeTitle(titles: SampleRecord[]): string {
  const [first, last] = [titles[0]?.line, titles.at(-1)?.line];
  const text = titles.flatMap(({ cells }) => filled(cells)).join(' ');
  const shown = text.length > SHOWN_TITLE ? `${text.slice(0, SHOWN_TITLE)}...` : text;
  return `a title on ${first === last ? `line ${first}` : `lines ${first} to ${last}`} (${JSON.stringify(shown)})`;
}

/**
 * Works out how a file is laid out from its beginning.
 * `columns` are those that its fields would go to by position, if the table exists.
 */
export async function detectLayout(
  file: CsvFile,
  options: LoadOptions,
  columns: readonly TableColumn[] | undefined,
): Promise<Layout> {
  const sample = { ...(await file.sample()), limit: SAMPLE_RECORDS };
  if (file.converted) {
    const { isHeaded, notes } = file.converted;
    const plain = { delimiter: ',', quote: '"', escape: '"', header: isHeaded || options.header };
    const layout = layoutOf(file, sample, { ...options, ...plain }, columns);
    return { ...layout, notes: [...notes, ...(isHeaded ? [] : layout.notes.slice(1))] };
  }
  return layoutUnderNotes(file, sample, options, columns) ?? layoutOf(file, sample, options, columns);
}

/** Undefined unless the file opens with `#` lines that can be neither its header nor its data. */
function layoutUnderNotes(
  file: CsvFile,
  sample: Sample,
  options: LoadOptions,
  columns: readonly TableColumn[] | undefined,
): Layout | undefined {
  const notes = options.format === 'text' || options.header === false ? undefined : leadingNotes(sample.text);
  if (!notes) return undefined;
  const { lines, lastLine, isProse, later, blanked } = notes;
  const warnings: Warning[] = [];
  const layout = layoutOf(
    file,
    { ...sample, text: blanked, limit: lines + sample.limit },
    { ...options, onWarning: (warning) => warnings.push(warning) },
    columns,
  );
  const records = sampleRecords({ ...sample, limit: lines + 1 }, layout.dialect);
  const [last, next] = [records[lastLine - 1], records[lines]];
  // A quote in a note may join it to the lines below.
  if (!last || next?.line !== lines + 1) return undefined;
  const mayBeHeader = lastLine === lines && widthOf(last.cells) >= widthOf(next.cells) && !layout.namesColumns;
  if (mayBeHeader || !(isProse || layout.isPlainlyHeaded)) return undefined;
  if (later > 0 && countLaterNotes(sample.text, lines, layout) < later) return undefined;
  for (const warning of warnings) options.onWarning?.(warning);
  const place = lastLine === 1 ? 'a # note on line 1' : `# notes on lines 1 to ${lastLine}`;
  return { ...layout, notes: layout.notes.toSpliced(1, 0, place), hasNotes: true };
}

function countLaterNotes(text: Buffer, skipped: number, { dialect, width }: Layout): number {
  const scanner = new RecordScanner(dialect);
  let count = 0;
  for (let start = 0, end, index = 0; start < text.length; start = end, index++) {
    end = scanner.scan(text, start, true);
    if (index >= skipped && isLaterNote(scanner, text, start, width)) count++;
  }
  return count;
}

function layoutOf(
  file: CsvFile,
  sample: Sample,
  options: LoadOptions,
  columns: readonly TableColumn[] | undefined,
): Layout & { isPlainlyHeaded?: boolean; namesColumns?: boolean } {
  const { text, isWhole } = sample;
  const notes: string[] = [];
  const lineEnding = /\r\n|\n|\r/.exec(text.toString('latin1').replace(/"[^"]*"/g, ''))?.[0] ?? '\n';
  if (options.format === 'text') {
    const dialect = {
      delimiter: singleByte('--delimiter', options.delimiter ?? '\t'),
      quote: NO_QUOTE,
      escape: BACKSLASH,
    };
    const [first] = sampleRecords(sample, dialect);
    const header = options.header && first ? { names: first.cells, line: 1, raw: first.raw } : undefined;
    return {
      dialect,
      skipped: header ? 1 : 0,
      header,
      width: first?.cells.length ?? columns?.length ?? 0,
      lineEnding,
      notes: ["COPY's text format"],
      sample: [],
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
  const isDelimiterGuessed = options.delimiter === undefined && options.format !== 'tsv' && declared === undefined;
  dialect.delimiter = singleByte('--delimiter', delimiter);
  if (dialect.delimiter === quote) throw new PgkitError('usage', 'the delimiter and the quote must differ');
  notes.push(
    (DELIMITERS as Partial<Record<string, string>>)[String.fromCharCode(dialect.delimiter)] ??
      `delimiter "${delimiter}"`,
  );

  const records = sampleRecords(sample, dialect)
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

  if (first.cells.length > MAX_FIELDS)
    throw new PgkitError('input', 'this record has more fields than the limit of 32,768', {
      location: { file: file.name, line: first.line },
      hint: 'check that the file has line breaks, and name its delimiter with --delimiter',
    });

  const verdicts = fits(first, records.slice(records.indexOf(first) + 1), columns);
  const looksLikeData = verdicts.length === 0 ? undefined : !verdicts.includes(false);
  const namesAll = first === named && namesColumns(first.cells, known) === filled(first.cells).length;
  const hasHeader =
    options.header ?? (namesAll || !(looksLikeData ?? (options.columns !== undefined && first !== named)));
  const isPlainlyHeader = first === named || (looksLikeData === false && !verdicts.includes(true));
  const above = records.slice(0, records.indexOf(first));
  const isSetOff = first.index > (above.at(-1)?.index ?? Infinity) + 1;
  // Above data, a short row may be data that is damaged.
  // It is a title only if an empty row follows, and it is plainly no data.
  const mayHaveTitle =
    hasHeader ||
    (options.header !== false &&
      isSetOff &&
      above.every((record) => fits(record, records.slice(1), columns).includes(false)));
  const start = mayHaveTitle ? first : top;
  const titles = records.indexOf(start);
  if (titles > 0 && !isSetOff && !isPlainlyHeader) {
    // As in "Smith, John": one column, whose values hold what looked like a delimiter.
    const isProse = records.every(({ cells }) => cells.slice(1).every((cell) => cell.startsWith(' ')));
    const unused = Object.keys(DELIMITERS).find((other) => !text.includes(other));
    if (top.cells.length === 1 && (options.header || isProse) && unused && isDelimiterGuessed) {
      const single = layoutOf(file, sample, { ...options, delimiter: unused }, columns);
      return { ...single, notes: single.notes.with(0, 'one column') };
    }
    options.onWarning?.({
      message: `passing over what seems to be ${describeTitle(above)}`,
      detail: 'If that is data, pass --no-header; if it is the header of a single column, pass --header.',
      location: { file: file.name, line: top.line },
    });
  }
  if (titles > 0) notes.push(describeTitle(above));
  const doubt = options.header === undefined && !isPlainlyHeader && !columns ? ' (--no-header if that is a row)' : '';
  notes.push(hasHeader ? `a header on line ${first.line}${doubt}` : 'no header');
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
    sample: records.slice(titles + Number(hasHeader)),
    isPlainlyHeaded: hasHeader && isPlainlyHeader,
    namesColumns: hasHeader && namesAll,
  };
}
