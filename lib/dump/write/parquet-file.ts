import { PgkitError } from '../../errors.js';
import { writeParquet, type TextRow } from '../../parquet/write-parquet.js';
import { NEWLINE } from '../../sql/bytes.js';
import { valueOfField } from '../../sql/copy-field.js';
import { unquoteName } from '../../sql/quote.js';
import type { DumpOptions } from '../dump-types.js';
import type { ObjectOf } from '../model.js';

/** `copied` are the table's rows in COPY's text format. */
export function parquetFile(
  { table, columns }: ObjectOf<'data'>,
  copied: AsyncIterable<Buffer>,
  { signal, onWarning }: DumpOptions,
): AsyncIterable<Buffer> {
  if (columns.length === 0)
    throw new PgkitError('refused', `${table} has no stored columns, and a Parquet file needs one`, {
      hint: 'leave it out with --exclude-table',
    });
  const described = columns.map(({ name, type, baseType }) => ({ name: unquoteName(name), type, typeOid: baseType }));
  return writeParquet(described, rowsOf(copied), { subject: table, keepsScales: true, signal, onWarning });
}

async function* rowsOf(copied: AsyncIterable<Buffer>): AsyncGenerator<TextRow[], void> {
  let parts: Buffer[] = [];
  for await (const chunk of copied) {
    const end = chunk.lastIndexOf(NEWLINE);
    if (end >= 0) {
      const lines = Buffer.concat([...parts, chunk.subarray(0, end)]).toString();
      parts = [];
      yield lines.split('\n').map((line) => line.split('\t').map(valueOfField));
    }
    parts.push(Buffer.from(chunk.subarray(end + 1)));
  }
}
