import { expect, onTestFinished, test } from 'vitest';
import { openEngine } from '../../lib/engine/open-engine.js';
import type { SqlText } from '../../lib/sql/statement.js';
import { StatementClock } from '../../lib/templater/statement-clock.js';
import { Templater } from '../../lib/templater/templater.js';
import { newDatabase } from '../support/database.js';
import { lines } from '../support/sql-text.js';

const inserts = (count: number, rows = (n: number) => `(${n})`) =>
  lines(count, (n) => `INSERT INTO t (n) VALUES ${rows(n)};`);

const OUT_OF_ORDER = `
  SELECT count(*) FROM (SELECT at <= lag(at) OVER (ORDER BY n) AS wrong FROM t) AS pairs WHERE wrong`;

test.for([
  'timestamptz DEFAULT now()',
  'timestamptz DEFAULT CURRENT_TIMESTAMP',
  'timestamptz DEFAULT transaction_timestamp()',
  'timestamp DEFAULT now()',
  'timestamp DEFAULT now()::timestamp',
  'timestamp DEFAULT LOCALTIMESTAMP',
])('each statement has its own time in a column of %s, between those of its neighbours', async (column) => {
  const db = await newDatabase(`CREATE TABLE t (n int, at ${column})`);
  const { templatedRows } = await db.import(`
    SET TIME ZONE 'America/St_Johns'; SET DateStyle = 'SQL, DMY';
    INSERT INTO t SELECT 0, clock_timestamp();
    ${inserts(40)}
    INSERT INTO t SELECT 41, clock_timestamp();`);
  expect([templatedRows, await db.value(OUT_OF_ORDER)]).toEqual([40, '0']);
});

test('the rows of one statement, and the columns of one row, have the same time', async () => {
  const db = await newDatabase(`
    CREATE TABLE t (
      at timestamptz DEFAULT now(), n int, local timestamp DEFAULT now(), rounded timestamptz(3) DEFAULT now())`);
  const { templatedRows } = await db.import(`SET TIME ZONE 'Asia/Tokyo';\n${inserts(20, (n) => `(${n}), (${n})`)}`);
  expect(templatedRows).toBe(40);
  expect(
    await db.rows(`
      SELECT count(DISTINCT at), count(DISTINCT (n, at)),
             bool_and(local = at AT TIME ZONE 'Asia/Tokyo' AND rounded = at::timestamptz(3)) FROM t`),
  ).toEqual([['20', '20', 't']]);
});

test('times rise across batches, and a key may rest on them', async () => {
  const db = await newDatabase();
  const { templatedRows } = await db.import(`
    CREATE TABLE t (n int, at timestamptz DEFAULT now());
    ${inserts(100_000)}
    INSERT INTO t SELECT 100001, clock_timestamp();
    ALTER TABLE t ADD PRIMARY KEY (at);`);
  expect([templatedRows, await db.value(OUT_OF_ORDER)]).toEqual([100_000, '0']);
});

test.for([
  'at date DEFAULT CURRENT_DATE',
  'at text DEFAULT now()',
  "at timestamptz DEFAULT now() + interval '1 day'",
  "at timestamp DEFAULT timezone('utc', now())",
  "at timestamptz DEFAULT 'now'::text::timestamptz",
  'at timestamptz DEFAULT CURRENT_TIMESTAMP(0)',
  'id bigint DEFAULT txid_current()',
  'id xid8 DEFAULT pg_current_xact_id()',
  'at timestamptz DEFAULT now() CHECK (at >= now())',
  'at timestamptz DEFAULT now(), later timestamptz DEFAULT clock_timestamp()',
])('%s is sent as COPY only in a block', async (column) => {
  const db = await newDatabase(`CREATE TABLE t (n int, ${column})`);
  expect((await db.import(inserts(40))).templatedRows).toBe(0);
  expect((await db.import(`BEGIN;\n${inserts(40)}COMMIT;`)).templatedRows).toBe(40);
});

test("the string 'now' keeps the slow path as a time, but not as text", async () => {
  const db = await newDatabase("CREATE TABLE t (at timestamptz, note text, label text DEFAULT 'now')");
  const templated = async (columns: string, row: string) =>
    (await db.import(lines(40, () => `INSERT INTO t (${columns}) VALUES (${row});`))).templatedRows;
  expect(await templated('at', "'now'")).toBe(0);
  expect(await templated('note, at', "'x', ' NOW()'")).toBe(0);
  const amongOthers = lines(41, (n) => `INSERT INTO t VALUES ('${n === 21 ? 'now' : '2024-01-02'}', 'a', 'b');`);
  expect((await db.import(amongOthers)).templatedRows).toBe(40);
  expect(await templated('note', "'now'")).toBe(40);
  expect(await templated('at, note', "'2024-01-02', 'now'")).toBe(40);
});

test.for([
  ['a block', { commitsEachStatement: () => false }],
  ['a host that does not say', {}],
] as const)("in %s, the rows have the transaction's own time", async ([, host]) => {
  const { target } = await newDatabase('CREATE TABLE t (n int, at timestamptz DEFAULT now())');
  const engine = await openEngine(target);
  const connection = await engine.connect();
  onTestFinished(() => connection.close().finally(() => engine.close()));
  const templater = new Templater<SqlText>({
    ...host,
    connection,
    rewindsSequences: true,
    runAsWritten: () => Promise.reject(new Error('it was meant to be sent as COPY')),
    prepareCopy: () => Promise.resolve([]),
    copied: () => undefined,
  });
  await connection.run('BEGIN');
  const insert = { bytes: Buffer.from('INSERT INTO t (n) VALUES (1)'), standardStrings: true };
  await templater.startRun(insert);
  for (let n = 1; n < 20; n++) templater.continueRun(insert);
  await templater.endRun();
  expect(await connection.rows('SELECT count(*) FROM t WHERE at = now()')).toEqual([{ count: '20' }]);
});

test('the clock carries into the next day, and waits for its last time to pass', () => {
  const clock = new StatementClock(Date.UTC(2024, 1, 29, 18, 30) * 1000 - 2, 19_800, [1, 2, 1]);
  expect(Buffer.concat([...clock.stamp(Buffer.from('a\nb\nc\n\n'), 1)]).toString()).toBe(
    [
      'a\t2024-02-29 23:59:59.999999+05:30\n',
      'b\t2024-03-01 00:00:00.000000+05:30\n',
      'c\t2024-03-01 00:00:00.000000+05:30\n',
      '\t2024-03-01 00:00:00.000001+05:30\n',
    ].join(''),
  );
  expect(clock.catchUp).toContain("'2024-03-01 00:00:00.000002+05:30'");
});
