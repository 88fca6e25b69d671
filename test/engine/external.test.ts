import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { parseConnectionUrl } from '../../lib/engine/external/connection-url.js';
import { failureOf, using, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit, succeed } from '../support/processes.js';
import { need, tool } from '../support/requirements.js';
import { freePort, startStockServer, STOCK_PASSWORD, type StockServer } from '../support/stock-server.js';

test.for([
  [
    'postgres://a%40b:p%2Fq@[::1]:6543/d%20b',
    { user: 'a@b', password: 'p/q', host: '::1', port: '6543', dbname: 'd b' },
  ],
  ['postgresql://u:p@ss#?@h', { password: 'p@ss#?', host: 'h', dbname: 'u', sslmode: 'allow' }],
  [
    'postgresql:///db?host=/run/pg&user=u&sslmode=disable',
    { host: '/run/pg', user: 'u', dbname: 'db', sslmode: 'disable' },
  ],
] as const)('reads %s', ([url, expected]) => {
  expect(parseConnectionUrl(url, { PGSSLMODE: 'allow' })).toMatchObject(expected);
});

describe('--url', () => {
  let server: StockServer;
  beforeAll(async () => void (server = await startStockServer()));
  afterAll(() => server.stop());

  test('imports all or nothing into an existing server, and makes no data folder', async () => {
    const db = using({ url: server.url() });
    await db.importFailure('CREATE TABLE t (a int); nonsense');
    const cwd = tempFolder();
    const { status, stdout } = await pgkit(['import', '-', ...db.flags], {
      cwd,
      input: 'CREATE TABLE t AS SELECT 1 a',
    });
    expect([status, await db.value('TABLE t'), fs.readdirSync(cwd)]).toEqual([0, '1', []]);
    expect(stdout).toContain('postgres:***@');
    expect(stdout).not.toContain(STOCK_PASSWORD);
  });

  test('never shows the password', async () => {
    const urls = [
      server.url('postgres', 'postgres:hunter2'),
      `${server.url('postgres', 'postgres')}?password=hunter2`,
      `postgresql://u:hunter2@127.0.0.1:${await freePort()}/db`,
      'postgresql://u:hunter2/x@127.0.0.1/db',
      'postgresql://u:hunter2%@127.0.0.1/db',
      'mysql://u:hunter2@127.0.0.1/db',
    ];
    for (const url of urls) {
      const { status, stderr } = await pgkit(['query', '--url', url, 'SELECT 1']);
      expect([status === 0, stderr.includes('hunter2')], stderr).toEqual([false, false]);
    }
  });

  test('reads the password file, unless others can', async () => {
    const file = path.join(
      tempFolder({ pgpass: `# note\nother:*:*:*:no\n127.0.0.1:${server.port}:*:postgres:stock\\-secret\n` }),
      'pgpass',
    );
    const query = () =>
      pgkit(['query', '--url', server.url('postgres', 'postgres'), 'SELECT 1'], { env: { PGPASSFILE: file } });
    fs.chmodSync(file, 0o600);
    expect(await query()).toMatchObject({ status: 0, stderr: '' });
    fs.chmodSync(file, 0o644);
    expect(await query()).toMatchObject({ status: 1, stderr: expect.stringMatching(/mode 600.*wants a password/s) });
  });

  test.for(['sslmode=require', 'channel_binding=require'])('%s refuses a server without TLS', async (parameter) => {
    expect((await failureOf(valueOf('SELECT 1', { url: `${server.url()}?${parameter}` }))).code).toBe('connection');
  });
});

test('sslmode means what it does in libpq', async (context) => {
  need(context, tool('openssl'));
  const cwd = tempFolder();
  for (const name of ['server', 'other']) {
    await succeed(
      'openssl',
      [
        'req',
        '-x509',
        '-newkey',
        'rsa:2048',
        '-nodes',
        '-subj',
        '/CN=localhost',
        '-keyout',
        `${name}.key`,
        '-out',
        `${name}.crt`,
      ],
      { cwd },
    );
  }
  const files = Object.fromEntries(
    ['server.key', 'server.crt'].map((name) => [name, fs.readFileSync(path.join(cwd, name))]),
  );
  const server = await startStockServer({ settings: { ssl: 'on' }, files });
  onTestFinished(() => server.stop());
  const outcomes = {
    '': 't',
    'sslmode=disable': 'f',
    'sslmode=allow': 'f',
    'sslmode=require&channel_binding=require': 't',
    [`sslmode=require&sslrootcert=${cwd}/other.crt`]: 'refused',
    'sslmode=verify-ca': 'refused',
    [`sslmode=verify-ca&sslrootcert=${cwd}/server.crt`]: 't',
    [`sslmode=verify-full&sslrootcert=${cwd}/server.crt`]: 'refused',
    [`sslmode=verify-full&sslrootcert=${cwd}/server.crt&host=localhost`]: 't',
    'sslrootcert=system&host=localhost': 'refused',
  };
  for (const [parameters, expected] of Object.entries(outcomes)) {
    const ssl = valueOf('SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()', {
      url: `${server.url()}?${parameters}`,
    });
    expect(await ssl.catch(() => 'refused'), parameters).toBe(expected);
  }
});
