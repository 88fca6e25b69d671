import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { importDump, startServer, type ImportOptions } from '../../lib/index.js';
import { fingerprint } from '../support/corpus.js';
import { busyDatabase, failureOf, newCluster, newDatabase, rowsOf, uniqueName, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { launchPgBouncer } from '../support/pgbouncer.js';
import { pgkit, run, until } from '../support/processes.js';
import { debianPackage, need } from '../support/requirements.js';
import { connect } from '../support/server.js';
import { startStockServer, STOCK_PASSWORD, type StockServer } from '../support/stock-server.js';

/** Three tables that are large enough for sessions of their own, and a small one. */
const LARGE = `CREATE TABLE customer (id serial PRIMARY KEY, email text UNIQUE, filler text);
  INSERT INTO customer (email, filler) SELECT 'hidden' || n, repeat(md5(n::text), 30) FROM generate_series(1, 5000) n;
  CREATE TABLE orders (customer int REFERENCES customer, filler text);
  INSERT INTO orders SELECT id, filler FROM customer;
  CREATE TABLE log AS SELECT filler FROM orders; CREATE TABLE note AS SELECT E'größe\\n\\\\.\\n' AS body`;
const SESSIONS = `SELECT count(*) FROM pg_stat_activity
  WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'`;

let server: StockServer;
let url: string;
let whole: Awaited<ReturnType<typeof fingerprint>>;
beforeAll(async () => {
  server = await startStockServer({ settings: { fsync: 'off' } });
  url = await database(LARGE);
  whole = await fingerprint({ url });
});
afterAll(() => server.stop());

async function database(sql: string, on = server): Promise<string> {
  const name = uniqueName('d');
  await rowsOf(`CREATE DATABASE ${name}`, { url: on.url() });
  await rowsOf(sql, { url: on.url(name) });
  return on.url(name);
}

const noSessions = (at = url) =>
  until('the end of its sessions', async () => (await valueOf(SESSIONS, { url: at })) === '0');

test.for<[string, () => Promise<{ target: object }>, ImportOptions]>([
  ['in several sessions', newDatabase, { jobs: 2 }],
  ['in one session', newDatabase, { jobs: 1 }],
  ['into a busy database', busyDatabase, { jobs: 2 }],
  ['into another database of its server', async () => ({ target: { url: await database('SELECT') } }), { jobs: 3 }],
])('a pull %s brings every row', async ([, makeTarget, options]) => {
  const { target } = await makeTarget();
  const result = await importDump(url, { ...target, ...options });
  expect([result.rows, result.dumpedFrom, await fingerprint(target)]).toEqual([15_001, 18, whole]);
  await noSessions();
});

test('a pull through a pooler brings every row', async (context) => {
  need(context, debianPackage('pgbouncer'));
  const pooler = await launchPgBouncer(url, 'transaction', ['default_pool_size = 1']);
  onTestFinished(pooler.stop);
  const { target } = await newDatabase();
  await importDump(pooler.url, { ...target, jobs: 2 });
  expect(await fingerprint(target)).toEqual(whole);
});

test('a pull sees one snapshot, selects at the source, and may fill tables that exist', async () => {
  const db = await newDatabase();
  const script = { name: 'after.sql', content: ['CREATE TABLE mine (a int)'] };
  await importDump([url, script], { ...db.target, schemaOnly: true });
  const other = await connect(url);
  onTestFinished(() => rowsOf('DELETE FROM orders WHERE customer IS NULL', { url }).then(() => undefined));
  const before = {
    name: 'before.sql',
    content: (async function* () {
      await until(
        'the snapshot',
        async () => (await valueOf(`${SESSIONS} AND backend_xmin IS NOT NULL`, { url })) === '2',
      );
      await other.query('INSERT INTO orders DEFAULT VALUES');
      yield 'SELECT;';
    })(),
  };
  await importDump([before, url], { ...db.target, dataOnly: true, excludeTableData: ['log'], jobs: 2 });
  expect(await db.rows('SELECT count(*) FROM orders UNION ALL SELECT count(*) FROM log; TABLE mine')).toEqual([
    ['5000'],
    ['0'],
  ]);
});

test('a source that fails half way leaves the old database, even under --on-error continue', async () => {
  const db = await newDatabase('CREATE TABLE old (a int)');
  const mask = ['orders.filler=sql:(100 / (4000 - customer)) || filler'];
  for (const options of [{ jobs: 1 }, { jobs: 2 }, { jobs: 2, onError: 'continue' }] as const) {
    const error = await failureOf(importDump(url, { ...db.target, replace: true, mask, ...options }));
    expect([error.message, error.outcome]).toEqual([
      expect.stringContaining('the source failed'),
      'Nothing was imported.',
    ]);
    expect(await db.relations()).toBe('old');
    await noSessions();
  }
});

test('an interrupted pull leaves nothing at either end', async () => {
  const db = await newDatabase();
  const stop = new AbortController();
  const onProgress = ({ phase }) => phase === 'importing' && stop.abort();
  const error = await failureOf(importDump(url, { ...db.target, jobs: 2, signal: stop.signal, onProgress }));
  expect([error.code, await db.relations()]).toEqual(['aborted', '']);
  await noSessions();
});

test('a database is not pulled into itself, by whatever address', async () => {
  const name = url.split('/').at(-1);
  const alias = `host=localhost port=${server.port} user=postgres password=${STOCK_PASSWORD} dbname=${name}`;
  expect((await failureOf(importDump(alias, { url, replace: true }))).message).toContain('one database');
  const { dataDir } = await newCluster('CREATE TABLE t AS SELECT 1 a');
  const served = await startServer({ dataDir, port: 0 });
  onTestFinished(() => served.close());
  expect((await failureOf(importDump(served.url, { dataDir, replace: true }))).message).toContain('one database');
  await importDump(served.url, { dataDir, database: 'other' });
  expect(await valueOf('TABLE t', { dataDir, database: 'other' })).toBe('1');
});

test("a read-only role on a standby gets a subset, without the host's tables", async () => {
  const standby = await startStockServer();
  onTestFinished(() => standby.stop());
  const asOwner = await database(
    `${LARGE}; CREATE ROLE reader LOGIN PASSWORD 'x'; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader;
     GRANT SELECT ON ALL SEQUENCES IN SCHEMA public TO reader;
     CREATE ROLE rdsadmin; CREATE TABLE heartbeat (a int); ALTER TABLE heartbeat OWNER TO rdsadmin`,
    standby,
  );
  await standby.becomeStandby();
  const db = await newDatabase();
  const options = { ...db.target, sample: ['customer=10%'], onWarning: (warning) => db.warnings.push(warning) };
  const { rows } = await importDump(asOwner.replace(/\/\/.*@/, '//reader:x@'), options);
  expect([rows, db.warnings.map(({ detail }) => detail)]).toEqual([500 + 500 + 5001, ['public.heartbeat']]);
});

test('neither an unmasked value nor the password reaches the disk or the terminal', async () => {
  const [cwd, temporary] = [tempFolder(), tempFolder()];
  const done = await pgkit(['import', url, '--mask', 'customer.email=email', '--report', 'report.json'], {
    cwd,
    env: { TMPDIR: temporary },
  });
  expect([done.status, done.stderr]).toEqual([0, 'Masking:\n  public.customer.email  email\n']);
  expect(done.stdout).not.toContain(STOCK_PASSWORD);
  const search = (text: string) => run('grep', ['-rlE', text, cwd, temporary]).then(({ stdout }) => stdout);
  expect(await search(`hidden[0-9]|${STOCK_PASSWORD}`)).toBe('');
  expect(await search('@example.com')).toContain('.pgkit');
});

test('a wrong URL is found before a data folder is made, and the password may come from a variable', async () => {
  const cwd = tempFolder();
  for (const wrong of [url.replace(STOCK_PASSWORD, 'not-it'), url.replace(STOCK_PASSWORD, 'not-it/:x')]) {
    const { status, stderr } = await pgkit(['import', wrong], { cwd });
    expect([status === 0, /not-it|--url/.test(stderr), fs.readdirSync(cwd)]).toEqual([false, false, []]);
  }
  const env = { PGPASSWORD: STOCK_PASSWORD };
  const { stdout } = await pgkit(['import', url.replace(`:${STOCK_PASSWORD}`, ''), '--dry-run', '-t', 'note'], {
    cwd,
    env,
  });
  expect([stdout, fs.readdirSync(cwd)]).toEqual([
    '  public.note  1\nDry run: would take 1 row of 1 table. Nothing was written.\n',
    [],
  ]);
});

test("pgkit.yaml holds a team's subset, and a flag adds to its masks", async () => {
  const [cwd, db] = [tempFolder(), await newDatabase()];
  const settings = `where:\n  - customer: id <= 3\nsample: { log: 2 }\nmask:\n  customer.email: null\n`;
  fs.writeFileSync(path.join(cwd, 'pgkit.yaml'), settings);
  const pulled = await pgkit(['import', url, '--mask', 'customer.filler=constant:x', ...db.flags], { cwd });
  expect(pulled.stdout).toContain('4 tables and 9 rows');
  expect(await db.rows('SELECT DISTINCT email, filler FROM customer')).toEqual([[null, 'x']]);
  expect((await pgkit(['dump', '--url', url], { cwd })).stderr).toContain('this dump is a subset');

  fs.writeFileSync(path.join(cwd, 'more.sql'), 'SELECT;');
  const ofFile = await pgkit(['import', 'more.sql', ...db.flags], { cwd });
  expect([ofFile.status, ofFile.stderr]).toEqual([0, expect.stringContaining('more.sql is imported as it is')]);
  expect((await pgkit(['import', 'more.sql', '--mask', 'auto', ...db.flags], { cwd })).status).toBe(2);
});

test('the roles that a pull makes are in its summary', async () => {
  const [role, { target }] = [uniqueName('role'), await newDatabase()];
  const source = await database(`CREATE ROLE ${role}; CREATE TABLE t (); GRANT SELECT ON t TO ${role}`);
  expect((await importDump(source, target)).adaptations).toMatchObject([{ action: 'supplied', name: role }]);
  expect(await valueOf(`SELECT has_table_privilege('${role}', 't', 'SELECT')`, target)).toBe('t');
});
