import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openEngine } from '../../lib/engine/open-engine.js';
import { failureOf, newDatabase } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { FILLER, largeDump } from '../support/large-tables.js';
import { CLI, pgkit, run, until } from '../support/processes.js';
import { linux, need } from '../support/requirements.js';
import { serve } from '../support/server.js';
import { lines } from '../support/sql-text.js';
import { send } from '../support/wire-client.js';

const OLD = `CREATE TABLE old AS SELECT generate_series(1, 20000) id, '${FILLER}' note`;
const FILES = { 'dump.sql': largeDump(), 'old.csv': `id,note\n${lines(20_000, (n) => `${n},${FILLER}`)}` };

/** The URL of a way to the server that breaks once a megabyte has passed, in either direction. */
async function failingLine(port: number, url: string): Promise<string> {
  const proxy = net.createServer((near) => {
    const far = net.connect(port, '127.0.0.1');
    let passed = 0;
    for (const [from, to] of [
      [near, far],
      [far, near],
    ] as const) {
      from
        .on('error', () => to.destroy())
        .on('close', () => to.destroy())
        .pipe(to);
      from.on('data', ({ length }) => (passed += length) > 1e6 && from.destroy());
    }
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  return `${url.replace(`:${port}/`, `:${(proxy.address() as net.AddressInfo).port}/`)}?sslmode=disable`;
}

test.for([
  [['import', 'dump.sql'], 'Nothing was imported.'],
  [['import', '--on-error', 'continue', 'dump.sql'], 'Nothing was imported.'],
  [['load', 'old.csv', '--rejects', 'rejects.csv'], 'Nothing was loaded.'],
  [['dump', '--format', 'copy', '--out', 'out.sql'], ''],
] as const)('%j says that the connection was lost in the middle of a COPY', async ([args, outcome]) => {
  const { db, port, url } = await serve({}, OLD);
  const cwd = tempFolder(FILES);
  const { status, stderr } = await pgkit([...args, '--url', await failingLine(port, url)], { cwd });
  expect([status, stderr]).toEqual([1, expect.stringMatching(`the connection to PostgreSQL was lost[^]*${outcome}`)]);
  expect([await db.relations(), await db.value('SELECT count(*) FROM old')]).toEqual(['old', '20000']);
  expect(fs.readdirSync(cwd).sort()).toEqual(Object.keys(FILES));
});

test("the server's reason for hanging up is given, though a write fails before it has been read", async () => {
  const db = await newDatabase('CREATE TABLE note (id int)');
  const engine = await openEngine(db.target);
  onTestFinished(() => engine.close());
  const connection = await engine.connect();
  function* rows() {
    yield Buffer.from('1\n');
    // This process reads nothing meanwhile.
    const terminate = `SELECT pg_terminate_backend(${connection.key.processId}, 60000), pg_sleep(0.2)`;
    execFileSync(process.execPath, [CLI, 'query', ...db.flags, terminate]);
    yield Buffer.from('2\n');
  }
  const failure = await failureOf(connection.copyIn('COPY note FROM STDIN', rows()));
  expect(failure.message).toBe('terminating connection due to administrator command');
});

test("serve keeps none of a COPY whose client goes away, and frees the client's session", async () => {
  const { db, port, database } = await serve({ auth: 'trust' }, 'CREATE TABLE t (id int)');
  const socket = net.connect(port, '127.0.0.1').resume();
  socket.write(
    Buffer.concat([
      send.startup({ user: 'postgres', database }),
      send.query('COPY t FROM STDIN'),
      send.raw('d', Buffer.from('1\n2\n')),
    ]),
  );
  const isCopying = () => db.value('SELECT 1 FROM pg_stat_progress_copy WHERE datname = current_database()');
  await until('the COPY', isCopying);
  socket.destroy();
  await until('its end', async () => !(await isCopying()));
  expect(await db.value('SELECT count(*) FROM t')).toBe('0');
});

test.for([
  ['dump', '--out', 'absent/out.sql'],
  ['dump', '--out', '.'],
  ['import', 'dump.sql', '--report', 'absent/report.json'],
  ['load', 'old.csv', '--rejects', 'absent/rejects.csv'],
  ['load', 'bad.csv', '--table', 'old', '--rejects', '/dev/full'],
  ['dump', '--out', '/dev/full'],
])('%s %s %s names what it cannot write, and changes nothing', async (args, context) => {
  need(context, linux);
  const db = await newDatabase(OLD);
  const cwd = tempFolder({ ...FILES, 'bad.csv': 'id,note\n1,good\nx,bad\n' });
  const { status, stderr } = await pgkit([...args, ...db.flags], { cwd });
  expect([status, stderr]).toEqual([1, expect.stringContaining('cannot write')]);
  expect([await db.relations(), await db.value('SELECT count(*) FROM old')]).toEqual(['old', '20000']);
});

test('a dump to a standard output that is full fails', async (context) => {
  need(context, linux);
  const db = await newDatabase(OLD);
  const result = await run('/bin/sh', ['-c', '"$@" > /dev/full', 'sh', process.execPath, CLI, 'dump', ...db.flags]);
  expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(/no space left/i) });
});

test('stale sockets, locks and notices of dead commands are no obstacle', async () => {
  const dataDir = tempFolder();
  await pgkit(['query', '--data-dir', dataDir, 'CREATE TABLE kept ()']);
  for (const stale of [
    'users/lock-0123',
    'users/user-0123',
    'postgres/socket/.s.PGSQL.5432',
    'postgres/socket/.s.PGSQL.5432.lock',
  ])
    fs.writeFileSync(path.join(dataDir, stale), `${process.pid}\n`);
  expect((await pgkit(['dump', '--data-dir', dataDir])).stdout).toContain('CREATE TABLE public.kept');
  expect(fs.readdirSync(path.join(dataDir, 'users'))).toEqual([]);
});
