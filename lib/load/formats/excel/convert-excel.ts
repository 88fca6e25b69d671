import { PgkitError, throwIfAborted } from '../../../errors.js';
import type { Bundle } from '../../../input/bundle-type.js';
import { listMembers } from '../../../input/bundle.js';
import { RowSpool } from '../../../input/row-spool.js';
import { Spool } from '../../../input/spool.js';
import type { LoadOptions } from '../../load-types.js';
import type { Conversion } from '../converted.js';
import { valueRecord } from '../plain-csv.js';
import { SharedStrings } from './shared-strings.js';
import { SheetReader, type Remark, type SheetRow } from './sheet-reader.js';
import { openWorkbook, type Sheet, type Workbook } from './workbook.js';
import { parseXml } from './xml.js';

const CHUNK_LENGTH = 128 * 1024;

const NOTES: Partial<Record<Remark, string>> = {
  percent: 'percentages as fractions',
  padded: 'leading zeros as shown',
  hidden: 'hidden rows too',
};

const WARNINGS: Partial<Record<Remark, [what: string, detail: string]>> = {
  error: ['cells with an error', 'They are loaded as text, such as #N/A. --null makes one such text NULL.'],
  merged: ['merged cells', 'The value is loaded in the first cell of each range, and the others are NULL.'],
  'no-date': ['date cells that hold no real day', 'They are loaded as the numbers that they store.'],
};

const listSheets = (sheets: Sheet[]): string =>
  listMembers(sheets.map(({ name, isHidden }) => JSON.stringify(name) + (isHidden ? ' (hidden)' : '')));

/** Converts the sheet that the options name, or else the first visible one that has a value. */
export async function convertExcel(bundle: Bundle, name: string, options: LoadOptions): Promise<Conversion> {
  const workbook = await openWorkbook(bundle, name);
  const candidates = candidatesOf(workbook, name, options.sheet);
  const strings = await SharedStrings.read(workbook.sharedStrings);
  try {
    for (const sheet of candidates) {
      const reader = new SheetReader(name, workbook, strings, options.null);
      const rows = await RowSpool.of(rowsOf(sheet, reader, name, options));
      try {
        const first = reader.columns.findIndex((column) => column !== undefined);
        if (first < 0) continue;
        const columns = Array.from(reader.columns.slice(first));
        // Numbers and dates that were typed as text are read as in a CSV file.
        const types = columns.map((column) => (column?.type === 'text' ? undefined : (column?.type ?? null)));
        const typedAfter = columns.map((column) => column?.typedAfter ?? 0);
        const hasFractions = columns.map((column) => column?.hasFractions ?? false);
        const notes = report(workbook, sheet, reader, name, options);
        const csv = await Spool.of(csvOf(rows, first, columns.length, options));
        return { csv, converted: { notes, isHeaded: false, types, typedAfter, hasFractions } };
      } finally {
        await rows.close();
      }
    }
  } finally {
    await strings.close();
  }
  const others = workbook.sheets.filter((sheet) => !candidates.includes(sheet));
  throw new PgkitError(
    'input',
    `${name} is empty: there is no value in ${listSheets(candidates) || 'a visible sheet'}`,
    {
      hint: others.length > 0 ? `--sheet names another: ${listSheets(others)}` : undefined,
    },
  );
}

function candidatesOf({ sheets }: Workbook, name: string, wanted: string | undefined): Sheet[] {
  if (wanted === undefined) return sheets.filter(({ isHidden }) => !isHidden);
  const sheet =
    sheets.find((each) => each.name === wanted) ??
    sheets.find((each) => each.name.trim().toLowerCase() === wanted.trim().toLowerCase()) ??
    (/^\d+$/.test(wanted) ? sheets[Number(wanted) - 1] : undefined);
  if (sheet) return [sheet];
  throw new PgkitError('usage', `${name} has no sheet ${JSON.stringify(wanted)}`, {
    hint: `it has ${listSheets(sheets)}`,
  });
}

async function* rowsOf(
  sheet: Sheet,
  reader: SheetReader,
  name: string,
  { signal }: LoadOptions,
): AsyncGenerator<SheetRow[], void> {
  const part = sheet.read();
  if (!part) throw new PgkitError('input', `the workbook ${name} is damaged: it lacks ${listSheets([sheet])}`);
  for (const steps = parseXml(part, reader); !(await steps.next()).done; throwIfAborted(signal))
    while (reader.rows.length > 0) yield reader.rows.splice(0, 64);
}

/** An empty row gets an empty line, so that a record's number is that of its row. */
async function* csvOf(
  rows: RowSpool<SheetRow>,
  first: number,
  width: number,
  { signal }: LoadOptions,
): AsyncGenerator<Buffer, void> {
  let [text, last] = ['', 0];
  for await (const batch of rows.batches(signal)) {
    for (const { number, cells } of batch) {
      text += '\n'.repeat(number - last - 1);
      text += valueRecord(Array.from({ length: width }, (_, field) => cells[first + field] ?? null));
      last = number;
    }
    if (text.length < CHUNK_LENGTH) continue;
    yield Buffer.from(text);
    text = '';
  }
  yield Buffer.from(text);
}

/** Gives the notes. */
function report(workbook: Workbook, sheet: Sheet, reader: SheetReader, name: string, options: LoadOptions): string[] {
  const { onWarning } = options;
  const { remarks } = reader;
  const others = workbook.sheets.filter((each) => each !== sheet);
  if (others.length > 0 && options.sheet === undefined)
    onWarning?.({
      message: `only the sheet ${listSheets([sheet])} of ${name} is loaded`,
      detail: `Not loaded: ${listSheets(others)}. --sheet names the one to load.`,
    });
  if (workbook.isUncalculated && remarks.has('zero-result') && !remarks.has('other-result'))
    onWarning?.({
      message: `the formulas of ${name} all store 0, and seem never to have been calculated`,
      detail: 'Open the workbook in a spreadsheet program and save it.',
    });
  for (const [remark, { count, first }] of remarks) {
    const [what, detail] = WARNINGS[remark] ?? [];
    if (what)
      onWarning?.({ message: `${name} has ${what}: ${first}${count > 1 ? ` and ${count - 1} more` : ''}`, detail });
  }
  return [`the Excel sheet ${listSheets([sheet])}`, ...[...remarks.keys()].flatMap((remark) => NOTES[remark] ?? [])];
}
