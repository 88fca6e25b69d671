import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { importDump, load } from '../../lib/index.js';
import { packageRoot } from '../../lib/package-root.js';
import { clusterState } from '../support/cluster-state.js';
import { failureOf, newCluster, newDatabase, using, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { serve } from '../support/server.js';
import { lines } from '../support/sql-text.js';
import { startStockServer } from '../support/stock-server.js';
import { WireClient } from '../support/wire-client.js';

const MANUAL = fs.readFileSync(path.join(packageRoot, 'docs/limits.md'), 'utf8');
const MEBIBYTE = Buffer.alloc(1024 * 1024, 'x');

/** A text that opens with `start` and goes on for `mebibytes`, and how much of it was read. */
function unending(start: string, mebibytes = Infinity) {
  const source = {
    name: 'unending',
    taken: 0,
    content: (function* () {
      yield start;
      while (source.taken++ < mebibytes) yield MEBIBYTE;
    })(),
  };
  return source;
}

test('a statement is refused as soon as it passes its limit, at the line where it began', async () => {
  const db = await newDatabase();
  const source = unending('CREATE TABLE t ();\nSELECT $$');
  expect(await failureOf(importDump(source, db.target))).toMatchObject({
    message: expect.stringContaining('512 MiB'),
    location: { line: 2 },
  });
  expect([source.taken < 520, await db.relations(), MANUAL.includes('512 MiB')]).toEqual([true, '', true]);
});

test('a record over its limit is refused, at the line where it began', async () => {
  // A COPY that waits for its data would hold up every DROP DATABASE in the shared engine.
  const db = await newCluster('CREATE TABLE t (a text, b text)');
  const error = await failureOf(load(unending('a,b\n1,2\n3,"', 260), { ...db.target, table: 't' }));
  expect(error).toMatchObject({ message: expect.stringContaining('256 MiB'), location: { line: 3 } });
  expect([await db.value('SELECT count(*) FROM t'), MANUAL.includes('256 MiB')]).toEqual(['0', true]);
});

test('a message over its limit is refused from its header alone', async () => {
  const { port, database } = await serve({ auth: 'trust' });
  const wire = await WireClient.logIn(port, database);
  const header = Buffer.from([0x51, 0x10, 0, 0, 0x10]);
  expect((await wire.ask(header, 'E')).at(-1)).toContain('256 MiB');
});

test('a file that includes itself is refused', async () => {
  const db = await newDatabase();
  const file = path.join(tempFolder({ 'loop.sql': '\\ir loop.sql\n' }), 'loop.sql');
  expect((await failureOf(importDump(file, db.target))).message).toContain('more than 32 deep');
});

test.for([0, 65, 1.5])('%s jobs are refused', async (jobs) => {
  const db = await newDatabase();
  expect(await db.importFailure('SELECT', { jobs })).toMatchObject({
    code: 'usage',
    message: '--jobs must be from 1 to 64',
  });
});

const manyTables = (count: number) =>
  lines(count, (n) => `CREATE TABLE t${n} (id serial PRIMARY KEY, note text); INSERT INTO t${n} (note) VALUES ('x');`);
const TABLES = "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'";

test('more tables than a server has locks for go into a new database, all or nothing', async () => {
  const server = await startStockServer({ settings: { fsync: 'off', max_locks_per_transaction: '10' } });
  onTestFinished(() => server.stop());
  const [existing, fresh] = [using({ url: server.url() }), using({ url: server.url(), database: 'fresh' })];
  const script = `CREATE TABLE owned (); ALTER TABLE owned OWNER TO absent; ${manyTables(900)}`;
  const before = await clusterState(existing.target);
  expect((await existing.importFailure(script)).hint).toMatch(/new --database.*max_locks_per_transaction/);
  expect((await fresh.importFailure(`${script} SELECT 1 / 0;`)).server?.code).toBe('22012');
  // A commit would make this change last.
  const altering = await fresh.importFailure(`GRANT pg_monitor TO pg_signal_backend; ${script}`);
  expect([altering.server?.code, altering.outcome]).toEqual(['53200', 'Nothing was imported.']);
  expect(await clusterState(existing.target)).toEqual(before);
  const { tables, rows } = await fresh.import(script);
  expect([tables.length, rows, await fresh.value(TABLES), fresh.warnings]).toEqual([901, 900, '901', []]);
});

test('the embedded engine commits for the sake of its locks, and can still undo it', async () => {
  const { dataDir, ...db } = await newCluster();
  const hoarding = (from: number) =>
    `SELECT count(pg_advisory_xact_lock(n)) FROM generate_series(${from}, ${from + 120_000}) n;` +
    'SELECT;'.repeat(3300);
  const script = `${manyTables(1)} ${hoarding(0)} ${hoarding(200_000)} ${hoarding(400_000)}`;
  const cwd = tempFolder({ 'good.sql': script, 'bad.sql': `${script} SELECT 1 / 0;` });
  const error = await failureOf(importDump(path.join(cwd, 'bad.sql'), { dataDir }));
  expect([error.server?.code, await db.relations()]).toEqual(['22012', '']);
  await importDump(path.join(cwd, 'good.sql'), { dataDir });
  expect(await valueOf('SELECT note FROM t1', { dataDir })).toBe('x');
});
