import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../lib/index.js';
import { CLI, isAlive, postmasterPid, startPgkit, until } from '../support/processes.js';
import { askOnce, connectApp, newProject } from '../support/project.js';

const START = ['start', '--port', '0'];

test('start, status, logs and stop', async () => {
  const project = newProject();
  expect(await project.status()).toMatchObject({ running: false, url: null, databases: [] });
  expect([await project.ok('stop'), fs.readdirSync(project.cwd)]).toEqual(['The server is not running.\n', []]);

  const starts = await Promise.all([1, 2, 3].map(() => project.pgkit([...START, '--compat', 'permissive'])));
  expect(starts.filter(({ stderr }) => stderr.includes('already running'))).toHaveLength(2);
  const url = await project.url();
  const shown = url.replace(/:\w+@/, '@');
  expect(starts.map(({ status, stdout }) => [status, stdout])).toEqual(Array(3).fill([0, `${shown}\n`]));
  expect((await project.pgkit(['start'])).stderr).toContain('it has compat permissive, not strict');

  await askOnce(url, 'CREATE EXTENSION vector');
  await project.ok('snapshot', 'save', 'first');
  await connectApp(url);
  const status = await project.status();
  expect(status).toMatchObject({
    ...{ running: true, url: shown, compat: 'permissive', version: expect.stringMatching(/^18\.\d+$/) },
    databases: [{ name: 'postgres', bytes: expect.any(Number), standIns: ['vector'] }],
    snapshots: [{ name: 'first', database: 'postgres' }],
    clients: [{ user: 'postgres', application: 'app', state: 'idle' }],
  });
  expect(await project.ok('status')).toMatch(
    /running.*postgres +[\d.]+ MB +stand-ins: vector.*first.*postgres in postgres +app/s,
  );

  const following = startPgkit(['logs', '-f', '-n', '1'], { cwd: project.cwd });
  onTestFinished(() => void following.child.kill());
  await until('the last line', () => following.output.stdout.includes('vector'));
  await askOnce(url, 'GRANT USAGE ON SCHEMA public TO ann');
  await until('the new line', () => following.output.stdout.includes('role: ann'));
  expect(following.output.stdout).not.toContain('listening');
  expect(await project.ok('logs', '--engine')).toContain('ready to accept connections');

  const postmaster = postmasterPid(path.join(project.cwd, '.pgkit'))!;
  expect(await project.ok('stop')).toBe('Stopped the server.\n');
  expect(isAlive(postmaster)).toBe(false);
  // Node closes its last socket a moment before it exits.
  await until('the end of the server', () => !isAlive(status.pid));
  expect(await project.status()).toMatchObject({ running: false, snapshots: [{ name: 'first' }] });
  expect(await project.url()).toBe(url);
  await project.ok('start');
  expect(await askOnce(url, "SELECT '[1]'::vector")).toEqual(['[1]']);
  expect(await project.ok('logs')).not.toContain(new URL(url).password);
});

test('a killed server is not taken for running, even where its process id is in use again', async () => {
  const project = newProject();
  await project.ok(...START);
  const [url, { pid }] = [await project.url(), await project.status()];
  process.kill(pid, 'SIGKILL');
  await until('its end', () => !isAlive(pid));
  const listing = `.pgkit/server/listening-${new URL(url).port}.json`;
  project.write(listing, project.read(listing).replace(`"processId":${pid}`, `"processId":${process.pid}`));
  expect(await project.ok('stop')).toContain('not running');
  await project.ok('start');
  expect(await askOnce(url, 'SELECT 1')).toEqual([1]);
});

test('a start that fails says why, and leaves no server', async () => {
  const project = newProject({ 'bad.sql': 'CREATE TABLE t ();\nSELECT 1 / 0;' });
  const holder = net.createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void holder.close());
  await once(holder, 'listening');
  const { port } = holder.address() as net.AddressInfo;
  expect(await project.pgkit(['start', '--port', String(port)])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`port ${port} is already in use`),
  });
  expect((await project.pgkit([...START, '--init', 'bad.sql'])).stderr).toMatch(
    /division by zero \(22012\)\n {2}at bad.sql:2/,
  );
  expect((await project.pgkit([...START, '--password', 'a', '--tls-cert', 'x'])).status).toBe(2);
  expect((await project.status()).running).toBe(false);
});

test('a start that is killed takes the starting server with it', async () => {
  const project = newProject({ 'slow.sql': 'SELECT pg_sleep(100);' });
  const starting = startPgkit([...START, '--init', 'slow.sql'], { cwd: project.cwd });
  const postmaster = await until('the engine', () => postmasterPid(path.join(project.cwd, '.pgkit')));
  starting.child.kill('SIGKILL');
  await until('its end', () => !isAlive(postmaster));
  expect((await project.status()).running).toBe(false);
});

test("run leaves the server's port alone, and url is the lasting server's", async () => {
  const project = newProject();
  await project.ok(...START);
  const url = await project.url();
  project.write('pgkit.yaml', `port: ${new URL(url).port}`);
  const script = 'echo "$DATABASE_URL"; "$0" "$1" url';
  const { stdout, stderr } = await project.pgkit([
    'run',
    '-d',
    'other',
    '--',
    'sh',
    '-c',
    script,
    process.execPath,
    CLI,
  ]);
  const ports = stdout
    .trim()
    .split('\n')
    .map((line) => new URL(line).port === new URL(url).port);
  expect([ports, stderr]).toEqual([[false, true], 'pgkit created the database other.\n']);
  expect((await project.pgkit(['run', '-d', 'other', '--', 'true'])).stderr).toBe('');
});

test("stop ends a serve in a terminal, and leaves a program's own server to that program", async () => {
  const project = newProject();
  const serving = startPgkit(['serve', '--port', '0', '--memory'], { cwd: project.cwd });
  await until('the URL', () => serving.output.stdout);
  expect(await project.status()).toMatchObject({ running: true, databases: [{ name: 'postgres' }] });
  await project.ok('stop');
  expect((await serving.finished).status).toBe(0);

  const server = await startServer({ dataDir: path.join(project.cwd, '.pgkit'), port: 0 });
  onTestFinished(() => server.close());
  expect(await project.pgkit(['stop'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('another program'),
  });
  expect(await project.url()).toBe(server.url);
});

test('a server whose folder is deleted stops with one line, and leaves a new folder in its place alone', async () => {
  const project = newProject();
  const dataDir = path.join(project.cwd, '.pgkit');
  const serving = startPgkit(['serve', '--port', '0', '--log-level', 'warn'], { cwd: project.cwd });
  await until('the URL', () => serving.output.stdout);
  await (await connectApp(await project.url())).query('BEGIN');
  const postmaster = postmasterPid(dataDir)!;
  serving.child.kill('SIGSTOP');
  fs.rmSync(dataDir, { recursive: true, maxRetries: 5 });
  await project.ok(...START).finally(() => serving.child.kill('SIGCONT'));
  expect(await serving.finished).toMatchObject({
    status: 1,
    stderr: 'error: the data folder has been deleted, so the server has stopped\n',
  });
  expect(isAlive(postmaster)).toBe(false);
  expect(await askOnce(await project.url(), 'SELECT 1')).toEqual([1]);

  const { pid } = await project.status();
  fs.rmSync(dataDir, { recursive: true, maxRetries: 5 });
  await until('its end', () => !isAlive(pid));
  expect(fs.existsSync(dataDir)).toBe(false);
});

test('start and status tell of a throw-away database, and a misspelt setting does not block stop', async () => {
  const project = newProject();
  await project.ok('start', '--memory', '--port', '0');
  expect((await project.pgkit(['start'])).stderr).toContain('it has a throw-away database');
  expect(await project.status()).toMatchObject({ source: 'memory' });
  project.write('pgkit.yaml', 'prot: 1');
  expect(await project.pgkit(['stop'])).toMatchObject({
    stdout: 'Stopped the server.\n',
    stderr: expect.stringContaining('did you mean port'),
  });
});

test('the empty folders that remain of a deleted data folder are no obstacle', async () => {
  const project = newProject();
  fs.mkdirSync(path.join(project.cwd, '.pgkit/postgres/data/pg_wal'), { recursive: true });
  expect(await project.ok('query', 'SELECT 42')).toContain('42');
});
