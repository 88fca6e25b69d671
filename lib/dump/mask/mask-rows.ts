import { NEWLINE } from '../../sql/bytes.js';

const NULL = '\\N';
const UNESCAPED: Partial<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
const ESCAPED: Partial<Record<string, string>> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };

export type ValueMask = (value: string) => string | null;

/** The place of a column in a row, and its mask. */
export type FieldMask = [index: number, mask: ValueMask];

/** How one table's rows are masked. */
export interface TableMask {
  fields: FieldMask[];
  /** What the server is asked for in place of a column. */
  expressions: Map<string, string>;
}

/** Masks rows in COPY's text format as they arrive, before anything else can see or store them. NULL stays NULL. */
export function maskRows(chunks: AsyncGenerator<Buffer>, mask: TableMask | undefined): AsyncGenerator<Buffer> {
  return mask?.fields.length ? maskFields(chunks, mask.fields) : chunks;
}

async function* maskFields(chunks: AsyncIterable<Buffer>, masks: readonly FieldMask[]): AsyncGenerator<Buffer> {
  const maskRow = (row: string): string => {
    const fields = row.split('\t');
    for (const [index, mask] of masks) {
      const field = fields[index] as string;
      if (field === NULL) continue;
      const masked = mask(
        field.includes('\\') ? field.replace(/\\(.)/gs, (_all, next: string) => UNESCAPED[next] ?? next) : field,
      );
      fields[index] = masked === null ? NULL : masked.replace(/[\\\n\r\t]/g, (special) => ESCAPED[special] ?? special);
    }
    return fields.join('\t');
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
