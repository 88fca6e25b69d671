import { Kysely, sql } from 'kysely';
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openDatabase, startServer } from '../../lib/index.js';
import { failureOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { isAlive, pgkit, postmasterPid, startPgkit, until } from '../support/processes.js';
import { connect, serve, tryLogin } from '../support/server.js';
import { lines } from '../support/sql-text.js';

async function serveCommand(cwd: string, flags: string[] = [], env = {}) {
  const running = startPgkit(['serve', '--port', '0', ...flags], { cwd, env });
  onTestFinished(async () => {
    running.child.kill();
    await running.finished;
  });
  await until('the URL', () => running.output.stdout.includes('\n') || running.child.exitCode !== null);
  return running;
}

const urlOf = async (cwd: string) => (await pgkit(['url'], { cwd })).stdout.trim();

test('the password is generated once, kept private, and shown by pgkit url only', async () => {
  const cwd = tempFolder();
  const passwords: string[] = [];
  for (const format of ['text', 'json']) {
    const { child, finished } = await serveCommand(cwd, ['--log-level', 'debug', '--log-format', format]);
    const url = await urlOf(cwd);
    const client = await connect(url);
    await client.query("CREATE ROLE r PASSWORD 'hunter2'; DROP ROLE r");
    await client.query('ALTER ROLE r PASSWORD hunter2').catch(() => undefined);
    child.kill('SIGINT');
    const { status, stdout, stderr } = await finished;
    passwords.push(new URL(url).password);
    expect([status, stdout]).toEqual([0, `${url.replace(/:\w+@/, '@')}\n`]);
    expect(stderr).toContain('CREATE ROLE r');
    expect(stderr).not.toMatch(new RegExp(`hunter2|${passwords[0]}`));
    if (format === 'json')
      for (const line of stderr.trim().split('\n')) expect(JSON.parse(line)).toHaveProperty('level');
  }
  expect([
    passwords[1],
    fs.statSync(path.join(cwd, '.pgkit/server/password')).mode & 0o777,
    postmasterPid(`${cwd}/.pgkit`),
  ]).toEqual([passwords[0], 0o600, undefined]);
});

test('users come from the settings file, --init runs once, and import works meanwhile', async () => {
  const cwd = tempFolder({
    'pgkit.yaml': 'users:\n  ann: { password: x, superuser: true }',
    'a.sql': 'CREATE TABLE t (a int);',
    'b.sql': 'INSERT INTO t VALUES (1);',
  });
  const first = await serveCommand(cwd, ['--init', 'a.sql', 'b.sql']);
  first.child.kill();
  await first.finished;
  await serveCommand(cwd, ['--init', 'a.sql', 'b.sql']);
  await pgkit(['import', 'b.sql'], { cwd });
  expect((await (await connect(await urlOf(cwd), { user: 'ann', password: 'x' })).query('TABLE t')).rowCount).toBe(2);
});

test.for(['SIGTERM', 'SIGKILL'] as const)('--memory leaves nothing behind after %s', async (signal) => {
  const [cwd, temporary] = [tempFolder(), tempFolder()];
  const { child } = await serveCommand(cwd, ['--memory'], { TMPDIR: temporary, PGKIT_PASSWORD: 'x' });
  const pid = postmasterPid(path.join(temporary, fs.readdirSync(temporary)[0]!))!;
  child.kill(signal);
  await until('the folder to go', () => fs.readdirSync(temporary).length === 0);
  expect([isAlive(pid), fs.readdirSync(cwd)]).toEqual([false, []]);
});

test('a taken port names --port', async () => {
  const { port } = await serve();
  expect((await failureOf(startServer({ port, memory: true }))).hint).toContain('--port');
});

test('closing ends idle clients at once, and waits for a transaction', async () => {
  const server = await serve({ shutdownTimeout: 600 }, 'CREATE TABLE t (a int)');
  const [idle, busy] = [await connect(server.url), await connect(server.url)];
  await busy.query('BEGIN; INSERT INTO t VALUES (1)');
  const told = new Promise((resolve) => idle.once('error', resolve));
  const closing = server.close();
  expect(await told).toMatchObject({ code: '57P01' });
  expect(await tryLogin(server.url)).toBe('ECONNREFUSED');
  await busy.query('COMMIT');
  await closing;
  expect(await server.db.value('TABLE t')).toBe('1');
});

test('closing gives up on running work after its timeout', async () => {
  const server = await serve({ shutdownTimeout: 0.1 });
  const running = (await connect(server.url)).query('SELECT pg_sleep(600)').catch((error: unknown) => error);
  await until('the query', () =>
    server.db.value("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()"),
  );
  await server.close();
  expect(await running).toMatchObject({ code: '57P01' });
});

test('when the engine dies, clients get an error and it comes back with what was committed', async () => {
  const dataDir = tempFolder();
  const server = await startServer({ dataDir, port: 0 });
  onTestFinished(() => server.close());
  const client = await connect(server.url);
  await client.query('CREATE TABLE t AS SELECT 1 AS a');
  const told = new Promise((resolve) => client.once('error', resolve));
  const pid = postmasterPid(dataDir)!;
  process.kill(pid, 'SIGKILL');
  expect(await told).toMatchObject({ severity: 'FATAL' });
  await until('a new engine', () => (postmasterPid(dataDir) ?? pid) !== pid);
  expect((await (await connect(server.url)).query('TABLE t')).rows).toEqual([{ a: 1 }]);
});

test("a client's locks go with it, even in the middle of a query", async () => {
  const { url } = await serve();
  const [holder, waiter] = [await connect(url), await connect(url)];
  await holder.query('SELECT pg_advisory_lock(1)');
  expect((await waiter.query('SELECT pg_try_advisory_lock(1) AS got')).rows).toEqual([{ got: false }]);
  holder.query('SELECT pg_sleep(600)').catch(() => undefined);
  holder.connection.stream.destroy();
  expect((await waiter.query('SELECT pg_advisory_lock(1)')).rowCount).toBe(1);
});

test('metrics count what happens', async () => {
  const { url, metricsPort } = await serve(
    { metricsPort: 0, compat: 'permissive', maxConnections: 2 },
    'CREATE TABLE t (a int)',
  );
  const client = await connect(url);
  await client.query(`CREATE EXTENSION acme; ${lines(100, (n) => `INSERT INTO t VALUES (${n});`)}`);
  await client.query('SELECT 1/0').catch(() => undefined);
  await tryLogin(url, { password: 'wrong' });
  await until('a second client', () => connect(url).catch(() => undefined));
  await tryLogin(url);
  const get = (route: string) => fetch(`http://127.0.0.1:${metricsPort}${route}`);
  const text = await (await get('/metrics')).text();
  for (const line of [
    'connections_open 2',
    'query_duration_seconds_count 2',
    'errors_total{class="22"} 1',
    'login_failures_total 1',
    'banned_addresses 0',
    'adaptations_total{action="supplied"} 1',
    'templated_rows_total 100',
  ]) {
    expect(text).toContain(`pgkit_${line}\n`);
  }
  expect(text).toMatch(/^pgkit_rate_limit_refusals_total [1-9]/m);
  expect([(await get('/health')).status, (await get('/x')).status]).toEqual([200, 404]);
});

test('openDatabase runs queries and Kysely through a preset', async () => {
  const database = await openDatabase({ memory: true, compat: 'permissive' });
  onTestFinished(() => database.close());
  await database.query('CREATE TABLE t (a int); GRANT SELECT ON t TO reader');
  await database.query('BEGIN');
  await database.query('INSERT INTO t VALUES ($1)', [1]);
  await database.query('ROLLBACK');
  expect((await failureOf(database.query('SELECT nope'))).server?.code).toBe('42703');
  const kysely = new Kysely<{ t: { a: number } }>({ dialect: database.dialect });
  await sql`CREATE EXTENSION vector`.execute(kysely);
  await kysely.transaction().execute((transaction) => transaction.insertInto('t').values({ a: 2 }).execute());
  await kysely.destroy();
  expect(
    (await database.query("SELECT a, repeat('x', 1000000) <> '' AS b FROM t, generate_series(1, 1)")).rows,
  ).toEqual([{ a: 2, b: true }]);
});

test('--init takes a migration folder', async () => {
  const database = await openDatabase({ memory: true, init: [tempFolder({ '1_first.sql': 'CREATE TABLE made ();' })] });
  onTestFinished(() => database.close());
  expect((await database.query('TABLE made')).command).toBe('SELECT');
});
