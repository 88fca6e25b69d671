import { expect, test } from 'vitest';
import { mendOldPsql } from '../../lib/server/relay/old-psql.js';
import { rows, withHistory } from '../support/history.js';
import { connect, serve } from '../support/server.js';
import { lines } from '../support/sql-text.js';

test.for([
  ['', 'a returning customer'],
  ["SET application_name = 'names';", ''],
  ["SELECT set_config('app.step', 'setval', false);", ''],
  ['', 'see pgkit.as_of and pgkit.connections'],
])('a string of INSERTs goes as COPY, whatever its strings say: %s %s', async ([lead, value]) => {
  const server = await serve({}, 'CREATE TABLE t (a text)');
  const client = await connect(server.url);
  await client.query(`${lead} ${lines(80, () => `INSERT INTO t VALUES ('${value}');`)}`);
  expect(server.events).toContainEqual(expect.objectContaining({ kind: 'templated', rows: 80 }));
});

test('a string that says "concurrently" does not keep a prepared statement from its repair', async () => {
  const client = await connect((await serve({ compat: 'pg-dump' })).url);
  const text = "CREATE TABLE t (a uuid REFERENCES auth.users, b text DEFAULT 'concurrently')";
  expect((await client.query({ name: 'prepared', text })).command).toBe('CREATE');
});

test('a string that names a catalog table does not bring on its limits', async () => {
  const client = await connect((await serve()).url);
  await client.query('SET standard_conforming_strings = off; SET escape_string_warning = off');
  await client.query('SELECT FROM pgkit.connections');
  expect(await rows(client, "SELECT 'pgkit.connections\\x21'")).toEqual(['pgkit.connections!']);
});

test('a comment within the name of a setting does not hide the past', async () => {
  const { reader, write } = await withHistory('CREATE TABLE t (a int)');
  const before = await write('INSERT INTO t VALUES (1)');
  await write('DELETE FROM t');
  await reader.query(`SET pgkit /**/ . as_of = '${before}'`);
  expect(await rows(reader, 'TABLE t')).toEqual(['1']);
});

test("an operator in a function's string does not keep the function from the past", async () => {
  const { asOf, now } = await withHistory(`CREATE TABLE t (a int);
    CREATE FUNCTION reads(int, int) RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM t';
    CREATE OPERATOR ### (FUNCTION = reads, LEFTARG = int, RIGHTARG = int);
    CREATE FUNCTION heading() RETURNS text LANGUAGE sql AS $$ SELECT '###' $$`);
  expect(await asOf(await now(), 'SELECT heading()')).toEqual(['###']);
});

test("an old psql's query is mended, and a string that quotes it is not", () => {
  const parameters = new Map(Object.entries({ application_name: 'psql', server_version: '18.0' }));
  const mend = (text: string) => mendOldPsql(Buffer.from(text), parameters)?.toString();
  expect(mend('SELECT 1, d.daticulocale as "ICU Locale"')).toBe('SELECT 1, d.datlocale as "ICU Locale"');
  expect(mend(`SELECT 'd.daticulocale as "ICU Locale"'`)).toBe(undefined);
});
