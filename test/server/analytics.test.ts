import fs from 'node:fs';
import path from 'node:path';
import type pg from 'pg';
import { expect, test } from 'vitest';
import { startServer } from '../../lib/index.js';
import { failureOf, newDatabase, uniqueName } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';
import { connect, outcomeOf, serve } from '../support/server.js';
import { send, WireClient } from '../support/wire-client.js';

const SALES = `CREATE TABLE sale (id int, city text, year int, amount numeric(8, 2));
  INSERT INTO sale VALUES (1, 'Oslo', 2020, 1.5), (2, 'Oslo', 2021, 2.25), (3, 'Rome', 2020, 4), (4, 'Rome', 2020, 8)`;

const textOf = async (client: pg.Client, sql: string, values?: unknown[]) => {
  const outcome = await outcomeOf(client, sql, values);
  return typeof outcome === 'string' ? outcome : outcome.map((row) => row.join(' ')).join(', ');
};

test("DuckDB's forms of query work in both protocols", async () => {
  const client = await connect(
    (
      await serve(
        { analytics: true },
        `${SALES}; CREATE SCHEMA "Old";
    CREATE VIEW "Old".sale AS SELECT -id AS id FROM sale`,
      )
    ).url,
  );
  const cases: [string, string, ...unknown[]][] = [
    ['FROM sale WHERE id = 2', '2 Oslo 2021 2.25'],
    ['FROM "Old".sale o JOIN public.sale s ON s.id = -o.id SELECT min(o.id), max(s.id)', '-4 4'],
    ['SELECT city, sum(amount) FROM sale GROUP BY ALL ORDER BY ALL', 'Oslo 3.75, Rome 12.00'],
    ['PIVOT sale ON year USING sum(amount) GROUP BY city ORDER BY city', 'Oslo 1.50 2.25, Rome 12.00 '],
    ["SELECT min, max FROM (SUMMARIZE sale) WHERE column_name = 'year'", '2020 2021'],
    ['SELECT id FROM sale QUALIFY row_number() OVER (PARTITION BY city ORDER BY amount DESC) = 1 ORDER BY 1', '2, 4'],
    ['FROM sale SELECT id WHERE city = $1 AND amount > $2', '4', 'Rome', 4.5],
    ['FROM sale SELECT id, $2 WHERE id = ANY($1::int[]) ORDER BY 1', "1 it's, 3 it's", [1, 3], "it's"],
    ['FROM range(1) SELECT hex($1::BLOB)', '00FF', Buffer.of(0, 255)],
    ['FROM sale SELECT sum(amount * $1) WHERE id > $2 + 1 AND id = ANY($3)', '0.30000', 0.075, 1, [1, 3]],
    ['FROM sale SELECT count(*) WHERE amount >= $1', '2', '2.250000000000001'],
    ['WITH sale AS (FROM sale WHERE id > 3) FROM sale SELECT id', '4'],
    ["FROM pg_class SELECT relkind, current_user WHERE relname = 'pg_am'", 'r postgres'],
    ['FROM information_schema.tables', '0A000'],
    ['FROM ONLY sale', '0A000'],
    ['SELECT 1; FROM sale SELECT count(*)', '4'],
  ];
  for (const [sql, expected, ...values] of cases) expect.soft(await textOf(client, sql, values), sql).toBe(expected);
  const nested = "FROM sale SELECT {'n': count(*), 'sum': [[sum(amount)]], 'by': MAP {min(city): true}}";
  expect(await outcomeOf(client, nested)).toEqual([[{ n: 4, sum: [[15.75]], by: { Oslo: true } }]]);
  const summary = await client.query({ name: 'summary', text: 'SUMMARIZE sale' });
  expect(summary.rows.map((row) => row.column_name)).toEqual(['id', 'city', 'year', 'amount']);
  const pivot = { name: 'pivot', text: 'PIVOT sale ON city USING count(*) GROUP BY year ORDER BY year LIMIT 1' };
  expect((await client.query(pivot)).rows).toEqual([{ year: 2020, Oslo: '1', Rome: '2' }]);
});

test('values come back as they went in, with their types, as text and in binary', async () => {
  const values = [
    ...["true, 1::int2, 2, 9007199254740993, 1.5::float4, '-0'::float8, 'NaN'::float8, '-Infinity'::float8"],
    ...['12345678901234567890.123456789', "E'a\"\\\\\\n''é😀'::text, ''::text, NULL::int, '\\x00ff'::bytea"],
    "'2020-02-29'::date, 'infinity'::date, '0044-03-15 BC'::date, '23:59:59.999999'::time",
    "'2020-01-01 01:02:03.456789'::timestamp, '2020-06-01 00:00+02'::timestamptz, '-infinity'::timestamp",
    "'1 year -2 days 00:00:03.5'::interval, 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid, '{\"a\": [1, null]}'::json",
    "ARRAY[1, NULL], ARRAY['a,\"b', NULL, 'NULL'], ARRAY['2020-01-01'::date, '0001-01-01 BC']",
    "'0044-03-15 10:00Z BC'::timestamptz",
  ];
  const columns = Array.from({ length: 27 }, (_, index) => `c${index}`).join();
  const setup = `CREATE TABLE t (${columns}) AS SELECT ${values.join()}`;
  const { port, database } = await serve({ analytics: true, auth: 'trust' }, setup);
  const client = await WireClient.logIn(port, database, { TimeZone: 'Asia/Tokyo', DateStyle: 'German' });
  for (const format of [0, 1]) {
    const ask = (sql: string) =>
      client.ask([send.parse(sql), send.bind('', [], format), send.describe('P'), send.execute(), send.sync()]);
    // The union leaves out which table each column is of.
    expect(await ask('FROM t')).toEqual(await ask('TABLE t UNION ALL SELECT * FROM t WHERE false'));
  }
});

test('types compare as in PostgreSQL, and a value that DuckDB would change fails only where it is used', async () => {
  const { url } = await serve(
    { analytics: true },
    `CREATE EXTENSION citext; CREATE TYPE mood AS ENUM ('sad', 'ok', 'happy'); CREATE TABLE twins ("A" int, a int);
     CREATE TABLE t (m mood, c char(5), ci citext, cash money, fine numeric[], moods mood[],
                     wide numeric, nan numeric(3, 1), grid int[], span interval);
     INSERT INTO t VALUES
       ('happy', 'ab', 'Ab', 9, '{0.123456789012345678901}', '{ok}', 1e30, 'NaN', '{{1}}', 'infinity'),
       ('ok', 'c', 'aB', 100, '{1e-12}', '{}', 0.000000001234, 1, '{1}', '1 day')`,
  );
  const client = await connect(url);
  const lists = ["count(*) FILTER (WHERE c = 'ab'), count(*) FILTER (WHERE ci = 'AB'), max(cash::numeric(9, 2))::text"];
  for (const list of [...lists, "min(m)::text, string_agg(c, ',' ORDER BY m), max(fine[1]), max(moods[1]::text)"])
    expect.soft(await textOf(client, `FROM t SELECT ${list}`)).toBe(await textOf(client, `SELECT ${list} FROM t`));
  for (const column of ['wide', 'nan', 'grid', 'span'])
    await expect(client.query(`FROM t SELECT ${column}`)).rejects.toThrow(`cannot hold a value of t.${column};`);
  expect(await textOf(client, 'FROM twins')).toBe('0A000');
});

test("a time zone is the session's, also one that is an offset", async () => {
  const { url } = await serve({ analytics: true }, "CREATE TABLE t AS SELECT timestamptz '2022-07-01 12:00Z' AS x");
  const client = await connect(url);
  const local = 'SELECT x::timestamp::text';
  for (const zone of ['Europe/Oslo', '+02', 'Asia/Kolkata', 'UTC+3', 'Etc/GMT+3']) {
    await client.query(`SET TimeZone = '${zone}'`);
    expect.soft(await textOf(client, `FROM t ${local}`), zone).toBe(await textOf(client, `${local} FROM t`));
  }
  await client.query("SET TimeZone = '+05:30'");
  expect(await textOf(client, 'FROM t')).toBe('0A000');
});

test('a client that has described a statement is told when its columns change, and only then', async () => {
  const { port, database } = await serve({ analytics: true, auth: 'trust' }, SALES);
  const client = await WireClient.logIn(port, database);
  const prepare = async (sql: string, name: string) =>
    (await client.ask([send.parse(sql, name), send.describe('S', name), send.sync()]))[1];
  const run = async (name: string, ...values: Buffer[]) =>
    (await client.ask([send.bind(name, values), send.execute(), send.sync()])).at(-2);
  await prepare('PIVOT sale ON city USING count(*) GROUP BY year', 'pivot');
  // One parameter, of the type numeric.
  expect(await prepare('FROM sale SELECT sum(amount * $1::numeric)', 'sum')).toBe('t \0\x01\0\0\x06\xa4');
  expect([await run('pivot'), await run('sum', Buffer.from('2'))]).toEqual(['C SELECT 2', 'C SELECT 1']);
  await client.ask(send.query("UPDATE sale SET city = 'Zug' WHERE city = 'Oslo'"));
  expect(await run('pivot')).toContain('cached plan must not change result type');
});

test("it sees what the client's session sees, and changes nothing", async () => {
  const user = uniqueName('analyst');
  const { url, db } = await serve({ analytics: true, users: [{ name: user, password: 'p' }] }, SALES);
  const [owner, analyst] = [await connect(url), await connect(url, { user, password: 'p' })];
  const count = 'FROM sale SELECT count(*)';
  expect([await textOf(owner, count), await textOf(analyst, count)]).toEqual(['4', '42501']);
  await db.rows(`GRANT SELECT (id) ON sale TO ${user}; ALTER TABLE sale ENABLE ROW LEVEL SECURITY;
    CREATE POLICY north ON sale USING (city = 'Oslo')`);
  expect([await textOf(analyst, 'FROM sale'), await textOf(analyst, 'FROM sale SELECT city')]).toEqual([
    '1, 2',
    '42601',
  ]);

  await owner.query('BEGIN; DELETE FROM sale WHERE id > 1');
  expect([await textOf(owner, count), await textOf(analyst, count)]).toEqual(['1', '2']);
  expect([await textOf(owner, 'FROM absent'), await textOf(owner, count)]).toEqual(['42601', '25P02']);
  await owner.query('ROLLBACK');
  for (const sql of ['INSERT INTO sale BY NAME SELECT 5 AS id', 'WITH s AS (FROM sale) DELETE FROM sale', 'INSTALL x'])
    expect(await textOf(owner, sql)).toBe('42601');
  expect(await textOf(owner, count)).toBe('4');
});

test("if both reject a query, the error is PostgreSQL's", async () => {
  const on = await WireClient.logIn((await serve({ analytics: true, auth: 'trust' })).port);
  const off = await WireClient.logIn((await serve({ auth: 'trust' })).port);
  for (const sql of ['SELECT 1 FROM WHERE', 'SELECT nothing', 'SELEC 1'])
    for (const bytes of [[send.query(sql)], [send.extended(sql), send.sync()]])
      expect(await on.ask(bytes)).toEqual(await off.ask(bytes));
  expect((await off.ask(send.query('FROM range(1)')))[0]).toContain('C:42601');
  expect((await on.ask(send.query('FROM absent')))[0]).toMatch(
    /C:42601 H:DuckDB.*absent[^]*M:syntax error at or near "FROM"/,
  );
});

test('it reads files only in the folders that the settings name', async () => {
  const home = tempFolder({ 'open/a.csv': 'n\n1\n', 'open/a.json': '{"n": 2}', 'open-not/b.csv': 'n\n9\n' });
  const [open, shut] = [path.join(home, 'open'), path.join(home, 'open-not')];
  const duck = await (await (await import('@duckdb/node-api')).DuckDBInstance.create(`${home}/lake.duckdb`)).connect();
  await duck.run(`CREATE TABLE fish AS SELECT 4 AS n; CHECKPOINT; COPY (SELECT 3 AS n) TO '${open}/a.parquet'`);
  fs.copyFileSync(`${home}/lake.duckdb`, `${home}/copy.duckdb`);
  fs.symlinkSync(`${shut}/b.csv`, `${open}/link.csv`);
  const analytics = { folders: [open], catalogs: { lake: `${home}/copy.duckdb` }, extensions: ['json'] };
  const client = await connect((await serve({ analytics })).url);
  const all = ['csv', 'json', 'parquet'].map((kind) => `FROM '${open}/a.${kind}'`).join(' UNION ALL ');
  expect(await textOf(client, `${all} UNION ALL FROM lake.fish`)).toBe('1, 2, 3, 4');
  const refused = [
    `FROM '${shut}/b.csv'`,
    `FROM read_csv('${open}/../open-not/b.csv')`,
    `FROM read_text('${open}/link.csv')`,
    `FROM glob('${home}/*')`,
    `FROM query('FROM range(1)')`,
    `FROM enable_logging(storage_path = '${open}/log')`,
    'FROM duckdb_settings()',
  ];
  for (const sql of refused) expect.soft(await textOf(client, sql), sql).toBe('42501');
  const missing = await failureOf(startServer({ memory: true, analytics: { extensions: ['not_installed'] } }));
  expect(missing.detail).toContain('not_installed');
});

test('a cancel request and statement_timeout end a query', async () => {
  const { url, port } = await serve({ analytics: true });
  const client = await connect(url);
  const endless = 'FROM range(1000000000000) SELECT sum(hash(range))';
  const { processID, secretKey } = client as unknown as Record<string, number>;
  const request = Buffer.alloc(16);
  for (const [index, number] of [16, 80877102, processID!, secretKey!].entries())
    request.writeInt32BE(number, 4 * index);
  // One that comes before the query is running does nothing.
  const cancels = setInterval(() => void WireClient.connect(port).then(({ socket }) => socket.end(request)), 300);
  expect(await textOf(client, endless).finally(() => clearInterval(cancels))).toBe('57014');

  const other = await connect(url, { statement_timeout: 300 });
  await expect(other.query(endless)).rejects.toThrow('statement timeout');
  expect(await textOf(client, 'FROM range(2)')).toBe('0, 1');
});

test('query --analytics', async () => {
  const db = await newDatabase(SALES);
  const cwd = tempFolder({ 'pgkit.yaml': 'duckdb: { folders: [data] }', 'data/city.csv': 'city,land\nOslo,Norway\n' });
  const sql = "SELECT land, sum(amount) AS total FROM sale JOIN 'data/city.csv' USING (city) GROUP BY ALL";
  const args = ['query', ...db.flags, '--format', 'csv', sql];
  expect((await pgkit([...args, '--analytics'], { cwd })).stdout).toBe('land,total\nNorway,3.75\n');
  expect((await pgkit(args, { cwd })).stderr).toContain('syntax error');
});
