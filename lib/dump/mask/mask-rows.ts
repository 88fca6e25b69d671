import { NEWLINE } from '../../sql/bytes.js';
import { unescapeField } from '../../sql/copy-field.js';

const NULL = '\\N';
const ESCAPED: Partial<Record<string, string>> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };

export type ValueMask = (value: string) => string | null;

/** The place of a column in a row, and its mask. */
export type FieldMask = [index: number, mask: ValueMask];

/** How one table's rows are masked. */
export interface TableMask {
  /** In the order of the columns. */
  fields: FieldMask[];
  /** What the server is asked for in place of a column. */
  expressions: Map<string, string>;
}

/** Masks rows in COPY's text format as they arrive, before anything else can see or store them. NULL stays NULL. */
export function maskRows(chunks: AsyncGenerator<Buffer>, mask: TableMask | undefined): AsyncGenerator<Buffer> {
  return mask?.fields.length ? maskFields(chunks, mask.fields) : chunks;
}

async function* maskFields(chunks: AsyncIterable<Buffer>, masks: readonly FieldMask[]): AsyncGenerator<Buffer> {
  // The fields after the last masked one are not even taken apart.
  const maskRow = (row: string): string => {
    let [result, copied, start, current] = ['', 0, 0, 0];
    for (const [index, mask] of masks) {
      for (; current < index; current++) start = row.indexOf('\t', start) + 1;
      const tab = row.indexOf('\t', start);
      const field = row.slice(start, tab < 0 ? row.length : tab);
      if (field === NULL) continue;
      const masked = mask(field.includes('\\') ? unescapeField(field) : field);
      result += row.slice(copied, start) + (masked === null ? NULL : escaped(masked));
      copied = start + field.length;
    }
    return result + row.slice(copied);
  };
  let partial: Buffer[] = [];
  for await (const chunk of chunks) {
    const end = chunk.lastIndexOf(NEWLINE);
    if (end < 0) {
      partial.push(chunk);
      continue;
    }
    const rows = Buffer.concat([...partial, chunk.subarray(0, end)]).toString();
    partial = [chunk.subarray(end + 1)];
    yield Buffer.from(`${rows.split('\n').map(maskRow).join('\n')}\n`);
  }
}

function escaped(value: string): string {
  return /[\\\n\r\t]/.test(value) ? value.replace(/[\\\n\r\t]/g, (special) => ESCAPED[special] ?? special) : value;
}
