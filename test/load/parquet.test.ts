import { ByteWriter, ParquetWriter, parquetWriteBuffer } from 'hyparquet-writer';
import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { load } from '../../lib/index.js';
import { tableForFiles } from '../support/data-files.js';
import { tempFolder } from '../support/folders.js';
import { zipOf } from '../support/packed.js';

const fileOf = (options: Parameters<typeof parquetWriteBuffer>[0]) => Buffer.from(parquetWriteBuffer(options));

test('pages and row groups of any size and encoding are read, also from a packed file', async () => {
  const db = await tableForFiles();
  const ids = Array.from({ length: 3000 }, (_, index) => index);
  const file = fileOf({
    rowGroupSize: 700,
    pageSize: 300,
    columnData: [
      { name: 'id', data: ids, type: 'INT32', encoding: 'DELTA_BINARY_PACKED' },
      { name: 'word', data: ids.map((id) => (id % 7 ? `w${id}` : null)), type: 'STRING', encoding: 'DELTA_BYTE_ARRAY' },
      { name: 'half', data: ids.map((id) => id / 2), type: 'DOUBLE', encoding: 'BYTE_STREAM_SPLIT' },
    ],
  });
  const expected = ids.map((id) => `${id}|${id % 7 ? `w${id}` : '∅'}|${id / 2}`);
  const folder = tempFolder({ plain: file, gzipped: gzipSync(file), zipped: zipOf({ a: file }) });
  await db.load(file);
  for (const name of fs.readdirSync(folder)) {
    await load(`${folder}/${name}`, { ...db.target, table: 't', truncate: true });
    expect(await db.all()).toEqual(expected);
  }
  expect((await db.fail(file.subarray(0, -1))).code).toBe('truncated');
});

test('INT96 is a timestamp, and its lost nanoseconds are announced', async () => {
  const db = await tableForFiles();
  const value = Buffer.alloc(12);
  value.writeBigInt64LE(3_600_000_001_200n);
  value.writeInt32LE(2_440_587, 8);
  // The library writes no INT96, but twelve plain bytes are stored alike.
  const element = { name: 'at', type: 'FIXED_LEN_BYTE_ARRAY', type_length: 12, repetition_type: 'REQUIRED' } as const;
  const output = new ByteWriter();
  const writer = new ParquetWriter({ writer: output, schema: [{ name: 'root', num_children: 1 }, { ...element }] });
  await writer.write({ columnData: [{ name: 'at', data: [value], encoding: 'PLAIN', statistics: false }] });
  writer.schema[1]!.type = writer.row_groups[0]!.columns[0]!.meta_data!.type = 'INT96';
  await writer.finish();
  await db.load(Buffer.from(output.getBuffer()));
  expect(await db.all()).toEqual(['1969-12-31 01:00:00.000001']);
  expect(db.warnings).toEqual([expect.stringMatching(/rounds .*000001200/)]);
});

test('a bad row is named by its number, and a row of nulls is a row', async () => {
  const db = await tableForFiles('s varchar(3)');
  const data = ['a\nb', null, '', 'long', 'a\0', Uint8Array.of(0xff)];
  const file = fileOf({ columnData: [{ name: 's', data, type: 'STRING' }], statistics: false });
  const rejects = `${tempFolder()}/bad.csv`;
  await db.load(file, { rejects });
  expect(await db.all()).toEqual(['a\nb', '∅', '']);
  expect(fs.readFileSync(`${rejects}.log`, 'utf8')).toMatch(/^in:4: .*long.*\nin:5: .*U\+0000.*\nin:6: .*not UTF-8/);
});
