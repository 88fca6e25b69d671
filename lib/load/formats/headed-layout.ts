import { DOUBLE_QUOTE } from '../../sql/bytes.js';
import type { CsvFile } from '../csv-file.js';
import type { Layout } from '../layout.js';
import { RecordScanner } from '../record-scanner.js';

const DIALECT = { delimiter: 0x2c, quote: DOUBLE_QUOTE, escape: DOUBLE_QUOTE };
const SAMPLE_ROWS = 200;

/** The layout of a converted file that names its fields. Nothing about it has to be guessed. */
export async function headedLayout(file: CsvFile, notes: string[]): Promise<Layout> {
  const scanner = new RecordScanner(DIALECT);
  const sample: Layout['sample'] = [];
  const header = { names: [] as string[], line: 1, raw: Buffer.alloc(0) };
  const batches = file.records(scanner, 0, (bytes, start, end, line) => {
    if (header.raw.length === 0)
      Object.assign(header, { names: scanner.texts(bytes), raw: Buffer.from(bytes.subarray(start, end)) });
    else if (sample.length < SAMPLE_ROWS) sample.push({ cells: scanner.texts(bytes), line });
  });
  while (header.raw.length === 0 && !(await batches.next()).done);
  await batches.return();
  return { dialect: DIALECT, skipped: 1, header, width: header.names.length, lineEnding: '\n', notes, sample };
}
