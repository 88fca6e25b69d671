import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { failureOf, using, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';
import { freePort, startStockServer, STOCK_PASSWORD, type StockServer } from '../support/stock-server.js';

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
      'postgresql://u:1/hunter2@127.0.0.1/db',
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
