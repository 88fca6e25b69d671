import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT, type JWTPayload } from 'jose';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startServer, type ServerOptions } from '../../lib/index.js';
import { compileRules } from '../../lib/server/login/auth-rules.js';
import { LoginGuard } from '../../lib/server/login/login-guard.js';
import { failureOf, newCluster, uniqueName } from '../support/database.js';
import { startDirectory } from '../support/directory.js';
import { tempFolder } from '../support/folders.js';
import { run, succeed } from '../support/processes.js';
import { debianPackage, linux, need, OTHER_SERVERS, otherServers, root, tool } from '../support/requirements.js';
import { connect, outcomeOf, PASSWORD, serve, tryLogin } from '../support/server.js';

const TLS = { ssl: { rejectUnauthorized: false }, user: 'anyone' };

/** Loopback is never banned, so this counts the failures that the guard is told of. */
function countStrikes(): () => number {
  const failed = vi.spyOn(LoginGuard.prototype, 'failed');
  onTestFinished(() => failed.mockRestore());
  return () => failed.mock.calls.length;
}

async function outcomes(url: string, attempts: [user: string, password: string][]): Promise<string> {
  const found: string[] = [];
  // As a function, a password may be empty.
  for (const [user, password] of attempts) found.push(await tryLogin(url, { ...TLS, user, password: () => password }));
  return found.join(' ');
}

test('with peer, the system says who is at the socket', async (context) => {
  need(context, tool('psql'), linux, root);
  const socketDir = tempFolder();
  fs.chmodSync(socketDir, 0o755);
  const { dataDir } = await newCluster('CREATE USER root; CREATE USER nobody; CREATE USER app');
  const options = { dataDir, database: 'postgres', socketDir, peerRoles: { nobody: ['app'] }, maxLoginFailures: 99 };
  const server = await serve({ auth: 'peer', ...options });
  const psql = async (uid: number, role: string) => {
    const args = ['-XwAt', '-h', socketDir, '-p', String(server.port), '-U', role, '-c', 'SELECT user', 'postgres'];
    const { stdout, stderr } = await run('psql', args, { uid, cwd: '/', env: { HOME: socketDir } });
    return stdout.trim() || /FATAL: +(\w+)/.exec(stderr)?.[1];
  };
  const strikes = countStrikes();
  const [me, nobody] = [os.userInfo().uid, 65534];
  expect([await psql(me, 'root'), await psql(me, 'app'), await psql(me, 'postgres')]).toEqual(['root', 'Peer', 'Peer']);
  expect([await psql(nobody, 'nobody'), await psql(nobody, 'app'), await psql(nobody, 'root')]).toEqual([
    'nobody',
    'app',
    'Peer',
  ]);
  expect(strikes()).toBe(3);
  expect([await tryLogin(server.url), await tryLogin(server.url, { user: 'root' })]).toEqual(['ok', '28P01']);
  await server.close();
  expect(fs.readdirSync(socketDir)).toEqual([]);
});

test('LDAP binds at once or after a search, and over TLS', async (context) => {
  need(context, debianPackage('slapd'));
  const [ann, odd, twin, roleless] = ['ann', 'o,dd (*)+', 'twin', 'roleless'].map(uniqueName) as [
    string,
    string,
    string,
    string,
  ];
  const { plainUrl, secureUrl, folder, base } = await startDirectory([ann, odd, twin, roleless], [twin]);
  const wild = `${ann.slice(0, -1)}*`;
  const roles = [ann, odd, twin, wild].map((name) => `CREATE USER "${name}"`).join(';');
  const served = (ldap: ServerOptions['ldap'], setup?: string) =>
    serve({ auth: 'ldap', ldap, maxLoginFailures: 99 }, setup);
  const bindDn = `uid={user},ou=people,${base}`;
  const attempts: [string, string][] = [
    [ann, 'pw'],
    [odd, 'pw'],
    [twin, 'pw'],
    [ann, 'wrong'],
    [ann, ''],
    [wild, 'pw'],
    [roleless, 'pw'],
  ];

  const strikes = countStrikes();
  const simple = await served({ url: plainUrl, bindDn }, roles);
  expect(await outcomes(simple.url, attempts)).toBe('ok ok ok 28000 28000 28000 28000');
  expect(strikes()).toBe(4);
  expect(await tryLogin(simple.url, { user: ann, password: 'pw' })).toBe('28000');
  expect(await tryLogin(simple.url)).toBe('ok');
  const searcher = { searchBase: base, searchDn: bindDn.replace('{user}', roleless), searchPassword: 'pw' };
  const searching = await served({ url: plainUrl, ...searcher });
  expect(await outcomes(searching.url, attempts)).toBe('ok ok 28000 28000 28000 28000 28000');

  for (const url of [plainUrl, secureUrl]) {
    const trusting = await served({ url, bindDn, caFile: path.join(folder, 'ca.crt') });
    const doubting = await served({ url, bindDn, caFile: path.join(folder, 'other.crt') });
    expect([await outcomes(trusting.url, [[ann, 'pw']]), await outcomes(doubting.url, [[ann, 'pw']])]).toEqual([
      'ok',
      '08006',
    ]);
    expect(doubting.events.map(({ kind }) => kind)).not.toContain('login-failed');
  }
});

describe('tokens', () => {
  /** An issuer with its key set on loopback. */
  async function newIssuer() {
    const { privateKey, publicKey } = await generateKeyPair('ES256');
    const keys = JSON.stringify({ keys: [await exportJWK(publicKey)] });
    const server = http.createServer((_request, response) => response.end(keys)).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const issuer = 'https://issuer.example';
    const keySetUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}/keys`;
    const usual = { iss: issuer, aud: 'db', exp: Math.floor(Date.now() / 1000) + 600 };
    const sign = (claims: JWTPayload, key: Parameters<SignJWT['sign']>[0] = privateKey, alg = 'ES256') =>
      new SignJWT({ ...usual, ...claims }).setProtectedHeader({ alg }).sign(key);
    return { jwt: { issuer, audience: 'db', keySetUrl }, usual, keys, sign };
  }

  test('only one that the issuer has signed for this server, and that has not expired, gets in', async () => {
    const { jwt, usual, keys, sign } = await newIssuer();
    const role = uniqueName('reader');
    const { url, events } = await serve({ auth: 'jwt', jwt, maxLoginFailures: 99 }, `CREATE USER ${role}`);
    const strikes = countStrikes();
    const bad = [
      sign({ role, exp: 1 }),
      sign({ role, exp: undefined }),
      sign({ role, aud: 'other' }),
      sign({ role, iss: 'https://other.example' }),
      sign({ role }, (await generateKeyPair('ES256')).privateKey),
      sign({ role }, Buffer.from(keys), 'HS256'),
      Promise.resolve(new UnsecuredJWT({ ...usual, role }).encode()),
      ...['postgres', 'pgkit_admin', 'pg_read_all_data', 'absent', undefined].map((each) => sign({ role: each })),
      Promise.resolve(PASSWORD),
    ];
    for (const password of await Promise.all(bad)) expect(await tryLogin(url, { ...TLS, password })).toBe('28P01');
    expect(events.filter(({ kind }) => kind === 'login-failed')).toHaveLength(bad.length);
    expect(strikes()).toBe(bad.length);

    const password = await sign({ role });
    expect([await tryLogin(url), await tryLogin(url, { user: role, password })]).toEqual(['ok', '28000']);
    expect(await tryLogin(url, { ...TLS, password: await sign({ role, long: 'x'.repeat(9800) }) })).toBe('54000');
    const client = await connect(url, { ...TLS, password });
    expect(await outcomeOf(client, 'SELECT session_user')).toEqual([[role]]);
  });

  test("Supabase's policies see the claims, and the session cannot leave its role", async () => {
    const { dataDir } = await newCluster();
    const [secret, sub] = ['s'.repeat(32), '00000000-0000-0000-0000-000000000001'];
    const { jwt, sign } = await newIssuer();
    const { url } = await serve({
      ...{ dataDir, database: 'postgres', compat: 'supabase', jwt: { ...jwt, keySetUrl: undefined, secret } },
      auth: 'jwt',
    });
    await (
      await connect(url)
    ).query(`CREATE TABLE note (owner uuid, body text); GRANT SELECT ON note TO authenticated;
      ALTER ROLE authenticated SET statement_timeout = '8s'; ALTER ROLE authenticated SET log_statement = 'all';
      INSERT INTO note VALUES ('${sub}', 'mine'), (gen_random_uuid(), 'theirs');
      ALTER TABLE note ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON note USING (owner = auth.uid())`);
    const password = await sign({ role: 'authenticated', sub, name: "Zoë O'Neil" }, Buffer.from(secret), 'HS256');
    const holder = { ...TLS, password };
    expect(await tryLogin(url, { ...holder, options: '-c role=postgres' })).toBe('42501');
    const client = await connect(url, { ...holder, options: '-c request.jwt.claims={}' });
    const seen = "SELECT current_user, auth.jwt() ->> 'name', body FROM note";
    expect(await outcomeOf(client, seen)).toEqual([['authenticated', "Zoë O'Neil", 'mine']]);
    await client.query('DISCARD ALL');
    expect(await outcomeOf(client, seen)).toEqual([['authenticated', "Zoë O'Neil", 'mine']]);
    expect(await outcomeOf(client, 'SHOW statement_timeout')).toEqual([['8s']]);
    for (const sql of ['SET ROLE service_role', 'SET ROLE postgres', 'SET SESSION AUTHORIZATION postgres'])
      expect(await outcomeOf(client, sql)).toBe('42501');
    expect(await outcomeOf(client, 'SET ROLE NONE; SELECT body FROM note')).toEqual([['mine']]);
  });

  test('the settings map a claim to roles, and a key set that is away bans nobody', async () => {
    const { jwt, keys, sign } = await newIssuer();
    const keySetFile = path.join(tempFolder({ 'keys.json': keys }), 'keys.json');
    const dev = uniqueName('dev');
    const mapping = { roleClaim: 'realm.groups', roles: { dba: 'postgres', devs: dev } };
    const { url } = await serve(
      { auth: 'jwt', jwt: { ...jwt, keySetUrl: undefined, keySetFile, ...mapping } },
      `CREATE USER ${dev}`,
    );
    const holder = async (...groups: string[]) => ({ ...TLS, password: await sign({ realm: { groups } }) });
    expect(await outcomeOf(await connect(url, await holder('staff', 'dba')), 'SELECT user')).toEqual([['postgres']]);
    expect(await tryLogin(url, await holder('postgres', 'constructor'))).toBe('28P01');
    const both = await holder('dba', 'devs');
    expect(await tryLogin(url, both)).toBe('28P01');
    for (const user of [dev, 'devs'])
      expect(await outcomeOf(await connect(url, { ...both, user }), 'SELECT user')).toEqual([[dev]]);

    const gone = http.createServer((_request, response) => response.writeHead(503).end()).listen(0, '127.0.0.1');
    onTestFinished(() => void gone.close());
    await once(gone, 'listening');
    const keySetUrl = `http://127.0.0.1:${(gone.address() as AddressInfo).port}/`;
    const cutOff = await serve({ auth: 'jwt', jwt: { ...jwt, keySetUrl } });
    expect(await tryLogin(cutOff.url, await holder('dba'))).toBe('08006');
    expect(cutOff.events.map(({ kind }) => kind)).not.toContain('login-failed');
  });

  test('libpq 18 logs in by OAUTHBEARER, after it has learnt the issuer', async (context) => {
    need(context, otherServers);
    const { jwt, sign } = await newIssuer();
    const role = uniqueName('bearer');
    const { port, database, events } = await serve({ auth: 'oauth', jwt }, `CREATE USER ${role}`);
    const logIn = async (token: string) =>
      succeed(process.execPath, [
        path.join(import.meta.dirname, '../support/oauth-client.js'),
        `${OTHER_SERVERS}/18/lib/libpq.so.5`,
        `host=127.0.0.1 port=${port} dbname=${database} user=any oauth_client_id=c oauth_issuer=${jwt.issuer}`,
        token,
      ]);
    expect(await logIn(await sign({ role }))).toBe(`asked for openid\n${role}\n`);
    expect(events.map(({ kind }) => kind)).not.toContain('login-failed');
    expect(await logIn(await sign({ role, exp: 1 }))).toContain('OAuth bearer authentication failed');
  });
});

describe('rules', () => {
  test('the first that matches chooses the method', async () => {
    const [guest, database] = [uniqueName('guest'), 'template1'];
    const socketDir = tempFolder();
    const authRules = [
      { user: 'all', database, method: 'reject' },
      { user: guest, address: '127.0.0.0/8', method: 'trust' },
      { address: 'local', method: 'trust' },
    ] as const;
    const { url } = await serve({ authRules, socketDir }, `CREATE USER ${guest}`);
    const attempts = [{ user: guest }, { user: guest, database }, {}, { host: socketDir }];
    const found = await Promise.all(attempts.map((each) => tryLogin(url, { password: 'wrong', ...each })));
    expect(found).toEqual(['ok', '28000', '28P01', 'ok']);
  });

  test('an address is matched by its network', () => {
    const methodFor = compileRules([{ address: ['10.1.0.0/16', 'fd00::/8', '192.0.2.7'], method: 'ldap' }]);
    const addresses = ['10.1.9.9', 'fd12::1', '192.0.2.7', '10.2.0.1', '192.0.2.8', 'local'];
    expect(addresses.filter((address) => methodFor({ user: 'u', database: 'd', address }))).toEqual(
      addresses.slice(0, 3),
    );
  });

  const jwt = { issuer: 'i', audience: 'a' };
  test.for<[ServerOptions, string]>([
    [{ auth: 'peer' }, 'needs --socket-dir'],
    [{ authRules: [{ method: 'ldap' }] }, 'needs the setting ldap'],
    [{ authRules: [{ address: '10.0.0.0/33', method: 'md5' }] }, 'auth-rules.0.address'],
    [{ auth: 'ldap', ldap: { url: 'ldap://localhost', bindDn: 'uid=x' } }, 'must hold {user}'],
    [{ auth: 'jwt', jwt }, 'needs one of key-set-url'],
    [{ auth: 'jwt', jwt: { issuer: 'i' } as never }, 'jwt.audience: is missing'],
    [{ auth: 'ldap', ldap: { url: 'ldap://localhost', searchBase: '', searchFilter: '(uid={user}' } }, 'search-filter'],
    [{ auth: 'jwt', jwt: { ...jwt, keySetUrl: 'http://issuer.example/keys' } }, 'must be https'],
  ])('%j is refused', async ([options, expected]) => {
    const { message, detail } = await failureOf(startServer({ memory: true, ...options }));
    expect(`${message} ${detail ?? ''}`).toContain(expected);
  });
});
