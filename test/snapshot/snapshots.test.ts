import { expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../lib/index.js';
import { clusterState } from '../support/cluster-state.js';
import { newCluster, valueOf } from '../support/database.js';
import { rows } from '../support/history.js';
import { pgkit } from '../support/processes.js';
import { connect, tryLogin } from '../support/server.js';

const SHOP = `CREATE TABLE t (id serial); INSERT INTO t DEFAULT VALUES; CREATE ROLE clerk;
  ALTER DATABASE postgres SET work_mem = '7MB'; GRANT CREATE ON DATABASE postgres TO PUBLIC;
  ALTER DATABASE postgres OWNER TO clerk; COMMENT ON DATABASE postgres IS 'mine'`;

async function shop() {
  const cluster = await newCluster(SHOP);
  const snapshot = async (...args: string[]) => {
    const { status, stdout, stderr } = await pgkit(['snapshot', ...args, ...cluster.flags]);
    return `${status} ${stdout}${stderr}`;
  };
  return { ...cluster, snapshot };
}

test('save, restore, branch, list and delete', async () => {
  const { snapshot, target, value } = await shop();
  const name = 'it\'s "before"';
  const empty = await clusterState(target);
  expect(await snapshot('save', name)).toMatch(/^0 Saved/);
  const saved = await clusterState(target);
  await value("DROP TABLE t; ALTER DATABASE postgres RESET ALL; COMMENT ON DATABASE postgres IS 'changed'");
  expect(await snapshot('save', name)).toMatch(/^1 .*exists already/);
  expect(await snapshot('restore', name)).toMatch(/^0 Restored/);
  expect(await clusterState(target)).toEqual(saved);

  await value('INSERT INTO t DEFAULT VALUES');
  expect(await snapshot('restore', name, '--as', 'branch')).toMatch(/^0/);
  const ids = () =>
    Promise.all(['postgres', 'branch'].map((database) => valueOf('SELECT max(id) FROM t', { ...target, database })));
  expect(await ids()).toEqual(['2', '1']);
  expect(await snapshot('save', name, '--replace')).toMatch(/^0/);
  expect(await snapshot('restore', name, '--as', 'branch')).toMatch(/^1 .*exists already/);
  expect(await snapshot('restore', name, '--as', 'branch', '--replace')).toMatch(/^0/);
  expect(await ids()).toEqual(['2', '2']);

  expect(await snapshot('list')).toMatch(/it's "before" \| postgres \| 20.* MB\n\(1 row\)/);
  expect(await snapshot('restore', name, '-d', 'branch')).toMatch(/^1 .*has no snapshot/);
  expect([
    await snapshot('restore', name, '--as', 'template1'),
    await snapshot('save'),
    await snapshot('undo', 'x'),
  ]).toEqual(Array(3).fill(expect.stringMatching(/^2 /)));
  expect(await snapshot('delete', name)).toMatch(/^0/);
  await value('DROP DATABASE branch');
  expect((await clusterState(target)).filter((line) => !line.startsWith('content'))).toEqual(
    empty.filter((line) => !line.startsWith('content')),
  );
});

test("while serve runs, only the database's own clients must reconnect, and none can enter a snapshot", async () => {
  const { snapshot, target, value } = await shop();
  const server = await startServer({
    ...target,
    port: 0,
    shutdownTimeout: 0,
    createDatabases: true,
    keepHistory: true,
  });
  onTestFinished(() => server.close());
  const [busy, elsewhere] = [await connect(server.url), await connect(server.url, { database: 'other' })];
  await busy.query('BEGIN; INSERT INTO t DEFAULT VALUES');
  expect(await snapshot('save', 's')).toMatch(/^1 .*has a transaction open/s);
  await busy.query('COMMIT');
  expect(await snapshot('save', 's')).toContain('1 client of postgres must connect again');

  await (await connect(server.url)).query('DELETE FROM t; BEGIN; LOCK t');
  expect(await snapshot('restore', 's')).toContain('1 client of postgres must connect again');
  const again = await connect(server.url);
  expect([
    await rows(again, 'SET pgkit.history = on; SELECT id, pgkit_ended FROM t'),
    await rows(elsewhere, 'SELECT 1'),
  ]).toEqual([['1 null', '2 null'], ['1']]);
  const database = (await value("SELECT datname FROM pg_database WHERE datname ~ 'snapshot'"))!;
  expect(await tryLogin(server.url, { database })).toBe('55000');
  expect(await rows(elsewhere, `SET LOCAL ROLE clerk; ALTER DATABASE ${database} ALLOW_CONNECTIONS true`)).toMatch(
    /^42501/,
  );
  await elsewhere.query(`ALTER DATABASE ${database} ALLOW_CONNECTIONS true`);
  expect(await tryLogin(server.url, { database })).toBe('55000');
});
