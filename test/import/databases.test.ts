import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { newDatabase, rowsOf, using, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit, succeed } from '../support/processes.js';
import { need, SYSTEM_BIN, systemServer, tool } from '../support/requirements.js';
import { startStockServer } from '../support/stock-server.js';

const CLUSTER = `SELECT concat_ws(' | ', (SELECT string_agg(datname, ' ' ORDER BY datname) FROM pg_database),
  (SELECT string_agg(rolname, ' ' ORDER BY rolname) FROM pg_roles WHERE rolname !~ '^pg'))`;
const EMPTY = 'postgres template0 template1 | postgres';

test('a real pg_dumpall goes in whole, only once, and again with replace', { timeout: 300_000 }, async (context) => {
  need(context, systemServer, tool('pg_dumpall'));
  const server = await startStockServer({ bin: SYSTEM_BIN, settings: { fsync: 'off' } });
  context.onTestFinished(() => server.stop());
  await rowsOf("CREATE ROLE app LOGIN PASSWORD 'x'; CREATE TABLE main AS SELECT 1", { url: server.url() });
  for (const [index, name] of ['shop', `it's "odd"`].entries()) {
    await rowsOf(`CREATE DATABASE "${name.replaceAll('"', '""')}" OWNER app`, { url: server.url() });
    await rowsOf(`CREATE TABLE t AS SELECT ${index + 2}; ALTER TABLE t OWNER TO app`, {
      url: server.url(),
      database: name,
    });
  }
  for (const flags of [[], ['--clean']]) {
    const script = await succeed('pg_dumpall', [...flags, '-d', server.url()], {
      env: { PGPASSWORD: new URL(server.url()).password },
    });
    const db = using({ dataDir: tempFolder() });
    const content = async () => [
      await db.value('TABLE main'),
      await valueOf('TABLE t', { ...db.target, database: 'shop' }),
      await db.value(CLUSTER),
    ];
    const full = `it's "odd" postgres shop template0 template1 | app postgres`;
    const broken = `${script}SELECT 1 / 0;`;

    expect((await db.importFailure(broken)).outcome).toBe('Nothing was imported.');
    expect([await db.value(CLUSTER), await db.relations()]).toEqual([EMPTY, '']);
    expect((await db.import(script)).databases.toSorted()).toEqual([`it's "odd"`, 'postgres', 'shop']);
    expect([await content(), db.warnings]).toEqual([['1', '2', full], []]);
    expect(await db.value("SELECT rolpassword IS NULL AND rolsuper FROM pg_authid WHERE rolname = 'postgres'")).toBe(
      't',
    );

    await rowsOf('UPDATE t SET "?column?" = 9', { ...db.target, database: 'shop' });
    expect((await db.importFailure(script)).hint).toMatch(/--replace/);
    await db.importFailure(broken, { replace: true });
    expect(await content()).toEqual(['1', '9', full]);
    await db.import(script, { replace: true });
    expect(await content()).toEqual(['1', '2', full]);
  }
});

test('replace touches only the database that the script fills', async () => {
  const db = using({ dataDir: tempFolder() });
  await db.import('CREATE TABLE mine AS SELECT 1');
  const script =
    "SET search_path = ''; DROP DATABASE IF EXISTS shop; CREATE DATABASE shop OWNER ghost;\n" +
    '\\c shop;\nCREATE TABLE t ();';
  await db.import(script, { dryRun: true });
  expect(await db.value(CLUSTER)).toBe(EMPTY);
  await db.import(script);
  expect(await db.import(script, { replace: true })).toMatchObject({ database: 'shop', tables: ['public.t'] });
  expect((await db.importFailure('CREATE TABLE mine ()')).hint).toMatch(/--replace/);
  expect(await db.relations()).toBe('mine');
  await db.import("SET TimeZone = 'Asia/Tokyo'; CREATE TABLE fresh AS SELECT current_setting('TimeZone');", {
    replace: true,
  });
  expect([await db.relations(), await db.value('TABLE fresh')]).toEqual(['fresh', 'Asia/Tokyo']);
});

test('replace keeps privileges and settings, and an interrupt brings the old database back', async () => {
  const db = await newDatabase('CREATE TABLE old ()');
  const name = db.target.database!;
  const PROPERTIES = `SELECT ARRAY(SELECT unnest(datacl)::text ORDER BY 1), setconfig::text
    FROM pg_database d JOIN pg_db_role_setting ON setdatabase = d.oid WHERE datname = '${name}'`;
  await db.rows(
    `REVOKE CONNECT ON DATABASE ${name} FROM PUBLIC; ALTER DATABASE ${name} SET search_path = "a, b", public;
     ALTER DATABASE ${name} SET app.x = 'a=b'`,
  );
  const properties = await db.rows(PROPERTIES);
  const interrupt = new AbortController();
  const error = await db.importFailure('CREATE TABLE fresh ();\n\\echo now\nSELECT pg_sleep(60);', {
    replace: true,
    signal: interrupt.signal,
    onEcho: () => interrupt.abort(),
  });
  expect([error.code, error.outcome, await db.relations()]).toEqual(['aborted', 'Nothing was imported.', 'old']);
  await db.import('CREATE TABLE fresh ();', { replace: true });
  expect([await db.relations(), await db.rows(PROPERTIES)]).toEqual(['fresh', properties]);
});

test('a script cannot harm the role in use, nor reach another server', async () => {
  const db = using({ dataDir: tempFolder() });
  await db.import(
    "ALTER ROLE postgres NOSUPERUSER NOLOGIN PASSWORD 'x'; DROP ROLE IF EXISTS postgres; DROP DATABASE template0;",
  );
  expect([await db.value(CLUSTER), await db.value('SHOW is_superuser')]).toEqual([EMPTY, 'on']);
  for (const command of ['\\c shop me /nonexistent', '\\c "host=/nonexistent dbname=x"'])
    expect((await db.importFailure(`${command}\n`)).message).toMatch(/another server/);
});

test('--database makes its database, and takes it away again after a failure', async () => {
  const db = using({ dataDir: tempFolder() });
  await db.importFailure('SELECT 1 / 0', { database: 'shop' });
  expect(await db.value(CLUSTER)).toBe(EMPTY);
  const { stdout } = await pgkit(['import', ...db.flags, '-d', 'shop', '-v', 'n=7', '-'], {
    input: 'CREATE TABLE t AS SELECT :n;',
  });
  expect([stdout, await valueOf('TABLE t', { ...db.target, database: 'shop' })]).toEqual([
    expect.stringMatching(/database shop[^]*-d shop/),
    '7',
  ]);
});

describe('data alone', () => {
  const SCHEMA = `CREATE TABLE team (id int GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY, lead int);
    CREATE TABLE member (id serial PRIMARY KEY,
      team int REFERENCES team ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED,
      boss int REFERENCES member);
    ALTER TABLE team ADD CONSTRAINT led FOREIGN KEY (lead) REFERENCES member;
    COMMENT ON CONSTRAINT led ON team IS 'it''s';`;
  const ROWS =
    'INSERT INTO member VALUES (7, 3, 8); INSERT INTO member VALUES (8, 3, NULL); INSERT INTO team VALUES (3, 7);';
  const KEYS =
    "SELECT pg_get_constraintdef(oid), obj_description(oid) FROM pg_constraint WHERE contype = 'f' ORDER BY conname";

  test('loads in any order, after its schema in the same import too', async () => {
    const [reference, db] = [await newDatabase(SCHEMA), await newDatabase()];
    await importDump(
      [SCHEMA, `${ROWS} SELECT setval('team_id_seq', 1);`].map((sql) => ({ name: 's', content: [sql] })),
      db.target,
    );
    expect(await db.rows(KEYS)).toEqual(await reference.rows(KEYS));
    expect(await db.rows("SELECT nextval('member_id_seq'), nextval('team_id_seq')")).toEqual([['9', '2']]);
  });

  test.for([
    ['DELETE FROM team;', '0'],
    ['BEGIN; UPDATE team SET lead = 8; ROLLBACK;', '2'],
  ])('has its keys back for %s', async ([rest, members]) => {
    const db = await newDatabase(SCHEMA.replace('DEFERRABLE INITIALLY DEFERRED', ''));
    const keys = await db.rows(KEYS);
    await db.import(ROWS + rest!);
    expect([await db.value('SELECT count(*) FROM member'), await db.rows(KEYS)]).toEqual([members, keys]);
  });
});

describe("psql's commands", () => {
  test('\\if, \\gset and \\gexec', async () => {
    const db = await newDatabase();
    await db.import(
      String.raw`SELECT true AS yes, 'x y' AS name \gset my_
      \if :{?unset}
        \if true
          CREATE TABLE inner_never ();
        \else
          CREATE TABLE inner_else ();
        \endif
      \elif :my_yes
        CREATE TABLE :"my_name" ();
      \else
        \! false
        SELECT 'CREATE TABLE never ()' \gexec
      \endif
      SELECT format('CREATE TABLE %I ()', :'prefix' || n), NULL FROM generate_series(1, 2) n \gexec
      `,
      { variables: { prefix: 't' } },
    );
    expect(await db.relations()).toBe('t1 t2 x y');
    for (const script of ['\\if true\n', '\\endif\n', '\\if maybe\n\\endif\n'])
      expect((await db.importFailure(script)).message).toMatch(/\\if/);
  });

  test('CREATE DATABASE by \\gexec', async () => {
    const db = using({ dataDir: tempFolder() });
    await db.import(
      "SELECT 'CREATE DATABASE app' WHERE NOT EXISTS (SELECT FROM pg_database WHERE datname = 'app')\\gexec\n" +
        '\\c app\nCREATE TABLE t AS SELECT 1;',
    );
    expect(await valueOf('TABLE t', { ...db.target, database: 'app' })).toBe('1');
  });

  test('\\copy reads a file or the script, and an error has the line of the file', async () => {
    const db = await newDatabase('CREATE TABLE t (id int, name text)');
    const file = path.join(tempFolder(), 'my rows.csv');
    const script = `\\copy t (id, name) from '${file}' with (format csv, header)\n\\copy t from stdin\n3\tc\n\\.\n`;
    fs.writeFileSync(file, 'id,name\n1,"a\n\\.\nb"\n2,é');
    await db.import(script);
    expect((await db.rows('SELECT name FROM t')).flat()).toEqual(['a\n\\.\nb', 'é', 'c']);
    fs.writeFileSync(file, 'id,name\n1,a\nx,b\n');
    expect((await db.importFailure(script)).location).toMatchObject({ file, line: 3 });
  });
});

test('--encoding beats a wrong declaration', async () => {
  const db = await newDatabase();
  await db.import(Buffer.from("SET client_encoding = 'UTF8'; CREATE TABLE t AS SELECT '\xb3';", 'latin1'), {
    encoding: 'latin2',
  });
  expect(await db.value('TABLE t')).toBe('ł');
});
