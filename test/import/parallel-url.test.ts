import path from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { importDump, type ImportOptions } from '../../lib/index.js';
import { clusterState } from '../support/cluster-state.js';
import { failureOf, rowsOf, uniqueName, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { copyBlock, FILLER, LARGE_ROWS, largeDump } from '../support/large-tables.js';
import { launchPgBouncer } from '../support/pgbouncer.js';
import { startPgkit, until } from '../support/processes.js';
import { debianPackage, need } from '../support/requirements.js';
import { startStockServer, type StockServer } from '../support/stock-server.js';

let stock: StockServer;
beforeAll(async () => void (stock = await startStockServer({ settings: { fsync: 'off' } })));
afterAll(() => stock.stop());

const fileOf = (sql: string) => path.join(tempFolder({ 'dump.sql': sql }), 'dump.sql');
const withRole = (role: string, sql = largeDump()) => sql.replace('large_owner', role);
const OWNERLESS = withRole('CURRENT_USER');
const OUTCOME = `SELECT (SELECT count(*) FROM parent JOIN child ON parent_id = parent.id),
  (SELECT count(DISTINCT xmin::text) > 1 FROM pg_class WHERE relname IN ('parent_pkey', 'child_pkey'))`;

/** Imports into a database that the import makes, and drops that again. Tells whether several sessions did it. */
async function usesWorkers(sql: string, options: ImportOptions = {}, server = stock): Promise<boolean> {
  const database = options.database ?? uniqueName('made');
  await importDump(fileOf(sql), { url: server.url(), jobs: 3, ...options, database });
  const [[rows, wasParallel] = []] = await rowsOf(OUTCOME, { url: server.url(database) });
  await rowsOf(`DROP DATABASE ${database} WITH (FORCE)`, { url: server.url() });
  expect(rows).toBe(String(LARGE_ROWS));
  return wasParallel === 't';
}

async function newLogin(attributes: string): Promise<string> {
  const name = uniqueName('login');
  await rowsOf(`CREATE ROLE ${name} LOGIN PASSWORD 'secret' ${attributes}`, { url: stock.url() });
  return stock.url('postgres', `${name}:secret`);
}

test('several sessions fill a database that the import made, and no other', async () => {
  expect(await usesWorkers(withRole(uniqueName('owner')))).toBe(true);
  await rowsOf('CREATE DATABASE earlier', { url: stock.url() });
  expect(await usesWorkers(OWNERLESS, { database: 'earlier' })).toBe(false);
});

test('they give what one session does', async () => {
  const file = fileOf(`SET datestyle = 'German'; CREATE TYPE mood AS ENUM ('low');
    CREATE TABLE dated (id int, at date, mood mood, note text); CREATE TABLE small (id int);
    BEGIN; SET LOCAL datestyle = 'ISO, MDY'; ALTER TYPE mood ADD VALUE 'high'; COMMIT;
${copyBlock('dated', (n) => `${n}\t01.02.2020\thigh\t${FILLER}`)}${withRole('alike')}
    ALTER TABLE ONLY dated ADD CONSTRAINT dated_pkey PRIMARY KEY (id);
    ALTER TABLE ONLY small ADD CONSTRAINT small_fkey FOREIGN KEY (id) REFERENCES dated (id) DEFERRABLE;
    INSERT INTO small SELECT count(*) FROM child; CREATE ROLE later; GRANT SELECT ON dated TO later;
    CREATE INDEX ON dated (at);`);
  const outcome = async (jobs: number) => {
    const url = stock.url();
    const { rows, tables, adaptations } = await importDump(file, { url, database: 'alike', jobs });
    const state = await clusterState({ url });
    for (const sql of ['DROP DATABASE alike', 'DROP ROLE alike, later']) await rowsOf(sql, { url });
    return { rows, tables, adaptations, state };
  };
  expect(await outcome(3)).toEqual(await outcome(1));
});

test('after a failure in any session, databases and roles are as they were', async () => {
  const url = stock.url();
  await rowsOf('CREATE ROLE old', { url });
  await importDump(fileOf('CREATE TABLE precious AS SELECT 1;'), { url, database: 'shop' });
  const before = await clusterState({ url });
  const spoilt = (row: string) => largeDump((n) => `${n === 20_000 ? row : `${n}\t${n}`}\t${FILLER}`);
  const cases = [
    [spoilt('oops\t1'), '22P02'],
    [spoilt('1\t1'), '23505'],
    [`CREATE TABLE first (); CREATE ROLE member IN ROLE old;\n${spoilt('0\t0')}`, '23503'],
    [`CREATE TABLE first (); ALTER ROLE old CREATEDB;\n${largeDump()}SELECT 1/0;`, '22012'],
    [`CREATE TABLE first (); GRANT CREATE ON TABLESPACE pg_default TO old;\n${largeDump()}SELECT 1/0;`, '22012'],
    [`${largeDump()}CREATE ROLE second; CREATE INDEX ON child (note); SELECT 1/0;`, '22012'],
    [`${largeDump()}DROP ROLE old; CREATE INDEX ON child (note); SELECT 1/0;`, '22012'],
    [largeDump().slice(0, -100_000), undefined],
  ] as const;
  for (const [sql, code] of cases) {
    const error = await failureOf(importDump(fileOf(sql), { url, database: 'shop', replace: true, jobs: 3 }));
    expect([error.server?.code, error.outcome]).toEqual([code, 'Nothing was imported.']);
    expect(await clusterState({ url })).toEqual(before);
  }
});

test('Ctrl-C while workers are busy leaves nothing', async () => {
  const url = stock.url();
  const before = await clusterState({ url });
  const slow = `CREATE INDEX ON public.child (md5(repeat(note, 20000)));`;
  const { child, finished } = startPgkit(['import', '--url', url, '-d', 'halted', '-j3', fileOf(largeDump() + slow)]);
  const building = "SELECT 1 FROM pg_stat_activity WHERE datname = 'halted' AND query LIKE '%repeat(note%'";
  await until('the index', () => valueOf(building, { url }));
  child.kill('SIGINT');
  expect((await finished).status).toBe(130);
  expect(await clusterState({ url })).toEqual(before);
});

test.for([
  [1, false],
  [2, true],
  [3, true],
] as const)('a role that may have %i connections imports, and undoes a failure', async ([limit, isParallel]) => {
  const url = await newLogin(`CREATEDB CONNECTION LIMIT ${limit}`);
  expect(await usesWorkers(OWNERLESS, { url, jobs: 4 })).toBe(isParallel);
  const duplicate = withRole(
    'CURRENT_USER',
    largeDump((n) => `1\t${n}\t${FILLER}`),
  );
  const error = await failureOf(importDump(fileOf(duplicate), { url, database: 'failed', jobs: 4 }));
  expect([error.server?.code, error.outcome]).toEqual(['23505', 'Nothing was imported.']);
});

test('a role that could not drop the roles that it makes keeps its one transaction', async () => {
  const url = await newLogin('CREATEDB CREATEROLE');
  expect(await usesWorkers(`CREATE ROLE ${uniqueName('made')};\n${OWNERLESS}`, { url })).toBe(false);
});

test.for([
  ['has two connections', { max_connections: '2', superuser_reserved_connections: '0' }, false],
  ['has four connections', { max_connections: '4', superuser_reserved_connections: '0' }, true],
  ['does not count writes', { track_counts: 'off' }, false],
] as const)('a server that %s takes the import', async ([, settings, isParallel]) => {
  const server = await startStockServer({ settings: { ...settings, fsync: 'off' } });
  onTestFinished(() => server.stop());
  expect(await usesWorkers(`${largeDump()}CREATE ROLE later; CREATE INDEX ON child (note);`, {}, server)).toBe(
    isParallel,
  );
});

test('behind a pooler, one session does it all', async (context) => {
  need(context, debianPackage('pgbouncer'));
  const pooler = await launchPgBouncer(stock.url(), 'transaction', ['default_pool_size = 1']);
  onTestFinished(pooler.stop);
  await importDump(fileOf(`CREATE DATABASE pooled TEMPLATE template0;\n\\connect pooled\n${OWNERLESS}`), {
    url: pooler.url,
    jobs: 3,
  });
  expect(await rowsOf(OUTCOME, { url: stock.url('pooled') })).toEqual([[String(LARGE_ROWS), 'f']]);
});

test('a change to an old role that has to be committed early is announced, and a dry run stops before it', async () => {
  const target = { url: stock.url(), database: uniqueName('filled'), replace: true };
  await importDump(fileOf('CREATE ROLE senior; CREATE TABLE t ();'), target);
  const file = fileOf('ALTER ROLE senior CREATEDB; CREATE TABLE t (); SELECT 1/0;');
  const mayCreate = () => valueOf("SELECT rolcreatedb FROM pg_roles WHERE rolname = 'senior'", { url: stock.url() });
  const refusal = await failureOf(importDump(file, { ...target, dryRun: true }));
  expect([refusal.code, await mayCreate()]).toEqual(['refused', 'f']);
  const warnings: string[] = [];
  await failureOf(importDump(file, { ...target, onWarning: ({ message }) => warnings.push(message) }));
  expect([warnings, await mayCreate()]).toEqual([[expect.stringContaining('has changed a role')], 't']);
});
