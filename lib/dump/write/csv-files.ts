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

/** Writes a file for each table into an empty folder, and yields its name. */
export async function* writeCsvFiles(
  folder: string,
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
    const [file, writer] = [fileName(data, taken), new CsvWriter(data)];
    const output = fs.createWriteStream(path.join(folder, file), { highWaterMark: 1024 * 1024, flush: true });
    await pipeline(async function* () {
      yield writer.header;
      for await (const chunk of counter.count(data, reader)) yield writer.write(chunk);
    }, output);
    const columns = data.columns.map(({ name }) => unquoteName(name));
    contents.tables.push({ file, bytes: output.bytesWritten, rows: reader.rowsOf(data), table: data.table, columns });
    yield file;
  }
  fs.writeFileSync(path.join(folder, CONTENTS_FILE), `${JSON.stringify(contents, undefined, 2)}\n`, { flush: true });
}

/** One that any file system takes, also one that does not tell capitals apart. */
function fileName({ schema, name }: ObjectOf<'data'>, taken: Set<string>): string {
  const parts = schema === 'public' ? [name] : [schema ?? '', name];
  const whole = parts.map((part) => part.replace(/[^\p{L}\p{N}_]/gu, '_')).join('.');
  const stem = Array.from(whole).slice(0, MAX_STEM_LENGTH).join('');
  let file = `${stem}.csv`;
  for (let number = 2; taken.has(file.toLowerCase()); number++) file = `${stem}-${number}.csv`;
  taken.add(file.toLowerCase());
  return file;
}
