import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { tableForFiles } from '../support/data-files.js';
import { newDatabase } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { cleanEnv, CLI, pgkit } from '../support/processes.js';
import { CLIENTS, need } from '../support/requirements.js';

const duckdb = {
  name: 'DuckDB (npm ci --prefix test/clients)',
  met: () => fs.existsSync(`${CLIENTS}/node_modules/@duckdb/node-api`),
};

async function duck(sql: string): Promise<string[][]> {
  const { DuckDBInstance } = createRequire(`${CLIENTS}/`)('@duckdb/node-api');
  const instance = await DuckDBInstance.create(':memory:', { threads: '1', autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(`SET timezone = 'UTC'; ${sql}`)).getRowsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

async function written(select: string, options = ''): Promise<Buffer> {
  const file = `${tempFolder()}/a.parquet`;
  await duck(`COPY (${select}) TO '${file}' (FORMAT parquet ${options})`);
  return fs.readFileSync(file);
}

test("DuckDB's types are loaded exactly", async (context) => {
  need(context, duckdb);
  const db = await tableForFiles();
  const cases = [
    ['255::utinyint', 'smallint', '255'],
    ['4294967295::uinteger', 'bigint', '4294967295'],
    ['18446744073709551615::ubigint', 'numeric(20,0)', '18446744073709551615'],
    ['-9223372036854775807', 'bigint', '-9223372036854775807'],
    ['(-0.05)::decimal(4,2)', 'numeric(4,2)', '-0.05'],
    [
      "'-1234567890123456789012345678.0123456789'::decimal(38,10)",
      'numeric(38,10)',
      '-1234567890123456789012345678.0123456789',
    ],
    ['0.1::float', 'real', '0.1'],
    ["'nan'::double", 'double precision', 'NaN'],
    ["date '0044-03-15 (BC)'", 'date', '0044-03-15 BC'],
    ["date 'infinity'", 'date', 'infinity'],
    ["time '23:59:59.000001'", 'time without time zone', '23:59:59.000001'],
    ["timestamp '1969-12-31 23:59:59.999999'", 'timestamp without time zone', '1969-12-31 23:59:59.999999'],
    ["timestamp_ns '2024-01-31 01:02:03.000004'", 'timestamp without time zone', '2024-01-31 01:02:03.000004'],
    ["timestamptz '2024-01-31 12:00+02'", 'timestamp with time zone', '2024-01-31 10:00:00+00'],
    ["interval '14 months 3 days 23 hours'", 'interval', '1 year 2 mons 3 days 23:00:00'],
    ["uuid 'f1234567-89ab-cdef-0123-456789abcdef'", 'uuid', 'f1234567-89ab-cdef-0123-456789abcdef'],
    ["'\\x00\\xFF'::blob", 'bytea', '\\x00ff'],
    ["'007'", 'text', '007'],
    ['[[9007199254740993, NULL], [], NULL]', 'jsonb', '[[9007199254740993, null], [], null]'],
    ["{a: 'inf'::double, b: [{c: date '2024-01-31'}]}", 'jsonb', '{"a": "Infinity", "b": [{"c": "2024-01-31"}]}'],
    ['map {1: [1.50], 2: NULL}', 'jsonb', '{"1": [1.50], "2": null}'],
  ];
  const [values, nulls] = [cases.map(([sql], n) => `${sql} AS c${n}`), cases.map(() => 'NULL')];
  await db.load(await written(`SELECT ${values.join()} UNION ALL SELECT ${nulls.join()}`));
  expect(await db.types()).toBe(cases.map(([, type]) => type).join(', '));
  expect(await db.all()).toEqual([cases.map(([, , text]) => text).join('|'), cases.map(() => '∅').join('|')]);
});

test.for(['uncompressed', 'snappy', 'gzip', 'zstd', 'brotli', 'lz4'])('%s is read', async (codec, context) => {
  need(context, duckdb);
  const db = await tableForFiles();
  const select = 'SELECT i, repeat(md5(i::text), 5) AS s, i % 3 AS few, range(i % 4) AS list FROM range(7000) r(i)';
  const version = codec.length % 2 ? 'V1' : 'V2';
  await db.load(await written(select, `, COMPRESSION ${codec}, ROW_GROUP_SIZE 2048, PARQUET_VERSION ${version}`));
  const right = 's = repeat(md5(i::text), 5) AND few = i % 3 AND jsonb_array_length(list) = i % 4';
  expect(await db.value(`SELECT count(DISTINCT i) FROM t WHERE ${right}`)).toBe('7000');
});

test('DuckDB reads the result of a query', async (context) => {
  need(context, duckdb);
  const { flags } = await newDatabase();
  const file = `${tempFolder()}/a.parquet`;
  const query = (sql: string) => {
    const args = [CLI, 'query', '--format', 'parquet', sql, ...flags];
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { env: cleanEnv(), maxBuffer: 2 ** 26 });
    fs.writeFileSync(file, stdout);
    return { status, bytes: stdout.length, stderr: stderr.toString() };
  };
  const cases = [
    ['true', 'BOOLEAN', 'true'],
    ['-32768::int4', 'INTEGER', '-32768'],
    ['7::int2', 'SMALLINT', '7'],
    ['9223372036854775807', 'BIGINT', '9223372036854775807'],
    ['-12345678901234567890.12', 'DECIMAL(38,2)', '-12345678901234567890.12'],
    ['0.1::real', 'FLOAT', '0.1'],
    ["'NaN'::float8", 'DOUBLE', 'nan'],
    ["date '0044-03-15 BC'", 'DATE', '0044-03-15 (BC)'],
    ["time '01:02:03.000004'", 'TIME', '01:02:03.000004'],
    ["timestamp '12024-01-31 01:02:03.000004'", 'TIMESTAMP', '12024-01-31 01:02:03.000004'],
    ["timestamptz '1800-01-31 12:00+00'", 'TIMESTAMP WITH TIME ZONE', '1800-01-31 12:00:00+00'],
    ["uuid 'f1234567-89ab-cdef-0123-456789abcdef'", 'UUID', 'f1234567-89ab-cdef-0123-456789abcdef'],
    ["bytea '\\x00ff'", 'BLOB', '\\x00\\xFF'],
    [`jsonb '{"n": 9007199254740993}'`, 'JSON', '{"n": 9007199254740993}'],
    ["'é'", 'VARCHAR', 'é'],
    ['ARRAY[1, 2]', 'VARCHAR', '{1,2}'],
    ["date 'infinity'", 'VARCHAR', 'infinity'],
    ['1e40', 'VARCHAR', `1${'0'.repeat(40)}`],
  ];
  const { stderr } = query(`SET timezone = 'America/New_York'; SELECT ${cases.map(([sql]) => `${sql} AS c`).join()}`);
  expect(stderr).toMatch(/"c_17" of the result is written as text.*infinity[^]*over 38 digits/);
  expect((await duck(`DESCRIBE FROM '${file}'`)).map(([, type]) => type)).toEqual(cases.map(([, type]) => type));
  expect(await duck(`SELECT COLUMNS(*)::text FROM '${file}'`)).toEqual([cases.map(([, , text]) => text)]);

  query('SELECT i, nullif(i % 5, 0) * 0.5 AS half, md5(i::text) AS s FROM generate_series(1, 150000) i');
  const right = 's = md5(i::text) AND half IS NOT DISTINCT FROM nullif(i % 5, 0) * 0.5 AND i > 100';
  expect(await duck(`SELECT count(DISTINCT i) FROM '${file}' WHERE ${right}`)).toEqual([['149900']]);
  query('SELECT 1 AS a WHERE false');
  expect(await duck(`SELECT count(a) FROM '${file}'`)).toEqual([['0']]);
  for (const sql of ['SELECT 1; SELECT 2', 'SET work_mem = 1000', 'COPY (SELECT 1) TO STDOUT'])
    expect(query(sql)).toEqual({ status: 2, bytes: 0, stderr: expect.stringContaining('one result') });
});

test('a dumped folder is read by DuckDB, and loads back unchanged', async (context) => {
  need(context, duckdb);
  const schema = `CREATE TABLE person (id serial PRIMARY KEY, email text, price numeric(6,2), free numeric, doc json,
      span interval, until timestamptz, grid int[], raw bytea, f real, twice int GENERATED ALWAYS AS (id * 2) STORED);
    CREATE TABLE note (person int REFERENCES person); CREATE TABLE nothing (a int);`;
  const source = await newDatabase(`${schema}
    INSERT INTO person VALUES (1, 'ada@real.org', -1.5, 1.5, '{"a":  1, "a": 2}', '-1 day 2 hours', 'infinity',
        '[0:0][1:2]={{1,NULL}}', '\\x5c00', '-0'),
      (2, E'\\\\N\\t\\n"', 0, 1.250, 'null', NULL, now(), '{}', '', 'NaN'),
      (3, '', DEFAULT, 0, '"x"', '0', NULL, NULL, NULL, 1e-40);
    INSERT INTO note VALUES (1), (NULL), (2)`);
  const [copy, cwd] = [await newDatabase(schema), tempFolder()];
  const dump = (...flags: string[]) =>
    pgkit(['dump', '--format', 'parquet', '-o', 'out', ...flags, ...source.flags], { cwd });
  expect((await dump()).stderr).toMatch(/"free" of public.person is written as text/);
  expect(await duck(`SELECT typeof(price), price::text FROM '${cwd}/out/person.parquet' WHERE price < 0`)).toEqual([
    ['DECIMAL(6,2)', '-1.50'],
  ]);
  expect(await pgkit(['load', 'out', ...copy.flags], { cwd })).toMatchObject({ status: 0, stderr: '' });
  const all = 'SELECT * FROM person ORDER BY id; SELECT * FROM note ORDER BY 1';
  expect(await copy.rows(all)).toEqual(await source.rows(all));

  expect((await dump('--where', 'person:id = 1', '--mask', 'auto')).status).toBe(0);
  const [[email] = [], ...others] = await duck(`SELECT email FROM '${cwd}/out/person.parquet'`);
  expect([email, others]).toEqual([expect.stringMatching(/^(?!ada@real).*@/), []]);
});
