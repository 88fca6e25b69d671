import { expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';
import { lines } from '../support/sql-text.js';

const inserts = (row: (n: number) => string, head = 'INSERT INTO t VALUES') => lines(40, (n) => `${head} (${row(n)});`);

test.for([
  ['single rows', 'CREATE TABLE t (a int, b text);', inserts((n) => `${n}, 'x'`)],
  [
    'one statement of many rows',
    'CREATE TABLE t (a int, b text);',
    `INSERT INTO t VALUES ${lines(39, (n) => `(${n}, 'some longer text in here'),`)} (0, '');`,
  ],
  [
    'any letter case',
    'CREATE TABLE t (a int);',
    lines(40, (n) => (n % 2 ? `insert into T(A) values(${n});` : `INSERT INTO t (a) VALUES (${n});`)),
  ],
  [
    'a serial left out',
    'CREATE TABLE t (id serial, a int, at timestamptz DEFAULT now());',
    inserts(String, 'INSERT INTO t (a) VALUES'),
  ],
  [
    'DEFAULT for a generated column',
    'CREATE TABLE t (a int, b int GENERATED ALWAYS AS (a) STORED);',
    inserts((n) => `${n}, DEFAULT`),
  ],
  [
    'an overridden identity',
    'CREATE TABLE t (a int GENERATED ALWAYS AS IDENTITY);',
    inserts(String, 'INSERT INTO t OVERRIDING SYSTEM VALUE VALUES'),
  ],
  [
    'a foreign key to another table',
    'CREATE TABLE p (a int UNIQUE); INSERT INTO p VALUES (1); CREATE TABLE t (a int REFERENCES p (a));',
    inserts(() => '1'),
  ],
  [
    'partitions',
    'CREATE TABLE t (a int) PARTITION BY LIST (a); CREATE TABLE d PARTITION OF t DEFAULT;',
    inserts(String),
  ],
  [
    'old-style strings',
    'CREATE TABLE t (a text); SET standard_conforming_strings = off;',
    inserts(() => "'it\\'s\\n'"),
  ],
  [
    'typed literals',
    'CREATE TABLE t (a text, b jsonb, c timestamp, d text[]);',
    inserts(() => "N'a', '{}'::jsonb, TIMESTAMP '2024-01-02', ARRAY['x', 'y']::text[]"),
  ],
  [
    'calls beside constants',
    'CREATE TABLE t (a text);',
    inserts((n) => ['NULL', "upper('x')", `concat('a', ${n})`][n % 3]!),
  ],
  [
    'strings of N with a space at the end',
    'CREATE TABLE t (a varchar(9));',
    inserts((n) => (n % 5 ? "N'a'" : "N'a '")),
  ],
  [
    'a conflict clause',
    'CREATE TABLE t (a int UNIQUE);',
    lines(40, (n) => `INSERT INTO t VALUES (${n}) ON CONFLICT DO NOTHING;`),
  ],
  ['a key to its own table', 'CREATE TABLE t (a int UNIQUE, b int REFERENCES t (a));', inserts((n) => `${n}, ${n}`)],
  [
    'a trigger that works on its own row',
    `CREATE TABLE t (a text);
     CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.a := btrim(NEW.a); RETURN NEW; END';
     CREATE TRIGGER f BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION f();`,
    inserts(() => "' x'"),
  ],
])('sends %s in a batch', async ([, schema, data]) => {
  const db = await newDatabase();
  expect((await db.import(`${schema}\n${data}`, { compat: 'strict' })).templatedRows).toBe(40);
  expect(await db.value('SELECT count(*) FROM t')).toBe('40');
});

test('a trigger on a partition keeps the slow path', async () => {
  const db = await newDatabase(`
    CREATE TABLE t (a int) PARTITION BY LIST (a); CREATE TABLE d PARTITION OF t DEFAULT; CREATE TABLE seen (n bigint);
    CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN INSERT INTO seen SELECT count(*) FROM t; RETURN NULL; END';
    CREATE TRIGGER g AFTER INSERT ON d FOR EACH ROW EXECUTE FUNCTION f()`);
  await db.import(inserts(String));
  expect(await db.value('SELECT count(DISTINCT n) FROM seen')).toBe('40');
});

test('a row that refers to a later one fails, as it does by INSERT', async () => {
  const db = await newDatabase('CREATE TABLE t (id int PRIMARY KEY, parent int REFERENCES t)');
  const error = await db.importFailure(
    inserts((n) => `${n}, ${n === 20 ? 21 : 1}`),
    { compat: 'strict' },
  );
  expect([error.server?.code, error.location?.line]).toEqual(['23503', 20]);
});

test('a value that changes the search path redirects the rows after it', async () => {
  const db = await newDatabase('CREATE TABLE t (a text); CREATE SCHEMA other; CREATE TABLE other.t (a text)');
  await db.import(
    `${inserts(() => "'x'")}INSERT INTO t VALUES (set_config('search_path', 'other', false));\n${inserts(() => "'y'")}`,
  );
  expect(await db.rows('SELECT (SELECT count(*) FROM public.t), (SELECT count(*) FROM other.t)')).toEqual([
    ['41', '40'],
  ]);
});

test('a run of several batches keeps its order, and a failure far into it has its own line', async () => {
  const db = await newDatabase('CREATE TABLE t (id serial, a int UNIQUE, pad text)');
  const script = lines(30_000, (n) => `INSERT INTO t (a, pad) VALUES (${n === 25_000 ? 1 : n}, '${'p'.repeat(60)}');`);
  expect((await db.importFailure(script)).location?.line).toBe(25_000);
  const result = await db.import(script, { onError: 'continue' });
  expect([result.rows, result.failureCount]).toEqual([29_999, 1]);
  expect(await db.value('SELECT count(*) FROM t WHERE id = a')).toBe('29999');
});

test('a reserved word for a name is a syntax error, as it is by INSERT', async () => {
  const db = await newDatabase('CREATE TABLE "user" ("order" int)');
  for (const head of ['INSERT INTO user VALUES', 'INSERT INTO "user" (order) VALUES']) {
    expect((await db.importFailure(inserts(String, head))).server?.code).toBe('42601');
  }
});

test('a run in a read-only transaction fails at its first INSERT', async () => {
  const db = await newDatabase('CREATE TABLE t (id serial, a int)');
  const error = await db.importFailure(`BEGIN READ ONLY;\n${inserts(String, 'INSERT INTO t (a) VALUES')}COMMIT;`);
  expect([error.server?.code, error.location?.line]).toEqual(['25006', 2]);
});

test('tables in turn fill a batch each, and a child before its parent fails on its own line', async () => {
  const schema = 'CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE c (p int REFERENCES p);';
  const script = (early: number) =>
    lines(50, (n) => `INSERT INTO p VALUES (${n}); INSERT INTO c VALUES (${n === early ? n + 1 : n});`);
  const db = await newDatabase(schema);
  const { server, location } = await db.importFailure(script(30));
  expect([server?.code, location?.line]).toEqual(['23503', 30]);
  expect(await db.import(script(0))).toMatchObject({ rows: 100, templatedRows: 98 });
});

test('conflicts that begin after many batches without one are counted, as is the last statement', async () => {
  const db = await newDatabase('CREATE TABLE t (id serial, a int UNIQUE, pad text)');
  const insert = (a: number) => `INSERT INTO t (a, pad) VALUES (${a}, '${'p'.repeat(200)}') ON CONFLICT DO NOTHING;`;
  const result = await db.import(`${lines(20_000, (n) => insert(n > 15_000 && n % 2 === 0 ? 1 : n))}
    CREATE TABLE last AS SELECT :ROW_COUNT AS count;`);
  expect(result.templatedRows).toBe(17_500);
  expect(await db.rows('SELECT count(*), (TABLE last) FROM t WHERE id = a')).toEqual([['17500', '0']]);
});

test('now() among the values is later in each statement, and agrees with a default', async () => {
  const db = await newDatabase('CREATE TABLE t (n int, a timestamptz, b timestamp, c timestamptz DEFAULT now())');
  const { templatedRows } = await db.import(inserts((n) => `${n}, now() - interval '1 hour', CURRENT_TIMESTAMP`));
  const agreeing = 'SELECT count(DISTINCT a), array_agg(n ORDER BY a) = array_agg(n ORDER BY n) FROM t';
  expect([templatedRows, await db.rows(`${agreeing} WHERE a + '1 hour' = c AND b = c`)]).toEqual([40, [['40', 't']]]);
});

test('a function that is replaced in the middle of a run is not trusted afterwards', async () => {
  const db = await newDatabase(`CREATE TABLE t (a text);
    CREATE FUNCTION swap() RETURNS text LANGUAGE plpgsql AS $$ BEGIN
      CREATE FUNCTION public.sqrt(int) RETURNS text LANGUAGE sql STABLE AS 'SELECT -count(*) FROM t';
      RETURN ''; END $$`);
  await db.import(inserts(() => 'sqrt(4)') + 'INSERT INTO t VALUES (swap());' + inserts(() => 'sqrt(4)'));
  expect(await db.value("SELECT count(DISTINCT a) FROM t WHERE a LIKE '-%'")).toBe('40');
});

test('a NULL in an array stays one without array_nulls', async () => {
  const db = await newDatabase('CREATE TABLE t (a text[])');
  await db.import(`SET array_nulls = off; ${inserts(() => "ARRAY['a', NULL]")}`);
  expect(await db.value('SELECT count(*) FROM t WHERE a[2] IS NULL')).toBe('40');
});
