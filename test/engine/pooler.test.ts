import { once } from 'node:events';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test, type TestContext } from 'vitest';
import { openEngine } from '../../lib/engine/open-engine.js';
import { dump, importDump, load, type TargetOptions } from '../../lib/index.js';
import { failureOf, rowsOf, uniqueName, using } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { launchPgBouncer } from '../support/pgbouncer.js';
import { debianPackage, need } from '../support/requirements.js';
import { connect } from '../support/server.js';
import { startStockServer, type StockServer } from '../support/stock-server.js';

/** All that a client could find in a session. PgBouncer itself sets the application's name. */
const STATE = `
  SELECT current_user::text AS role,
    ARRAY(SELECT name FROM pg_settings WHERE setting IS DISTINCT FROM reset_val AND source = 'session'
          AND name <> 'application_name') AS settings,
    coalesce(current_setting('app.who', true), '') AS custom,
    (SELECT count(*) FROM pg_locks JOIN pg_database d ON d.oid = database
     WHERE locktype = 'advisory' AND datname = current_database())::int AS locks,
    (SELECT count(*) FROM pg_class WHERE relpersistence = 't')::int AS temporary,
    (SELECT count(*) FROM pg_prepared_statements)::int AS prepared,
    (SELECT count(*) FROM pg_cursors WHERE is_holdable)::int AS cursors,
    (SELECT count(*) FROM pg_listening_channels())::int AS channels`;
const CLEAN = {
  role: 'postgres',
  settings: [],
  custom: '',
  locks: 0,
  temporary: 0,
  prepared: 0,
  cursors: 0,
  channels: 0,
};
const LITTER = `SET synchronous_commit = off; SET app.who = 'script'; SELECT pg_advisory_lock(1); LISTEN news;
  CREATE TEMP TABLE scratch (); PREPARE ready AS SELECT; DECLARE held CURSOR WITH HOLD FOR SELECT;`;

let server: StockServer;
beforeAll(async () => {
  server = await startStockServer({ settings: { fsync: 'off', statement_timeout: '10min' } });
});
afterAll(() => server.stop());

/** With a pool of one, the next client is sure to get the session that pgkit had. */
async function pooled(context: TestContext, size = 1) {
  need(context, debianPackage('pgbouncer'));
  const name = uniqueName('pooled');
  await rowsOf(`CREATE DATABASE ${name}`, { url: server.url() });
  const { url, stop } = await launchPgBouncer(server.url(name), 'transaction', [`default_pool_size = ${size}`]);
  context.onTestFinished(stop);
  const next = await connect(url);
  const session = async () => (await next.query('SELECT pg_backend_pid() AS pid')).rows[0].pid;
  const first = await session();
  const expectClean = async () => expect([(await next.query(STATE)).rows, await session()]).toEqual([[CLEAN], first]);
  return { ...using({ url }), direct: server.url(name), expectClean };
}

test('an import leaves nothing, whether it succeeds, fails or is a dry run', async (context) => {
  const db = await pooled(context);
  const script = `${LITTER} CREATE SCHEMA app; SET search_path = app;
    CREATE TABLE t AS SELECT 1; VACUUM t; SET ROLE pg_monitor;`;
  await db.importFailure(`${script} SELECT 1 / 0;`);
  await db.expectClean();
  await db.import(script, { dryRun: true });
  await db.expectClean();
  await db.import(script, { compat: 'supabase' });
  await db.expectClean();
  expect(await db.rows("SELECT vacuum_count, analyze_count FROM pg_stat_user_tables WHERE relname = 't'")).toEqual([
    ['1', '1'],
  ]);
});

test('an import keeps its session through a commit that it cannot avoid', async (context) => {
  const db = await pooled(context);
  await db.rows("CREATE TYPE mood AS ENUM ('sad'); CREATE TABLE t (who text, m mood)");
  const insert = "INSERT INTO t VALUES (current_setting('app.who'), 'ok')";
  const script = `${LITTER} ALTER TYPE mood ADD VALUE 'ok'; ${insert}; DO $$ BEGIN ${insert}; COMMIT; END $$;`;
  // Another client asks all the while, and would get the session if it were idle for a moment.
  const other = await connect(db.target.url!);
  const seen = new Set<string>();
  const importing = db.importFailure(`${script} DO $$ BEGIN COMMIT; PERFORM 1 / 0; END $$;`);
  const state = { isDone: false };
  void importing.finally(() => (state.isDone = true));
  while (!state.isDone) seen.add(JSON.stringify((await other.query(STATE)).rows[0]));
  expect([(await importing).server?.code, [...seen]]).toEqual(['22012', [JSON.stringify(CLEAN)]]);
  expect((await db.rows('SELECT who FROM t')).flat()).toEqual(['script', 'script']);
  await db.expectClean();
});

test("a URL's schema beats the search path of a platform", async () => {
  await rowsOf('CREATE DATABASE tenants', { url: server.url() });
  const db = using({ url: `${server.url('tenants')}?schema=app` });
  const folder = tempFolder({ '1.sql': 'CREATE SCHEMA app; CREATE TABLE a ()', '2.sql': 'CREATE TABLE b ()' });
  const { tables } = await importDump(folder, { ...db.target, compat: 'supabase' });
  expect(tables).toEqual(expect.arrayContaining(['app.a', 'app.b']));
});

test('migrations leave no lock', async (context) => {
  const db = await pooled(context);
  const folder = tempFolder({ '1.sql': 'CREATE TABLE t AS SELECT 1', '2.sql': 'SELECT 2', '3.sql': 'SELECT 1 / 0' });
  await failureOf(importDump(folder, db.target));
  await db.expectClean();
  await importDump(tempFolder({ '1.sql': 'CREATE TABLE t AS SELECT 1' }), db.target);
  await db.expectClean();
});

test('load, dump and query leave nothing', async (context) => {
  const db = await pooled(context);
  await db.rows('CREATE TABLE t (id int PRIMARY KEY)');
  for (const dryRun of [true, false]) {
    await load({ name: 't.csv', content: ['id\n1\n'] }, { ...db.target, table: 't', onConflict: 'skip', dryRun });
    await db.expectClean();
  }
  expect(await text(dump(db.target))).toContain('(1)');
  await db.expectClean();
  expect(await db.value(`${LITTER} SET ROLE pg_monitor; SELECT current_user`)).toBe('pg_monitor');
  await db.expectClean();
  expect((await failureOf(db.rows('COPY t FROM stdin'))).message).toContain('use pgkit import');
});

test('a wait for a lock is explained there too', async (context) => {
  const db = await pooled(context, 2);
  const holder = await connect(db.direct, { application_name: 'holder' });
  await holder.query('CREATE TABLE t ()');
  await holder.query('BEGIN; LOCK t');
  const importing = db.import('INSERT INTO t DEFAULT VALUES');
  await expect.poll(() => db.warnings, { timeout: 60_000 }).toHaveLength(1);
  await holder.query('COMMIT');
  await importing;
  expect(db.warnings[0]?.message).toMatch(
    /^waiting for a lock on public.t, behind process \d+ \(postgres, holder, idle in/,
  );
});

test('with no connection to spare, it is at least said that the command waits', async (context) => {
  const db = await pooled(context);
  const holder = await connect(db.direct);
  await holder.query('CREATE TABLE t ()');
  await holder.query('BEGIN; LOCK t');
  const importing = db.import('INSERT INTO t DEFAULT VALUES');
  await expect.poll(() => db.warnings, { timeout: 60_000 }).toHaveLength(1);
  await holder.query('COMMIT');
  await importing;
  expect(db.warnings.map(({ message }) => message)).toEqual([expect.stringMatching(/^still waiting for the server/)]);
});

const SLOW_UPDATE = "UPDATE t SET v = 'changed' WHERE pg_sleep(600)::text = ''";
const INTERRUPTED: Record<string, (options: TargetOptions) => Promise<unknown>> = {
  'a query': (options) => rowsOf(SLOW_UPDATE, options),
  'a relayed query': (options) => rowsOf(`RESET pgkit.as_of; ${SLOW_UPDATE}`, options),
  'an import': (options) => using(options).import(`TRUNCATE u; ${SLOW_UPDATE}; COMMIT; DELETE FROM t;`),
  'a load': (options) => load({ name: 'u.csv', content: ['n\n1\n'] }, { ...options, table: 'u' }),
};

test.for(Object.keys(INTERRUPTED))('an interrupt cancels %s, and nothing is kept', async (name, context) => {
  const db = await pooled(context);
  const direct = using({ url: db.direct });
  await direct.rows(`CREATE TABLE t AS SELECT 'kept' AS v; CREATE TABLE u (n int CHECK (pg_sleep(600)::text = ''))`);
  const sleepers = () =>
    direct.value("SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'");
  const interrupt = new AbortController();
  const failure = failureOf(INTERRUPTED[name]!({ ...db.target, signal: interrupt.signal }));
  await expect.poll(sleepers, { timeout: 60_000 }).toBe('1');
  interrupt.abort();
  expect((await failure).code).toBe('aborted');
  await expect.poll(sleepers, { timeout: 10_000 }).toBe('0');
  expect(await direct.rows('LOCK t, u; SELECT v, (SELECT count(*) FROM u) FROM t')).toEqual([['kept', '0']]);
});

test("a query that is interrupted in the pooler's queue never runs", async (context) => {
  const db = await pooled(context);
  await db.rows('CREATE TABLE t ()');
  const other = await connect(db.target.url!);
  await other.query('BEGIN');
  const insert = rowsOf('INSERT INTO t DEFAULT VALUES', { ...db.target, signal: AbortSignal.timeout(1000) });
  expect((await failureOf(insert)).code).toBe('aborted');
  await other.query('COMMIT');
  expect(await db.value('SELECT count(*) FROM t')).toBe('0');
});

test('an abort sends nothing more, and ends although the cancel request gets no answer', async (context) => {
  const mute = net.createServer().listen(0, '127.0.0.1');
  context.onTestFinished(() => void mute.close());
  await once(mute, 'listening');
  const db = await pooled(context);
  await db.rows('CREATE TABLE t ()');
  const connection = await (await openEngine(db.target)).connect();
  connection.client.port = (mute.address() as net.AddressInfo).port;
  await connection.run('BEGIN');
  const requests = ['INSERT INTO t DEFAULT VALUES', 'COMMIT'].map((sql) => failureOf(connection.runAlone(sql)));
  await connection.abort();
  expect((await Promise.all(requests)).map(({ code }) => code)).toEqual(['aborted', 'aborted']);
  expect(await db.value('SELECT count(*) FROM t')).toBe('0');
});
