import type { Warning } from '../engine/target-options.js';
import type { CsvFile } from './csv-file.js';
import type { Layout } from './layout-type.js';
import { isLaterNote, leadingNotes } from './leading-notes.js';
import { lineBlanker } from './line-blanker.js';
import type { LoadOptions } from './load-types.js';
import { RecordScanner } from './record-scanner.js';
import { layoutOf } from './sample-layout.js';
import { SAMPLE_RECORDS, sampleRecords, widthOf, type Sample } from './sample.js';
import type { TableColumn } from './target-table.js';

export type { Layout };

/**
 * Works out how a file is laid out from its beginning.
 * `columns` are those that its fields would go to by position, if the table exists.
 */
export async function detectLayout(
  file: CsvFile,
  options: LoadOptions,
  columns: readonly TableColumn[] | undefined,
): Promise<Layout> {
  const { skip = 0 } = options;
  [file.skippedLines, file.onWarning] = [file.converted?.isHeaded ? 0 : skip, options.onWarning];
  const sample = { ...(await file.sample()), limit: SAMPLE_RECORDS + skip };
  const layout = file.converted
    ? layoutOfConverted(file, sample, options, columns)
    : (layoutUnderNotes(file, sample, options, columns) ?? layoutOf(file, sample, options, columns));
  return columns || options.columns || options.format === 'text' ? layout : withLateColumns(file, layout);
}

function layoutOfConverted(
  file: CsvFile,
  sample: Sample,
  options: LoadOptions,
  columns: readonly TableColumn[] | undefined,
): Layout {
  const { isHeaded = false, notes = [] } = file.converted ?? {};
  const plain = { delimiter: ',', quote: '"', escape: '"', ...(isHeaded && { header: true, skip: 0 }) };
  const layout = layoutOf(file, { ...sample, isSheet: true }, { ...options, null: '', ...plain }, columns);
  return { ...layout, notes: [...notes, ...(isHeaded ? [] : layout.notes.slice(1))] };
}

/** Empty fields at the end of the first rows are no columns of a new table, unless a later row fills one. */
async function withLateColumns(file: CsvFile, layout: Layout): Promise<Layout> {
  const fields = Math.max(0, ...layout.sample.slice(0, 1).map(({ cells }) => cells.length));
  let { width } = layout;
  if (fields <= width) return layout;
  const scanner = new RecordScanner(layout.dialect);
  const batches = file.records(scanner, layout.skipped, () => {
    for (let field = width; field < fields && scanner.count === fields; field++)
      if (scanner.ends[field] !== scanner.starts[field]) width = field + 1;
  });
  while (!(await batches.next()).done);
  const names = Array.from({ length: width }, (_, index) => layout.header?.names[index] ?? '');
  return { ...layout, width, header: layout.header && { ...layout.header, names } };
}

/** Undefined unless the file opens with `#` lines that can be neither its header nor its data. */
function layoutUnderNotes(
  file: CsvFile,
  sample: Sample,
  options: LoadOptions,
  columns: readonly TableColumn[] | undefined,
): Layout | undefined {
  const notes =
    options.format === 'text' || options.header === false || options.skip !== undefined
      ? undefined
      : leadingNotes(sample.text);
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
  // Under other notes, the last is taken out of them if it is as wide as the rows.
  if (mayBeHeader && lastLine > 1 && isProse) {
    const text = lineBlanker(lastLine - 1)(sample.text);
    const headed = layoutOf(
      file,
      { ...sample, text, limit: lines + sample.limit },
      { ...options, onWarning: undefined },
      columns,
    );
    const isHeader =
      widthOf(last.cells) === widthOf(next.cells) && !layout.isPlainlyHeaded && headed.header?.line === lastLine;
    if (isHeader)
      return { ...headed, notes: headed.notes.toSpliced(1, 0, describeNotes(lastLine - 1)), hasNotes: true };
  }
  // A note may have as many commas as a row. Above a plain header, it is still a note if others are.
  const isAmongNotes = lastLine > 1 && layout.isPlainlyHeaded === true;
  if ((mayBeHeader && !isAmongNotes) || !(isProse || layout.isPlainlyHeaded)) return undefined;
  if (later > 0 && countLaterNotes(sample.text, lines, layout) < later) return undefined;
  for (const warning of warnings) options.onWarning?.(warning);
  return { ...layout, notes: layout.notes.toSpliced(1, 0, describeNotes(lastLine)), hasNotes: true };
}

function describeNotes(lastLine: number): string {
  return lastLine === 1 ? 'a # note on line 1' : `# notes on lines 1 to ${lastLine}`;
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
