import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { dump, type DumpOptions, type Warning } from '../../lib/index.js';
import { failureOf, newDatabase, rowsOf, uniqueName, valueOf } from '../support/database.js';
import { dumped } from '../support/dump-judge.js';
import { launchPgBouncer } from '../support/pgbouncer.js';
import { until } from '../support/processes.js';
import { debianPackage, need } from '../support/requirements.js';
import { connect } from '../support/server.js';
import { startStockServer, type StockServer } from '../support/stock-server.js';

const LARGE = `CREATE TABLE a (id int PRIMARY KEY, filler text);
  INSERT INTO a SELECT n * n / 20000 + n, repeat(md5(n::text), 25) FROM generate_series(1, 40000) n;
  CREATE TABLE b (code text COLLATE "en-x-icu", n int, filler text, PRIMARY KEY (code, n));
  INSERT INTO b SELECT 'it''s ' || 1000 + id / 100, id, filler FROM a ORDER BY id LIMIT 15000;
  CREATE TABLE c AS SELECT id % 7 AS n FROM a; SELECT lo_from_bytea(9, 'hi'); ANALYZE b`;
const SESSIONS = `SELECT count(*) FROM pg_stat_activity
  WHERE datname = current_database() AND backend_xmin IS NOT NULL AND pid <> pg_backend_pid()
    AND backend_type = 'client backend'`;

let server: StockServer;
let inOneSession: string;
beforeAll(async () => {
  server = await startStockServer({ settings: { fsync: 'off' } });
  await rowsOf(LARGE, { url: server.url() });
  inOneSession = await dumped({ url: server.url(), jobs: 1 });
});
afterAll(() => server.stop());

async function database(sql: string, on = server): Promise<string> {
  const name = uniqueName('d');
  await rowsOf(`CREATE DATABASE ${name}`, { url: on.url() });
  await rowsOf(sql, { url: on.url(name) });
  return on.url(name);
}

async function withWarnings(options: DumpOptions) {
  const warnings: Warning[] = [];
  return { script: await dumped({ ...options, onWarning: (warning) => warnings.push(warning) }), warnings };
}

test('several sessions share one snapshot, and give the bytes that one does', async () => {
  const url = server.url();
  const chunks: Buffer[] = [];
  onTestFinished(() => rowsOf('DELETE FROM a WHERE id < 0; DELETE FROM b WHERE n < 0', { url }).then(() => undefined));
  for await (const chunk of dump({ url, jobs: 3 })) {
    if (chunks.push(chunk) > 1) continue;
    await rowsOf("INSERT INTO a VALUES (-1); INSERT INTO b VALUES ('z', -1)", { url });
    await until('three sessions', async () => (await valueOf(SESSIONS, { url })) === '3');
  }
  expect(Buffer.concat(chunks).toString() === inOneSession).toBe(true);
});

test('a dump that is given up leaves no session behind', async () => {
  const url = server.url();
  const stream = dump({ url, jobs: 3 });
  stream.once('readable', () => undefined);
  await until('three sessions', async () => (await valueOf(SESSIONS, { url })) === '3');
  stream.destroy();
  await until('their end', async () => (await valueOf(SESSIONS, { url })) === '0');
  expect(stream.destroyed).toBe(true);
});

test('behind a pooler, one session reads all', async (context) => {
  need(context, debianPackage('pgbouncer'));
  const pooler = await launchPgBouncer(server.url(), 'transaction', ['default_pool_size = 1']);
  onTestFinished(pooler.stop);
  const { script, warnings } = await withWarnings({ url: pooler.url, jobs: 3 });
  expect([script === inOneSession, warnings]).toEqual([true, [{ message: expect.stringContaining('pooler') }]]);
});

test('a role that may have only one session gets its dump', async () => {
  const role = uniqueName('r');
  await rowsOf(`CREATE ROLE ${role} LOGIN PASSWORD 'x' CONNECTION LIMIT 1 IN ROLE pg_read_all_data`, {
    url: server.url(),
  });
  const options = { table: ['a'], format: 'copy' } as const;
  const { script, warnings } = await withWarnings({ url: server.url('postgres', `${role}:x`), jobs: 2, ...options });
  expect(script === (await dumped({ url: server.url(), jobs: 1, ...options }))).toBe(true);
  expect(warnings).toEqual([
    { message: expect.stringContaining('one session less'), detail: expect.stringContaining('too many') },
  ]);
});

const BUSY = `CREATE TABLE wanted (id serial PRIMARY KEY); INSERT INTO wanted DEFAULT VALUES; CREATE SCHEMA other;
  CREATE TABLE other.busy (id serial PRIMARY KEY REFERENCES wanted, a int DEFAULT 1 CHECK (a > 0),
    b int GENERATED ALWAYS AS (a) STORED) PARTITION BY RANGE ((id));
  CREATE TABLE other.part PARTITION OF other.busy FOR VALUES FROM (0) TO (9);
  CREATE INDEX ON other.busy ((a + 1)) WHERE a > 2;
  CREATE VIEW other.v AS TABLE other.busy; CREATE POLICY p ON other.busy USING (a > 0);
  CREATE STATISTICS other.s ON (a + 1), b FROM other.busy;
  CREATE FUNCTION other.f() RETURNS bigint RETURN (SELECT count(*) FROM other.busy);
  CREATE RULE r AS ON DELETE TO other.busy DO NOTHING;
  CREATE TRIGGER t BEFORE UPDATE
    ON other.busy FOR EACH ROW WHEN (NEW.a > 0) EXECUTE FUNCTION suppress_redundant_updates_trigger();`;

test('only chosen tables are waited for, and no longer than told', async () => {
  const url = await database(BUSY);
  const other = await connect(url);
  await other.query('BEGIN; LOCK other.busy, other.v');
  for (const options of [
    { table: ['wanted'] },
    { schema: ['public'] },
    { excludeTable: ['busy'] },
    { table: ['wanted'], dataOnly: true },
  ])
    expect(await dumped({ url, lockWaitTimeout: '20s', ...options })).toContain('INSERT INTO public.wanted');
  const failure = await failureOf(dumped({ url, lockWaitTimeout: 50 }));
  expect([failure.message, failure.detail]).toEqual([
    'the tables could not be locked within --lock-wait-timeout 50',
    expect.stringContaining('other.busy (process'),
  ]);
  expect((await failureOf(dumped({ url, lockWaitTimeout: 'soon' }))).code).toBe('usage');
});

test('a role that may only read tables gets all rows, and sequences that go on from them', async () => {
  const role = uniqueName('r');
  const url =
    await database(`CREATE ROLE ${role} LOGIN PASSWORD 'x'; ALTER ROLE ${role} SET default_transaction_read_only = on;
    CREATE TABLE t (id serial, code int GENERATED ALWAYS AS IDENTITY (INCREMENT -1));
    INSERT INTO t SELECT FROM generate_series(1, 3);
    CREATE TABLE empty (id serial); CREATE SEQUENCE loose; GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${role};
    CREATE TABLE secret (a int); SELECT lo_create(5)`);
  const asReader = url.replace(/\/\/.*@/, `//${role}:x@`);
  expect((await failureOf(dumped({ url: asReader }))).message).toBe('this role may not read public.secret');
  const options = { url: asReader, excludeTableData: ['secret'] };
  expect((await failureOf(dumped(options))).hint).toContain('--no-large-objects');
  const { script, warnings } = await withWarnings({ ...options, largeObjects: false });
  expect(warnings.map(({ detail }) => detail)).toEqual([
    'public.empty_id_seq, public.t_code_seq, public.t_id_seq',
    'public.loose',
  ]);
  const copy = await newDatabase(script);
  expect(
    await copy.rows('INSERT INTO t DEFAULT VALUES RETURNING *; INSERT INTO empty DEFAULT VALUES RETURNING *'),
  ).toEqual([['4', '-4'], ['1']]);
});

test('a hot standby is read in several sessions, without the rows of its unlogged tables', async () => {
  const standby = await startStockServer();
  onTestFinished(() => standby.stop());
  const url = await database(
    `CREATE TABLE a AS SELECT generate_series(1, 9) n; CREATE TABLE b AS TABLE a;
     CREATE UNLOGGED TABLE cache (id serial); INSERT INTO cache DEFAULT VALUES`,
    standby,
  );
  await standby.becomeStandby();
  const { script, warnings } = await withWarnings({ url, jobs: 2 });
  expect(warnings.map(({ detail }) => detail)).toEqual(['public.cache', 'public.cache_id_seq']);
  const copy = await newDatabase(script);
  expect(await copy.rows('SELECT count(*), (SELECT count(*) FROM cache) FROM a, b')).toEqual([['81', '0']]);
});
