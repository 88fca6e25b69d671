import { parquetMetadata, parquetSchema, type FileMetaData } from 'hyparquet';
import { messageOf, PgkitError, throwIfAborted } from '../../../errors.js';
import { listMembers } from '../../../input/bundle.js';
import { Spool } from '../../../input/spool.js';
import type { LoadOptions } from '../../load-types.js';
import type { Conversion } from '../converted.js';
import { flawedRecord, headerRecord, valueRecord } from '../plain-csv.js';
import { fieldReader, type FieldReader } from './field-readers.js';

const CHUNK_LENGTH = 128 * 1024;
const TAIL_BYTES = 8;

const WARNINGS = {
  nanoseconds: 'has nanoseconds, which a column of times rounds to microseconds',
  'repeated-key': 'has a map with a key twice, of which a jsonb column keeps the last value',
};

export async function convertParquet(file: Spool, name: string, options: LoadOptions): Promise<Conversion> {
  const explain = (error: unknown): PgkitError =>
    error instanceof PgkitError
      ? error
      : new PgkitError('input', `cannot read the Parquet file ${name}`, { detail: messageOf(error) });
  const scratch = await Spool.of([].values());
  const warned = new Set<string>();
  let [row, flaw] = [0, undefined as string | undefined];

  function* csvOf(metadata: FileMetaData, names: string[], fields: FieldReader[]): Generator<Buffer, void> {
    const leaves = fields.flatMap((field) => field.leaves);
    const valueOf = ({ read }: FieldReader): string | null => {
      const value = read();
      return value === options.null ? null : value;
    };
    let text = headerRecord(names);
    try {
      for (const { columns, num_rows: count } of metadata.row_groups) {
        scratch.rewind();
        for (const [index, leaf] of leaves.entries()) {
          const { meta_data: chunk, file_path: elsewhere, crypto_metadata: key } = columns[index] ?? {};
          if (!chunk || key || elsewhere) throw new Error(`a column is ${key ? 'encrypted' : 'not in this file'}`);
          leaf.start(chunk);
        }
        for (let left = Number(count); left > 0; left--) {
          row++;
          const record = valueRecord(fields.map(valueOf));
          text += flaw ? flawedRecord(flaw, record.trimEnd(), fields.length) : record;
          flaw = undefined;
          if (text.length < CHUNK_LENGTH) continue;
          yield Buffer.from(text);
          text = '';
          throwIfAborted(options.signal);
        }
        if (!leaves.every(({ isAtEnd }) => isAtEnd)) throw new Error('a column has more values than the file has rows');
      }
    } catch (error) {
      throw explain(error);
    }
    yield Buffer.from(text);
  }

  try {
    const metadata = readFooter(file, name);
    const root = parquetSchema(metadata);
    const names = root.children.map(({ element }) => element.name);
    if (names.length === 0) throw new PgkitError('input', `${name} is empty: it has no columns`);
    const fields = root.children.map((node) =>
      fieldReader({ file, scratch }, root, node, (about) => {
        const column = `column ${JSON.stringify(node.element.name)}`;
        if (about === 'encoding') flaw = `${column} holds a string that is not UTF-8`;
        else if (warned.size < warned.add(column + about).size)
          options.onWarning?.({ message: `${column} ${WARNINGS[about]}`, location: { file: name, line: row } });
      }),
    );
    const types = fields.map(({ type }) => type);
    // Old writers did not mark their strings as such.
    const binary = names.filter((_, index) => types[index] === 'bytea');
    const notes = ['Parquet', ...(binary.length > 0 ? [`bytes and not text in ${listMembers(binary)}`] : [])];
    return { csv: await Spool.of(csvOf(metadata, names, fields)), converted: { notes, isHeaded: true, types } };
  } catch (error) {
    throw explain(error);
  } finally {
    await scratch.close();
  }
}

function readFooter(file: Spool, name: string): FileMetaData {
  const tail = file.slice(Math.max(0, file.size - TAIL_BYTES), file.size);
  const mark = tail.toString('latin1', 4);
  if (mark === 'PARE') throw new Error('it is encrypted');
  if (mark !== 'PAR1')
    throw new PgkitError('truncated', `${name} is truncated: the footer of a Parquet file is missing`, {
      hint: 'copy or download the file again',
    });
  const footer = file.slice(Math.max(0, file.size - TAIL_BYTES - tail.readUInt32LE()), file.size);
  return parquetMetadata(footer.buffer as ArrayBuffer, { geoparquet: false });
}
