import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { expect, test } from 'vitest';
import type { ServerOptions } from '../../lib/index.js';
import { newCluster } from '../support/database.js';
import { connect, outcomeOf, serve } from '../support/server.js';
import { send, WireClient } from '../support/wire-client.js';

const HINT = '/*+CACHE(ttl=60)*/';
const SUM = `SELECT ${HINT} sum(n)::int FROM t`;

/** In a cluster of its own, since any commit ends the entries. */
async function serveCache(setup = '', options: ServerOptions = {}) {
  const db = await newCluster(`CREATE TABLE t (n int, owner text); INSERT INTO t VALUES (1, 'a'), (2, 'b'); ${setup}`);
  const server = await serve({ dataDir: db.dataDir, database: 'postgres', auth: 'trust', ...options });
  const hits = () => server.events.filter((event) => event.kind === 'cache' && event.isHit).length;
  /** The first value, with a star if it came from the cache. */
  const ask = async (client: pg.Client, text: string, values?: unknown[]) => {
    const before = hits();
    return `${String(await outcomeOf(client, text, values))}${hits() > before ? '*' : ''}`;
  };
  const twice = async (client: pg.Client, text: string, values?: unknown[]) =>
    `${await ask(client, text, values)} ${await ask(client, text, values)}`;
  return { ...server, db, ask, twice, client: await connect(server.url) };
}

test('a result is kept for its text and parameters, until anybody commits a write', async () => {
  const { url, db, client, ask, twice, metricsPort } = await serveCache('CREATE VIEW v AS TABLE t', { metricsPort: 0 });
  expect(await twice(client, SUM)).toBe('3 3*');
  expect(await ask(await connect(url), SUM)).toBe('3*');
  const over = `SELECT ${HINT} sum(n)::int FROM v WHERE n > $1`;
  expect([await twice(client, over, [0]), await twice(client, over, [1])]).toEqual(['3 3*', '2 2*']);
  expect(await twice(client, 'SELECT sum(n)::int FROM t')).toBe('3 3');
  const metrics = await (await fetch(`http://127.0.0.1:${metricsPort!}/metrics`)).text();
  expect(metrics).toMatch(/pgkit_cache_hits_total 4\n[^]*pgkit_cache_misses_total 3\n/);

  // This write does not pass through the server.
  await db.rows('INSERT INTO t VALUES (10)');
  expect([await twice(client, SUM), await twice(client, over, [1])]).toEqual(['13 13*', '12 12*']);
  await db.rows('CREATE OR REPLACE VIEW v AS SELECT -n AS n, owner FROM t');
  expect(await ask(client, over, [-2])).toBe('-1');

  const writer = await connect(url);
  await writer.query('BEGIN; SAVEPOINT s; INSERT INTO t VALUES (100)');
  await db.rows('CREATE TABLE later ()');
  expect([await twice(writer, SUM), await twice(client, SUM)]).toEqual(['113 113', '13 13*']);
  await writer.query('COMMIT');
  expect(await ask(client, SUM)).toBe('113');

  await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
  await writer.query('TRUNCATE later; INSERT INTO t VALUES (1000)');
  expect([await twice(writer, SUM), await twice(client, SUM)]).toEqual(['1113 1113*', '113 113']);
});

test('an entry belongs to one role, database and set of settings', async () => {
  const { url, db, client, ask, twice } = await serveCache(
    `CREATE USER a; CREATE USER b; CREATE USER c; GRANT SELECT ON t TO a, b; ALTER TABLE t ENABLE ROW LEVEL SECURITY;
     CREATE FUNCTION tenant() RETURNS text LANGUAGE sql STABLE AS $$ SELECT current_setting('app.tenant', true) $$;
     CREATE POLICY own ON t USING (owner IN (current_user, tenant()))`,
  );
  await db.rows('CREATE DATABASE other');
  const [a, b, c] = await Promise.all(['a', 'b', 'c'].map((user) => connect(url, { user })));
  expect(await twice(client, SUM)).toBe('3 3*');
  expect([await twice(a!, SUM), await twice(b!, SUM), await twice(c!, SUM)]).toEqual(['1 1*', '2 2*', '42501 42501']);
  expect(await ask(await connect(url, { database: 'other' }), SUM)).toBe('42P01');
  await a!.query("SELECT set_config('app.tenant', 'b', false)");
  expect(await twice(a!, SUM)).toBe('3 3*');
  await client.query('SET ROLE b');
  expect(await ask(client, SUM)).toBe('2');

  const noon = `SELECT ${HINT} '2020-01-01 12:00Z'::timestamptz::time::text`;
  await client.query("SET TimeZone = 'UTC'");
  expect(await twice(client, noon)).toBe('12:00:00 12:00:00*');
  await client.query("SET TimeZone = 'Asia/Tokyo'");
  expect(await ask(client, noon)).toBe('21:00:00');

  await db.rows('REVOKE SELECT ON t FROM a');
  expect(await ask(a!, SUM)).toBe('42501');
});

test('what writes, fails, expires or does not fit is asked again', async () => {
  const { client, ask, twice } = await serveCache(
    `CREATE SEQUENCE s; CREATE FUNCTION add() RETURNS int LANGUAGE sql AS 'INSERT INTO t VALUES (5) RETURNING n'`,
    { cacheSize: 0.01 },
  );
  expect(await twice(client, `SELECT ${HINT} nextval('s')`)).toBe('1 2');
  expect(await twice(client, `SELECT ${HINT} add()`)).toBe('5 5');
  expect(await twice(client, `SELECT ${HINT} 1 / 0`)).toBe('22012 22012');
  expect(await twice(client, `SELECT length('${HINT}')`)).toBe('18 18');
  expect(await twice(client, `SELECT ${HINT} repeat('x', 3000)`)).not.toContain('*');

  const filler = `SELECT ${HINT} repeat($1, 2000)`;
  expect(await twice(client, SUM)).toBe('13 13*');
  for (const letter of 'abcde') await ask(client, filler, [letter]);
  expect([await ask(client, SUM), (await ask(client, filler, ['e'])).at(-1)]).toEqual(['13', '*']);

  const brief = 'SELECT /*+CACHE(ttl=0.01)*/ 1';
  await ask(client, brief);
  await sleep(20);
  expect(await ask(client, brief)).toBe('1');
});

test('a hit has the same messages as a miss, in a pipeline too', async () => {
  const { port, events } = await serveCache();
  const client = await WireClient.logIn(port);
  const exchanges = (sql: string) => [
    send.query(sql),
    Buffer.concat([send.extended('SELECT 1'), send.extended(sql), send.extended(sql), send.sync()]),
    Buffer.concat([send.parse(sql), send.bind('', [], 1), send.execute(), send.sync()]),
    Buffer.concat([send.parse(sql), send.bind(), send.execute(1), send.execute(1), send.sync()]),
    Buffer.concat([send.extended('SELECT 1 / 0'), send.extended(sql), send.sync()]),
    send.query('BEGIN'),
    send.query(sql),
    send.query('SELECT 1 / 0'),
    send.query(sql),
    send.query('ROLLBACK'),
  ];
  const replies = async (sql: string) => client.ask(exchanges(sql), 'Z', exchanges(sql).length);
  const plain = await replies('SELECT * FROM t');
  expect(await replies(`SELECT ${HINT} * FROM t`)).toEqual(plain);
  expect(await replies(`SELECT ${HINT} * FROM t`)).toEqual(plain);
  expect(events.filter((event) => event.kind === 'cache' && event.isHit)).toHaveLength(7);
});
