import { expect, test } from 'vitest';
import { Compat } from '../../lib/compat/compat.js';
import { Facts } from '../../lib/compat/facts.js';
import { loadPreset } from '../../lib/compat/presets.js';
import { mayNeedRemedy } from '../../lib/compat/remedies/remedies.js';
import { newDatabase, uniqueName } from '../support/database.js';
import { sql } from '../support/sql-text.js';

const compatFor = async (preset: string) =>
  new Compat(await loadPreset(preset), new Facts(() => Promise.resolve([]), undefined, 'postgres'));
const exists = (role: string) => `SELECT count(*) FROM pg_roles WHERE rolname = '${role}'`;

test('rows that speak of a platform or an extension need no plan', async () => {
  const compat = await compatFor('pg-dump');
  compat.memory.start({ knownRoles: undefined, mayRunUserCode: false, standIns: [['timescaledb', 'public']] });
  const cares = (text: string) => compat.caresAbout(sql(text));
  expect(cares("INSERT INTO t VALUES ('auth.users', '_timescaledb_catalog.chunk') -- storage")).toBe(false);
  expect(cares('INSERT INTO "auth".users DEFAULT VALUES')).toBe(true);
  expect(cares("SELECT pg_catalog.setval('_timescaledb_catalog.chunk_id_seq', 1)")).toBe(true);
});

test('only a real GRANTED BY matters under strict', async () => {
  const compat = await compatFor('strict');
  expect(compat.caresAbout(sql('GRANT a TO b -- granted by c'))).toBe(false);
  expect(compat.caresAbout(sql('GRANT a TO b GRANTED /**/ BY c'))).toBe(true);
});

test('a string that speaks of a function puts no savepoint around later rows', async () => {
  const compat = await compatFor('pg-dump');
  const guardsRowsAfter = (text: string) => {
    mayNeedRemedy(sql(text), compat);
    return mayNeedRemedy(sql('INSERT INTO t VALUES (1)'), compat);
  };
  expect(guardsRowsAfter("CREATE TYPE e AS ENUM ('function')")).toBe(false);
  expect(guardsRowsAfter('CREATE FUNCTION f() RETURNS int RETURN 1')).toBe(true);
});

test("a comment in a function's body supplies no platform", async () => {
  const db = await newDatabase();
  await db.import('CREATE FUNCTION f() RETURNS int LANGUAGE sql AS $$ SELECT 1 /* unlike auth.uid() */ $$');
  expect(await db.value("SELECT to_regnamespace('auth')")).toBe(null);
});

test('a comment does not make a computed REVOKE leave its role behind', async () => {
  const db = await newDatabase('CREATE TABLE t ()');
  const ghost = uniqueName('ghost');
  await db.import(`DO $$ BEGIN /* undo the grant */ EXECUTE 'REVOKE ALL ON t FROM ' || '${ghost}'; END $$`);
  expect(await db.value(exists(ghost))).toBe('0');
});

test('a role is supplied for a statement that is put together inside quotes', async () => {
  const db = await newDatabase('CREATE TABLE t ()');
  const role = uniqueName('owner');
  await db.import(`DO $$ BEGIN EXECUTE 'ALTER TABLE "' || 't' || '" OWNER TO "' || '${role}' || '"'; END $$`);
  expect(await db.value(exists(role))).toBe('1');
});

test("the setting in a new column's default is not taken from a comment", async () => {
  const db = await newDatabase('CREATE TABLE t ()');
  await db.import(
    "ALTER TABLE t /* was current_setting('app.old') */ ADD COLUMN a int DEFAULT current_setting('app.id')::int",
  );
  expect(await db.rows('SELECT a FROM t')).toEqual([]);
});

test('an extension is not taken for plpgsql by the name of its schema', async () => {
  const db = await newDatabase();
  await db.import('CREATE SCHEMA plpgsql; CREATE EXTENSION citext SCHEMA plpgsql');
  expect(await db.value("SELECT count(*) FROM pg_extension WHERE extname = 'citext'")).toBe('1');
});
