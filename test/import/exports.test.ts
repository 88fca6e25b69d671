import { finished } from 'node:stream/promises';
import { describe, expect, test } from 'vitest';
import { isWorthGoingOn } from '../../lib/import/advice.js';
import { dump } from '../../lib/index.js';
import { newDatabase, rowsOf, UNDO_WAYS, uniqueName, valueOf } from '../support/database.js';
import { asDump } from '../support/dump-text.js';

describe('a database that the script never creates', () => {
  test('is the current one to a script that only alters it', async () => {
    const [db, absent] = [await newDatabase(), uniqueName('absent')];
    await db.import(`ALTER DATABASE ${absent} SET app.mode = 'on'; ALTER DATABASE ${absent} ALLOW_CONNECTIONS false;
      COMMENT ON DATABASE ${absent} IS 'mine'; GRANT TEMP ON DATABASE ${absent} TO PUBLIC; CREATE TABLE t ();`);
    const STATE = `SELECT current_setting('app.mode'), shobj_description(oid, 'pg_database') FROM pg_database
      WHERE datname IN (current_database(), '${absent}')`;
    expect(await db.rows(STATE)).toEqual([['on', 'mine']]);
  });

  test('is made for a script that connects to it, with what was asked for it, and goes after a failure', async () => {
    const [db, absent] = [await newDatabase(), uniqueName('absent')];
    const script = `ALTER DATABASE ${absent} SET app.mode = 'on';\n\\connect ${absent}
      CREATE TABLE t AS SELECT current_setting('app.mode');`;
    const EXISTS = `SELECT count(*) FROM pg_database WHERE datname = '${absent}'`;
    await db.importFailure(`${script} SELECT 1/0;`);
    expect((await db.importFailure(script, { compat: 'strict' })).server?.code).toBe('3D000');
    expect((await db.importFailure(`CREATE DATABASE ${absent};\n\\c ${absent}x`)).server?.code).toBe('3D000');
    expect(await db.value(EXISTS)).toBe('0');
    expect((await db.import(script)).databases).toEqual([absent]);
    expect(await valueOf('TABLE t', { ...db.target, database: absent })).toBe('on');
    await rowsOf(`DROP DATABASE ${absent}`, db.target);
  });
});

test.for(UNDO_WAYS)('rows may come before those that they refer to in one file, %s', async ([, open]) => {
  const db = await open();
  const script = (band: number) => `CREATE TABLE band (id int PRIMARY KEY);
    CREATE TABLE album (id int PRIMARY KEY, band int REFERENCES band, sequel int REFERENCES album);
    INSERT INTO album VALUES (1, 7, 2); INSERT INTO album VALUES (2, 7, NULL);
    CREATE TABLE label (); INSERT INTO band VALUES (${band});`;
  expect((await db.importFailure(script(8))).detail).toContain('(band)=(7)');
  await db.import(script(7));
  expect(await db.value("SELECT count(*) FROM pg_constraint WHERE contype = 'f' AND convalidated")).toBe('2');
});

test('a DROP of what is missing is passed over if the script goes on to create it', async () => {
  const db = await newDatabase('CREATE TABLE b (old int)');
  const creations = 'CREATE TABLE a (id serial); CREATE TABLE b (); CREATE VIEW v AS SELECT;';
  const mistake = await db.importFailure(`\nDROP TABLE b; DROP TABLE nope; ${creations}`);
  expect([mistake.server?.code, mistake.location?.line, await db.relations()]).toEqual(['42P01', 2, 'b']);
  await db.import(`ALTER TABLE a DROP CONSTRAINT a_pkey; DROP VIEW v; DROP TABLE a, b; DROP SEQUENCE a_id_seq;
    ${creations}`);
  expect(await db.relations()).toBe('a a_id_seq b v');
});

test('a dump of one table, and an export, get their schema', async () => {
  const db = await newDatabase();
  await db.import(`CREATE TABLE "sales"."a" (); ${asDump('CREATE TABLE app.t (); CREATE SCHEMA app;')}`);
  expect(await db.value("SELECT count(*) FROM pg_tables WHERE schemaname IN ('sales', 'app')")).toBe('2');
});

test('the encoding "auto" leaves it to detection', async () => {
  const db = await newDatabase();
  await db.import(Buffer.from("SET client_encoding = 'auto'; CREATE TABLE t AS SELECT 'caf\xe9';", 'latin1'));
  expect(await db.value('TABLE t')).toBe('café');
});

describe('a dump of an older server', () => {
  test('creates in public under any role, which keeps no right to', async () => {
    const [db, role] = [await newDatabase(), uniqueName('app')];
    await db.import(asDump(`SET SESSION AUTHORIZATION '${role}'; CREATE SCHEMA own; CREATE TABLE public.t ();`));
    const STATE = `SELECT tableowner, has_schema_privilege(tableowner, 'public', 'CREATE'),
      has_database_privilege(tableowner, current_database(), 'CREATE') FROM pg_tables WHERE tablename = 't'`;
    expect(await db.rows(STATE)).toEqual([[role, 'f', 'f']]);
  });

  test('leaves a materialized view empty if it cannot be refreshed, but never out of date', async () => {
    const db = await newDatabase('CREATE TABLE t AS SELECT 1 AS n; CREATE MATERIALIZED VIEW old AS SELECT 1/n FROM t');
    await db.import(
      asDump(`UPDATE public.t SET n = 0;
        CREATE MATERIALIZED VIEW public.m AS SELECT 1/n AS share FROM public.t WITH NO DATA;
        CREATE MATERIALIZED VIEW public.n AS TABLE public.m WITH NO DATA;
        REFRESH MATERIALIZED VIEW public.m; REFRESH MATERIALIZED VIEW public.n;`),
    );
    expect(db.warnings.map(({ message }) => message)).toEqual([
      'the materialized view public.m is left empty: division by zero',
      expect.stringContaining('public.n is left empty'),
    ]);
    expect((await db.importFailure('REFRESH MATERIALIZED VIEW old')).server?.code).toBe('22012');
  });

  test('keeps functions in a language that has gone, and rows of a table whose name is now reserved', async () => {
    const db = await newDatabase();
    await db.import(`CREATE OR REPLACE PROCEDURAL LANGUAGE plpythonu;
      ALTER PROCEDURAL LANGUAGE plpythonu OWNER TO postgres;
      CREATE FUNCTION one() RETURNS int LANGUAGE plpythonu AS 'return 1';
      CREATE TABLE system_user (n int); COPY system_user (n) FROM stdin;\n7\n\\.\n`);
    const STATE = `SELECT prosrc, n FROM pg_proc, "system_user" WHERE proname = 'one'`;
    expect(await db.rows(STATE)).toEqual([['return 1', '7']]);
  });

  test('goes on without a view of a catalog column that has gone', async () => {
    const db = await newDatabase();
    const view = 'CREATE VIEW public.checks AS SELECT c.consrc FROM pg_catalog.pg_constraint c;';
    expect((await db.importFailure(view)).hint).toContain('PostgreSQL 12');
    await db.import(asDump(`${view} COMMENT ON VIEW public.checks IS 'all'; CREATE TABLE public.t ();`));
    expect([await db.relations(), db.warnings.length]).toEqual(['t', 1]);
  });
});

describe('an error', () => {
  test.for([
    ['as it is', 't'],
    ['with repairs', 'auth.users'],
  ])('in a DO block points at its token, %s', async ([, table]) => {
    const db = await newDatabase('CREATE TABLE t (id uuid)');
    const block = (wrong: string) => `SELECT 1;\nDO $$\nBEGIN\n  INSERT INTO ${table} (id)\n  VALUES (
      ${wrong});\n  GRANT SELECT ON t TO ${uniqueName('reader')};\nEND $$;`;
    for (const wrong of ['nope', '1 nope']) {
      const { location } = await db.importFailure(block(wrong));
      expect([location?.line, location?.excerpt?.slice(location.excerptOffset)]).toEqual([6, 'nope);']);
    }
  });

  test('says what to do with a Prisma schema', async () => {
    const db = await newDatabase();
    const error = await db.importFailure('// The models\ndatasource db {\n  provider = "postgresql"\n}\n');
    expect([error.hint, isWorthGoingOn(error)]).toEqual([expect.stringContaining('prisma db push'), false]);
  });

  test('offers to go on only where that would help', async () => {
    const db = await newDatabase();
    const rows = 'INSERT INTO t VALUES (1);';
    const withoutSchema = await db.importFailure(rows);
    const twice = await db.importFailure(`CREATE TABLE t (n int PRIMARY KEY); ${rows} ${rows}`);
    await db.import(`CREATE TABLE t (n int PRIMARY KEY); ${rows}`);
    const again = await db.importFailure(rows);
    expect([withoutSchema, twice, again].map((error) => [isWorthGoingOn(error), error.hint])).toEqual([
      [false, expect.stringContaining('schema.sql data.sql')],
      [true, undefined],
      [false, expect.stringContaining('--replace')],
    ]);
  });
});

test.for(UNDO_WAYS)('the summary counts what is there at the end, as a dump does, %s', async ([, open]) => {
  const db = await open();
  const { tables, rows } = await db.import(`CREATE TABLE staging AS SELECT generate_series(1, 50) AS n;
    CREATE TABLE part (n int) PARTITION BY LIST (n); CREATE TABLE rest PARTITION OF part DEFAULT;
    DO $$ BEGIN INSERT INTO part TABLE staging; END $$; DELETE FROM part WHERE n > 3; DROP TABLE staging;
    CREATE MATERIALIZED VIEW m AS TABLE part; INSERT INTO auth.users (id) VALUES (gen_random_uuid());`);
  let dumped = { tables: 0, rows: 0 };
  await finished(dump({ ...db.target, onProgress: (progress) => (dumped = progress) }).resume());
  expect([tables, rows]).toEqual([['auth.users', 'public.part', 'public.rest'], 4]);
  expect(dumped).toMatchObject({ tables: 3, rows: 4 });
});
