import fs from 'node:fs';
import { text } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { dump, type DumpOptions } from '../../lib/index.js';
import { failureOf, newDatabase, uniqueName } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit, startPgkit, until } from '../support/processes.js';
import { connect, serve } from '../support/server.js';
import { lines } from '../support/sql-text.js';

const SHOP = `
  CREATE SCHEMA lib; CREATE TYPE lib.state AS ENUM ('new');
  CREATE FUNCTION lib.tag() RETURNS text RETURN 'x'; CREATE SEQUENCE lib.numbers;
  CREATE TABLE "Customer" (id serial PRIMARY KEY, favourite int); CREATE TABLE unrelated (a int);
  CREATE TABLE orders (id int PRIMARY KEY DEFAULT nextval('lib.numbers'), customer int REFERENCES "Customer",
    state lib.state, tag text DEFAULT lib.tag());
  CREATE VIEW order_ids AS SELECT id FROM orders;
  CREATE TABLE a_line (id int PRIMARY KEY, of int REFERENCES orders, next int REFERENCES a_line);
  ALTER TABLE "Customer" ADD FOREIGN KEY (favourite) REFERENCES orders; GRANT SELECT ON orders TO pg_monitor;`;
const ROWS = `INSERT INTO "Customer" DEFAULT VALUES; INSERT INTO orders (customer) VALUES (1);
   UPDATE "Customer" SET favourite = 1; INSERT INTO a_line VALUES (2, 1, NULL), (1, 1, 2);`;
const TABLES = `SELECT string_agg(relname, ' ' ORDER BY relname) FROM pg_class
   WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'v')`;

async function dumpShop(options: DumpOptions) {
  const source = await newDatabase(SHOP + ROWS);
  const warnings: string[] = [];
  return {
    script: await text(dump({ ...source.target, ...options, onWarning: ({ message }) => warnings.push(message) })),
    warnings,
  };
}

test.for<[DumpOptions, string, number]>([
  [{ table: ['ORD*S'] }, 'order_ids orders', 1],
  [{ table: ['public."Customer"', 'orders'] }, 'Customer orders', 0],
  [{ excludeTable: ['orders'] }, 'Customer a_line unrelated', 3],
  [{ schema: ['p?blic'] }, 'Customer a_line order_ids orders unrelated', 0],
])('%o gives a dump that loads, and says what it had to leave out', async ([options, tables, warningCount]) => {
  const { script, warnings } = await dumpShop(options);
  const copy = await newDatabase();
  await copy.import(script, { compat: 'strict' });
  expect([await copy.value(TABLES), warnings.length]).toEqual([tables, warningCount]);
  if (tables.includes('orders'))
    expect(await copy.rows('INSERT INTO orders DEFAULT VALUES RETURNING id, tag')).toEqual([['2', 'x']]);
});

test.for<[DumpOptions, RegExp, RegExp]>([
  [{ schemaOnly: true }, /CREATE TABLE/, /INSERT|setval/],
  [{ dataOnly: true }, /INSERT.*setval/s, /CREATE|GRANT/],
  [{ owner: false }, /GRANT/, /OWNER TO/],
  [{ privileges: false }, /OWNER TO/, /GRANT/],
  [{ excludeTableData: ['a_*'] }, /CREATE TABLE public.a_line/, /INTO public.a_line/],
  [{ format: 'copy' }, /COPY public.orders/, /INSERT/],
  [{ rowsPerInsert: 1 }, /VALUES \(1, 1, 2\);\nINSERT/, /^\\/m],
])('%o has %s and not %s', async ([options, present, absent]) => {
  const { script } = await dumpShop(options);
  expect(script).toMatch(present);
  expect(script).not.toMatch(absent);
});

test('data alone loads in spite of cycles, and leaves the keys as they were', async () => {
  const copy = await newDatabase(SHOP);
  await copy.rows((await dumpShop({ dataOnly: true, rowsPerInsert: 1 })).script);
  expect(
    await copy.rows('SELECT count(*), (SELECT count(*) FROM pg_constraint WHERE condeferrable) FROM a_line'),
  ).toEqual([['2', '0']]);
});

test('--clean with --table leaves what the table shares with others', async () => {
  const copy = await newDatabase(
    `${SHOP} DROP VIEW order_ids; DROP TABLE a_line, "Customer" CASCADE; CREATE TABLE other (s lib.state)`,
  );
  await copy.import((await dumpShop({ table: ['orders'], clean: true })).script, { compat: 'strict' });
  expect(await copy.rows('SELECT count(*), (SELECT count(s) FROM other) FROM orders')).toEqual([['1', '0']]);
});

test('the inserts form runs as one string, and leaves the settings as it found them', async () => {
  const copy = await newDatabase();
  const rows = await copy.rows(
    `SET search_path = mine, public; ${(await dumpShop({})).script};
     SELECT current_setting('search_path'), current_setting('check_function_bodies'), count(*) FROM a_line`,
  );
  expect(rows.at(-1)).toEqual(['mine, public', 'on', '2']);
});

test("stand-ins come out as the real thing, with none of pgkit's objects", async () => {
  const db = await newDatabase();
  await db.import(`CREATE EXTENSION vector; CREATE EXTENSION timescaledb; CREATE EXTENSION pg_cron;
    SELECT cron.schedule('* * * * *', 'job');
    CREATE TABLE t (at timestamptz, v vector(3));
    CREATE INDEX i ON t USING hnsw (v vector_l2_ops) WITH (m = 8) WHERE v IS NOT NULL;
    ALTER TABLE t ALTER v TYPE vector(4);
    SELECT create_hypertable('t', 'at', chunk_time_interval => INTERVAL '1 day');
    ALTER TABLE t SET (timescaledb.compress);`);
  const script = await text(dump(db.target));
  for (const piece of [
    'EXISTS vector WITH',
    'v public.vector(4)',
    "vector_l2_ops) WITH (m='8') WHERE",
    "create_hypertable('public.t', time_column_name => 'at', chunk_time_interval => INTERVAL '1 day'",
    'SET (timescaledb.compress',
    'INSERT INTO cron.job',
  ]) {
    expect(script).toContain(piece);
  }
  expect(script.replace(/pgkit\.saved_|Dumped by pgkit/g, '')).not.toMatch(/pgkit|stand-in/);
  const copy = await newDatabase();
  await copy.import(script);
  expect(await text(dump(copy.target))).toBe(script);
});

test('newer syntax is used where the schema needs it, with a warning', async () => {
  const db = await newDatabase(
    `CREATE TABLE t (a int CONSTRAINT named NOT NULL, b int GENERATED ALWAYS AS (a) VIRTUAL, c int);
     INSERT INTO t VALUES (1); CREATE TABLE plain (a int NOT NULL)`,
  );
  const warnings: string[] = [];
  const script = await text(dump({ ...db.target, onWarning: ({ message }) => warnings.push(message) }));
  const copy = await newDatabase(script);
  expect([
    warnings,
    await copy.rows("SELECT b, conrelid::regclass FROM t, pg_constraint WHERE conname = 'named'"),
  ]).toEqual([[expect.stringContaining('public.t needs PostgreSQL 18')], [['1', 't']]]);
});

test('a pattern that matches nothing is an error', async () => {
  const { target } = await newDatabase('CREATE TABLE t ()');
  expect((await failureOf(text(dump({ ...target, table: ['t', 'nope'] })))).message).toContain('nope matches nothing');
});

test('a table that row-level security would filter is an error', async () => {
  const name = uniqueName('u');
  const { url } = await serve(
    { users: [{ name, password: 'x' }] },
    'CREATE TABLE t (a int); ALTER TABLE t ENABLE ROW LEVEL SECURITY; GRANT SELECT ON t TO PUBLIC',
  );
  const asUser = url.replace(/\/\/.*@/, `//${name}:x@`);
  expect((await failureOf(text(dump({ url: asUser })))).message).toContain('would hide rows of public.t');
  expect(await text(dump({ url: asUser, excludeTableData: ['t'] }))).toContain('ENABLE ROW LEVEL SECURITY');
});

test('the number of catalog queries does not grow with the number of tables', async () => {
  const counts: number[] = [];
  for (const tables of [2, 40]) {
    const { url, events } = await serve(
      { logStatements: true },
      lines(tables, (n) => `CREATE TABLE t${n} (id serial PRIMARY KEY, a text UNIQUE CHECK (a <> ''));`),
    );
    await text(dump({ url }));
    counts.push(events.filter((event) => event.kind === 'statement' && !event.sql.startsWith('COPY')).length);
  }
  expect(counts[1]).toBe(counts[0]);
});

test('a dump taken during writes is consistent', async () => {
  const { url, db } = await serve(
    {},
    "CREATE TABLE a AS SELECT generate_series(1, 30000) id, repeat('x', 100); CREATE TABLE b AS SELECT id FROM a",
  );
  const writer = await connect(url);
  let script = '';
  for await (const chunk of dump(db.target)) {
    script += String(chunk);
    await writer.query('INSERT INTO a VALUES (0); INSERT INTO b VALUES (0)');
  }
  const copy = await newDatabase(script);
  expect([
    await copy.value('SELECT count(*) FROM b'),
    Number(await db.value('SELECT count(*) FROM b')) > 30_002,
  ]).toEqual(['30000', true]);
});

test('--out appears only when complete, and no database is made just to be dumped', async () => {
  const db = await newDatabase(SHOP);
  const cwd = tempFolder({ 'old.sql': 'old' });
  expect((await pgkit(['dump', '--out', 'new.sql'], { cwd })).stderr).toContain('there is no database in .pgkit');
  expect((await pgkit(['dump', '--out', 'old.sql', '-t', 'nope', ...db.flags], { cwd })).status).toBe(1);
  expect([fs.readdirSync(cwd), fs.readFileSync(`${cwd}/old.sql`, 'utf8')]).toEqual([['old.sql'], 'old']);
  await pgkit(['dump', '--out', 'new.sql.gz', ...db.flags], { cwd });
  expect(gunzipSync(fs.readFileSync(`${cwd}/new.sql.gz`)).toString()).toBe((await pgkit(['dump', ...db.flags])).stdout);
});

test('a closed pipe ends it quietly', async () => {
  const db = await newDatabase('CREATE TABLE t AS SELECT generate_series(1, 300000) a');
  const running = startPgkit(['dump', ...db.flags]);
  await until('output', () => running.output.stdout);
  running.child.stdout!.destroy();
  expect(await running.finished).toMatchObject({ status: 0, stderr: '' });
});

const NOT_VALID = 'SELECT count(*) FROM pg_constraint WHERE NOT convalidated';
const TWO_VIEWS = 'CREATE MATERIALIZED VIEW m AS SELECT 1 AS a; CREATE MATERIALIZED VIEW n AS TABLE m;';
const POPULATED = 'SELECT count(*) FROM pg_matviews WHERE ispopulated';

test.for<[name: string, sql: string, probe: string, value: string, warning?: RegExp, options?: DumpOptions]>([
  [
    "a child's own generation expression",
    `CREATE TABLE p (a int, s int GENERATED ALWAYS AS (a) STORED); CREATE TABLE c () INHERITS (p);
     ALTER TABLE ONLY c ALTER s SET EXPRESSION AS (a + 5); INSERT INTO c VALUES (1)`,
    'SELECT s FROM c',
    '6',
    /17/,
  ],
  [
    'an unvalidated NOT NULL',
    `CREATE TABLE p (a int) PARTITION BY LIST (a); CREATE TABLE c PARTITION OF p DEFAULT; INSERT INTO p VALUES (NULL);
     ALTER TABLE p ADD CONSTRAINT k NOT NULL a NOT VALID; COMMENT ON CONSTRAINT k ON p IS 'soon'`,
    NOT_VALID,
    '2',
    /18/,
  ],
  ['a renamed public', 'CREATE TABLE t AS SELECT 7; ALTER SCHEMA public RENAME TO app', 'TABLE app.t', '7'],
  [
    'a revoked language',
    'REVOKE USAGE ON LANGUAGE plpgsql FROM PUBLIC',
    "SELECT has_language_privilege('pg_monitor', 'plpgsql', 'USAGE')",
    'f',
  ],
  [
    'an altered identity sequence',
    `CREATE TABLE t (id bigint GENERATED ALWAYS AS IDENTITY);
     ALTER SEQUENCE t_id_seq AS int; ALTER SEQUENCE t_id_seq SET UNLOGGED`,
    "SELECT concat(seqtypid::regtype, ' ', relpersistence) FROM pg_sequence JOIN pg_class ON oid = seqrelid",
    'integer u',
  ],
  [
    'a view over an unpopulated one',
    `${TWO_VIEWS} REFRESH MATERIALIZED VIEW m WITH NO DATA`,
    POPULATED,
    '0',
    /public.n is left unpopulated/,
  ],
  [
    'a view over one without rows',
    TWO_VIEWS,
    POPULATED,
    '0',
    /public.n is left unpopulated/,
    { excludeTableData: ['m'] },
  ],
  ['a key to rows that are left out', SHOP + ROWS, NOT_VALID, '2', /NOT VALID/, { excludeTableData: ['orders'] }],
])('%s comes through', async ([, sql, probe, value, warning = /^$/, options]) => {
  const [source, copy] = [await newDatabase(sql), await newDatabase()];
  let warnings = '';
  await copy.rows(
    await text(dump({ ...source.target, ...options, onWarning: ({ message }) => (warnings += message) })),
  );
  expect([await copy.value(probe), warnings]).toEqual([value, expect.stringMatching(warning)]);
});

test('a sequence that is only needed never moves back', async () => {
  const db = await newDatabase('CREATE TABLE t (id serial); CREATE VIEW v AS TABLE t; INSERT INTO t DEFAULT VALUES');
  const script = await text(dump({ ...db.target, table: ['v'], clean: true }));
  await db.rows(`INSERT INTO t DEFAULT VALUES; ${script}`);
  expect(await db.value('INSERT INTO t DEFAULT VALUES RETURNING id')).toBe('3');
});

test("a table among pgkit's own objects is an error, not a gap", async () => {
  const db = await newDatabase();
  await db.import('CREATE EXTENSION vector; CREATE TABLE pg_toast_pgkit.mine (a int);');
  expect((await failureOf(text(dump(db.target)))).message).toMatch(/pgkit.mine/);
});

test('a dump of data warns of a trigger on INSERT, and not of one whose name says so', async () => {
  const source = await newDatabase(`CREATE TABLE t (a int);
    CREATE TRIGGER fires BEFORE INSERT OR UPDATE ON t EXECUTE FUNCTION suppress_redundant_updates_trigger();
    CREATE TRIGGER "not AFTER INSERT only" AFTER DELETE ON t EXECUTE FUNCTION suppress_redundant_updates_trigger()`);
  const warnings: string[] = [];
  await text(dump({ ...source.target, dataOnly: true, onWarning: ({ message }) => warnings.push(message) }));
  expect(warnings).toEqual([expect.stringMatching(/^the trigger fires /)]);
});

test('a dump replaces the database that it was made of', async () => {
  const db = await newDatabase('CREATE TABLE t AS SELECT 1 a');
  const script = await text(dump(db.target));
  await db.rows('CREATE TABLE later (a int)');
  await db.import(script, { replace: true });
  expect([await db.relations(), await db.value('TABLE t')]).toEqual(['t', '1']);
});
