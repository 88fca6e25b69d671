import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { newDatabase } from '../support/database.js';

const rows = (text: string) => `INSERT INTO t VALUES ('${text}');\nCOPY t FROM stdin;\n${text}\n\\.\n`;
const join = (...parts: [string, string][]) =>
  Buffer.concat(parts.map(([text, encoding]) => iconv.encode(text, encoding)));

test.for([
  ['UTF-8', join([rows('é😀'), 'utf8']), 'é😀'],
  ['a UTF-8 mark against a declaration', join([`\ufeffSET client_encoding = 'LATIN1';\n${rows('é')}`, 'utf8']), 'é'],
  ['UTF-16 with a mark', join([`\ufeff${rows('é😀')}`, 'utf16be']), 'é😀'],
  ['UTF-16 without one', join([rows('é'), 'utf16le']), 'é'],
  [
    'Shift JIS, whose trail bytes look like backslashes',
    join([`SET client_encoding = 'SJIS';\nINSERT INTO t VALUES (E'表');\n${rows('表')}`, 'cp932']),
    '表',
  ],
  ['\\encoding', join([`\\encoding win1251\n${rows('Жук')}`, 'cp1251']), 'Жук'],
  [
    'one declaration after another',
    join([`SET NAMES 'latin1';\n${rows('é')}`, 'latin1'], [`SET client_encoding TO utf8;\n${rows('é')}`, 'utf8']),
    'é',
  ],
  [
    'a declaration between two single-byte encodings',
    join([`SET NAMES 'win1251';\n${rows('Ж')}`, 'cp1251'], [`SET NAMES 'koi8';\n${rows('Ж')}`, 'koi8r']),
    'Ж',
  ],
] as const)('reads %s, in chunks of any size', async ([, bytes, text]) => {
  const db = await newDatabase('CREATE TABLE t (a text)');
  for (const size of [1, 3, 1000]) {
    const content = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
      bytes.subarray(index * size, (index + 1) * size),
    );
    await importDump(
      { name: 'test.sql', content },
      { ...db.target, onWarning: (warning) => db.warnings.push(warning) },
    );
  }
  expect([await db.rows('SELECT DISTINCT a FROM t'), db.warnings]).toEqual([[[text]], []]);
});

test('undeclared Windows-1252 is read as such, with a warning', async () => {
  const db = await newDatabase('CREATE TABLE t (a text)');
  await db.import(join([`\n${rows('€é')}`, 'cp1252']));
  expect(await db.rows('SELECT DISTINCT a FROM t')).toEqual([['€é']]);
  expect(db.warnings).toMatchObject([{ message: expect.stringContaining('1252'), location: { line: 2 } }]);
});

test.for([
  ['UTF-8 and then Windows-1252', join([rows('é'), 'utf8'], ["INSERT INTO t VALUES\n('é');\n", 'cp1252'])],
  ['Windows-1252 and then UTF-8', join([rows('é'), 'cp1252'], ["INSERT INTO t VALUES\n('é');\n", 'utf8'])],
  [
    'a byte that the declared encoding lacks',
    Buffer.from("SET client_encoding = 'WIN1252';\n\n\n\n\nSELECT '\x81';\n", 'latin1'),
  ],
] as const)('%s is an error with its line', async ([, bytes]) => {
  const db = await newDatabase('CREATE TABLE t (a text)');
  expect([(await db.importFailure(bytes)).location?.line, await db.value('SELECT count(*) FROM t')]).toEqual([6, '0']);
});
