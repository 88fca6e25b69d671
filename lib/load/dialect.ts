import { PgkitError } from '../errors.js';
import { BACKSLASH, DOUBLE_QUOTE, QUOTE, SPACE } from '../sql/bytes.js';
import type { LoadOptions } from './load-types.js';
import type { Dialect } from './record-scanner.js';
import {
  familyOf,
  filled,
  MAX_TITLE_RECORDS,
  mode,
  namesColumns,
  sampleRecords,
  type Sample,
  type SampleRecord,
} from './sample.js';

/** In a tie the rarer character wins, since commas also stand in numbers and prose. */
export const DELIMITERS = { '\t': 'tabs', ';': 'semicolons', '|': 'bars', ',': 'commas', ' ': 'spaces' };
/** These stand in ordinary text too, so they count only in an even table of numbers or of quoted fields. */
const RARE = [' ', '#', '^', '~'];
const FLAG_VALUES: Partial<Record<string, string>> = {
  '\t': 'tab',
  ';': 'semicolon',
  '|': 'bar',
  ',': 'comma',
  ' ': 'space',
};
/** Two delimiters whose scores are nearer than this are worth a warning. */
const CLOSE = 0.03;
const MAX_COLUMNS_JUDGED = 60;

/** What the table, if there is one, says that the file should look like. */
export interface Expectation {
  known: Set<string>;
  tableWidth: number | undefined;
}

interface Candidate {
  dialect: Dialect;
  /** How many of the table's columns a row names. */
  named: number;
  width: number;
  /** Its last rows have several fields, and as many each. */
  endsInTable: boolean;
  /** A space follows every delimiter. */
  isSpaced: boolean;
  score: number;
}

export function singleByte(flag: string, given: string): number {
  const character =
    { tab: '\t', '\\t': '\t', comma: ',', semicolon: ';', bar: '|', pipe: '|', space: ' ' }[given] ?? given;
  if (Buffer.byteLength(character) !== 1 || /[\r\n\0]/.test(character))
    throw new PgkitError('usage', `${flag} must be one ASCII character`);
  return character.charCodeAt(0);
}

/**
 * Reads the sample in every dialect that the options leave open, and takes the one that gives the best table.
 * `rival` is the value of --delimiter for another that did nearly as well.
 */
export function chooseDialect(
  sample: Sample,
  given: Pick<LoadOptions, 'delimiter' | 'quote' | 'escape'>,
  expected: Expectation,
): { dialect: Dialect; rival?: string } {
  const present = [...new Set([...Object.keys(DELIMITERS), ...RARE])].filter((each) => sample.text.includes(each));
  // The first escaped quote may come late.
  const judged = sample.text.includes('\\"') ? { ...sample, limit: 10 * sample.limit } : sample;
  const candidatesFor = (delimiter: string): Candidate[] =>
    quotings(sample.text, given).map((quoting) =>
      judge(judged, { delimiter: singleByte('--delimiter', delimiter), ...quoting }, expected),
    );
  const ranked = (candidates: Candidate[]): Candidate[] =>
    candidates.sort((left, right) => right.named - left.named || right.score - left.score);
  const all = ranked((given.delimiter === undefined ? present : [given.delimiter]).flatMap(candidatesFor));
  const [best] = all;
  if (best && (given.delimiter !== undefined || best.width > 1)) {
    const rival = all.find(({ dialect, width }) => dialect.delimiter !== best.dialect.delimiter && width > 1);
    const isClose = rival?.named === best.named && best.score - rival.score < CLOSE;
    return {
      dialect: { ...best.dialect, isSpaced: given.delimiter === undefined && best.isSpaced },
      rival: isClose ? flagValue(rival) : undefined,
    };
  }
  const { dialect } = ranked(candidatesFor(unusedDelimiter(sample.text) ?? ','))[0] as Candidate;
  // A small table under a long text is outvoted by that text.
  const table = expected.tableWidth === undefined ? all.find(({ endsInTable }) => endsInTable) : undefined;
  return { dialect, rival: table && flagValue(table) };
}

function flagValue({ dialect }: Candidate): string {
  const character = String.fromCharCode(dialect.delimiter);
  return FLAG_VALUES[character] ?? `'${character}'`;
}

/** For a file of one column. */
export function unusedDelimiter(text: Buffer): string | undefined {
  return [',', '\t', ';', '|', '\x1f'].find((each) => !text.includes(each));
}

/** The usual way comes first, and others only where the text has their characters. */
function quotings(
  text: Buffer,
  { quote, escape }: Pick<LoadOptions, 'quote' | 'escape'>,
): Omit<Dialect, 'delimiter'>[] {
  const unquoted = { quote: DOUBLE_QUOTE, escape: DOUBLE_QUOTE, isUnquoted: true };
  if (quote === 'none') return [unquoted];
  const quotes =
    quote === undefined ? [DOUBLE_QUOTE, ...(text.includes(QUOTE) ? [QUOTE] : [])] : [singleByte('--quote', quote)];
  const quoted = quotes.flatMap((each) => {
    const escapes =
      escape === undefined
        ? [each, ...(text.includes(Buffer.of(BACKSLASH, each)) ? [BACKSLASH] : [])]
        : [singleByte('--escape', escape)];
    return escapes.map((one) => ({
      quote: each,
      escape: one,
      escapesDelimiter: escape === undefined && one === BACKSLASH,
    }));
  });
  return quote === undefined && escape === undefined && text.includes(DOUBLE_QUOTE) ? [...quoted, unquoted] : quoted;
}

/** The score is near 1 for even rows whose columns each hold one sort of value, with no quotes left over. */
function judge(sample: Sample, dialect: Dialect, { known, tableWidth }: Expectation): Candidate {
  const records = sampleRecords(sample, dialect).filter(({ cells }) => filled(cells).length > 0);
  const { value: commonest = 1 } = mode(records.map(({ cells }) => cells.length));
  const lastWidths = records.slice(-3).map(({ cells }) => cells.length);
  const endsInTable = records.length > 3 && lastWidths.every((each) => each > 2 && each === lastWidths[0]);
  // A short table may stand under a longer text.
  const hasNumbers = records.slice(-3).every(({ cells }) => cells.some((cell) => familyOf(cell) !== 'text'));
  const usualWidth = commonest === 1 && endsInTable && hasNumbers ? (lastWidths[0] ?? 1) : commonest;
  const start = Math.min(
    MAX_TITLE_RECORDS,
    records.findIndex(({ cells }) => cells.length === usualWidth),
  );
  const rows = records.filter(({ cells }) => cells.length === usualWidth);
  // What stands above the table's first line counts against it only a little.
  const evenness = rows.length / Math.max(1, records.length - 0.8 * start);
  const named = Math.max(0, ...records.slice(0, MAX_TITLE_RECORDS).map(({ cells }) => namesColumns(cells, known)));
  const columns = columnsOf(rows.length > 1 ? rows.slice(1) : rows, usualWidth).map((cells) =>
    mode(cells.map(familyOf)),
  );
  const mean = (part: (column: (typeof columns)[number]) => number): number =>
    columns.reduce((sum, column) => sum + part(column), 0) / Math.max(1, columns.length);
  const [uniformity, typed] = [mean(({ share }) => share), mean(({ value, share }) => (value === 'text' ? 0 : share))];

  const [top] = records;
  // A lone column whose values hold the character, as in 1,5, under a header that does not.
  const isLone = tableWidth === 1 || (named === 1 && top?.cells.length === 1 && namesColumns(top.cells, known) === 1);
  const isRare = RARE.includes(String.fromCharCode(dialect.delimiter));
  const isQuotedRow = ({ quoted }: SampleRecord): boolean =>
    quoted.filter(Boolean).length > Number(dialect.delimiter === SPACE);
  const isTable =
    rows.length === records.length && rows.length > 2 && ((usualWidth > 2 && typed > 0.6) || rows.every(isQuotedRow));
  const width = isLone || (isRare && !isTable && named < 2) ? 1 : usualWidth;
  const shape = width === 1 ? -1 : evenness * (0.7 + 0.15 * uniformity + 0.15 * typed);
  const bonus =
    (width === tableWidth ? 0.01 : 0) +
    (start === 0 ? 0.005 : 0) -
    (isRare ? (rows.every(isQuotedRow) ? 0.05 : 0.2) : 0);
  return {
    endsInTable: endsInTable && !isRare,
    isSpaced:
      rows.length > 1 &&
      rows.length === records.length &&
      rows.every(hasSpaces) &&
      rows.some(({ cells }) => cells.some((cell) => cell.startsWith(' '))),
    dialect,
    width,
    named: width === 1 ? Math.min(named, 1) : named,
    score: shape + bonus - blemishes(records, rows, dialect),
  };
}

function hasSpaces({ cells, quoted }: SampleRecord): boolean {
  return cells.every((cell, index) => index === 0 || quoted[index] === true || cell === '' || cell.startsWith(' '));
}

/** The filled cells of each column that has any. */
function columnsOf(rows: SampleRecord[], width: number): string[][] {
  const all = Array.from({ length: Math.min(width, MAX_COLUMNS_JUDGED) }, (_, index) =>
    filled(rows.map(({ cells }) => cells[index] ?? '')),
  );
  return all.filter(({ length }) => length > 0);
}

/** The signs that the quoting is misread, and a little for every way but the usual one. */
function blemishes(records: SampleRecord[], rows: SampleRecord[], { quote, escape, isUnquoted }: Dialect): number {
  const share = (count: number, total: number): number => (count === 0 ? 0 : 0.1 + (0.3 * count) / total);
  const bare = records.flatMap(({ cells, quoted }) =>
    cells.filter((_, index) => !quoted[index]).map((cell) => cell.trim()),
  );
  const isIn = (mark: string) => (cell: string) => cell.length > 1 && cell.startsWith(mark) && cell.endsWith(mark);
  const keepsDoubleQuotes = isUnquoted === true || quote !== DOUBLE_QUOTE;
  const leftDouble = keepsDoubleQuotes ? share(bare.filter(isIn('"')).length, bare.length) : 0;
  const bareColumns = columnsOf(
    rows.map((row) => ({
      ...row,
      cells: row.cells.map((cell, index) => (row.quoted[index] ? 'quoted' : cell.trim())),
    })),
    rows[0]?.cells.length ?? 0,
  );
  const leftSingle =
    quote !== QUOTE && bareColumns.some((cells) => cells.slice(Number(cells.length > 1)).every(isIn("'"))) ? 0.2 : 0;
  if (isUnquoted) return 0.15 + 2 * leftDouble + leftSingle;

  const strays = records.filter(({ hasStrayQuote }) => hasStrayQuote).length;
  // Where a writer leaves quotes as they are, one that opens a field by chance joins rows.
  const swallowed = strays > 0 && records.some(({ maySwallowRows }) => maySwallowRows) ? 0.3 : 0;
  const unusual = (quote === DOUBLE_QUOTE ? 0 : 0.12) + (escape === quote ? 0 : 0.0001);
  return unusual + 2 * leftDouble + leftSingle + swallowed + (0.1 * strays) / Math.max(1, records.length);
}
