import fs from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { corpusItem, fingerprint } from '../support/corpus.js';
import { tempFolder } from '../support/folders.js';
import { start, succeed, until } from '../support/processes.js';
import { corpus, need, tool } from '../support/requirements.js';
import { serve } from '../support/server.js';

const psql = (url: string, ...commands: string[]) => [
  '-X',
  '-v',
  'ON_ERROR_STOP=1',
  '-d',
  url,
  ...commands.flatMap((command) => ['-c', command]),
];

test('psql binds the channel, and can describe, list and copy', async (context) => {
  need(context, tool('psql'));
  const { url, database, db } = await serve({}, 'CREATE TABLE t (a int PRIMARY KEY)');
  const cwd = tempFolder({ 'in.csv': '1\n2\n' });
  const verified = `${url}?channel_binding=require&sslmode=require`;
  const output = await succeed(
    'psql',
    psql(
      verified,
      '\\d t',
      '\\l',
      '\\copy t FROM in.csv CSV',
      '\\copy t TO out.bin BINARY',
      'TRUNCATE t',
      '\\copy t FROM out.bin BINARY',
    ),
    { cwd },
  );
  expect(output).toMatch(new RegExp(`t_pkey.*${database}.*COPY 2`, 's'));
  await succeed('psql', psql(`${url}?sslmode=verify-full&sslrootcert=${db.target.dataDir}/server/tls.crt`, 'SELECT'));
});

test("psql binds the channel to a certificate of the user's own", async (context) => {
  need(context, tool('psql'), tool('openssl'));
  const cwd = tempFolder();
  await succeed(
    'openssl',
    ['req', '-x509', '-sha384', '-newkey', 'rsa:2048', '-nodes', '-subj', '/CN=x', '-keyout', 'key', '-out', 'crt'],
    { cwd },
  );
  const { url } = await serve({ tlsCert: `${cwd}/crt`, tlsKey: `${cwd}/key` });
  expect(
    await succeed('psql', psql(`${url}?channel_binding=require&sslmode=verify-ca&sslrootcert=${cwd}/crt`, 'SELECT 42')),
  ).toContain('42');
});

test('Ctrl-C in psql cancels the query', async (context) => {
  need(context, tool('psql'));
  const { url, db } = await serve();
  const running = start('psql', psql(url, 'SELECT pg_sleep(600)'));
  await until('the query', () =>
    db.value("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()"),
  );
  running.child.kill('SIGINT');
  expect((await running.finished).stderr).toContain('canceling statement due to user request');
});

test('psql -f loads Pagila', async (context) => {
  need(context, tool('psql'), corpus);
  const { url, db } = await serve({ compat: 'permissive' });
  const {
    files: [schema, data],
    digest,
  } = corpusItem('pagila');
  await succeed('psql', [...psql(url), '-f', schema!, '-f', '-'], { input: gunzipSync(fs.readFileSync(data!)) });
  expect((await fingerprint(db.target)).digest).toBe(digest);
});

test('pgbench runs 50 clients in each mode with no failed transaction', async (context) => {
  need(context, tool('pgbench'));
  const { url } = await serve({ compat: 'permissive' });
  await succeed('pgbench', ['-i', '-q', url]);
  for (const mode of ['simple', 'extended', 'prepared']) {
    const output = await succeed('pgbench', ['-c', '50', '-t', '10', '-M', mode, url]);
    expect(output).toMatch(/processed: 500\/500\nnumber of failed transactions: 0 /);
  }
});
