import { PgkitError } from '../errors.js';
import { looseName } from '../nearest.js';
import { BACKSLASH, DOUBLE_QUOTE } from '../sql/bytes.js';
import type { CsvFile } from './csv-file.js';
import { chooseDialect, DELIMITERS, singleByte, unusedDelimiter } from './dialect.js';
import { judgeHeader, type HeaderVerdict } from './header.js';
import type { Layout } from './layout-type.js';
import type { LoadOptions } from './load-types.js';
import { MAX_FIELDS, NO_QUOTE, type Dialect } from './record-scanner.js';
import { filled, sampleRecords, widthOf, type Sample, type SampleRecord } from './sample.js';
import { firstOfTable, fits, furtherHeaders, joinedNames } from './table-start.js';
import type { TableColumn } from './target-table.js';

const SHOWN_TITLE = 40;
const MYSQL_NULL = '\\N';

type Columns = readonly TableColumn[] | undefined;

/** The layout of a sample: its dialect, where its table begins, and its header. */
export function layoutOf(
  file: CsvFile,
  sample: Sample,
  options: LoadOptions,
  columns: Columns,
): Layout & { isPlainlyHeaded?: boolean; namesColumns?: boolean } {
  const { text } = sample;
  if (options.format === 'text') return layoutOfCopyText(sample, options, columns);
  const declared = /^"?sep=([^\r\n"])"?[,;\t]*(?:\r|\n)/i.exec(text.toString('latin1', 0, 200))?.[1];
  const known = new Set([...(columns ?? []).map(({ name }) => name), ...Object.keys(options.map ?? {})].map(looseName));
  const delimiter = options.delimiter ?? (options.format === 'tsv' ? '\t' : declared);
  const { dialect, rival } = chooseDialect(sample, { ...options, delimiter }, { known, tableWidth: columns?.length });
  if (dialect.delimiter === dialect.quote) throw new PgkitError('usage', 'the delimiter and the quote must differ');
  const records = sampleRecords(sample, dialect)
    .slice(declared === undefined ? 0 : 1)
    .filter(({ cells }) => filled(cells).length > 0);
  const [top] = records;
  if (!top) throw new PgkitError('input', `${file.name} is empty`);
  const warn = (message: string, detail: string, { line }: SampleRecord): void =>
    options.onWarning?.({ message, detail, location: { file: file.name, line } });

  const headerAt = (record: SampleRecord): HeaderVerdict =>
    judgeHeader(record, records.slice(records.indexOf(record) + 1), options, known, columns);
  const found = (options.skip === undefined ? firstOfTable(records, known) : undefined) ?? top;
  // A header may leave a column unnamed, and look like a title for that.
  const previous = records.find(({ index, cells }) => index === found.index - 1 && cells.length === found.cells.length);
  // A row of groups stands over names that repeat.
  const namesGroups = (record: SampleRecord): boolean =>
    options.header === undefined &&
    filled(record.cells).length > 1 &&
    new Set(filled(found.cells)).size < filled(found.cells).length &&
    furtherHeaders(record, records.slice(records.indexOf(found))).includes(found);
  const isHeader = (record: SampleRecord): boolean =>
    headerAt(record).hasHeader && (!headerAt(found).hasHeader || namesGroups(record));
  const first = previous && !columns && isHeader(previous) ? previous : found;
  if (first.cells.length > MAX_FIELDS)
    throw new PgkitError('input', 'this record has more fields than the limit of 32,768', {
      location: { file: file.name, line: first.line },
      hint: 'check that the file has line breaks, and name its delimiter with --delimiter',
    });
  const [above, later] = [records.slice(0, records.indexOf(first)), records.slice(records.indexOf(first) + 1)];
  const { hasHeader, isPlain, isGuess, namesAll } = headerAt(first);
  const isSetOff = first.index > (above.at(-1)?.index ?? Infinity) + 1;
  // Above data, a short row may be data that is damaged.
  // It is a title only if an empty row follows, and it is plainly no data.
  const isNoData = (record: SampleRecord): boolean => fits(record, records.slice(1), columns).includes(false);
  const titles = hasHeader || (options.header !== false && isSetOff && above.every(isNoData)) ? above : [];
  const isAsWide = ({ cells }: SampleRecord): boolean => filled(cells).length > 1 && cells.length >= first.cells.length;
  const mayBeTable = titles.some(({ cells }) => filled(cells).length > 2);
  if (mayBeTable || (titles.length > 0 && !isSetOff && (!isPlain || titles.some(isAsWide)))) {
    // As in "Smith, John": one column, whose values hold what looked like a delimiter.
    const isProse = records.every(({ cells }) => cells.slice(1).every((cell) => cell.startsWith(' ')));
    const unused = unusedDelimiter(text);
    if (top.cells.length === 1 && (options.header || isProse) && unused && delimiter === undefined)
      return layoutOf(file, sample, { ...options, delimiter: unused }, columns);
    const advice =
      'If that is data, pass --no-header; if it is the header, pass --skip 0, or --header for a single column.';
    warn(`passing over what seems to be ${describeTitle(titles)}`, advice, top);
  }
  if (isGuess && (titles.length === 0 || isSetOff)) {
    const [taken, other] = hasHeader ? ['the header', '--no-header'] : ['a row', '--header'];
    warn(
      `taking line ${first.line} as ${taken} (${shown([first])}), which is a guess`,
      `If that is wrong, pass ${other}. If the table begins further down, pass --skip.`,
      first,
    );
  }
  const further =
    hasHeader && options.header === undefined && options.rejects === undefined ? furtherHeaders(first, later) : [];
  if (further[0])
    warn(
      `taking ${describeLines(further)} as more of the header (${shown(further)})`,
      'If that is data, pass --header, which takes one row. If a title stands above it, pass --skip.',
      further[0],
    );
  const data = hasHeader ? later.slice(further.length) : records.slice(titles.length);
  const notes = describeDialect(dialect, records);
  if (rival !== undefined)
    warn(
      `reading with ${notes[0] ?? ''}, but another delimiter fits nearly as well`,
      `If that is wrong, pass --delimiter ${rival}.`,
      first,
    );

  if (isAligned(records))
    warn(
      'this file is read as one column, but seems to have several',
      'Columns that are lined up with spaces cannot be read.',
      first,
    );

  const hasMysqlNull = data.some(({ cells, quoted }) =>
    cells.some((cell, index) => cell === MYSQL_NULL && !quoted[index]),
  );
  const nullText = options.null === undefined && hasMysqlNull ? MYSQL_NULL : undefined;
  if (nullText !== undefined) notes.push(`${nullText} as NULL`);
  const marked = text.toString('latin1');
  const escapesApostrophes = options.escape === undefined && marked.includes("\\'") && !/(?<!\\)'/.test(marked);
  if (escapesApostrophes) notes.push("\\' as an apostrophe");
  if (titles.length > 0) notes.push(describeTitle(titles));
  const doubt = options.header === undefined && !isPlain && !columns ? ' (--no-header if that is a row)' : '';
  notes.push(hasHeader ? `a header on ${describeLines([first, ...further])}${doubt}` : 'no header');
  const isPadded = options.padShortRows === true;
  const measured =
    hasHeader && columns
      ? []
      : [...further, ...data].filter(({ cells }) => cells.length === first.cells.length || (isPadded && !hasHeader));
  const width = Math.max(...[first, ...measured].map(({ cells }) => widthOf(cells)));
  const last = further.at(-1) ?? first;
  return {
    ...{
      dialect,
      notes,
      nullText,
      escapesApostrophes,
      lineEnding: lineEndingOf(text),
      padsShortRows: isPadded,
      sample: data,
    },
    skipped: hasHeader ? last.index + 1 : (data[0]?.index ?? 0),
    header: hasHeader ? { names: joinedNames(first, further, width), line: first.line, raw: first.raw } : undefined,
    width:
      hasHeader || !columns
        ? width
        : isPadded
          ? (options.columns ?? columns).length
          : Math.max(width, Math.min(first.cells.length, columns.length)),
    isQuotingGuessed: options.quote === undefined && options.escape === undefined,
    isPlainlyHeaded: hasHeader && isPlain,
    namesColumns: hasHeader && namesAll,
  };
}

function layoutOfCopyText(sample: Sample, options: LoadOptions, columns: Columns): Layout {
  const dialect = {
    delimiter: singleByte('--delimiter', options.delimiter ?? '\t'),
    quote: NO_QUOTE,
    escape: BACKSLASH,
  };
  const { skip = 0 } = options;
  const first = sampleRecords(sample, dialect)[skip];
  const header = options.header && first ? { names: first.cells, line: first.line, raw: first.raw } : undefined;
  return {
    ...{ dialect, header, lineEnding: lineEndingOf(sample.text), notes: ["COPY's text format"], sample: [] },
    skipped: skip + (header ? 1 : 0),
    width: first?.cells.length ?? columns?.length ?? 0,
  };
}

function isAligned(records: SampleRecord[]): boolean {
  const counts = records.map(({ cells }) => (cells.length === 1 ? (cells[0]?.trim().split(/ {2,}/).length ?? 0) : 0));
  return counts.length > 2 && 2 * counts.filter((count) => count > 1).length > counts.length;
}

function lineEndingOf(text: Buffer): string {
  return /\r\n|\n|\r/.exec(text.toString('latin1').replace(/"[^"]*"/g, ''))?.[0] ?? '\n';
}

/** The delimiter comes first. */
function describeDialect(
  { delimiter, quote, escape, isUnquoted, isSpaced }: Dialect,
  records: SampleRecord[],
): string[] {
  const character = String.fromCharCode(delimiter);
  const name = (DELIMITERS as Partial<Record<string, string>>)[character] ?? `delimiter "${character}"`;
  return [
    records.every(({ cells }) => cells.length === 1) ? 'one column' : `${name}${isSpaced ? ' with a space' : ''}`,
    ...(isUnquoted ? ['quotes as text'] : quote === DOUBLE_QUOTE ? [] : [`${String.fromCharCode(quote)} as the quote`]),
    ...(escape === quote ? [] : [`${String.fromCharCode(escape)} before a quote`]),
  ];
}

function describeLines(records: SampleRecord[]): string {
  const [first, last] = [records[0]?.line, records.at(-1)?.line];
  return first === last ? `line ${first}` : `lines ${first} to ${last}`;
}

function shown(records: SampleRecord[]): string {
  const text = records.flatMap(({ cells }) => filled(cells)).join(' ');
  return JSON.stringify(text.length > SHOWN_TITLE ? `${text.slice(0, SHOWN_TITLE)}...` : text);
}

function describeTitle(titles: SampleRecord[]): string {
  return `a title on ${describeLines(titles)} (${shown(titles)})`;
}
