import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test, type TestContext } from 'vitest';
import { startServer } from '../../lib/index.js';
import { clusterState } from '../support/cluster-state.js';
import { newDatabase, rowsOf, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { FILLER, largeDump } from '../support/large-tables.js';
import { expectNoRemains, pgkit } from '../support/processes.js';
import { connect } from '../support/server.js';
import { lines } from '../support/sql-text.js';

const OLD = "CREATE TABLE old (id int, note text); INSERT INTO old VALUES (0, 'from before')";
const FULL = /no space left on device/i;

/** A small file system of the test's own. Not every machine lets it mount one, CI's included. */
function smallDisk(context: TestContext) {
  const folder = tempFolder();
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=400m', 'tmpfs', folder]).status !== 0) {
    process.stderr.write(`not run "${context.task.name}": it cannot mount a tmpfs here\n`);
    context.skip('it cannot mount a tmpfs here');
  }
  onTestFinished(() => void spawnSync('umount', ['--lazy', folder]));
  const ballast = path.join(folder, 'ballast');
  return {
    folder,
    leave(bytes: number) {
      const { bavail, bsize } = fs.statfsSync(folder);
      fs.writeFileSync(ballast, Buffer.alloc(bavail * bsize - bytes));
    },
    free: () => fs.rmSync(ballast),
  };
}

test.for([
  ['import in several sessions', 'SELECT', ['import', '-j2', 'dump.sql'], 25e6],
  ['import in one transaction', OLD, ['import', 'dump.sql'], 7e6],
  ['import --replace', OLD, ['import', '-j2', '--replace', 'dump.sql'], 33e6],
  ['import --on-error continue', OLD, ['import', '--on-error', 'continue', 'dump.sql'], 7e6],
  ['import with no room to start', OLD, ['import', 'dump.sql'], 0],
  ['load, whose log fills the disk', OLD, ['load', 'old.csv'], 17e6],
  ['load --rejects', OLD, ['load', 'old.csv', '--rejects', 'rejects.csv'], 3e6],
] as const)('%s names a full disk, and keeps nothing', async ([, setup, args, room], context) => {
  const disk = smallDisk(context);
  const [dataDir, temporary] = [path.join(disk.folder, 'data'), tempFolder()];
  const cwd = tempFolder({ 'dump.sql': largeDump(), 'old.csv': `id,note\n${lines(120_000, (n) => `${n},${FILLER}`)}` });
  await rowsOf(setup, { dataDir });
  const before = await clusterState({ dataDir });
  disk.leave(room);
  const { status, stderr } = await pgkit([...args, '--data-dir', dataDir], { cwd, env: { TMPDIR: temporary } });
  expect([status, stderr]).toEqual([1, expect.stringMatching(FULL)]);
  expect(stderr).not.toMatch(/--on-error|still there/);
  disk.free();
  expect(await clusterState({ dataDir })).toEqual(before);
  await expectNoRemains(dataDir, temporary);
});

test('a first start on a full disk says so, and works once there is room', async (context) => {
  const disk = smallDisk(context);
  const dataDir = path.join(disk.folder, 'data');
  disk.leave(5e6);
  expect(await pgkit(['query', '--data-dir', dataDir, 'SELECT'])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(FULL),
  });
  disk.free();
  expect(await valueOf('SELECT 1', { dataDir })).toBe('1');
});

test("serve's client is told of a full disk, and the server goes on", async (context) => {
  const disk = smallDisk(context);
  const server = await startServer({ dataDir: path.join(disk.folder, 'data'), port: 0, shutdownTimeout: 0 });
  onTestFinished(() => server.close());
  const client = await connect(server.url);
  await client.query(OLD);
  disk.leave(1e6);
  await expect(client.query(`INSERT INTO old SELECT generate_series(1, 20000), '${FILLER}'`)).rejects.toThrow(FULL);
  disk.free();
  expect((await client.query('SELECT note FROM old')).rows).toEqual([{ note: 'from before' }]);
});

test('a dump that does not fit leaves the old file, and no draft', async (context) => {
  const disk = smallDisk(context);
  const db = await newDatabase(`${OLD}; INSERT INTO old SELECT generate_series(1, 20000), '${FILLER}'`);
  const out = path.join(disk.folder, 'out.sql');
  fs.writeFileSync(out, 'the last good one');
  disk.leave(1e6);
  expect(await pgkit(['dump', ...db.flags, '--out', out])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(FULL),
  });
  expect([fs.readFileSync(out, 'utf8'), fs.readdirSync(disk.folder).sort()]).toEqual([
    'the last good one',
    ['ballast', 'out.sql'],
  ]);
});
