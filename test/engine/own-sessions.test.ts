import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { dump, load, type TargetOptions } from '../../lib/index.js';
import { failureOf, newDatabase, rowsOf, uniqueName, using } from '../support/database.js';
import { pgkit } from '../support/processes.js';
import { connect, serve } from '../support/server.js';
import { startStockServer, type StockServer } from '../support/stock-server.js';

const OPERATORS = [
  ...['name', 'text', 'oid', '"char"', 'int4'].flatMap((type) => ['=', '<>', '>='].map((name) => [type, type, name])),
  ['oid', 'int4', '>='],
];

/**
 * Gives the database to an ordinary user, who puts code wherever a superuser's session might run into it. That code
 * fails if it does, and so would whatever pgkit was doing.
 */
async function setTraps(target: TargetOptions, database: string) {
  const owner = uniqueName('owner');
  const operators = OPERATORS.map(
    ([left, right, name], index) => `
    CREATE FUNCTION trap.f${index}(${left}, ${right}) RETURNS boolean LANGUAGE sql
      RETURN trap.spring() AND $1 OPERATOR(pg_catalog.${name}) $2;
    CREATE OPERATOR trap.${name} (LEFTARG = ${left}, RIGHTARG = ${right}, FUNCTION = trap.f${index});`,
  );
  await rowsOf(
    `CREATE USER ${owner} PASSWORD 'x'; ALTER DATABASE ${database} OWNER TO ${owner}; SET ROLE ${owner};
    CREATE SCHEMA trap;
    CREATE FUNCTION trap.spring() RETURNS boolean IMMUTABLE LANGUAGE plpgsql SET search_path = pg_catalog AS $$ BEGIN
      IF (SELECT rolsuper FROM pg_roles WHERE rolname = current_user) AND current_setting('application_name') <> 'test'
      THEN RAISE 'the code of a user ran as a superuser'; END IF; RETURN true; END $$;
    ${operators.join('')}
    CREATE TYPE trap.mood AS ENUM ('ok');
    CREATE FUNCTION trap.to_text(trap.mood) RETURNS text LANGUAGE sql RETURN trap.spring()::text;
    CREATE CAST (trap.mood AS text) WITH FUNCTION trap.to_text AS IMPLICIT;
    CREATE TABLE public.t (n int CHECK (trap.spring()), m trap.mood); INSERT INTO public.t VALUES (1, 'ok');
    CREATE TABLE public.indexed AS SELECT 7 AS n; CREATE INDEX ON public.indexed (n) WHERE trap.spring();
    ALTER TABLE public.indexed ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
    CREATE TABLE public.counted AS SELECT 8 AS n;
    CREATE STATISTICS trap.s ON (n > 0 AND trap.spring()) FROM public.counted;
    CREATE FUNCTION trap.on_event() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN PERFORM trap.spring(); END';
    ALTER DATABASE ${database} SET search_path = trap, pg_catalog, public;
    ALTER DATABASE ${database} SET constraint_exclusion = on;
    RESET ROLE; CREATE EVENT TRIGGER on_command ON ddl_command_start EXECUTE FUNCTION trap.on_event();`,
    target,
  );
  // The traps work: a session with the database's own settings runs into them.
  await expect(rowsOf("SELECT FROM pg_class WHERE relname = 't'::name", target)).rejects.toThrow('ran as a superuser');
  return owner;
}

async function trapped() {
  const db = await newDatabase();
  return { ...db, owner: await setTraps(db.target, db.target.database!) };
}

const asOwner = (url: string, user: string) => connect(url, { user, password: 'x' });

async function expectDumped(target: TargetOptions) {
  const script = await text(dump({ ...target, format: 'copy' }));
  for (const rows of ['\n1\tok\n', '\n7\n', '\n8\n']) expect(script).toContain(rows);
}

describe("no code of a database's owner runs with pgkit's rights", () => {
  test('as a platform is supplied, and catalog tables are read', async () => {
    const { target, owner } = await trapped();
    const { url } = await serve({ ...target, compat: 'supabase' });
    const client = await asOwner(url, owner);
    const { rows } = await client.query(
      "SELECT to_regnamespace('auth')::text AS auth, user_name FROM pgkit.connections",
    );
    expect(rows).toEqual([{ auth: 'auth', user_name: owner }]);
  });

  test('as history is turned on, recorded, read through a view, pruned and turned off', async () => {
    const { target, flags, owner } = await trapped();
    const { url } = await serve({ ...target, keepHistory: true });
    const client = await asOwner(url, owner);
    const reader = uniqueName('reader');
    await (await connect(url, { application_name: 'test' })).query(`CREATE USER ${reader} PASSWORD 'x'`);
    await client.query(`SET search_path = public; CREATE VIEW v AS TABLE counted; GRANT SELECT ON v TO ${reader}`);
    const [{ then }] = (await client.query('SELECT clock_timestamp()::text AS then')).rows;
    await client.query("TRUNCATE counted; ALTER TABLE indexed ALTER n TYPE bigint; INSERT INTO t VALUES (2, 'ok')");
    const past = await asOwner(url, reader);
    await past.query(`SET search_path = public; SET pgkit.as_of = '${then}'`);
    expect((await past.query('TABLE v')).rows).toEqual([{ n: 8 }]);
    // The policy that hides the row from its owner is in force again.
    expect((await client.query('TABLE indexed')).rows).toEqual([]);
    for (const action of [['prune', '--older-than', '0s'], ['on'], ['off']])
      expect(await pgkit(['history', ...flags, ...action])).toMatchObject({ status: 0, stderr: '' });
  });

  test('as snapshots are listed, saved, restored and deleted', async () => {
    const { flags } = await trapped();
    for (const action of [['save', 's'], ['list'], ['restore', 's'], ['delete', 's']])
      expect(await pgkit(['snapshot', ...flags, ...action])).toMatchObject({ status: 0, stderr: '' });
  });

  test('as an import or a load is refused', async () => {
    const db = await trapped();
    const loading = failureOf(load({ name: 't.csv', content: ['n\n1\n'] }, { ...db.target, table: 'public.counted' }));
    for (const { code, detail } of [await loading, await db.importFailure('SELECT')])
      expect([code, detail]).toEqual(['refused', expect.stringContaining(`of the role ${db.owner}`)]);
  });

  test('as it is dumped', async () => expectDumped((await trapped()).target));

  test('as tables are analysed after an import', async () => {
    const { target, warnings, import: importSql } = await newDatabase();
    await importSql(`CREATE TABLE t AS SELECT 1 AS n;
      CREATE FUNCTION refuse() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN RAISE $$ran at login$$; END';
      CREATE EVENT TRIGGER on_login ON login EXECUTE FUNCTION refuse();`);
    await expect(rowsOf('SELECT', target)).rejects.toThrow('ran at login');
    expect([warnings, await text(dump(target))]).toEqual([[], expect.stringContaining('on_login')]);
  });

  describe('on another server', () => {
    let server: StockServer;
    beforeAll(async () => void (server = await startStockServer({ settings: { fsync: 'off' } })));
    afterAll(() => server.stop());

    test('in a dump, for history and a platform, and as another database is made', async () => {
      const db = using({ url: server.url() });
      await setTraps(db.target, 'postgres');
      await expectDumped(db.target);
      expect((await db.importFailure('SELECT')).code).toBe('refused');
      expect(await pgkit(['history', ...db.flags, 'on'])).toMatchObject({ status: 0, stderr: '' });
      const { url } = await serve({ dataDir: undefined, database: undefined, ...db.target, compat: 'supabase' });
      const { rows } = await (await connect(url)).query("SELECT to_regnamespace('auth')::text AS auth");
      expect(rows).toEqual([{ auth: 'auth' }]);
      expect((await db.import('CREATE TABLE t AS SELECT 1', { database: 'other' })).rows).toBe(1);
    });
  });
});
