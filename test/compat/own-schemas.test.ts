import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { dump, importDump, type DumpOptions } from '../../lib/index.js';
import { failureOf, newDatabase, uniqueName } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { connect, serve } from '../support/server.js';

const STAND_IN = `CREATE EXTENSION vector; CREATE TABLE item (v vector(2));
  CREATE INDEX near ON item USING hnsw (v vector_l2_ops) WITH (m = 8);`;
const VISIBLE_SCHEMAS =
  "SELECT string_agg(nspname, ' ' ORDER BY nspname) FROM pg_namespace WHERE nspname !~ '^pg_toast|^pg_temp_'";
const migrations = () => tempFolder({ '1.sql': 'CREATE TABLE step (n int);', '2.sql': 'INSERT INTO step VALUES (2);' });
const dumped = (options: DumpOptions) => text(dump(options));

test('the documented names of its tables work through serve, in queries and in imports', async () => {
  const { url, db } = await serve({ keepHistory: true });
  await db.import(STAND_IN);
  await importDump(migrations(), db.target);
  expect(await db.value(VISIBLE_SCHEMAS)).toBe('information_schema pg_catalog public');

  const client = await connect(url);
  const named = { name: 'kept', text: 'SELECT pgkit.kept_options.index_name FROM "pgkit".kept_options WHERE id = $1' };
  for (const id of [1, 1]) expect((await client.query(named, [id])).rows).toEqual([{ index_name: 'near' }]);
  await client.query("SELECT 1; DELETE FROM pgkit_history.migrations WHERE key = '2.sql'; SELECT 2");
  expect(await db.rows('SELECT key FROM pgkit_history.migrations')).toEqual([['1.sql']]);
  await db.import(
    'CREATE VIEW counted AS SELECT count(*) FROM pgkit.calls; CREATE TABLE kept AS TABLE pgkit.kept_options',
  );
  expect(await db.rows('SELECT count, index_name FROM counted, kept')).toEqual([['0', 'near']]);
  await db.import("SELECT key FROM pgkit_history.migrations \\gset\nCREATE TABLE last AS SELECT :'key'::text");
  expect(await db.value('TABLE last')).toBe('1.sql');
  expect(await db.value('SELECT pgkit.calls FROM (SELECT 7 AS calls) pgkit')).toBe('7');
});

test("a user's own schema pgkit is neither touched nor hidden", async () => {
  const db = await newDatabase();
  await db.import(`${STAND_IN} CREATE SCHEMA pgkit; DROP TABLE IF EXISTS pgkit.calls;
    CREATE TABLE pgkit.calls (mine int); INSERT INTO pgkit.calls VALUES (7); CREATE TABLE pgkit.kept_options ();`);
  expect(await db.rows('TABLE pgkit.calls')).toEqual([['7']]);
  const copy = await newDatabase();
  await copy.import(await dumped(db.target));
  expect(await copy.rows('TABLE pgkit.calls')).toEqual([['7']]);
  await copy.rows('DROP SCHEMA pgkit CASCADE');
  expect(await copy.value('SELECT index_name FROM pgkit.kept_options')).toBe('near');
});

test('a dump carries the record of migrations, whole, in parts and over an earlier copy', async () => {
  const [db, copy, folder] = [await newDatabase(), await newDatabase(), migrations()];
  await importDump(folder, db.target);
  const expectApplied = async () => {
    expect(await copy.value(VISIBLE_SCHEMAS)).toBe('information_schema pg_catalog public');
    expect((await importDump(folder, copy.target)).migrations).toEqual([]);
    expect(await copy.rows('TABLE step')).toEqual([['2']]);
  };
  const whole = await dumped(db.target);
  expect(whole).toContain('INSERT INTO pgkit_history.migrations');
  expect(whole).not.toContain('pg_toast');
  await copy.import(await dumped({ ...db.target, schemaOnly: true }));
  await copy.import(await dumped({ ...db.target, dataOnly: true }));
  await expectApplied();
  await copy.import(await dumped({ ...db.target, clean: true }));
  await expectApplied();
  expect(await dumped(copy.target)).toBe(whole);
});

test('on another server the record stays where pg_dump finds it, and a hidden one is still read', async () => {
  const [fresh, folder] = [await serve(), migrations()];
  await importDump(folder, { url: fresh.url });
  expect(await fresh.db.value(VISIBLE_SCHEMAS)).toContain('pgkit_history');
  expect((await importDump(folder, fresh.db.target)).migrations).toEqual([]);
  expect(await fresh.db.value(VISIBLE_SCHEMAS)).not.toContain('pgkit_history');
  expect((await importDump(folder, { url: fresh.url })).migrations).toEqual([]);

  const role = uniqueName('deployer');
  await fresh.db.rows(`CREATE ROLE ${role}`);
  const read = `SET ROLE ${role}; SELECT count(*) FROM pgkit_history.migrations`;
  expect((await failureOf(fresh.db.value(read))).message).toContain('permission denied');
  await fresh.db.rows(
    `GRANT USAGE ON SCHEMA pgkit_history TO ${role}; GRANT SELECT ON pgkit_history.migrations TO ${role}`,
  );
  expect(await fresh.db.value(read)).toBe('2');
});
