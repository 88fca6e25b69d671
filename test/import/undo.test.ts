import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { clusterState } from '../support/cluster-state.js';
import { busyDatabase, newCluster, newDatabase, rowsOf, UNDO_WAYS, using } from '../support/database.js';
import { lines } from '../support/sql-text.js';

const FAIL = '\nSELECT 1 / 0;';
const TICKS = `CREATE TABLE tick (n int, at timestamptz DEFAULT now()); ${'INSERT INTO tick VALUES (1);\n'.repeat(3)}`;
const TIMES = 'SELECT count(DISTINCT at) FROM tick';

/** All that the databases of a cluster share, without the OIDs of databases. */
const SHARED = `SELECT ARRAY(
  SELECT r::text FROM pg_authid r UNION ALL SELECT m::text FROM pg_auth_members m
  UNION ALL SELECT (datname, setrole, setconfig)::text
    FROM pg_db_role_setting LEFT JOIN pg_database d ON d.oid = setdatabase
  UNION ALL SELECT (datname, datdba, datacl, datconnlimit, datallowconn)::text FROM pg_database
  UNION ALL SELECT description FROM pg_shdescription UNION ALL SELECT p::text FROM pg_parameter_acl p
  UNION ALL SELECT (classid, refobjid, deptype)::text FROM pg_shdepend ORDER BY 1)`;

describe('by journal', () => {
  test('a failure or a dry run brings back a database in which the script has committed', async () => {
    const db = await newDatabase("CREATE TYPE mood AS ENUM ('sad'); CREATE TABLE t AS SELECT 'sad'::mood AS a");
    const script = `ALTER TYPE mood ADD VALUE 'ok'; UPDATE t SET a = 'ok';
      DO $$ BEGIN INSERT INTO t VALUES ('ok'); COMMIT; INSERT INTO t VALUES ('ok'); END $$;`;
    const state = () => db.value("SELECT string_agg(a::text, ' ') || (SELECT count(*) FROM pg_enum) FROM t");
    expect((await db.importFailure(script + FAIL)).outcome).toBe('Nothing was imported.');
    await db.import(script, { dryRun: true });
    expect(await state()).toBe('sad1');
    expect((await db.import(script)).tables).toEqual(['public.t']);
    expect([await state(), db.warnings]).toEqual(['ok ok ok2', []]);
  });

  test('roles, privileges and settings come back as they were, and no copy stays', async () => {
    const cluster = await newCluster(`CREATE ROLE ann PASSWORD 'old' VALID UNTIL '2040-01-01'; CREATE ROLE team;
      CREATE ROLE leaver; GRANT team TO ann, leaver; ALTER ROLE ann SET work_mem = '8MB';
      COMMENT ON ROLE team IS 'old'`);
    await cluster.rows('CREATE DATABASE shop OWNER ann');
    await cluster.rows('CREATE DATABASE other');
    const shop = using({ ...cluster.target, database: 'shop' });
    await shop.rows(`CREATE TABLE t AS SELECT 1 AS a; ALTER TABLE t OWNER TO leaver; COMMENT ON DATABASE shop IS 'ours';
      ALTER DATABASE shop SET search_path = public, "a b"; REVOKE TEMP ON DATABASE shop FROM PUBLIC;
      CREATE FUNCTION hire() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN CREATE ROLE hired; RETURN NEW; END $$;
      CREATE TRIGGER hire BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION hire()`);
    const before = [await cluster.value(SHARED), await clusterState(cluster.target)];
    const script = `INSERT INTO t VALUES (2); UPDATE t SET a = 3;
      ALTER ROLE ann PASSWORD 'new' CREATEDB; ALTER ROLE ann RESET ALL; REVOKE team FROM ann; SELECT 1;
      ALTER ROLE team RENAME TO crew; CREATE ROLE team; GRANT team TO ann; COMMENT ON ROLE crew IS 'new'; SELECT 1;
      DROP OWNED BY leaver; DROP ROLE leaver; CREATE ROLE leaver; GRANT SET ON PARAMETER work_mem TO team;
      GRANT CREATE ON DATABASE other TO team; ALTER DATABASE other OWNER TO ann;
      ALTER DATABASE other SET work_mem = '1MB';
      ALTER DATABASE shop OWNER TO team; ALTER DATABASE shop RESET ALL;
      DO $$ BEGIN CREATE ROLE early; COMMIT; END $$; SET ROLE pg_monitor; SELECT 1;`;
    const error = await shop.importFailure(script + FAIL);
    expect([error.message, error.outcome]).toEqual(['division by zero', 'Nothing was imported.']);
    expect([await cluster.value(SHARED), await clusterState(cluster.target)]).toEqual(before);
    expect(await shop.value("SELECT tableowner || (TABLE t) FROM pg_tables WHERE tablename = 't'")).toBe('leaver1');

    await shop.import(script);
    expect(await cluster.value("SELECT string_agg(datname, ' ' ORDER BY datname) FROM pg_database")).toBe(
      'other postgres shop template0 template1',
    );
  });

  test('a database that the script only passes through is left alone', async () => {
    const { target, value, importFailure } = await newCluster('CREATE TABLE t ()');
    const identity = "SELECT string_agg(oid::text, ' ' ORDER BY oid) FROM pg_database";
    const before = await value(identity);
    await importFailure(
      `SET work_mem = '1MB'; CREATE DATABASE shop; ALTER DATABASE shop OWNER TO ann;\n` + `\\c shop\n${FAIL}`,
    );
    expect(await value(identity)).toBe(before);
    await using(target).import(`CREATE DATABASE shop; ${TICKS}`);
    expect(await value(TIMES)).toBe('3');
  });

  test('a dump and a run of INSERTs need few transactions', async () => {
    const db = await newDatabase();
    await db.import(
      `CREATE TABLE t (a int); ${lines(100, (n) => `CREATE TABLE t${n} (); INSERT INTO t VALUES (abs(${n}));`)}`,
    );
    expect(await db.value('SELECT count(DISTINCT xmin::text) FROM t')).toBe('1');
  });

  test("the time 'now' advances too", async () => {
    const db = await newDatabase('CREATE TABLE tick (at timestamptz)');
    await db.import("INSERT INTO tick VALUES ('now'); INSERT INTO tick VALUES ('NOW');");
    expect(await db.value(TIMES)).toBe('2');
  });

  test('a stream that is soon at its end counts as a file', async () => {
    const db = await newDatabase();
    await importDump({ name: 'piped', content: Readable.from([TICKS]) }, db.target);
    expect(await db.value(TIMES)).toBe('3');
  });
});

describe('by one transaction', () => {
  const differences = (db: { warnings: { message: string }[] }) =>
    db.warnings.map(({ message }) => message.replace("the result may differ from psql's: ", ''));

  test('says once that the clock stands still, and why', async () => {
    const db = await busyDatabase();
    await db.import(TICKS);
    expect(db.warnings).toMatchObject([
      { message: expect.stringContaining('now()'), detail: expect.stringContaining('client'), location: { line: 2 } },
    ]);
    expect(await db.value(TIMES)).toBe('1');
  });

  test('says nothing where the clock cannot reach the data twice', async () => {
    const db = await busyDatabase('CREATE TABLE tick (n int, at timestamptz DEFAULT now()); CREATE TABLE t (a text)');
    await db.import(`INSERT INTO tick VALUES (1, '2020-01-01'); INSERT INTO tick (at) VALUES ('2020-01-01');
      INSERT INTO t VALUES ('now()'); INSERT INTO t VALUES (/* now() */ '');
      BEGIN; INSERT INTO tick VALUES (1); INSERT INTO tick VALUES (2); COMMIT;`);
    expect(db.warnings).toEqual([]);
  });

  test('says nothing of a trigger that the statements do not fire', async () => {
    const db = await busyDatabase(`CREATE TABLE a (id int); CREATE TABLE b (at timestamptz);
      CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.at = now(); RETURN NEW; END';
      CREATE TRIGGER touch BEFORE UPDATE ON b FOR EACH ROW EXECUTE FUNCTION touch()`);
    await db.import('INSERT INTO a VALUES (1); INSERT INTO b VALUES (NULL); SELECT * FROM a;'.repeat(2));
    expect(db.warnings).toEqual([]);
    await db.import('UPDATE b SET at = NULL; UPDATE b SET at = NULL;');
    expect(differences(db)).toEqual([expect.stringContaining('now()')]);
  });

  test('says that a procedure which has committed is among what stays', async () => {
    const db = await busyDatabase();
    const { outcome } = await db.importFailure(`DO $$ BEGIN CREATE TABLE t (); COMMIT; END $$;${FAIL}`);
    expect([outcome, await db.relations()]).toEqual([expect.stringContaining('and including test.sql:1'), 't']);
  });

  test('says that a setting with a computed name may last', async () => {
    const db = await busyDatabase();
    await db.import("SELECT set_config('app.' || 'who', 'ann', true); SELECT set_config('app.' || 'it', 'x', true);");
    expect(differences(db)).toEqual(['a setting that is meant for one transaction may last beyond it']);
  });

  test('is the way for a stream that goes on', async () => {
    const db = await newDatabase();
    const content = Readable.from([`-- ${'x'.repeat(2 * 1024 * 1024)}\n`, TICKS]);
    await importDump({ name: 'piped', content }, { ...db.target, onWarning: (warning) => db.warnings.push(warning) });
    expect(db.warnings).toMatchObject([{ detail: expect.stringContaining('stream') }]);
  });
});

test.for(UNDO_WAYS)('%s, a local setting of a function or trigger from before ends in time', async ([, open]) => {
  const db = await open(`CREATE TABLE t (n serial, a text); CREATE TABLE u ();
    CREATE FUNCTION sign_in() RETURNS text LANGUAGE sql AS $$ SELECT set_config('app.who', 'inside', true) $$;
    CREATE FUNCTION fire() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM sign_in(); RETURN NEW; END $$;
    CREATE TRIGGER fire BEFORE INSERT ON u FOR EACH ROW EXECUTE FUNCTION fire()`);
  const note = "INSERT INTO t (a) VALUES (current_setting('app.who', true));";
  await db.import(`SET app.who = 'a'; BEGIN; SELECT sign_in(); ${note} COMMIT; ${note}
    INSERT INTO u DEFAULT VALUES; ${note}
    BEGIN; SELECT sign_in(); SAVEPOINT s; SET app.who = 'b'; ROLLBACK TO s; COMMIT; ${note}
    BEGIN; SELECT sign_in(); SET app.who = 'c'; COMMIT; ${note}`);
  expect(await rowsOf('SELECT a FROM t ORDER BY n', db.target)).toEqual([['inside'], ['a'], ['a'], ['a'], ['c']]);
  expect(db.warnings).toEqual([]);
});

test.for(UNDO_WAYS)('%s, a new enum value serves a block that catches errors, and \\gset', async ([, open]) => {
  const db = await open("CREATE TYPE mood AS ENUM ('sad'); CREATE TABLE t (a mood)");
  await db.import(`ALTER TYPE mood ADD VALUE 'ok';
    DO $$ BEGIN INSERT INTO t VALUES ('ok'); EXCEPTION WHEN others THEN NULL; END $$;
    ALTER TYPE mood ADD VALUE 'glad'; SELECT 'glad'::mood AS got \\gset
    INSERT INTO t VALUES (:'got');`);
  expect(await db.rows('SELECT a FROM t ORDER BY a')).toEqual([['ok'], ['glad']]);
});
