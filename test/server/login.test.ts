import fc from 'fast-check';
import { randomBytes } from 'node:crypto';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../lib/index.js';
import { LoginGuard } from '../../lib/server/login/login-guard.js';
import { encodeUntyped } from '../../lib/wire/messages.js';
import { failureOf, uniqueName } from '../support/database.js';
import { seeded } from '../support/property.js';
import { connect, PASSWORD, serve, tryLogin } from '../support/server.js';
import { startStockServer } from '../support/stock-server.js';
import { send, WireClient } from '../support/wire-client.js';

const TLS = { ssl: { rejectUnauthorized: false } };
const [SSL_REQUEST, GSS_REQUEST] = [encodeUntyped(80877103), encodeUntyped(80877104)];
const STARTUP = send.startup({ user: 'postgres' });

test.for(['scram-sha-256', 'md5', 'password'] as const)(
  'with --auth %s, roles log in by their own password and rules',
  async (auth) => {
    const [made, configured] = [uniqueName('made'), uniqueName('configured')];
    const { url, db } = await serve({ auth, maxLoginFailures: 100, users: [{ name: configured, password: 'c' }] });
    await db.rows(
      `CREATE USER ${made} PASSWORD 'Ⅸé'; CREATE USER ${made}_old PASSWORD 'x' VALID UNTIL '2000-01-01';
       CREATE ROLE ${made}_no PASSWORD 'x'; CREATE USER ${made}_none`,
    );
    const attempts = [
      ['postgres', PASSWORD],
      [made, 'IXé'],
      [configured, 'c'],
      ['postgres', 'x'],
      [`${made}_absent`, 'x'],
      [`${made}_old`, 'x'],
      [`${made}_none`, 'x'],
      ['pgkit_admin', 'x'],
      [`${made}_no`, 'x'],
    ];
    const outcomes: string[] = [];
    for (const [user, password] of attempts) outcomes.push(await tryLogin(url, { ...TLS, user, password }));
    expect(outcomes).toEqual(['ok', 'ok', 'ok', '28P01', '28P01', '28P01', '28P01', '28P01', '28000']);
    expect(await tryLogin(url)).toBe(auth === 'password' ? '28000' : 'ok');
  },
);

test('trust is for loopback, and not for the administrative role', async () => {
  const { url } = await serve({ auth: 'trust' });
  expect([await tryLogin(url, { password: 'x' }), await tryLogin(url, { user: 'pgkit_admin' })]).toEqual([
    'ok',
    '28000',
  ]);
  expect((await failureOf(startServer({ auth: 'trust', host: '0.0.0.0' }))).message).toContain('loopback');
});

test('an unknown user is challenged like a known one, with a salt that stays the same', async () => {
  const { port } = await serve();
  const challenge = async (user: string) => {
    const client = await WireClient.connect(port);
    await client.ask(send.startup({ user }), 'R');
    const first = Buffer.from('n,,n=,r=abc');
    return /s=(.{24}),i=4096$/.exec(
      (await client.ask(send.raw('p', 'SCRAM-SHA-256', first.length, first), 'R'))[0]!,
    )?.[1];
  };
  const [known, unknown, again, other] = await Promise.all(['postgres', 'ghost', 'ghost', 'phantom'].map(challenge));
  expect([known?.length, unknown?.length, again === unknown, other === unknown]).toEqual([24, 24, true, false]);
});

test('off loopback, TLS is required', async () => {
  const { url } = await serve({ host: '0.0.0.0' });
  expect([await tryLogin(url), await tryLogin(url, { ...TLS, enableChannelBinding: true })]).toEqual(['28000', 'ok']);
});

describe('the start of a connection', () => {
  test('declines GSS, accepts TLS and negotiates 3.2 down', async () => {
    const client = await WireClient.connect((await serve({ auth: 'trust' })).port);
    client.socket.write(GSS_REQUEST);
    expect(String(await client.bytes(1))).toBe('N');
    client.socket.write(SSL_REQUEST);
    expect(String(await client.bytes(1))).toBe('S');
    await client.startTls();
    const replies = await client.ask(send.startup({ user: 'postgres', '_pq_.x': '1' }, (3 << 16) + 2));
    expect([replies[0], replies.at(-1)]).toEqual(['v \0\x03\0\0\0\0\0\x01_pq_.x', 'Z I']);
  });

  test('takes direct TLS only with its ALPN name', async () => {
    const { port } = await serve({ auth: 'trust' });
    for (const [ALPNProtocols, last] of [
      [['postgresql'], 'Z I'],
      [undefined, 'ALPN'],
    ] as const) {
      const client = await WireClient.connect(port);
      await client.startTls({ ALPNProtocols: ALPNProtocols && [...ALPNProtocols] });
      expect((await client.ask(STARTUP)).at(-1)).toContain(last);
    }
  });

  test.for([
    ['text sent ahead of TLS', Buffer.concat([SSL_REQUEST, STARTUP]), '08P01'],
    ['an old protocol', send.startup({ user: 'postgres' }, 2 << 16), '0A000'],
    ['no user', send.startup({}), '28000'],
    ['a packet over the limit', Buffer.from('00002711', 'hex'), '08P01'],
    ['an HTTP request', Buffer.from('GET / HTTP/1.1\r\n\r\n'), '08P01'],
    ['a bad setting', send.startup({ user: 'postgres', work_mem: 'lots' }), '22023'],
    ['an unknown database', send.startup({ user: 'postgres', database: 'nope' }), '3D000'],
    ['a message over the limit', Buffer.concat([STARTUP, Buffer.from('5110000005', 'hex')]), '08P01'],
    ['an unknown message', Buffer.concat([STARTUP, send.raw('?')]), '08P01'],
    ['silence', Buffer.alloc(0), '57014'],
  ] as const)('ends over %s', async ([, bytes, code]) => {
    const client = await WireClient.connect(
      (await serve({ auth: 'trust', loginTimeout: code === '57014' ? 0.1 : 60 })).port,
    );
    expect((await client.ask(bytes, '!')).at(-1)).toMatch(new RegExp(`^E C:${code} .*S:FATAL`));
  });

  test('random and cut-up input ends only its own connection', async () => {
    const servers = [await serve({ auth: 'trust', compat: 'pg-dump' }), await serve({ maxLoginFailures: 1000 })];
    const bystander = await connect(servers[0]!.url);
    const piece = fc.oneof(
      fc.constantFrom(
        SSL_REQUEST,
        GSS_REQUEST,
        send.query('GRANT ('),
        send.extended('DO $$'),
        send.sync(),
        send.raw('p', 'SCRAM-SHA-256', -1),
        encodeUntyped(80877102, 1, 2),
      ),
      fc
        .tuple(fc.constantFrom(...Array.from('pQPBEDdcfF')), fc.uint8Array({ maxLength: 12 }))
        .map(([type, body]) => send.raw(type, Buffer.from(body))),
      fc.uint8Array({ maxLength: 9 }).map((array) => Buffer.from(array)),
    );
    await fc.assert(
      fc.asyncProperty(
        fc.nat(1),
        fc.boolean(),
        fc.array(piece, { maxLength: 4 }),
        fc.nat(8),
        async (index, starts, pieces, cut) => {
          const client = await WireClient.connect(servers[index]!.port);
          const bytes = Buffer.concat([
            ...(starts ? [send.startup({ user: 'postgres', database: servers[index]!.database })] : []),
            ...pieces,
          ]);
          client.socket.end(bytes.subarray(0, bytes.length - cut));
          await client.bytes(Infinity);
          expect(client.closed).toBe(true);
        },
      ),
      seeded(150),
    );
    expect((await bystander.query('SELECT 1 AS a')).rows).toEqual([{ a: 1 }]);
    expect(servers.flatMap(({ events }) => events.filter(({ kind }) => kind === 'failure'))).toEqual([]);
  });
});

describe('databases', () => {
  test('are created on the first connection, for those who may', async () => {
    const [user, database] = [uniqueName('u'), uniqueName('d"')];
    const { url } = await serve({ createDatabases: true, users: [{ name: user, password: 'x' }] });
    expect(await tryLogin(url, { user, password: 'x', database })).toBe('3D000');
    expect(await Promise.all([1, 2, 3].map(() => tryLogin(url, { database })))).toEqual(['ok', 'ok', 'ok']);
  });

  test('can be private to each user', async () => {
    const [ann, bob] = [uniqueName('ann'), uniqueName('bob')];
    const { url } = await serve({ perUserDatabases: true, users: [ann, bob].map((name) => ({ name, password: 'x' })) });
    expect([
      await tryLogin(url, { user: ann, password: 'x', database: ann }),
      await tryLogin(url, { user: ann, password: 'x', database: bob }),
    ]).toEqual(['ok', '42501']);
  });
});

test.for([{ maxConnections: 2 }, { maxConnectionsPerAddress: 2 }])('%o holds', async (limit) => {
  const { url } = await serve(limit);
  await Promise.all([connect(url), connect(url)]);
  expect(await tryLogin(url)).toBe('53300');
});

test('an address is banned for a while, by network in IPv6, and loopback is only slowed', () => {
  let now = 0;
  const guard = new LoginGuard({ maxFailures: 3, windowMs: 100, banMs: 1000 }, () => now);
  const fail = (...addresses: string[]) => addresses.map((address) => guard.failed(address));
  fail('192.0.2.1', '192.0.2.1');
  now = 150;
  expect(fail('192.0.2.1', '::ffff:192.0.2.1', '192.0.2.1')).toEqual([false, false, true]);
  expect(fail('2001:db8::1', '2001:db8::2', '2001:db8:0:0:9::3')).toEqual([false, false, true]);
  expect(fail('127.0.0.1', '127.0.0.1', '127.0.0.1')).toEqual([false, false, false]);
  expect([
    guard.isBanned('192.0.2.1'),
    guard.isBanned('192.0.2.2'),
    guard.bannedCount,
    guard.delayMs('127.0.0.1') > 0,
  ]).toEqual([true, false, 2, true]);
  now = 1200;
  expect([guard.isBanned('192.0.2.1'), guard.bannedCount, guard.delayMs('127.0.0.1')]).toEqual([false, 0, 0]);
});

test('wrong passwords do not lock loopback out', async () => {
  const { url } = await serve({ maxLoginFailures: 2 });
  for (const password of ['a', 'b']) await tryLogin(url, { password });
  expect(await tryLogin(url)).toBe('ok');
});

test("with --url it is a shim that logs in as the URL's role", async () => {
  const upstream = await startStockServer();
  onTestFinished(() => upstream.stop());
  const password = randomBytes(4).toString('hex');
  const { url } = await serve({
    url: upstream.url(),
    database: undefined,
    compat: 'permissive',
    users: [{ name: 'guest', password }],
  });
  const client = await connect(url, { user: 'guest', password, application_name: 'mine' });
  await client.query('CREATE TABLE t (); GRANT ALL ON t TO stranger');
  expect(
    (
      await client.query(
        "SELECT current_user AS who, current_setting('application_name') AS app, inet_server_port() AS port",
      )
    ).rows,
  ).toEqual([{ who: 'postgres', app: 'mine', port: upstream.port }]);
  expect(await tryLogin(url, { password: 'stock-secret' })).toBe('28P01');
});
