import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { DataFolder } from '../../lib/engine/embedded/data-folder.js';
import { withLock } from '../../lib/engine/embedded/presence.js';
import { openEngine } from '../../lib/engine/open-engine.js';
import { importDump, startServer, type ServerEvent, type ServerOptions } from '../../lib/index.js';
import { isPortFree, listen, portOf } from '../../lib/server/listen.js';
import { rowsOf, valueOf } from '../support/database.js';
import { embeddedEngine } from '../support/engines.js';
import { tempFolder } from '../support/folders.js';
import { isAlive, pgkit, postmasterPid, startPgkit, succeed, until } from '../support/processes.js';
import { newProject } from '../support/project.js';
import { linux, need, SYSTEM_BIN, systemServer, tool } from '../support/requirements.js';
import { connect, PASSWORD, tryLogin } from '../support/server.js';

const [WRONG_PASSWORD, REJECTED] = ['28P01', '28000'];
const isFree = (port: number) => isPortFree('127.0.0.1', port);

async function serveDirect(options: ServerOptions = {}) {
  const dataDir = options.dataDir ?? tempFolder();
  const events: ServerEvent[] = [];
  const server = await startServer({
    ...{ dataDir, port: 0, directPort: 0, password: PASSWORD, shutdownTimeout: 0 },
    onEvent: (event) => events.push(event),
    ...options,
  });
  const close = () => server.close();
  onTestFinished(close);
  return { ...server, close, dataDir, events, directUrl: server.directUrl!, directPort: server.directPort! };
}

/** Another command, with a session that has to go on. */
async function useFolder(dataDir: string) {
  const engine = await openEngine({ dataDir });
  const session = await engine.connectPlain();
  const leave = () => session.close().then(() => engine.close());
  onTestFinished(leave);
  return { session, leave };
}

async function takePort(port = 0): Promise<number> {
  const other = await listen(net.createServer(), '127.0.0.1', port, '');
  onTestFinished(() => void other.close());
  return portOf(other);
}

async function killEngine(dataDir: string): Promise<void> {
  const pid = postmasterPid(dataDir)!;
  process.kill(pid, 'SIGKILL');
  await until('the end of the engine', () => !isAlive(pid));
}

describe('logins', () => {
  test('need the same passwords as the server, whatever --auth says', async () => {
    const { url, directUrl } = await serveDirect({ auth: 'trust', users: [{ name: 'app', password: 'pässword' }] });
    const relayed = await connect(url);
    await relayed.query(`CREATE ROLE bare LOGIN SUPERUSER; CREATE ROLE made LOGIN PASSWORD 'made';
      ALTER ROLE pgkit_admin PASSWORD 'admin';
      SET password_encryption = md5; CREATE ROLE old LOGIN PASSWORD 'old'`);
    const attempt = (user: string, password: string) => tryLogin(directUrl, { user, password });
    expect(await attempt('postgres', PASSWORD)).toBe('ok');
    expect(await attempt('app', 'pässword')).toBe('ok');
    expect(await attempt('made', 'made')).toBe('ok');
    for (const user of ['postgres', 'app', 'bare', 'nobody']) expect(await attempt(user, 'x')).toBe(WRONG_PASSWORD);
    expect(await attempt('old', 'old')).toBe(WRONG_PASSWORD);
    expect(await attempt('pgkit_admin', 'admin')).toBe(REJECTED);
    const { rows } = await relayed.query("SELECT DISTINCT auth_method FROM pg_hba_file_rules WHERE type <> 'local'");
    expect(rows.map((row) => row.auth_method).sort()).toEqual(['reject', 'scram-sha-256']);
  });

  test('are on 127.0.0.1 whatever --host says', async (context) => {
    need(context, linux);
    const { url, directUrl, directPort } = await serveDirect({ host: '127.0.0.2' });
    expect([url, directUrl].map((each) => new URL(each).hostname)).toEqual(['127.0.0.2', '127.0.0.1']);
    expect(await isPortFree('127.0.0.2', directPort)).toBe(true);
  });

  test("get the server's password back after a script has changed it, and a new one at the next start", async () => {
    const { dataDir, directUrl, close } = await serveDirect();
    await rowsOf("ALTER ROLE postgres PASSWORD 'production'", { dataDir });
    await until('the password', async () => (await tryLogin(directUrl)) === 'ok');
    expect(await tryLogin(directUrl, { password: 'production' })).toBe(WRONG_PASSWORD);
    await close();
    const next = await serveDirect({ dataDir, password: 'another' });
    expect(await tryLogin(next.directUrl)).toBe('ok');
    expect(await tryLogin(next.directUrl, { password: PASSWORD })).toBe(WRONG_PASSWORD);
  });

  test('are turned away from a database that an import may have to undo', async () => {
    const { dataDir, directUrl } = await serveDirect();
    await rowsOf('CREATE DATABASE other', { dataDir });
    const other = await connect(directUrl, { database: 'other' });
    const waits = "DO $$ BEGIN WHILE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = 'go') LOOP END LOOP; END $$";
    const imported = importDump({ name: 'slow.sql', content: [waits] }, { dataDir });
    const running = "SELECT FROM pg_stat_activity WHERE datname = 'postgres' AND query LIKE '%END LOOP%'";
    await until('the import', async () => (await other.query(running)).rowCount);
    const during = [await tryLogin(directUrl), await tryLogin(directUrl, { database: 'other' })];
    await other.query('CREATE ROLE go');
    await imported;
    expect([...during, await tryLogin(directUrl)]).toEqual([REJECTED, 'ok', 'ok']);
  });
});

test('a direct session has the data, the stand-ins and recording, and nothing of the relay', async () => {
  const { url, directUrl, events } = await serveDirect({ compat: 'permissive', keepHistory: true, memory: true });
  const relayed = await connect(url);
  await relayed.query('CREATE EXTENSION vector; CREATE TABLE t (id int PRIMARY KEY, v vector(2))');
  events.length = 0;
  const direct = await connect(directUrl);
  const { rows } = await direct.query('SELECT now()::text AS before');
  await direct.query("INSERT INTO t VALUES (1, '[3,4]')");
  expect((await direct.query('SELECT vector_norm(v) AS n FROM t')).rows).toEqual([{ n: 5 }]);
  await expect(direct.query('GRANT SELECT ON t TO missing')).rejects.toMatchObject({ code: '42704' });
  await expect(direct.query('CREATE EXTENSION pg_cron')).rejects.toThrow('not available');
  await expect(direct.query('TABLE pgkit.connections')).rejects.toMatchObject({ code: '42P01' });
  await expect(connect(directUrl, { ssl: true })).rejects.toThrow('does not support SSL');
  expect(events).toEqual([]);
  for (const client of [relayed, direct]) await client.query(`SET pgkit.as_of = '${rows[0].before}'`);
  expect((await relayed.query('TABLE t')).rowCount).toBe(0);
  expect((await direct.query('TABLE t')).rowCount).toBe(1);
});

test('a snapshot is saved and restored while a client keeps coming back', async () => {
  const { dataDir, directUrl } = await serveDirect();
  await rowsOf('CREATE TABLE t AS SELECT 1 AS n', { dataDir });
  let isDone = false;
  const pool = until('the end', async () => {
    const client = await connect(directUrl).catch(() => undefined);
    let isGone = !client;
    client?.on('end', () => (isGone = true));
    await until('a reason to connect again', () => isGone || isDone);
    return isDone;
  });
  const snapshot = (action: string) => pgkit(['snapshot', action, 'one', '--data-dir', dataDir]);
  expect(await snapshot('save')).toMatchObject({ status: 0 });
  await rowsOf('DELETE FROM t', { dataDir });
  expect(await snapshot('restore')).toMatchObject({ status: 0 });
  isDone = true;
  await pool;
  expect((await (await connect(directUrl)).query('TABLE t')).rows).toEqual([{ n: 1 }]);
});

test('a wrong call is refused', async () => {
  const taken = await takePort();
  const dataDir = tempFolder();
  const refusal = (options: ServerOptions) => expect(serveDirect({ dataDir, ...options })).rejects;
  await refusal({ url: `postgresql://127.0.0.1:${taken}/x` }).toThrow('--direct-port cannot be combined with --url');
  await refusal({ directPort: 65536 }).toThrow('--direct-port must be from 0 to 65535');
  await refusal({ port: taken, directPort: taken }).toThrow('--direct-port must differ from --port');
  await refusal({ directPort: taken }).toMatchObject({
    message: `port ${taken} is already in use`,
    hint: expect.stringContaining('--direct-port 0'),
  });
  expect(await valueOf('SHOW listen_addresses', { dataDir })).toBe('');
});

describe("the port's life", () => {
  test('ends with the server, which lets a transaction finish', async () => {
    const { dataDir, directUrl, directPort, close } = await serveDirect({ shutdownTimeout: 60 });
    const [idle, busy] = [await connect(directUrl), await connect(directUrl)];
    await busy.query('BEGIN; CREATE TABLE t ()');
    const closed = close();
    await once(idle, 'error');
    expect(await tryLogin(directUrl)).toBe(REJECTED);
    await busy.query('COMMIT');
    await closed;
    expect(await isFree(directPort)).toBe(true);
    expect(fs.readdirSync(path.join(dataDir, 'postgres')).filter((name) => name.startsWith('direct'))).toEqual([]);
    expect(await valueOf("SELECT current_setting('listen_addresses') || count(*) FROM t", { dataDir })).toBe('0');
  });

  test('does not begin under another command, or beside another direct port', async () => {
    const dataDir = tempFolder();
    const { session, leave } = await useFolder(dataDir);
    await expect(serveDirect({ dataDir })).rejects.toThrow('another command is using');
    await session.run('SELECT');
    await leave();
    const { directUrl } = await serveDirect({ dataDir });
    await expect(serveDirect({ dataDir })).rejects.toThrow('another server has the direct port');
    expect(await tryLogin(directUrl)).toBe('ok');
  });

  test('admits nobody while another command keeps the engine, until the server is back', async () => {
    const { dataDir, directUrl, directPort, close } = await serveDirect();
    const { session, leave } = await useFolder(dataDir);
    const client = await connect(directUrl);
    await client.query('BEGIN');
    await close();
    await expect(client.query('SELECT')).rejects.toThrow();
    expect(await tryLogin(directUrl)).toBe(REJECTED);
    const again = await serveDirect({ dataDir, directPort });
    expect(await tryLogin(directUrl)).toBe('ok');
    await again.close();
    await session.run('SELECT');
    await leave();
    expect(await isFree(directPort)).toBe(true);
  });

  test.for(['alone', 'beside another command'])('ends when the server is killed %s', async (company) => {
    const dataDir = tempFolder();
    const flags = ['--port', '0', '--direct-port', '0', '--data-dir', dataDir];
    const { child, output, finished } = startPgkit(['serve', ...flags]);
    onTestFinished(() => void child.kill());
    const printed = await until('the URL', () => /itself listens at (\S+)/.exec(output.stderr)?.[1]);
    const directUrl = (await pgkit(['url', '--direct', '--data-dir', dataDir])).stdout.trim();
    expect(directUrl.replace(/:\w+@/, '@')).toBe(printed);
    const other = company === 'alone' ? undefined : await useFolder(dataDir);
    const ended = once(await connect(directUrl), 'error');
    child.kill('SIGKILL');
    await Promise.all([finished, ended]);
    if (other) expect(await tryLogin(directUrl)).toBe(REJECTED);
    await other?.leave();
    await until('the port', () => isFree(Number(new URL(directUrl).port)));
    expect(await valueOf('SHOW listen_addresses', { dataDir })).toBe('');
  });

  test('goes on after the engine has died, with no client of the relay to notice', async () => {
    const { dataDir, directUrl, events } = await serveDirect();
    await killEngine(dataDir);
    await until('the port', async () => (await tryLogin(directUrl)) === 'ok');
    await until('the log', () => events.some(({ kind }) => kind === 'engine-ready'));
    // The next command may be the one that starts it.
    await killEngine(dataDir);
    expect(await valueOf('SHOW listen_addresses', { dataDir })).toBe('127.0.0.1');
  });

  test('leaves the server running if the port is taken while the engine is down', async () => {
    const { dataDir, url, directPort, events } = await serveDirect();
    const folder = DataFolder.open(dataDir);
    await withLock(folder, async () => {
      await killEngine(dataDir);
      await until('the port', () => isFree(directPort));
      await takePort(directPort);
    }).finally(() => folder.close());
    const failure = await until('the warning', () => events.find(({ kind }) => kind === 'failure'));
    expect(failure).toMatchObject({ reason: `PostgreSQL could not listen on port ${directPort}` });
    expect(await tryLogin(url)).toBe('ok');
  });
});

test('start takes it from pgkit.yaml and keeps it; status and url show it; run leaves it alone', async (context) => {
  need(context, tool('psql'), tool('pgbench'));
  const project = newProject({ 'pgkit.yaml': 'port: 0\ndirect-port: 0\n' });
  const started = await project.pgkit(['start']);
  const { url, directUrl } = await project.status();
  expect(started).toMatchObject({ stdout: `${url}\n`, stderr: expect.stringContaining(directUrl) });
  expect(await project.ok('status')).toContain(`Direct URL:   ${directUrl}\n`);
  const withPassword = (await project.ok('url', '--direct')).trim();
  await succeed('pgbench', ['-i', '-q', withPassword]);
  const count = ['-Atc', 'SELECT count(*) FROM pgbench_branches'];
  expect(await project.ok('run', '--', 'psql', ...count)).toBe('1\n');
  expect(await succeed('psql', [withPassword, ...count])).toBe('1\n');

  await project.ok('reset', '--all', '--yes');
  expect(await tryLogin(withPassword)).toBe('ok');
  await project.ok('stop');
  expect(await isFree(Number(new URL(directUrl).port))).toBe(true);
  expect(await project.status()).toMatchObject({ directUrl: null });
  project.write('pgkit.yaml', 'port: 0\n');
  await project.ok('start');
  expect((await project.pgkit(['start', '--direct-port', '0'])).stderr).toContain('it has no direct port');
  expect(await project.pgkit(['url', '--direct'])).toMatchObject({ status: 1, stdout: '' });
});

test.for([14, 15, 16, 17])('PostgreSQL %i has it too', async (major, context) => {
  need(context, major === 15 ? systemServer : linux);
  const postgres = major === 15 ? SYSTEM_BIN : await embeddedEngine(major);
  const { dataDir, directUrl, close } = await serveDirect({ postgres });
  const client = await connect(directUrl);
  expect((await client.query('SHOW server_version')).rows[0].server_version).toMatch(new RegExp(`^${major}\\.`));
  expect(await tryLogin(directUrl, { password: 'x' })).toBe(WRONG_PASSWORD);
  await useFolder(dataDir);
  await close();
  await expect(client.query('SELECT')).rejects.toThrow();
  expect(await tryLogin(directUrl)).toBe(REJECTED);
});
