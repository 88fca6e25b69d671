import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { HostSocket } from '../../lib/engine/external/host-socket.js';
import { openEngine } from '../../lib/engine/open-engine.js';
import { failureOf, rowsOf, using, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { launchPgBouncer } from '../support/pgbouncer.js';
import { pgkit, run, until } from '../support/processes.js';
import { debianPackage, need, tool } from '../support/requirements.js';
import { freePort, startStockServer, STOCK_PASSWORD, type StockServer } from '../support/stock-server.js';

const NAME = "SELECT current_setting('cluster_name')";

let primary: StockServer;
let standby: StockServer;
const ports: Record<string, number> = {};

beforeAll(async () => {
  [primary, standby] = await Promise.all([
    startStockServer({ settings: { cluster_name: 'primary', unix_socket_directories: '.' } }),
    startStockServer({ settings: { cluster_name: 'standby' }, files: { 'standby.signal': '' } }),
  ]);
  Object.assign(ports, { primary: primary.port, standby: standby.port, closed: await freePort() });
});
afterAll(() => Promise.all([primary.stop(), standby.stop()]));
afterEach(() => void vi.unstubAllEnvs());

function urlOf(hosts: string, query = '', login = `postgres:${STOCK_PASSWORD}`): string {
  const addresses = hosts.split(',').map((name) => `127.0.0.1:${ports[name]}`);
  return `postgresql://${login}@${addresses.join()}/postgres?${query}`;
}

/** Checks pgkit's answer, and psql's where there is one. `failed` stands for any failure to connect. */
async function expectLikePsql(sql: string, url: string, env: Record<string, string>, expected: string) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const value = valueOf(sql, { url });
  if (expected === 'failed') expect((await failureOf(value)).code).toBe('connection');
  else expect(await value).toBe(expected);
  if (!tool('psql').met()) return;
  const { status, stdout, stderr } = await run('psql', ['-XAtwc', sql, url], { env });
  expect(status === 2 ? 'failed' : stdout.trim(), stderr).toBe(expected);
}

/** A port that hands each connection to `onSocket`. */
async function listen(name: string, onSocket: (socket: net.Socket) => void): Promise<net.Server> {
  const listener = net.createServer((socket) => onSocket(socket.on('error', () => undefined)));
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void listener.close());
  ports[name] = (listener.address() as net.AddressInfo).port;
  return listener;
}

describe('several hosts', () => {
  test.for([
    ['closed,standby,primary', 'any', 'standby'],
    ['standby,primary', 'read-write', 'primary'],
    ['standby,primary', 'primary', 'primary'],
    ['primary,standby', 'read-only', 'standby'],
    ['primary,standby', 'standby', 'standby'],
    ['primary,standby', 'prefer-standby', 'standby'],
    ['closed,primary', 'prefer-standby', 'primary'],
    ['standby', 'read-write', 'failed'],
    ['primary,closed', 'standby', 'failed'],
  ] as const)('%s with %s leads to %s', ([hosts, wanted, expected]) =>
    expectLikePsql(NAME, urlOf(hosts), { PGTARGETSESSIONATTRS: wanted }, expected),
  );

  test('a server that turns the login down ends the search', async () => {
    await rowsOf("CREATE ROLE only_here LOGIN PASSWORD 'p'", { url: primary.url() });
    await expectLikePsql(NAME, urlOf('primary,standby', '', 'only_here:p'), {}, 'primary');
    await expectLikePsql(NAME, urlOf('standby,primary', '', 'only_here:p'), {}, 'failed');
  });

  test('the failure tells of each', async () => {
    const { detail } = await failureOf(valueOf(NAME, { url: urlOf('closed,standby', 'target_session_attrs=primary') }));
    expect(detail).toMatch(new RegExp(`:${ports.closed}: .*ECONNREFUSED.*\n.*:${ports.standby}: .*is a standby`));
  });

  test('a silent host is left at connect_timeout, or at an interrupt', async () => {
    const listener = await listen('silent', (socket) => socket.resume());
    expect(await valueOf(NAME, { url: urlOf('silent,primary', 'connect_timeout=1') })).toBe('primary');
    const controller = new AbortController();
    listener.once('connection', () => controller.abort());
    const waiting = valueOf(NAME, { url: urlOf('silent,primary', 'connect_timeout=0'), signal: controller.signal });
    expect((await failureOf(waiting)).code).toBe('aborted');
  });

  test('commands are spread at random, and the sessions of one are not', async () => {
    const seen = new Set<unknown>();
    await until('both servers to be chosen', async () => {
      const engine = await openEngine({ url: urlOf('primary,standby', 'load_balance_hosts=random') });
      const sessions = await Promise.all([engine.connect(), engine.connect(), engine.connectAsAdmin()]);
      const names = await Promise.all(sessions.map(async (session) => (await session.texts(NAME)).rows[0]?.[0]));
      await Promise.all(sessions.map((session) => session.close()));
      expect(new Set(names).size).toBe(1);
      return seen.add(names[0]).size === 2;
    });
  });

  test('a command whose server goes away does not move to the next', async () => {
    const relay = await listen('relay', (socket) => {
      socket.pipe(net.connect(primary.port, '127.0.0.1').on('error', () => undefined)).pipe(socket);
    });
    const engine = await openEngine({ url: urlOf('relay,standby') });
    await (await engine.connect()).close();
    relay.close();
    expect((await failureOf(engine.connect())).detail).toMatch(/ECONNREFUSED/);
  });

  test("the first of a host's addresses that answers is taken", async () => {
    const socket = new HostSocket(['127.0.0.2', '127.0.0.1'], String(primary.port));
    onTestFinished(() => void socket.destroy());
    await once(socket.connect(), 'connect');
    expect(socket.reached).toBe('127.0.0.1');
  });

  test.for(['host=127.0.0.2&hostaddr=127.0.0.1', 'host=127.0.0.2,127.0.0.1', 'host=localhost', 'host=SOCKET'])(
    'a cancel request follows %s',
    async (query) => {
      const folder = await valueOf('SHOW data_directory', { url: primary.url() });
      const engine = await openEngine({ url: urlOf('primary', query.replace('SOCKET', folder!)) });
      const session = await engine.connect();
      onTestFinished(() => session.close());
      const sleeping = failureOf(session.run('SELECT pg_sleep(20)'));
      const sleeper = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
      await until('the statement', () => valueOf(sleeper, { url: primary.url() }));
      await session.cancel();
      expect((await sleeping).server?.code).toBe('57014');
    },
  );
});

describe("libpq's variables", () => {
  test('the URL beats the service, which beats the variables', async () => {
    const service =
      `[shop]\nhost=127.0.0.1\nport=${standby.port}\n` +
      `user=postgres\npassword=${STOCK_PASSWORD}\ndbname=template1\n`;
    const env = {
      PGSERVICEFILE: path.join(tempFolder({ service }), 'service'),
      PGSERVICE: 'shop',
      PGHOST: '127.0.0.1',
      PGPORT: String(primary.port),
      PGDATABASE: 'absent',
      PGAPPNAME: 'mine',
    };
    const sql = `${NAME} || ' ' || current_database() || ' ' || current_setting('application_name')`;
    await expectLikePsql(sql, 'postgresql://', env, 'standby template1 mine');
    await expectLikePsql(sql, `postgresql://:${primary.port}/postgres`, env, 'primary postgres mine');
  });

  test('the password file goes by host, and by the port of each', async () => {
    const lines =
      `127.0.0.1:*:*:*:wrong\n127.0.0.2:${ports.closed}:*:*:wrong\n` +
      `127.0.0.2:${primary.port}:*:*:${STOCK_PASSWORD}\n`;
    const file = path.join(tempFolder({ lines }), 'lines');
    fs.chmodSync(file, 0o600);
    const url = urlOf('closed,primary', 'host=127.0.0.2,127.0.0.2', 'postgres');
    await expectLikePsql(NAME, url, { PGPASSFILE: file, PGHOSTADDR: '127.0.0.1,127.0.0.1' }, 'primary');
  });

  test('PGREQUIRESSL refuses clear text', () => expectLikePsql(NAME, primary.url(), { PGREQUIRESSL: '1' }, 'failed'));

  test('PGTZ and PGDATESTYLE decide how times are read', () =>
    expectLikePsql(
      "SELECT to_char('01/02/2020 09:00'::timestamptz AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24')",
      primary.url(),
      { PGTZ: 'Asia/Tokyo', PGDATESTYLE: 'SQL, DMY', PGREPLICATION: 'true' },
      '2020-02-01 00',
    ));

  test('text stays whole under any client_encoding', async () => {
    expect(await valueOf("SELECT length('é€') || chr(8364)", { url: urlOf('primary', 'client_encoding=LATIN1') })).toBe(
      '2€',
    );
  });

  // None of them is used to connect, or the command would fail.
  const hostile = () => ({
    PGSERVICE: 'absent',
    PGHOSTADDR: '127.0.0.2',
    PGTARGETSESSIONATTRS: 'standby',
    PGLOADBALANCEHOSTS: 'nonsense',
    PGREQUIRESSL: '1',
    PGREQUIREAUTH: 'gss',
    PGGSSENCMODE: 'require',
    PGSSLNEGOTIATION: 'direct',
    PGMINPROTOCOLVERSION: '3.2',
    PGMAXPROTOCOLVERSION: 'nonsense',
    PGCLUSTER: '0/absent',
    PGREPLICATION: 'true',
    PGUSERNAME: 'absent',
    PGSSL: 'require',
  });

  test('the embedded database ignores them, and run keeps them from its command', async (context) => {
    need(context, tool('psql'));
    const env = { ...hostile(), PGTZ: 'Asia/Tokyo', PGOPTIONS: 'endpoint=ep-1 -c work_mem=5MB' };
    const script = `psql -XAtc "SHOW work_mem" -c "SHOW timezone" && env`;
    const { stdout, stderr } = await pgkit(['run', '--memory', '--', 'sh', '-c', script], { cwd: tempFolder(), env });
    expect(stdout, stderr).toMatch(/^5MB\nAsia\/Tokyo\n/);
    expect(Object.keys(hostile()).filter((name) => stdout.includes(`\n${name}=`))).toEqual([]);
  });
});

describe("Prisma's schema", () => {
  test('is where tables go', async () => {
    await rowsOf(String.raw`CREATE SCHEMA "My \é"`, { url: primary.url() });
    const db = using({ url: urlOf('primary', `schema=${encodeURIComponent(String.raw`My \é`)}&connection_limit=1`) });
    await db.import('CREATE TABLE a (); RESET ALL; CREATE TABLE b ();');
    expect(await db.value(String.raw`SELECT count(*) FROM pg_tables WHERE schemaname = 'My \é'`)).toBe('2');
  });

  test('is refused behind a pooler, unless it is public', async (context) => {
    need(context, debianPackage('pgbouncer'));
    const pooler = await launchPgBouncer(primary.url(), 'transaction');
    onTestFinished(pooler.stop);
    const url = `${pooler.url}?pgbouncer=true&target_session_attrs=read-write`;
    vi.stubEnv('PGTZ', 'Asia/Tokyo');
    expect(await valueOf('SHOW timezone', { url: `${url}&schema=public` })).toBe('Asia/Tokyo');
    vi.unstubAllEnvs();
    expect(await valueOf('SHOW timezone', { url })).toBe('UTC');
    expect(await failureOf(valueOf('SELECT', { url: `${url}&schema=app` }))).toMatchObject({
      code: 'connection',
      hint: expect.stringMatching(/pooler.*schema=.*direct URL/),
    });
  });

  test('is refused behind a pooler that drops it in silence', async (context) => {
    need(context, debianPackage('pgbouncer'));
    const pooler = await launchPgBouncer(primary.url(), 'transaction', ['ignore_startup_parameters = options']);
    onTestFinished(pooler.stop);
    const { detail } = await failureOf(valueOf('SELECT', { url: `${pooler.url}?schema=app` }));
    expect(detail).toMatch(/search path "app", but a pooler dropped/);
  });
});
