import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import type { TargetOptions } from '../engine/target-options.js';
import { RowSpool } from '../input/row-spool.js';
import { ColumnSurvey } from './column-survey.js';
import type { SourceColumn, Stored } from './column-types.js';

/** A row group is held whole, at about this cost in memory. */
const GROUP_BYTES = 8 * 1024 * 1024;
const BYTES_PER_VALUE = 48;

/** Each value as PostgreSQL writes it. */
export type TextRow = (string | null)[];

export interface ParquetOptions extends Pick<TargetOptions, 'signal' | 'onWarning'> {
  /** What warnings call the rows. */
  subject: string;
  /** Numbers have to come back with the decimal places that each had. */
  keepsScales: boolean;
}

/** Gives the bytes of a file. One value may decide the type of its column, so all rows go to a spool first. */
export async function* writeParquet(
  columns: readonly SourceColumn[],
  batches: AsyncIterable<TextRow[]>,
  { subject, keepsScales, signal, onWarning }: ParquetOptions,
): AsyncGenerator<Buffer, void> {
  const surveys = columns.map((column) => new ColumnSurvey(column, keepsScales));
  async function* surveyed(): AsyncGenerator<TextRow[], void> {
    for await (const rows of batches) {
      for (const row of rows) row.forEach((text, index) => text !== null && surveys[index]?.note(text));
      yield rows;
    }
  }
  const spool = await RowSpool.of(surveyed());
  try {
    for (const { column, obstacle } of surveys)
      if (obstacle)
        onWarning?.({ message: `column ${JSON.stringify(column.name)} of ${subject} is written as text: ${obstacle}` });
    const fields = surveys.map(({ column: { name }, encoding }) => ({
      name,
      ...encoding,
      data: [] as (Stored | null)[],
    }));
    const output = new ByteWriter();
    const elements = fields.map(({ name, element }) => ({ name, repetition_type: 'OPTIONAL' as const, ...element }));
    const writer = new ParquetWriter({
      writer: output,
      schema: [{ name: 'schema', num_children: fields.length }, ...elements],
    });
    const drain = (): Buffer => {
      const bytes = Buffer.from(output.getBytes());
      output.index = 0;
      return bytes;
    };
    const writeGroup = (): void => {
      const columnData = fields.map(({ name, data, element: { type } }) => ({
        ...{ name, data: data.splice(0), offsetIndex: false },
        // Statistics leave NaN out, so a reader would pass over it. Those of strings would keep a row group's memory.
        statistics: type === 'INT32' || type === 'INT64',
      }));
      void writer.write({ columnData, rowGroupSize: Infinity });
    };
    let size = 0;
    for await (const rows of spool.batches(signal)) {
      for (const row of rows) {
        for (const [index, { data, encode }] of fields.entries()) {
          const text = row[index] ?? null;
          data.push(text === null ? null : (encode(text) ?? null));
          size += BYTES_PER_VALUE + (text?.length ?? 0);
        }
        if (size < GROUP_BYTES) continue;
        writeGroup();
        size = 0;
        yield drain();
      }
    }
    writeGroup();
    // DuckDB knows JSON only by the older annotation, which can do no harm once the values are written.
    for (const element of writer.schema) if (element.logical_type?.type === 'JSON') element.converted_type = 'JSON';
    void writer.finish();
    yield drain();
  } finally {
    await spool.close();
  }
}
