import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { openEngine } from '../../lib/engine/open-engine.js';
import { rowsOf, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { isAlive, pgkit, postmasterPid, startPgkit, succeed, until } from '../support/processes.js';

/** An import that has created a table and is in the middle of `last`. */
async function unfinishedImport(dataDir: string, last = '') {
  const running = startPgkit(['import', '--data-dir', dataDir, '-']);
  running.child.stdin!.write(`CREATE TABLE unfinished (a int);\n\\echo started\n${last}`);
  await until('the import', () => running.output.stdout.includes('started'));
  return { ...running, pid: postmasterPid(dataDir)! };
}

const TABLES = "SELECT string_agg(tablename, ' ') FROM pg_tables WHERE schemaname = 'public'";

test('several commands share a first start, and the last one stops the engine', async () => {
  const dataDir = path.join(tempFolder(), 'new');
  const results = await Promise.all(
    [1, 2, 3, 4, 5, 6].map((n) => pgkit(['import', '--data-dir', dataDir, '-'], { input: `CREATE TABLE t${n} ();` })),
  );
  // One that finds itself alone takes the database for a moment, and the others say that they wait.
  const complaints = results.map(({ status, stderr }) => status || stderr.replace(/^warning: waiting\b.*\n/gm, ''));
  expect(complaints).toEqual(Array(6).fill(''));
  expect([postmasterPid(dataDir), fs.readdirSync(path.join(dataDir, 'users'))]).toEqual([undefined, []]);
  expect((await valueOf(TABLES, { dataDir }))?.split(' ')).toHaveLength(6);
});

test('the engine outlives the command that started it while another uses it', async () => {
  const dataDir = tempFolder();
  const first = await unfinishedImport(dataDir);
  const second = await openEngine({ dataDir });
  first.child.stdin!.end();
  expect([(await first.finished).status, isAlive(first.pid)]).toEqual([0, true]);
  await second.close();
  expect(isAlive(first.pid)).toBe(false);
});

test.for([
  ['SIGINT', 130, ''],
  ['SIGTERM', 143, 'SELECT pg_sleep(600);\n'],
  ['SIGINT', 130, 'COPY unfinished FROM stdin;\n1\n'],
] as const)('%s gives status %s, keeps nothing and leaves nothing running (%s)', async ([signal, status, last]) => {
  const dataDir = tempFolder();
  const running = await unfinishedImport(dataDir, last);
  if (last)
    await until('the statement', () =>
      valueOf("SELECT 1 FROM pg_stat_activity WHERE state = 'active' AND query ~ '^(SELECT pg_sleep|COPY)'", {
        dataDir,
      }),
    );
  running.child.kill(signal);
  expect(await running.finished).toMatchObject({ status, stderr: expect.stringContaining('Nothing was imported.') });
  expect([isAlive(running.pid), await valueOf(TABLES, { dataDir })]).toEqual([false, null]);
});

test('after kill -9 of pgkit the engine stops by itself', async () => {
  const dataDir = tempFolder();
  const running = await unfinishedImport(dataDir);
  running.child.kill('SIGKILL');
  await until('the engine to stop', () => !isAlive(running.pid));
  expect(await valueOf(TABLES, { dataDir })).toBeNull();
});

test('after kill -9 of pgkit and the engine, the next command recovers what was committed', async () => {
  const dataDir = tempFolder();
  const running = await unfinishedImport(
    dataDir,
    'SELECT count(*) FROM generate_series(1, 100000) a, generate_series(1, 100000) b;\n',
  );
  await pgkit(['import', '--data-dir', dataDir, '-'], {
    input: 'CREATE TABLE kept AS SELECT generate_series(1, 100000) a;',
  });
  process.kill(running.pid, 'SIGKILL');
  running.child.kill('SIGKILL');
  expect(await rowsOf(`SELECT (${TABLES}), count(*) FROM kept`, { dataDir })).toEqual([['kept', '100000']]);
  expect(postmasterPid(dataDir)).toBeUndefined();
});

test.for([100, 200, 300, 400, 600])('kill -9 after %s ms of a first start does no harm', async (delay) => {
  const dataDir = path.join(tempFolder(), 'new');
  const { child, finished } = startPgkit(['import', '--data-dir', dataDir, '-']);
  setTimeout(() => child.kill('SIGKILL'), delay);
  await finished;
  expect(await valueOf('SELECT 1', { dataDir })).toBe('1');
  expect(postmasterPid(dataDir)).toBeUndefined();
});

test.for(['', 'garbage', `${process.pid}\n`])('a stale pid file holding %j is no obstacle', async (content) => {
  const dataDir = tempFolder();
  await rowsOf('CREATE TABLE kept ()', { dataDir });
  fs.writeFileSync(path.join(dataDir, 'postgres/data/postmaster.pid'), content, { mode: 0o644 });
  expect(await valueOf(TABLES, { dataDir })).toBe('kept');
});

test('a copy of a running folder is a database of its own, and a moved folder still opens', async () => {
  const parent = tempFolder();
  const [original, copy, moved] = ['original', 'copy', 'moved'].map((name) => path.join(parent, name)) as [
    string,
    string,
    string,
  ];
  const engine = await openEngine({ dataDir: original });
  try {
    await rowsOf('CREATE TABLE kept ()', { dataDir: original });
    await succeed('cp', ['-R', original, copy]);
    await rowsOf('ALTER TABLE kept RENAME TO copied', { dataDir: copy });
    expect(isAlive(postmasterPid(original)!)).toBe(true);
  } finally {
    await engine.close();
  }
  fs.renameSync(original, moved);
  expect([await valueOf(TABLES, { dataDir: moved }), await valueOf(TABLES, { dataDir: copy })]).toEqual([
    'kept',
    'copied',
  ]);
});
