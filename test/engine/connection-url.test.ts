import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { describeServer, parseConnectionUrl } from '../../lib/engine/external/connection-url.js';
import { startupParameters } from '../../lib/engine/external/startup-parameters.js';
import { PgkitError } from '../../lib/index.js';
import { tempFolder } from '../support/folders.js';

// Nothing here connects.
const BASE = 'postgresql://u@127.0.0.1/db';

function refusalOf(url: string, env: NodeJS.ProcessEnv = {}): string {
  try {
    parseConnectionUrl(url, env);
  } catch (error) {
    if (error instanceof PgkitError) return [`${error.code}: ${error.message}`, error.detail].join('\n');
    throw error;
  }
  return 'accepted';
}

test.for([
  [
    'postgres://a%40b:p%2Fq@[::1]:6543/d%20b',
    { user: 'a@b', password: 'p/q', host: '::1', port: '6543', dbname: 'd b' },
  ],
  ['postgresql://u:p@ss#?@h', { password: 'p@ss#?', host: 'h', dbname: 'u', sslmode: 'allow' }],
  ['postgresql:///db?host=/run/pg&user=u&sslmode=disable', { host: '/run/pg', user: 'u', sslmode: 'disable' }],
  ['postgresql://h?user=a@b&application_name=a+b', { host: 'h', user: 'a@b', application_name: 'a+b' }],
  ['postgresql://h:1/my@db?sslmode=', { dbname: 'my@db', sslmode: 'prefer' }],
  [
    'postgresql://a:1,[::1],c:3/db',
    { hosts: [{ name: 'a', port: '1' }, { name: '::1', port: '5432' }, { port: '3' }] },
  ],
  [
    'postgresql:///db?host=a,b&port=7',
    {
      hosts: [
        { name: 'a', port: '7' },
        { name: 'b', port: '7' },
      ],
    },
  ],
  ['postgresql:///db?host=a&host=b', { hosts: [{ name: 'b' }] }],
  [String.raw`host=h port = 7 password='a \' b' user=x\ y dbname=`, { port: '7', password: "a ' b", dbname: 'x y' }],
  [`${BASE}?requiressl=1`, { sslmode: 'require' }],
  [`${BASE}?gssencmode=prefer&keepalives=1&keepalives_idle=30&tcp_user_timeout=9&replication=false`, { dbname: 'db' }],
  [`${BASE}?ssl_min_protocol_version=tlsv1.3`, { ssl_min_protocol_version: 'TLSv1.3' }],
  // Supabase, Neon, Azure, RDS with node-postgres.
  ['postgres://postgres.ref:p@h:6543/postgres?sslmode=require&supa=base-pooler.x', { user: 'postgres.ref' }],
  [`${BASE}?sslmode=require&channel_binding=require&options=endpoint%3Dep-1`, { options: 'endpoint=ep-1' }],
  ['postgres://me@server:p@h:5432/db?ssl=true', { user: 'me@server', host: 'h', sslmode: 'require' }],
  [`${BASE}?sslmode=no-verify&statement_timeout=5`, { sslmode: 'require', statement_timeout: '5' }],
  // Prisma.
  [`${BASE}?schema=App&pgbouncer=true&connection_limit=1&pool_timeout=0`, { search_path: '"App"' }],
  [`${BASE}?sslaccept=strict`, { sslmode: 'verify-full', sslrootcert: 'system' }],
  [`${BASE}?sslaccept=strict&sslcert=ca.pem`, { sslmode: 'verify-full', sslrootcert: 'ca.pem' }],
  // JDBC.
  [
    'jdbc:postgresql://h/db?user=u&password=a+b&ssl&currentSchema=a,b',
    { password: 'a b', sslmode: 'verify-full', search_path: 'a,b' },
  ],
  ['jdbc:postgresql://h/db?ssl=true&sslfactory=org.postgresql.ssl.NonValidatingFactory', { sslmode: 'require' }],
  [
    'jdbc:postgresql://h/db?sslmode=require&ssl=true&targetServerType=primary',
    { sslmode: 'require', target_session_attrs: 'read-write' },
  ],
  // SQLAlchemy.
  ['postgresql+asyncpg://u@h/db?ssl=require', { sslmode: 'require' }],
  [
    'postgresql+psycopg2://u@/db?host=a:1&host=b:2',
    {
      hosts: [
        { name: 'a', port: '1' },
        { name: 'b', port: '2' },
      ],
    },
  ],
] as const)('reads %s', ([url, expected]) => {
  expect(parseConnectionUrl(url, { PGSSLMODE: 'allow' })).toMatchObject(expected);
});

test.for([
  ['sslmod=require', /^usage.*unknown parameter "sslmod"/],
  ['constructor=x', /^usage.*unknown parameter/],
  ['sslmode=required', /^usage: sslmode in --url must be one of/],
  ['ssl=yes', /^usage.*ssl to be one of/],
  ['sslfactory=com.example.Pinning', /^usage.*sslfactory/],
  ['port=1,2', /^usage: port/],
  ['port=65536', /^usage: port/],
  ['hostaddr=localhost', /^usage: hostaddr.*IP addresses/],
  ['hostaddr=127.0.0.1,127.0.0.2', /^usage: hostaddr.*each host/],
  ['keepalives=yes', /^usage: keepalives/],
  ['require_auth=md5,!password', /^usage: require_auth/],
  ['require_auth=md5,md5', /^usage: require_auth/],
  ['ssl_max_protocol_version=TLSv1.1', /^usage: ssl_max.*below/],
  ['sslrootcert=system&sslmode=require', /^usage: sslrootcert/],
  ['application_name=a%00user%00b', /^usage.*zero byte/],
  ['gssencmode=require', /^refused: gssencmode/],
  ['replication=database', /^refused: replication/],
  ['min_protocol_version=3.2', /^refused: min_protocol_version/],
  ['scram_client_key=abc', /^refused: scram_client_key/],
  ['host=/run/pg&requirepeer=postgres', /^refused: requirepeer/],
  ['host=@pg', /^refused: host/],
] as const)('refuses %s', ([query, expected]) => {
  expect(refusalOf(`${BASE}?${query}`)).toMatch(expected);
});

test('a refusal names the variable, which the URL can overrule', () => {
  expect(refusalOf(BASE, { PGGSSENCMODE: 'require' })).toMatch(/^refused: PGGSSENCMODE/);
  expect(refusalOf(`${BASE}?gssencmode=disable`, { PGGSSENCMODE: 'require' })).toBe('accepted');
  expect(refusalOf('postgresql:///db', { PGREQUIREPEER: 'postgres' })).toMatch(/^refused: PGREQUIREPEER/);
  expect(refusalOf(BASE, { PGREQUIREPEER: 'postgres' })).toBe('accepted');
});

test.for([
  `${BASE}?password=a&hunter2=b`,
  `${BASE}?password=a&hunter2`,
  'postgresql://u:1/a?hunter2=b@127.0.0.1/db',
  'postgresql://u:a@b/hunter2@127.0.0.1/db',
  'postgresql://u:hunter2',
  'host=127.0.0.1 password=a hunter2=b',
  "host=127.0.0.1 password='hunter2",
])('refuses %s without a piece of the password', (url) => {
  expect(refusalOf(url)).toMatch(/^usage/);
  expect(refusalOf(url)).not.toContain('hunter2');
});

test('takes time in proportion to the URL', () => {
  const started = performance.now();
  for (const start of ['postgresql://', `${BASE}?host=`, 'host=', "host='", 'a'])
    for (const unit of [':', '@', '[', ' ', 'a', '\\', 'a=', '1']) refusalOf(`${start}${unit.repeat(100_000)}'%`);
  expect(performance.now() - started).toBeLessThan(5000);
});

test('a label tells where the connection really goes', () => {
  const parameters = parseConnectionUrl('postgresql://u:p@a:1,b:2', { PGHOSTADDR: '127.0.0.1,::1' });
  expect(describeServer(parameters, 'db')).toBe('postgresql://u:***@a:1,b:2/db?hostaddr=127.0.0.1,::1');
});

test("a client's settings beat those of the URL and the environment", () => {
  const parameters = parseConnectionUrl(`${BASE}?schema=app`, { PGTZ: 'Asia/Tokyo', PGDATESTYLE: 'German' });
  const client = new Map(Object.entries({ TimeZone: 'UTC', options: '-c search_path=own' }));
  expect(Object.fromEntries(startupParameters(parameters, client))).toEqual({
    TimeZone: 'UTC',
    datestyle: 'German',
    options: '-c search_path="app" -c search_path=own',
  });
});

describe('a service', () => {
  const withFiles = (own: string): NodeJS.ProcessEnv => {
    const folder = tempFolder({ own, 'pg_service.conf': '[a]\nport=9\n[system]\ndbname=of_system\n' });
    return { PGSERVICEFILE: path.join(folder, 'own'), PGSYSCONFDIR: folder };
  };

  test("is taken from the user's file or else from the system's, never from both", () => {
    const env = withFiles(
      '# note\r\n[ab]\r\nnonsense\r\n[a]\r\n  dbname=first=1 \r\ndbname=second\r\n[b]\r\nport=8\r\n',
    );
    expect(parseConnectionUrl('postgresql://?service=a', env)).toMatchObject({
      dbname: 'first=1',
      hosts: [{ port: '5432' }],
    });
    expect(parseConnectionUrl('postgresql://?service=system', env).dbname).toBe('of_system');
  });

  test.for([
    ['[b]', /"a2" is not defined/],
    ['[a2]\npassword = hunter2', /line 2 .* not name=value/],
    ['[a2]\nservice=b', /nested/],
    ['[a2]\nldap://127.0.0.1/x', /LDAP/],
    ['[a2]\nsslmod=require', /sslmod in the service file .* not a parameter/],
    ['[a2]\nsslmode=hunter2', /sslmode in the service file .* must be one of/],
  ] as const)('%j is an error', ([text, expected]) => {
    const refusal = refusalOf(BASE, { ...withFiles(text), PGSERVICE: 'a2' });
    expect(refusal).toMatch(expected);
    expect(refusal).not.toContain('hunter2');
  });

  test('needs the file that PGSERVICEFILE names', () => {
    const env = withFiles('');
    expect(refusalOf(`${BASE}?service=system`, { ...env, PGSERVICEFILE: `${env.PGSERVICEFILE}.absent` })).toMatch(
      /cannot read/,
    );
  });
});
