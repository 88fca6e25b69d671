import { expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';
import { lines } from '../support/sql-text.js';

const PAD = 'p'.repeat(300);
const ROWS = 12_000;
const fill = (table: string, id = (n: number) => `${n}`) =>
  lines(ROWS, (n) => `INSERT INTO ${table} VALUES (${id(n)}, '${PAD}');`);
const SCHEMA = 'CREATE TABLE a (id int NOT NULL, pad text); CREATE TABLE b (LIKE a); CREATE TABLE seen (n bigint);\n';

test('long runs go to other sessions, and what follows them sees their rows', async () => {
  const db = await newDatabase();
  const sessions = 'count(*) FROM pg_stat_activity WHERE datname = current_database()';
  const odd = (n: number) => (n === 9000 ? '(SELECT count(*) + 1 FROM b)' : `${n}`);
  const script = `${SCHEMA}${fill('a')}${fill('b', odd)}
    INSERT INTO seen VALUES ((SELECT count(*) FROM a)); CREATE TABLE sessions AS SELECT ${sessions};`;
  const state = `SELECT (TABLE seen), (SELECT count(DISTINCT id) || ':' || max(id) FROM b), (TABLE sessions)::int`;
  const { rows, templatedRows } = await db.import(script, { jobs: 2 });
  const [[seen, ids, shared]] = (await db.rows(state)) as [string[]];
  expect([rows, templatedRows, seen, ids]).toEqual([2 * ROWS + 2, 2 * ROWS - 1, `${ROWS}`, `${ROWS}:${ROWS}`]);

  const alone = await newDatabase();
  await alone.import(script, { jobs: 1 });
  expect(Number(shared)).toBeGreaterThan(Number(await alone.value('TABLE sessions')));
});

test.for([
  ['a', 5, 'NULL'],
  ['a', 11_990, "'x'"],
  ['b', 7000, 'NULL'],
] as const)('a bad row in %s at %i has the error of its own INSERT, and nothing stays', async ([table, row, value]) => {
  const db = await newDatabase();
  const script =
    SCHEMA + ['a', 'b'].map((name) => fill(name, (n) => (name === table && n === row ? value : `${n}`))).join('');
  const { message, location, server } = await db.importFailure(script, { jobs: 2 });
  expect([location?.line, location?.excerpt?.slice(0, 13), server?.where]).toEqual([
    1 + row + (table === 'b' ? ROWS : 0),
    `INSERT INTO ${table}`,
    undefined,
  ]);
  expect(message).toMatch(value === 'NULL' ? /null value in column "id"/ : /invalid input syntax/);
  expect(await db.value("SELECT to_regclass('a')")).toBeNull();
});

test('a key that was given many batches earlier fails at its second INSERT, before a later mistake', async () => {
  const db = await newDatabase();
  const rows = fill('k', (n) => (n === 11_000 ? '7' : n === 11_005 ? "'x'" : `${n}`));
  const { server, location } = await db.importFailure(`CREATE TABLE k (id int PRIMARY KEY, pad text);\n${rows}`, {
    jobs: 2,
  });
  expect([server?.code, location?.line, await db.value("SELECT to_regclass('k')")]).toEqual(['23505', 11_001, null]);
});

test('a limit on each statement does not apply to a whole run', async () => {
  const db = await newDatabase();
  // Twelve of the rows sleep, and only together pass the limit.
  const schema = "CREATE TABLE a (id int CHECK (id % 1000 <> 0 OR pg_sleep(0.2)::text = ''), pad text);";
  const { templatedRows } = await db.import(`${schema} SET statement_timeout = '2s';\n${fill('a')}`, { jobs: 2 });
  expect([templatedRows, await db.value('SELECT count(*) FROM a')]).toEqual([ROWS, `${ROWS}`]);
});
