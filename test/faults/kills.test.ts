import fc from 'fast-check';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { clusterState } from '../support/cluster-state.js';
import { rowsOf, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { FILLER, largeDump } from '../support/large-tables.js';
import {
  expectNoRemains,
  pgkit,
  postmasterPid,
  startPgkit,
  succeed,
  until,
  type Running,
} from '../support/processes.js';
import { seeded } from '../support/property.js';
import { linux, need } from '../support/requirements.js';
import { connect } from '../support/server.js';
import { lines } from '../support/sql-text.js';

const FAULTS = ['kill -9 of pgkit', 'kill -9 of the engine', 'kill -9 of both', 'Ctrl-C'] as const;
type Fault = (typeof FAULTS)[number];

function strike(fault: Fault, { child }: Running, dataDir: string): void {
  const engine = postmasterPid(dataDir);
  if (engine && /engine|both/.test(fault)) {
    // Each backend leads a process group of its own.
    const children = fs.readFileSync(`/proc/${engine}/task/${engine}/children`, 'utf8').split(' ').filter(Boolean);
    for (const pid of [engine, ...children.map(Number)]) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch {
        // It has just ended by itself.
      }
    }
  }
  if (fault !== 'kill -9 of the engine') child.kill(fault === 'Ctrl-C' ? 'SIGINT' : 'SIGKILL');
}

const OLD = "CREATE TABLE old (id int PRIMARY KEY, note text); INSERT INTO old VALUES (0, 'from before')";
const FILES = { 'dump.sql': largeDump(), 'old.csv': `id,note\n${lines(100_000, (n) => `${n},${FILLER}`)}` };

test.for([
  ['import into an empty database', 'SELECT', ['import', '-j2', 'dump.sql']],
  ['import into a new database', OLD, ['import', '-j2', '-d', 'fresh', 'dump.sql']],
  ['import --replace', OLD, ['import', '-j2', '--replace', 'dump.sql']],
  ['import into a database that is copied first', OLD, ['import', 'dump.sql']],
  // The journal does not take on a template.
  ['import in one transaction', `${OLD}; ALTER DATABASE postgres IS_TEMPLATE true`, ['import', 'dump.sql']],
  ['snapshot restore', OLD, ['snapshot', 'restore', 'empty']],
  ['snapshot save', OLD, ['snapshot', 'save', '--replace', 'empty']],
  ['load', OLD, ['load', 'old.csv']],
  ['dump', `${OLD}; INSERT INTO old SELECT generate_series(1, 200000), '${FILLER}'`, ['dump', '--out', 'out.sql']],
] as const)(
  '%s ends as it was or complete, whenever it is struck',
  { timeout: 600_000 },
  async ([, setup, args], context) => {
    need(context, linux);
    const [cwd, temporary] = [tempFolder(FILES), tempFolder()];
    const [original, dataDir, output] = ['original', '.pgkit', 'out.sql'].map((name) => path.join(cwd, name)) as [
      string,
      string,
      string,
    ];
    let prepared = 0;
    const state = async () =>
      [...(await clusterState({ dataDir })), fs.statSync(output, { throwIfNoEntry: false })?.size].map((line) =>
        String(line).replace(/"savedAt":"(.*?)"/, (_, at: string) => String(Date.parse(at) > prepared)),
      );
    const reset = async () => {
      for (const stale of [dataDir, output]) fs.rmSync(stale, { recursive: true, force: true });
      await succeed('cp', ['-a', original, dataDir]);
    };
    const begin = async () => {
      const running = startPgkit([...args], { cwd, env: { TMPDIR: temporary } });
      await until('the engine', () => postmasterPid(dataDir));
      return running;
    };
    if (args[0] === 'snapshot') {
      await rowsOf('SELECT', { dataDir: original });
      await pgkit(['snapshot', 'save', 'empty', '--data-dir', original]);
    }
    await rowsOf(setup, { dataDir: original });
    prepared = Date.now();
    await reset();
    const before = await state();
    const undisturbed = await begin();
    const started = performance.now();
    expect((await undisturbed.finished).status).toBe(0);
    const duration = performance.now() - started;
    const complete = await state();
    expect(complete).not.toEqual(before);

    await reset();
    const { seed, numRuns } = seeded(FAULTS.length);
    for (const [index, percent] of fc
      .sample(fc.noBias(fc.integer({ min: 5, max: 95 })), { seed: seed + args.length, numRuns })
      .entries()) {
      const fault = FAULTS[index % FAULTS.length]!;
      const running = await begin();
      await sleep((duration * percent) / 100);
      if (running.child.exitCode === null) strike(fault, running, dataDir);
      const { status, stderr } = await running.finished;
      const when = `${fault} at ${percent}%: ${stderr}`;
      if (status)
        expect(stderr, when).toMatch(fault === 'Ctrl-C' ? /interrupted/ : /^error: .*(?:connection|PostgreSQL)/m);

      const after = await state();
      const allowed = status === 0 ? [complete] : /Nothing was/.test(stderr) ? [before] : [before, complete];
      expect(allowed, when).toContainEqual(after);
      await expectNoRemains(dataDir, temporary);
      await until('the draft to go', () => !fs.readdirSync(cwd).some((name) => name.includes('draft')));
      if (JSON.stringify(after) !== JSON.stringify(before)) await reset();
    }
  },
);

test.for(FAULTS)('every commit that serve has acknowledged survives %s', async (fault, context) => {
  need(context, linux);
  const [dataDir, temporary] = [tempFolder(), tempFolder()];
  const server = startPgkit(['serve', '--port', '0', '--auth', 'trust', '--data-dir', dataDir], {
    env: { TMPDIR: temporary },
  });
  onTestFinished(() => void server.child.kill());
  const client = await connect((await until('the server', () => server.output.stdout)).trim());
  await client.query('CREATE TABLE entry (id int, half int)');
  let acknowledged = 0;
  const writing = (async () => {
    for (let id = 1; ; acknowledged = id++)
      await client.query(`INSERT INTO entry VALUES (${id}, 1); INSERT INTO entry VALUES (${id}, 2)`);
  })().catch((error: unknown) => error);
  await until('some commits', () => acknowledged > 50);
  strike(fault, server, dataDir);
  expect(await writing).toBeInstanceOf(Error);
  server.child.kill();
  await server.finished;
  const whole = await valueOf(
    `SELECT count(*) FILTER (WHERE id <= ${acknowledged}) = ${2 * acknowledged} AND count(*) % 2 = 0 FROM entry`,
    { dataDir },
  );
  expect(whole).toBe('t');
  await expectNoRemains(dataDir, temporary);
});

test('a folder that was copied in the middle of --replace opens as it was before', async () => {
  const [dataDir, copy] = [tempFolder(), path.join(tempFolder(), 'copy')];
  await rowsOf(OLD, { dataDir });
  const before = await clusterState({ dataDir });
  const running = startPgkit(['import', '-j2', '--replace', '--data-dir', dataDir, '-']);
  running.child.stdin!.write(`${largeDump()}\\echo loaded\n`);
  await until('the import', () => running.output.stdout);
  await succeed('cp', ['-a', dataDir, copy]);
  running.child.stdin!.end();
  expect((await running.finished).status).toBe(0);
  expect(await clusterState({ dataDir: copy })).toEqual(before);
  expect(await valueOf('SELECT count(*) > 0 FROM child', { dataDir })).toBe('t');
});

test.for([[[]], [['-d', 'fresh']]])(
  'of two imports of one dump at once, with %j, one is kept whole',
  async ([flags]) => {
    const cwd = tempFolder({ 'dump.sql': largeDump() });
    const importInto = (dataDir: string) =>
      pgkit(['import', '-j2', '--data-dir', dataDir, ...flags!, 'dump.sql'], { cwd });
    const results = await Promise.all([importInto('shared'), importInto('shared')]);
    expect(results.map(({ status }) => status).sort(), JSON.stringify(results)).toEqual([0, 1]);
    expect(results.find(({ status }) => status)!.stderr).toMatch(/already exists[^]*Nothing was imported/);
    await importInto('alone');
    const [shared, alone] = ['shared', 'alone'].map((name) => ({ dataDir: path.join(cwd, name) }));
    expect(await clusterState(shared!)).toEqual(await clusterState(alone!));
  },
);
