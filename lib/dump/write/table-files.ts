import fs from 'node:fs';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { CONTENTS_FILE, type FolderContents } from '../../input/csv-folder.js';
import { unquoteName } from '../../sql/quote.js';
import type { DumpOptions } from '../dump-types.js';
import { ofKind, type ObjectOf } from '../model.js';
import type { Plan } from '../plan.js';
import type { RowReader } from '../rows/row-reader.js';
import { CsvWriter } from './csv-writer.js';
import { TableCounter } from './table-counter.js';

/** Leaves room for a number and the ending in the 255 bytes that file systems allow. */
const MAX_STEM_LENGTH = 80;

/** How a table becomes a file. `copied` are its rows in COPY's text format. */
export interface FileFormat {
  ending: string;
  write(data: ObjectOf<'data'>, copied: AsyncIterable<Buffer>, options: DumpOptions): AsyncIterable<Buffer | string>;
}

export const CSV_FILES: FileFormat = {
  ending: 'csv',
  async *write(data, copied) {
    const writer = new CsvWriter(data);
    yield writer.header;
    for await (const chunk of copied) yield writer.write(chunk);
  },
};

/** Writes a file for each table into an empty folder, and yields its name. */
export async function* writeTableFiles(
  folder: string,
  format: FileFormat,
  { objects, deferredKeys }: Plan,
  reader: RowReader,
  options: DumpOptions,
): AsyncGenerator<string> {
  const counter = new TableCounter(objects, options);
  const contents: FolderContents = {
    format: 1,
    tables: [],
    cyclicKeys: deferredKeys.map(({ table, constraint }) => ({ table, constraint })),
  };
  const taken = new Set<string>();
  for (const data of ofKind(objects, 'data')) {
    const file = fileName(data, format.ending, taken);
    const content = format.write(data, counter.count(data, reader), options);
    const output = fs.createWriteStream(path.join(folder, file), { highWaterMark: 1024 * 1024, flush: true });
    await pipeline(content, output);
    const columns = data.columns.map(({ name }) => unquoteName(name));
    contents.tables.push({ file, bytes: output.bytesWritten, rows: reader.rowsOf(data), table: data.table, columns });
    yield file;
  }
  fs.writeFileSync(path.join(folder, CONTENTS_FILE), `${JSON.stringify(contents, undefined, 2)}\n`, { flush: true });
}

/** One that any file system takes, also one that does not tell capitals apart. */
function fileName({ schema, name }: ObjectOf<'data'>, ending: string, taken: Set<string>): string {
  const parts = schema === 'public' ? [name] : [schema ?? '', name];
  const whole = parts.map((part) => part.replace(/[^\p{L}\p{N}_]/gu, '_')).join('.');
  const stem = Array.from(whole).slice(0, MAX_STEM_LENGTH).join('');
  let file = `${stem}.${ending}`;
  for (let number = 2; taken.has(file.toLowerCase()); number++) file = `${stem}-${number}.${ending}`;
  taken.add(file.toLowerCase());
  return file;
}
