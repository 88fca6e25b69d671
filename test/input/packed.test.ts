import fc from 'fast-check';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { customArchive } from '../support/archives.js';
import { failureOf, newDatabase } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { damaged } from '../support/fuzzing.js';
import { INSERT, PACKED_INSERT, tarOf, XZ_INCLUDER, zipOf, type Files } from '../support/packed.js';
import { seeded } from '../support/property.js';
import { chunked, csv, outcome, script, unpacked } from '../support/readers.js';

describe.for(['bzip2', 'xz'] as const)('%s', (compression) => {
  const packed = PACKED_INSERT[compression];

  test('several streams and their padding are read, in chunks of any size', async () => {
    const bytes = Buffer.concat([packed, packed, Buffer.alloc(4), packed, Buffer.alloc(8)]);
    for (const size of [1, 7, 1000]) expect((await unpacked(chunked(bytes, size))).toString()).toBe(INSERT.repeat(3));
  });

  test('a cut in any stream is an error, and so is other data after the last', async () => {
    for (let length = 10; length < 2 * packed.length; length += 3) {
      const result = await outcome(() => unpacked([Buffer.concat([packed, packed], length)]));
      if (length !== packed.length) expect([length, result]).toEqual([length, 'truncated']);
    }
    expect(await outcome(() => unpacked([packed, Buffer.from(INSERT)]))).toBe('input');
  });

  test('damage is an error, or else changes nothing', () =>
    fc.assert(
      fc.asyncProperty(damaged(packed), async (bytes) => {
        const result = await outcome(() => unpacked([bytes]));
        expect(['input', 'truncated', INSERT, bytes.toString()]).toContain(result.toString());
      }),
      seeded(100),
    ));
});

describe.for([
  ['ZIP', (files: Files) => Promise.resolve(zipOf(files))],
  ['tar', async (files: Files) => gzipSync(await tarOf(files))],
] as const)('a %s file', ([, pack]) => {
  const read = async (files: Files) => script(chunked(await pack(files), 100));

  test('gives its one dump, whatever lies around it', async () => {
    const around = { 'README.txt': INSERT, '__MACOSX/a/._x.sql': '', 'a/.old.sql': INSERT, notes: 'Create it first.' };
    expect(await read({ ...around, 'a/backup': PACKED_INSERT.xz })).toBe(INSERT);
    expect(await read({ 'manifest.json': '{}', 'filestore/ab/cd': INSERT, 'dump.sql': INSERT })).toBe(INSERT);
    const table = { type: 'TABLE', name: 't', definition: 'CREATE TABLE t ();' };
    const archive = customArchive(16, 'gzip', [{ type: 'ENCODING' }, table]);
    expect(await read({ notes: 'x', 'shop.tar': await tarOf({ 'shop.backup': archive }) })).toContain(table.definition);
  });

  test('with several dumps, or none, is an error that lists what it holds', async () => {
    expect(await failureOf(read({ 'a.sql': '', 'b.txt': INSERT, 'c/toc.dat': '', 'c/restore.sql': '' }))).toMatchObject(
      {
        message: expect.stringMatching(/several dumps in it: a.sql, b.txt, c\/$/),
        hint: expect.stringContaining('unpack'),
      },
    );
    expect((await failureOf(read({ 'a.csv': 'a,b', 'b.png': '' }))).detail).toBe('It holds a.csv, b.png.');
  });

  test('gives load its one file', async () => {
    expect((await csv([await pack({ 'spreadsheet.csv': 'a,b\n1,2\n', README: '' })])).widths).toEqual([2]);
    expect((await failureOf(csv([await pack({ 'a.csv': '', 'b.csv': '' })]))).message).toContain('a.csv, b.csv');
  });
});

test('a ZIP file that is cut, damaged, encrypted or a workbook is named as such', async () => {
  const problem = async (bytes: Buffer) => (await failureOf(script([bytes]))).message;
  const stored = zipOf({ 'a.sql': INSERT }, { method: 0 });
  expect(await problem(stored.subarray(0, -30))).toContain('truncated');
  expect(await problem(Buffer.from(stored.toString('latin1').replace('(1)', '(2)'), 'latin1'))).toContain('damaged');
  expect(await problem(zipOf({ 'a.sql': INSERT }, { flags: 1 }))).toContain('encrypted');
  const workbook = zipOf({ 'xl/media/a': Buffer.alloc(5000), '[Content_Types].xml': '' }, { method: 0 });
  expect(await problem(workbook)).toContain('workbook');
  expect((await failureOf(csv([workbook]))).message).toContain('workbook');
  await fc.assert(
    fc.asyncProperty(damaged(zipOf({ 'a.sql': INSERT })), async (bytes) => {
      expect(['input', 'truncated', INSERT, bytes.toString('latin1')]).toContain(await outcome(() => script([bytes])));
    }),
    seeded(200),
  );
});

test('packed files are imported, one inside another too, and what a ZIP file holds besides is named', async () => {
  const db = await newDatabase();
  const files = {
    'schema.zip': zipOf({ 'schema.sql': 'CREATE TABLE t (a int);', 'more.csv': 'a\n1\n' }),
    'rows.bz2': PACKED_INSERT.bzip2,
    'all.xz': XZ_INCLUDER,
  };
  const folder = tempFolder({ ...files, 'rows.xz': PACKED_INSERT.xz });
  await importDump(
    Object.keys(files).map((file) => path.join(folder, file)),
    { ...db.target, onWarning: (warning) => db.warnings.push(warning) },
  );
  expect(await db.value('SELECT count(*) FROM t')).toBe('3');
  expect(db.warnings).toMatchObject([{ message: expect.stringMatching(/schema.zip is read, not more.csv$/) }]);
});
