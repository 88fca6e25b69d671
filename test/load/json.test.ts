import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { load } from '../../lib/index.js';
import { tableForFiles } from '../support/data-files.js';
import { tempFolder } from '../support/folders.js';
import { table } from '../support/load-table.js';
import { zipOf } from '../support/packed.js';

const RECORDS = [
  '{"id": 9007199254740993, "zip": "123", "day": "2024-01-31", "tags": [12345678901234567890123, "a\\"]"]}',
  '{"id": null}',
  '{"zip": "", "id": 2, "late": 0.10, "ok": true}',
];
const ROWS = ['9007199254740993|123|2024-01-31|[12345678901234567890123, "a\\"]"]|∅|∅', '∅|∅|∅|∅|∅|∅', '2||∅|∅|0.10|t'];

test('every arrangement and packing gives the same exact rows', async () => {
  const db = await tableForFiles();
  const [array, lines] = [`[\n${RECORDS.join(',\n')}\n]`, RECORDS.join('\r\n\r\n')];
  const pretty = RECORDS.map((record) => record.replace('{', '{\n')).join('');
  const utf16 = Buffer.from(`\ufeff${array}`, 'utf16le');
  for (const content of [array, lines, pretty, `{"data": ${array}}`, utf16, gzipSync(lines), zipOf({ a: array })]) {
    await db.load(content);
    expect([await db.all(), db.warnings]).toEqual([ROWS, []]);
  }
  expect(await db.types()).toBe('bigint, text, date, jsonb, numeric, boolean');
  const content = Array.from(Buffer.from(array), (byte) => Buffer.of(byte));
  await load({ name: 'in', content }, { ...db.target, table: 't', truncate: true });
  expect(await db.all()).toEqual(ROWS);
});

test('arrays of values and of arrays are JSON, and brackets in CSV are not', async () => {
  const db = await tableForFiles();
  for (const [content, rows] of [
    ['["a", null, "!", "\\\\."]', ['a', '∅', '!', '\\.']],
    ['[["name", "n"], ["a", 1]]', ['a|1']],
    ['[id],[name]\n1,a\n', ['1|a']],
    ['{"a": [1], "b": 2}', ['[1]|2']],
  ] as const) {
    await db.load(content);
    expect(await db.all()).toEqual(rows);
  }
});

test('what is left out or reshaped is announced', async () => {
  const db = await tableForFiles();
  for (const [content, rows, warning] of [
    ['{"total": 1, "items": [{"a": 1}], "next": {}}', ['1'], /"items".*Not loaded: "total", "next"/],
    ['[{"id": 1}, {"ID": 2}]', ['1|∅', '∅|2'], /"id" and "ID"/],
    ['[{"a": 1}, {"a": "x"}]', ['1', 'x'], /several types/],
    ['[{"a": "1"}, {"a": [1]}]', ['"1"', '[1]'], /JSON quotes/],
    ['[{"a": {"k":1,"k":2}}]', ['{"k":1,"k":2}'], /key twice/],
  ] as const) {
    await db.load(content);
    expect([await db.all(), db.warnings]).toEqual([rows, [expect.stringMatching(warning)]]);
  }
  const two = '{"nodes": [{"a": 1}], "links": [{"b": 2}]}';
  expect((await db.fail(two)).hint).toContain('--sheet');
  await db.load(two, { sheet: 'links' });
  expect(await db.all()).toEqual(['2']);
});

test('a new table fits all of its files', async () => {
  const db = await tableForFiles();
  await db.load(['[{"a": 1.5, "b": 1, "c": 1}]', '[{"a": 2, "b": null, "c": "x"}]', 'a,b,c\n3,4,5\n']);
  expect(await db.all()).toEqual(['1.5|1|1', '2|∅|x', '3|4|5']);
});

test('bad lines are rejected under their numbers, and the rest is loaded', async () => {
  const db = await tableForFiles('id int, s text');
  const bad = ['{"id": 3, "s": "cut', '{"id": "x"}', '{"id": 4, "id": 5}', '{"s": "\\u0000"}', '{"s": "\\ud800"}', '7'];
  const content = ['{"id": 1, "s": "a\\nb"}', '', ...bad, '{"id": 2}'].join('\n');
  expect([(await db.fail(content)).location?.line, await db.all()]).toEqual([3, []]);
  const rejects = `${tempFolder()}/bad.csv`;
  expect(await db.load(content, { rejects })).toMatchObject({ rowsRead: 8, rowsLoaded: 2, rowsRejected: 6 });
  expect(fs.readFileSync(`${rejects}.log`, 'utf8')).toMatch(
    /^in:3: .*not valid JSON.*\nin:4: .*integer.*\nin:5: .*twice\nin:6: .*U\+0000.*\nin:7: .*surrogate.*\nin:8: /,
  );
  expect(fs.readFileSync(rejects, 'utf8')).toContain('""s"": ""cut');
  expect(await db.load('{"id": 1, "s": "cut\n{"id": 2}\n', { rejects })).toMatchObject({ rowsLoaded: 1 });
});

test('a file that is cut short or goes on after its end loads nothing', async () => {
  const db = await tableForFiles('id int');
  const rejects = `${tempFolder()}/bad.csv`;
  for (const content of ['[{"id": 1}, {"id"', '[{"id": 1},', '[{"id": 1}', '{"a": [{"id": 1}]'])
    expect((await db.fail(content, { rejects })).code).toBe('truncated');
  for (const content of ['[{"id": 1}] x', '[{"id": 1} {"id": 2}]', '[{"id": 1},]'])
    expect((await db.fail(content, { rejects })).message).toContain('not valid JSON');
  expect(await db.all()).toEqual([]);
});

test('strings for a jsonb column are read as JSON, with a warning', async () => {
  const db = await table('id int, data jsonb');
  await db.load('[{"id": 1, "data": "123"}, {"id": 2, "data": "{\\"a\\": 1}"}]');
  expect([await db.all(), db.warnings.map(({ message }) => message)]).toEqual([
    ['1|123', '2|{"a": 1}'],
    [expect.stringMatching(/"data" reads the content of the strings/)],
  ]);
});
