import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { pgkit } from '../support/processes.js';
import { askOnce, connectApp, newProject } from '../support/project.js';
import { linux, need, tool } from '../support/requirements.js';

const SEED = "CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE t (a int); INSERT INTO t VALUES (1);";

async function running(config = 'serve: { init: [seed.sql] }') {
  const project = newProject({ 'pgkit.yaml': config, 'seed.sql': SEED });
  await project.ok('start', '--port', '0');
  return { ...project, address: await project.url() };
}

test('reset brings the seed back under a connected app, or changes nothing', async () => {
  const project = await running();
  const { address } = project;
  await project.ok('snapshot', 'save', 'kept');
  await askOnce(address, 'INSERT INTO t VALUES (2)');
  project.write('seed.sql', `${SEED} SELECT 1 / 0;`);
  expect((await project.pgkit(['reset', '--yes'])).status).toBe(1);
  expect(await askOnce(address, 'TABLE t')).toEqual([1, 2]);

  project.write('seed.sql', SEED);
  // A database without tables is emptied too.
  await askOnce(address, 'DROP TABLE t');
  await (await connectApp(address)).query('BEGIN; CREATE TABLE open ()');
  expect(await project.ok('reset', '--yes')).toContain('Imported 1 table and 1 row');
  expect(await askOnce(address, 'TABLE t')).toEqual([1]);

  project.write('pgkit.yaml', '');
  await project.ok('reset', '--yes');
  expect(await askOnce(address, "SELECT to_regclass('t'), to_regtype('mood')")).toEqual([null, null]);
  expect(await project.status()).toMatchObject({ databases: [{ name: 'postgres' }], snapshots: [{ name: 'kept' }] });
});

test('reset --all leaves only the URL, the locale and the seed', async () => {
  const project = await running('locale: sv\ninit: [seed.sql]');
  const { address } = project;
  for (const sql of ['CREATE ROLE ann', 'CREATE DATABASE other', 'INSERT INTO t VALUES (2)'])
    await askOnce(address, sql);
  await project.ok('snapshot', 'save', 'gone');
  project.write('pgkit.yaml', 'init: [missing.sql]');
  expect((await project.pgkit(['reset', '--all', '--yes'])).stderr).toContain('no such file');
  expect(await askOnce(address, 'TABLE t')).toEqual([1, 2]);

  project.write('pgkit.yaml', 'init: [seed.sql]');
  await connectApp(address);
  await project.ok('reset', '--all', '--yes');
  expect(await askOnce(address, "SELECT a, to_regrole('ann'), 'a' < 'B' FROM t")).toEqual([1, null, true]);
  expect(await project.status()).toMatchObject({ databases: [{ name: 'postgres' }], snapshots: [] });
});

test('reset --all mends a folder whose server no longer starts', async () => {
  const project = newProject();
  await project.ok('query', 'SELECT');
  fs.writeFileSync(path.join(project.cwd, '.pgkit/postgres/data/global/pg_control'), 'damaged');
  expect((await project.pgkit(['query', 'SELECT'])).status).toBe(1);
  await project.ok('reset', '--all', '--yes');
  expect(await project.ok('query', 'SELECT 42')).toContain('42');
});

test('reset needs consent, and never acts on another server', async () => {
  const project = await running();
  const { cwd, address } = project;
  await askOnce(address, 'INSERT INTO t VALUES (2)');
  const refusals = [
    await project.pgkit(['reset'], 'yes\n'),
    await pgkit(['reset'], { cwd, env: { PGKIT_YES: '1' } }),
    await project.pgkit(['reset', '--yes', '--url', address]),
    await pgkit(['reset', '--yes'], { cwd, env: { PGKIT_URL: address } }),
  ];
  expect(refusals.map(({ status, stderr }) => [status, /pass --yes|never acts on --url/.exec(stderr)?.[0]])).toEqual([
    ...Array(2).fill([2, 'pass --yes']),
    ...Array(2).fill([2, 'never acts on --url']),
  ]);
  expect(await askOnce(address, 'TABLE t')).toEqual([1, 2]);
});

test('in a terminal reset asks, and --all refuses beside another command', async (context) => {
  need(context, linux, tool('script'));
  const project = await running();
  await askOnce(project.address, 'INSERT INTO t VALUES (2)');
  const answer = async (command: string, keys: string, expected: string) => {
    const terminal = project.inTerminal(command);
    await terminal.sees('[y/N]');
    await terminal.types(keys, expected);
    return [(await terminal.finished).status, ...(await askOnce(project.address, 'TABLE t'))];
  };
  expect(await answer('reset', '\n', 'Nothing was changed')).toEqual([1, 1, 2]);
  await project.inTerminal('shell').sees('=#');
  expect(await answer('reset --all', 'y\n', 'another pgkit command is using')).toEqual([1, 1, 2]);
  expect(await answer('reset', 'y\n', 'Deleted')).toEqual([0, 1]);
});

test('import --replace works while an app keeps connecting, and a dry run disturbs nobody', async () => {
  const project = await running();
  const { address } = project;
  project.write('new.sql', 'CREATE TABLE t (a int); INSERT INTO t VALUES (7), (8);');
  const app = await connectApp(address);
  await project.pgkit(['import', 'new.sql', '--replace', '--dry-run']);
  expect((await app.query('BEGIN; TABLE t; SELECT')).constructor).toBe(Array);

  const state = { isDone: false };
  const importing = project.pgkit(['import', 'new.sql', '--replace']).finally(() => (state.isDone = true));
  const seen = new Set<string>();
  while (!state.isDone)
    seen.add(
      String(
        await askOnce(address, 'TABLE t').catch((error: unknown) => (String(error).includes('not exist') ? 0 : 1)),
      ),
    );
  expect(await importing).toMatchObject({ status: 0, stderr: expect.stringContaining('must connect again') });
  expect([...seen.add(String(await askOnce(address, 'TABLE t')))].sort()).toEqual(['1', '7,8']);
});

test('reset deletes no database but the one that it names, and makes none of a misspelt name', async () => {
  const project = newProject({
    'pgkit.yaml': 'init: [seed.sql]',
    'seed.sql': `CREATE DATABASE shop;\n\\connect shop\n${SEED}`,
  });
  await project.ok('reset', '--yes');
  await project.ok('query', '-d', 'shop', 'INSERT INTO t VALUES (2)');
  expect((await project.pgkit(['reset', '--yes'])).stderr).toContain('would also replace the database shop');
  expect((await project.pgkit(['reset', '--yes', '-d', 'shpo'])).stderr).toContain('there is no database shpo');
  const rows = () => project.ok('query', '-d', 'shop', '--format', 'csv', 'TABLE t');
  expect(await rows()).toBe('a\n1\n2\n');
  await project.ok('reset', '--yes', '-d', 'shop');
  expect(await rows()).toBe('a\n1\n');
});
