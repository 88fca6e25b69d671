import fc from 'fast-check';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { dump } from '../../lib/index.js';
import { newDatabase } from '../support/database.js';
import { rows, withHistory } from '../support/history.js';
import { pgkit, until } from '../support/processes.js';
import { seeded } from '../support/property.js';
import { connect } from '../support/server.js';
import { lines } from '../support/sql-text.js';

const TABLES = ['keyed', 'keyless', 'parted', 'heir'];
const SCHEMA = `DROP SCHEMA IF EXISTS s CASCADE; CREATE SCHEMA s; SET search_path = s;
  CREATE TABLE keyed (id int PRIMARY KEY, v text); CREATE TABLE keyless (id int, v text);
  CREATE TABLE cascading (id int REFERENCES keyed ON DELETE CASCADE ON UPDATE CASCADE);
  CREATE TABLE parted (id int, v text) PARTITION BY RANGE (id);
  CREATE TABLE low PARTITION OF parted FOR VALUES FROM (MINVALUE) TO (3);
  CREATE TABLE high (v text, id int); ALTER TABLE parted ATTACH PARTITION high DEFAULT;
  CREATE TABLE heir (own int DEFAULT 1) INHERITS (keyless)`;
const selectFrom = (table: string) => `SELECT '${table}', id, v FROM ${table.replace(/\w+$/, 's.$&')}`;
const STATE = `${[...TABLES, 'ONLY keyless', 'high'].map(selectFrom).join(' UNION ALL ')}
  UNION ALL SELECT 'cascading', id, NULL FROM s.cascading`;

const [table, id] = [fc.constantFrom(...TABLES), fc.integer({ min: 1, max: 5 })];
const value = fc.constantFrom("'a'", "''", 'NULL', "'NULL'", `'{"\\ ,é'`);
const change = fc.tuple(table, id, id, value, fc.nat(1e6)).chain(([t, a, b, v, unique]) =>
  fc.constantFrom(
    `INSERT INTO ${t} (id, v) VALUES (${a}, ${v}), (${b}, ${v})`,
    `INSERT INTO ${t} (id, v) VALUES (${a}, ${v})`,
    `INSERT INTO keyed (id, v) VALUES (${a}, ${v}) ON CONFLICT (id) DO UPDATE SET v = excluded.v`,
    'INSERT INTO cascading SELECT id FROM keyed',
    `UPDATE ${t} SET v = ${v} WHERE id <= ${a}`,
    `UPDATE ${t} SET id = ${b} WHERE id = ${a}`,
    `DELETE FROM ${t} WHERE ctid = (SELECT min(ctid) FROM ${t})`,
    `MERGE INTO ${t} t USING (VALUES (${a})) n (id) ON t.id = n.id
       WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT (id) VALUES (n.id)`,
    `TRUNCATE ${t} CASCADE`,
    `ALTER TABLE ${t} ADD c${unique} int DEFAULT ${a % 2 ? 'NULL' : b}`,
    `ALTER TABLE ${t} ADD gone int DEFAULT 1; UPDATE ${t} SET gone = id; ALTER TABLE ${t} DROP gone`,
    `ALTER TABLE ${t} ALTER v TYPE text USING v || 'x'`,
    `ALTER TABLE ${t} RENAME v TO w; UPDATE ${t} SET w = ${v}; ALTER TABLE ${t} RENAME w TO v`,
    `ALTER TABLE ${t} RENAME TO moved; DELETE FROM moved WHERE id = ${a}; ALTER TABLE moved RENAME TO ${t}`,
    `SAVEPOINT p; DELETE FROM ${t}; ROLLBACK TO p`,
    'SET CONSTRAINTS ALL IMMEDIATE',
    'SET LOCAL session_replication_role = replica',
  ),
);

test('as_of gives every state that was recorded along the way', { timeout: 600_000 }, async () => {
  const { writer, write, now, asOf, db } = await withHistory();
  const transactions = fc.array(
    fc.tuple(
      fc.array(change, { minLength: 1, maxLength: 3 }),
      fc.constantFrom('COMMIT', 'COMMIT', 'COMMIT', 'ROLLBACK'),
    ),
    { minLength: 12, maxLength: 16 },
  );
  await fc.assert(
    fc.asyncProperty(transactions, fc.nat(30), async (steps, cut) => {
      const states: [string, unknown][] = [[await write(SCHEMA), []]];
      for (const [changes, ending] of steps) {
        await writer.query('BEGIN');
        await rows(writer, changes.join('; '));
        // Until it commits, the past is as it was.
        if (!changes.join().includes('IMMEDIATE'))
          states.push([await db.value('SELECT clock_timestamp()').then(String), states.at(-1)![1]]);
        await writer.query(ending);
        states.push([await now(), await rows(writer, STATE)]);
      }
      if (cut < states.length) await writer.query('SELECT pg_toast_pgkit_history.prune($1)', [states[cut]![0]]);
      for (const [time, state] of states.slice(cut < states.length ? cut : 0))
        expect(await asOf(time, STATE)).toEqual(state);
    }),
    seeded(8),
  );
});

test('values come back exactly, whatever the settings of those who wrote and read them', async () => {
  const { write, asOf, reader } =
    await withHistory(`CREATE TYPE pair AS (a int, b text); CREATE TYPE mood AS ENUM ('ok');
    CREATE DOMAIN short AS varchar(3) NOT NULL`);
  const then = await write(
    `CREATE TABLE "Every ""kind" (f float8, t timestamptz, d date, i interval, b bytea, c char(3), bits bit(3),
      j json, a int[], p pair,
      m mood, s short, n numeric(5, 2), ip inet, r regclass, x text COLLATE "de-x-icu",
      twice float8 GENERATED ALWAYS AS (f * 2) VIRTUAL)`,
    `SET datestyle = 'SQL, DMY'; SET extra_float_digits = -5; SET intervalstyle = sql_standard;
     SET timezone = 'Asia/Tokyo'; SET bytea_output = escape`,
    `INSERT INTO "Every ""kind" VALUES (0.1::float8 + 0.2, now(), '2020-02-01', '-1 day 2 hours',
      '\\x00ff', 'a', '101', '{"a":  1}', '[2:3]={1,NULL}',
      ROW(NULL, NULL), 'ok', 'abc', 1.5, '10.0.0.1', 'pg_class', 'ä')`,
    'RESET ALL',
  );
  const query = `SELECT *, x < 'b' FROM "Every ""kind"`;
  const expected = await rows(reader, query);
  const after = await write('DELETE FROM "Every ""kind"');
  expect([await asOf(then, query), await asOf(after, query)]).toEqual([expected, []]);
});

test('the past is read through the present columns and names', async () => {
  const { write, asOf, now } = await withHistory(
    "CREATE TABLE a (id int, old text, price numeric(5, 2)); INSERT INTO a VALUES (1, 'x', 1.25)",
  );
  const start = await now();
  const end = await write(
    `ALTER TABLE a DROP old, ADD new int NOT NULL DEFAULT 7, ALTER price TYPE numeric(5);
     ALTER TABLE a RENAME id TO key`,
    'ALTER TABLE a RENAME TO b; CREATE TABLE a AS SELECT 9 AS other; CREATE TABLE later AS SELECT 1',
  );
  expect([await asOf(start, 'SELECT key, price, new FROM b'), await asOf(end, 'TABLE b')]).toEqual([
    ['1 1.25 null'],
    ['1 1 7'],
  ]);
  expect([await asOf(start, 'TABLE later'), await asOf(end, 'TABLE later')]).toEqual([[], ['1']]);
  expect(await asOf(start, 'TABLE a')).toMatch(/^0A000 .* another table has had its name/);
  await write('DROP TABLE b; ALTER TABLE later RENAME TO b');
  expect(await asOf(end, 'TABLE b')).toMatch(/^0A000/);
});

test('history is in the way of no migration, and misses no way of writing', async () => {
  const { write, asOf, db, events } =
    await withHistory(`CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE t (id int, m mood);
    INSERT INTO t VALUES (0, 'ok'); CREATE MATERIALIZED VIEW total AS SELECT count(*) FROM t;
    CREATE TABLE p (id int) PARTITION BY LIST (id); CREATE TABLE p1 PARTITION OF p DEFAULT; INSERT INTO p VALUES (1)`);
  const renamed = await write("ALTER TYPE mood RENAME VALUE 'ok' TO 'fine'");
  expect(await asOf(renamed, 'TABLE t')).toEqual(['0 fine']);
  await write('DROP TYPE mood CASCADE', 'ALTER TABLE t DISABLE TRIGGER ALL', 'DROP TRIGGER pgkit_history_insert ON t');
  await write(lines(100, (n) => `INSERT INTO t VALUES (${n});`));
  await db.import('COPY t FROM stdin;\n101\n\\.\n');
  const refreshed = await write('REFRESH MATERIALIZED VIEW total', 'CREATE TABLE p2 PARTITION OF p FOR VALUES IN (2)');
  expect(events).toContainEqual(expect.objectContaining({ kind: 'templated', rows: 100 }));
  const counts = 'SELECT (SELECT count(*) FROM t), (TABLE total), (TABLE p)';
  expect([await asOf(renamed, counts), await asOf(refreshed, counts)]).toEqual([['1 1 1'], ['102 102 1']]);
  const dropped = await write('DROP TABLE p1');
  expect([await asOf(refreshed, 'TABLE p'), await asOf(dropped, 'TABLE p')]).toEqual([
    expect.stringMatching(/^0A000 .*partition/),
    [],
  ]);
  await write('DROP SCHEMA public CASCADE');
  expect(await db.value('SELECT count(*) FROM pg_toast_pgkit_history.log')).toBe('0');
});

test('a new label waits for nobody, and a renamed one for those who are writing it', async () => {
  const { url, writer, write, asOf, db } = await withHistory(
    "CREATE TYPE mood AS ENUM ('x'); CREATE DOMAIN moods AS mood[]; CREATE TABLE t (m moods)",
  );
  const other = await connect(url);
  await other.query("BEGIN; INSERT INTO t VALUES ('{x}')");
  await writer.query("ALTER TYPE mood ADD VALUE 'z'");
  const renaming = write("ALTER TYPE mood RENAME VALUE 'x' TO 'y'");
  await until('the rename to wait', () =>
    db.value("SELECT 1 FROM pg_locks WHERE relation = 't'::regclass AND NOT granted"),
  );
  await other.query('COMMIT');
  expect([await asOf(await renaming, 'TABLE t'), await asOf(await write('DELETE FROM t'), 'TABLE t')]).toEqual([
    ['{y}'],
    [],
  ]);
});

test('serializable transactions on different rows do not conflict over history', async () => {
  const { url, writer } = await withHistory('CREATE TABLE a (id int); CREATE TABLE b (id int)');
  const other = await connect(url);
  await writer.query('BEGIN ISOLATION LEVEL SERIALIZABLE; INSERT INTO a VALUES (1)');
  await other.query('BEGIN ISOLATION LEVEL SERIALIZABLE; INSERT INTO b VALUES (1)');
  await writer.query('INSERT INTO a VALUES (2)');
  expect([(await other.query('COMMIT')).command, (await writer.query('COMMIT')).command]).toEqual(['COMMIT', 'COMMIT']);
});

test('import turns it on, no dump shows it, it is pruned by age, and off leaves nothing', async () => {
  const db = await newDatabase('CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)');
  const command = async (...args: string[]) => {
    const { stdout, stderr } = await pgkit([...args, ...db.flags], { input: 'UPDATE t SET id = 2;' });
    return stdout + stderr;
  };
  const objects = () => db.value('SELECT (SELECT count(*) FROM pg_depend) + (SELECT count(*) FROM pg_trigger)');
  const [before, plain] = [await objects(), await text(dump({ ...db.target, schemaOnly: true }))];
  expect(await command('import', '--keep-history', '-')).toContain('Imported');
  expect(await text(dump({ ...db.target, schemaOnly: true }))).toBe(plain);
  const versions = () =>
    command('query', '--format', 'csv', 'SET pgkit.history = true; SELECT id, pgkit_ended IS NULL FROM t ORDER BY 1');
  expect(await versions()).toMatch(/^id,.*\s+1,f\s+2,t\s+SET/);
  expect(await command('history', 'prune', '--older-than', '1h')).toContain('Forgot 0 row versions');
  expect(await command('history', 'prune', '--older-than', '0s')).toContain('Forgot 1 row version.');
  expect(await versions()).not.toContain('1,f');
  expect(await command('history', 'prune')).toContain('needs --older-than');
  expect((await db.importFailure("SET pgkit.as_of = 'now'")).message).toContain('cannot read the past');

  const { tables } = await db.import('CREATE TABLE t (id int PRIMARY KEY);', { replace: true });
  expect([tables, await command('history')]).toEqual([['public.t'], expect.stringContaining('keeps history since')]);
  expect(await command('history', 'off')).toContain('keeps no history');
  expect([await objects(), await versions()]).toEqual([before, expect.stringContaining('keeps no history')]);
});
