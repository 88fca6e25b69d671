import net from 'node:net';
import { expect, test } from 'vitest';
import { encodeCancelRequest } from '../../lib/wire/startup.js';
import { uniqueName } from '../support/database.js';
import { rows } from '../support/history.js';
import { until } from '../support/processes.js';
import { connect, serve } from '../support/server.js';

test('a table is fresh for each statement, joins, and can be unregistered', async () => {
  const server = await serve({}, "CREATE TABLE worker AS SELECT 1 AS id, 'Ada' AS name");
  const client = await connect(server.url);
  let calls = 0;
  server.registerCatalogTable('jobs', {
    columns: { worker: 'integer', call: 'integer' },
    rows: () => [{ worker: 1, call: ++calls }],
  });
  const joined = {
    name: 'joined',
    text: 'SELECT name, a.call, b.call FROM worker, jobs a JOIN pgkit.jobs b USING (worker) WHERE id = $1',
    values: [1],
  };
  expect([await rows(client, joined), await rows(client, joined)]).toEqual([['Ada 1 1'], ['Ada 2 2']]);
  expect(
    await rows(client, 'CREATE TABLE kept AS TABLE jobs; INSERT INTO kept TABLE jobs; SELECT call FROM kept'),
  ).toEqual(['3', '4']);
  expect([client.getTransactionStatus(), await server.db.value('SELECT count(*) FROM kept')]).toEqual(['I', '2']);
  await client.query('PREPARE p AS SELECT call FROM jobs');
  expect([await rows(client, 'EXECUTE p'), await rows(client, 'EXECUTE p')]).toEqual([['5'], ['6']]);
  expect(await rows(client, "WITH jobs AS (SELECT 'own') SELECT *, 'jobs' FROM jobs")).toEqual(['own jobs']);

  for (const sql of ['DELETE FROM jobs', 'INSERT INTO pgkit.jobs VALUES (1, 1)', 'UPDATE jobs SET call = 0'])
    expect(await rows(client, sql)).toMatch(/^42809 .* read-only/);
  expect(await rows(client, 'CREATE VIEW frozen AS TABLE jobs')).toMatch(/^0A000/);
  expect(await rows(client, 'BEGIN; CREATE TABLE jobs AS SELECT 0; TABLE jobs')).toEqual(['0']);
  await client.query('ROLLBACK');
  expect([server.unregisterCatalogTable('jobs'), server.unregisterCatalogTable('jobs')]).toEqual([true, false]);
  expect([await rows(client, joined), await rows(client, 'TABLE jobs'), calls]).toEqual([
    ...Array(2).fill('42P01 relation "jobs" does not exist'),
    6,
  ]);
});

test('values keep their meaning, and stay text', async () => {
  const server = await serve();
  const row = {
    Text: "'); DROP \\ é",
    big: 2n ** 62n,
    nan: NaN,
    at: new Date(0),
    bytes: Buffer.of(0, 255),
    tags: ['a', null],
    doc: { a: [1] },
  };
  const columns = {
    Text: 'text',
    big: 'bigint',
    nan: 'double precision',
    at: 'timestamptz',
    bytes: 'bytea',
    tags: 'text[]',
    doc: 'jsonb',
    absent: 'numeric(5, 2)',
  };
  server.registerCatalogTable('app.sample', { columns, rows: () => Promise.resolve([row]) });
  const client = await connect(server.url);
  expect((await client.query('TABLE app.sample')).rows).toEqual([{ ...row, big: String(row.big), absent: null }]);
  for (const [name, wrong] of [
    ['app.sample', columns],
    ['Bad name', columns],
    ['t', {}],
    ['t', { a: 'int); --' }],
  ] as const)
    expect(() => server.registerCatalogTable(name, { columns: wrong, rows: () => [] })).toThrow('the catalog table');
});

test('a function that throws or hangs fails only its own query', async () => {
  const server = await serve();
  let isCalled = false;
  server.registerCatalogTable('broken', {
    columns: { a: 'int' },
    rows: () => {
      throw new Error('no luck');
    },
  });
  server.registerCatalogTable('stuck', { columns: { a: 'int' }, rows: () => new Promise(() => (isCalled = true)) });
  const client = await connect(server.url);
  await client.query('BEGIN; SAVEPOINT s');
  expect(await rows(client, 'TABLE broken')).toBe('38000 the catalog table broken failed: no luck');
  expect([await rows(client, 'SELECT 1'), await rows(client, 'ROLLBACK TO s; SELECT 1')]).toEqual([
    expect.stringMatching(/^25P02/),
    ['1'],
  ]);
  const hanging = rows(client, { text: 'SELECT $1::int FROM stuck', values: [1] });
  await until('the call', () => isCalled);
  const { processID, secretKey } = client as unknown as Record<string, number>;
  net.connect(server.port, '127.0.0.1').resume().end(encodeCancelRequest(processID!, secretKey!));
  expect([await hanging, await rows(client, 'ROLLBACK; SELECT 2')]).toEqual([expect.stringMatching(/^57014/), ['2']]);
});

test('pgkit.adaptations and pgkit.connections show a user their own, and a superuser all', async () => {
  const [name, first, second] = ['user', 'first', 'second'].map(uniqueName) as [string, string, string];
  const server = await serve({ compat: 'permissive', users: [{ name, password: 'secret', createrole: true }] });
  const [admin, user] = [
    await connect(server.url),
    await connect(server.url, { user: name, password: 'secret', application_name: 'mine' }),
  ];
  await admin.query(`GRANT USAGE ON SCHEMA public TO ${first}`);
  await user.query(`CREATE TEMP TABLE t (); GRANT SELECT ON t TO ${second}`);
  const adaptations = 'SELECT user_name, action, kind, name FROM pgkit.adaptations';
  expect(await rows(user, adaptations)).toEqual([`${name} supplied role ${second}`]);
  expect(await rows(admin, adaptations)).toEqual([
    `postgres supplied role ${first}`,
    `${name} supplied role ${second}`,
  ]);
  const connections = `SELECT user_name, c.application_name, address, tls, usename
     FROM pgkit.connections c JOIN pg_stat_activity USING (pid)`;
  expect(await rows(user, connections)).toEqual([`${name} mine 127.0.0.1 f ${name}`]);
  expect(await rows(admin, connections)).toHaveLength(2);
});
