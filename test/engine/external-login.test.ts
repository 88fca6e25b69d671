import { once } from 'node:events';
import fs from 'node:fs';
import type net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import tls from 'node:tls';
import { afterEach, beforeAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { makeCertificates } from '../support/certificates.js';
import { failureOf, rowsOf, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit, run } from '../support/processes.js';
import { need, SYSTEM_BIN, systemServer, tool } from '../support/requirements.js';
import { startStockServer, STOCK_PASSWORD, type StockServer } from '../support/stock-server.js';

const HBA = `host all by_trust all trust
host all by_password all password
hostssl all by_cert all cert
host all all all scram-sha-256
`;
const TLS_VERSION = "SELECT coalesce(version, 'clear') FROM pg_stat_ssl WHERE pid = pg_backend_pid()";
const CLIENT = 'user=by_cert&sslcert=$/client.crt&sslkey=$/client.key';

let folder: string;
let server: StockServer;
const read = (name: string) => fs.readFileSync(path.join(folder, name));
/** `$` stands for the folder of the certificates. */
const urlWith = (query: string) => `${server.url()}?${query.replaceAll('$', folder)}`;

beforeAll(async () => {
  if (!tool('openssl').met()) return;
  folder = fs.mkdtempSync(path.join(os.tmpdir(), 'pgkit-test-'));
  await makeCertificates(folder, 'unlock');
  fs.writeFileSync(path.join(folder, 'two.crl'), Buffer.concat([read('other.crl'), read('clean.crl')]));
  const files = Object.fromEntries(['server.key', 'server.crt', 'ca.crt'].map((name) => [name, read(name)]));
  server = await startStockServer({
    settings: { ssl: 'on', ssl_ca_file: 'ca.crt' },
    files: { ...files, 'pg_hba.conf': HBA },
  });
  for (const role of ['by_trust', 'by_password', 'by_cert'])
    await rowsOf(`CREATE ROLE ${role} LOGIN PASSWORD '${STOCK_PASSWORD}'`, { url: server.url() });
  return async () => {
    await server.stop();
    fs.rmSync(folder, { recursive: true });
  };
});
beforeEach((context) => need(context, tool('openssl')));
afterEach(() => void vi.unstubAllEnvs());

/** The TLS version, `clear`, or why the login failed. */
async function outcomeOf(url: string): Promise<string> {
  const version = valueOf(TLS_VERSION, { url });
  return version.then(String, async () => {
    const { code, message, detail } = await failureOf(version);
    return `${code}: ${message}: ${detail}`;
  });
}

type Case = [query: string, expected: string | RegExp, env?: Record<string, string>];

async function check([query, expected, env = {}]: Case): Promise<{ home: string; env: Record<string, string> }> {
  const home = tempFolder();
  const filled = Object.fromEntries(Object.entries(env).map(([name, value]) => [name, value.replace('$', folder)]));
  for (const [name, value] of Object.entries({ ...filled, HOME: home })) vi.stubEnv(name, value);
  const outcome = await outcomeOf(urlWith(query));
  if (typeof expected === 'string') expect(outcome).toBe(expected);
  else expect([outcome, outcome]).toEqual([expect.stringMatching(/^connection: /), expect.stringMatching(expected)]);
  return { home, env: filled };
}

test.for<Case>([
  ['', 'TLSv1.3'],
  ['sslmode=disable', 'clear'],
  ['sslmode=allow', 'clear'],
  ['sslmode=allow&requiressl=1', 'TLSv1.3'],
  ['sslmode=disable', 'clear', { PGREQUIRESSL: '1' }],
  ['sslrootcert=$/other.crt', 'clear'],
  ['sslrootcert=$/other.crt', /certificate/, { PGREQUIRESSL: '1' }],
  ['sslmode=require&channel_binding=require', 'TLSv1.3'],
  ['user=by_trust&channel_binding=require', /let pgkit in without it/],
  ['user=by_password&channel_binding=require', /does not use channel binding/],
  ['sslmode=verify-ca', /needs a root certificate/],
  ['sslmode=verify-ca&sslrootcert=$/ca.crt', 'TLSv1.3'],
  ['sslmode=verify-full&sslrootcert=$/ca.crt', /does not match/],
  ['sslmode=verify-full&sslrootcert=$/ca.crt&host=localhost', 'TLSv1.3'],
  ['sslmode=verify-full&sslrootcert=$/ca.crt&host=localhost&sslsni=0', 'TLSv1.3'],
  ['sslmode=verify-full&sslrootcert=$/ca.crt&host=127.0.0.2', 'TLSv1.3', { PGHOSTADDR: '127.0.0.1' }],
  ['sslmode=verify-full&sslrootcert=$/ca.crt&host=127.0.0.3&hostaddr=127.0.0.1', /does not match/],
  ['sslmode=verify-full&sslrootcert=$/ca.crt&host=&hostaddr=127.0.0.1', /needs a host name/],
  ['sslmode=require&sslrootcert=$/ca.crt&sslcrl=$/clean.crl', 'TLSv1.3'],
  ['sslmode=require&sslrootcert=$/ca.crt&sslcrl=$/two.crl', 'TLSv1.3'],
  ['sslmode=require&sslrootcert=$/ca.crt', /revoked/, { PGSSLCRL: '$/revoked.crl' }],
  ['sslmode=require&sslrootcert=$/ca.crt&sslcrl=$/other.crl', /CRL/],
  ['sslmode=require&sslrootcert=$/ca.crt&sslcrldir=$/clean', 'TLSv1.3'],
  ['sslmode=require&sslrootcert=$/ca.crt', /revoked/, { PGSSLCRLDIR: '$/revoked' }],
  ['sslmode=require&sslrootcert=$/ca.crt&sslcrldir=$', /no certificate revocation list/],
  ['', 'TLSv1.2', { PGSSLMAXPROTOCOLVERSION: 'TLSv1.2' }],
  [`${CLIENT}&sslpassword=unlock`, 'TLSv1.3'],
  [`${CLIENT}&sslpassword=wrong&sslmode=require`, /decrypt/],
])('like psql: %s gives %s %j', async (row, context) => {
  const { home, env } = await check(row);
  need(context, tool('psql'));
  const psql = await run('psql', ['-XAtwc', TLS_VERSION, urlWith(row[0])], { env: { ...env, HOME: home } });
  expect(psql.stdout.trim(), psql.stderr).toBe(typeof row[1] === 'string' ? row[1] : '');
});

// psql 15 does not know these, or goes on where pgkit stops.
test.for<Case>([
  ['sslrootcert=system&host=localhost', /certificate/],
  ['sslnegotiation=direct', 'TLSv1.3'],
  ['sslnegotiation=direct&sslrootcert=$/other.crt', /certificate/],
  ['sslmode=require&sslrootcert=$/ca.crt&sslcrl=$/absent', /cannot read/],
  ['require_auth=scram-sha-256', 'TLSv1.3'],
  ['require_auth=md5,password', /asks for scram-sha-256/],
  ['user=by_password', /asks for password/, { PGREQUIREAUTH: 'scram-sha-256' }],
  ['user=by_password&require_auth=!password', /asks for password/],
  ['user=by_password&require_auth=!md5,!none', 'TLSv1.3'],
  ['user=by_trust&require_auth=scram-sha-256', /without authentication/],
  ['user=by_trust&require_auth=!none', /without authentication/],
  ['user=by_trust&require_auth=!password', 'TLSv1.3'],
  ['user=by_trust&require_auth=md5,none', 'TLSv1.3'],
  [`${CLIENT}&sslpassword=unlock&sslcertmode=require`, 'TLSv1.3'],
  [`${CLIENT}&sslpassword=unlock&sslcertmode=require&ssl_max_protocol_version=TLSv1.2`, 'TLSv1.2'],
  [`${CLIENT}&sslpassword=unlock&sslmode=require`, /requires a valid client certificate/, { PGSSLCERTMODE: 'disable' }],
  ['sslcertmode=require', /sslcertmode=require/],
  [
    'user=by_cert&host=localhost&sslaccept=strict&sslcert=$/ca.crt&sslidentity=$/client.p12&sslpassword=unlock',
    'TLSv1.3',
  ],
  ['host=localhost&sslaccept=strict&sslcert=$/other.crt', /certificate/],
])('%s gives %s %j', async (row) => {
  await check(row);
});

test('the default root.crl counts', async () => {
  const home = tempFolder({ '.postgresql/root.crt': read('ca.crt'), '.postgresql/root.crl': read('revoked.crl') });
  vi.stubEnv('HOME', home);
  expect(await outcomeOf(urlWith('sslmode=require'))).toMatch(/revoked/);
});

test('what is passed over and might matter is told, once', async () => {
  const env = { HOME: tempFolder(), PGSSLCRL: path.join(folder, 'revoked.crl'), PGCLIENTENCODING: 'LATIN1' };
  const { stdout, stderr } = await pgkit(['import', '--url', server.url(), '-'], { env, input: 'SELECT 1' });
  expect(stderr.match(/PGCLIENTENCODING|revocation list is not checked/g), stdout).toHaveLength(2);
});

test('sslsni decides whether the name is sent', async () => {
  const names: unknown[] = [];
  const listener = tls.createServer({ key: read('server.key'), cert: read('server.crt') }, (socket) => {
    names.push(socket.servername);
    socket.destroy();
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void listener.close());
  const { port } = listener.address() as net.AddressInfo;
  for (const sslsni of ['1', '0'])
    await outcomeOf(`postgresql://localhost:${port}?hostaddr=127.0.0.1&sslnegotiation=direct&sslsni=${sslsni}`);
  expect(names).toEqual(['localhost', false]);
});

test('a server that asks for GSSAPI, for no certificate, or for old TLS is told apart', async (context) => {
  need(context, systemServer);
  const other = await startStockServer({
    bin: SYSTEM_BIN,
    settings: { ssl: 'on', ssl_max_protocol_version: 'TLSv1.2' },
    files: {
      'server.key': read('server.key'),
      'server.crt': read('server.crt'),
      'pg_hba.conf': 'host all by_gss all gss\nhost all all all trust\n',
    },
  });
  onTestFinished(() => other.stop());
  const outcome = (query: string) => outcomeOf(`${other.url()}?${query.replaceAll('$', folder)}`);
  for (const sslmode of ['disable', 'require'])
    expect(await outcome(`user=by_gss&sslmode=${sslmode}`)).toMatch(/^connection.*GSSAPI or SSPI/);
  expect(await outcome(`${CLIENT}&user=postgres&sslpassword=unlock&sslcertmode=require`)).toMatch(/did not ask/);
  expect(await outcome('sslmode=require&ssl_min_protocol_version=TLSv1.3')).toMatch(/^connection.*protocol version/s);
});
