import { expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';
import { pgkit, startPgkit, until } from '../support/processes.js';

async function query(sql: string, ...flags: string[]) {
  return pgkit(['query', ...(await newDatabase()).flags, ...flags, sql]);
}

test('a table is aligned by display width, with control characters escaped', async () => {
  const { stdout } = await query(
    "-- a comment\nSELECT * FROM (VALUES ('日本', 1, E'a\\nb'), ('x', 100, E'\\x1b[2J')) t (word, n, odd)",
  );
  expect(stdout).toBe(
    ' word | n   | odd\n------+-----+---------\n 日本 |   1 | a\\nb\n x    | 100 | \\x1B[2J\n(2 rows)\n',
  );
});

test('CSV tells NULL from an empty string, and escapes formulas only on request', async () => {
  const sql = `SELECT NULL AS a, '' AS "b,", E'x"\\ny' AS c, '=1+1' AS "@d", -1.50 AS e`;
  expect((await query(sql, '--format', 'csv')).stdout).toBe('a,"b,",c,@d,e\n,"","x""\ny",=1+1,-1.50\n');
  expect((await query(sql, '--format', 'csv', '--escape-formulas')).stdout).toBe(
    `a,"b,",c,'@d,e\n,"","x""\ny",'=1+1,-1.50\n`,
  );
});

test('JSON loses no digit and no column', async () => {
  const { stdout } = await query(
    `SELECT 9007199254740993 AS a, 0.10000000000000000001 AS a, NULL AS a_2,
     '2024-01-02 03:04:05.678901+00'::timestamptz AS at`,
    '--format',
    'json',
  );
  expect(JSON.parse(stdout)).toEqual([
    { a: '9007199254740993', a_3: '0.10000000000000000001', a_2: null, at: '2024-01-02 03:04:05.678901+00' },
  ]);
});

test('empty results keep their form', async () => {
  expect((await query('SELECT 1 AS a WHERE false', '--format', 'json')).stdout).toBe('[]\n');
  expect((await query('SELECT 1 AS a WHERE false', '--format', 'csv')).stdout).toBe('a\n');
});

test('commands print their tags, and COPY its data', async () => {
  expect((await query('CREATE TABLE t (a int); INSERT INTO t VALUES (7); COPY t TO STDOUT')).stdout).toBe(
    'CREATE TABLE\nINSERT 0 1\n7\n',
  );
});

test('an error points at its place', async () => {
  expect(await query('SELECT nope')).toMatchObject({
    status: 1,
    stderr: 'error: column "nope" does not exist (42703)\n  at query:1\n  SELECT nope\n         ^\n',
  });
});

test('an endless result ends with its reader, though a string in it speaks of writing', async () => {
  const db = await newDatabase();
  const running = startPgkit(['query', ...db.flags, "SELECT 'delete', generate_series(1, 1e15::bigint)"]);
  await until('rows', () => running.output.stdout.length > 100_000);
  running.child.stdout!.destroy();
  expect(await running.finished).toMatchObject({ status: 0, stderr: '' });
});

test('an endless result streams, and ends quietly when its reader leaves', async () => {
  const db = await newDatabase();
  const running = startPgkit(['query', ...db.flags, 'SELECT generate_series(1, 1e15::bigint)']);
  await until('rows', () => running.output.stdout.length > 100_000);
  running.child.stdout!.destroy();
  expect(await running.finished).toMatchObject({ status: 0, stderr: '' });
});
