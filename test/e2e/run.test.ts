import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/folders.js';
import { CLI, pgkit, run, startPgkit, until } from '../support/processes.js';
import { CLIENTS, linux, need, needPrisma, tool } from '../support/requirements.js';

const node = (script: string, ...args: string[]) => [
  'run',
  '--memory',
  '--',
  process.execPath,
  '-e',
  script,
  '--',
  ...args,
];

test('passes arguments untouched, gives the status, and leaves nothing behind', async () => {
  const cwd = tempFolder();
  const args = ['$HOME; *', '--help', '', "'x'", '--', '-v'];
  const { status, stdout } = await pgkit(
    node('console.log(JSON.stringify(process.argv.slice(1))); process.exit(7)', ...args),
    { cwd },
  );
  expect([status, JSON.parse(stdout), fs.readdirSync(cwd)]).toEqual([7, args, []]);
  const missing = await pgkit(['run', '--memory', '--', './absent'], { cwd });
  expect([missing.status, missing.stderr]).toEqual([127, expect.stringMatching(/no such program/)]);
});

test('the PG variables lead to a copy of the dump, and what was adapted is told', async (context) => {
  need(context, tool('psql'));
  const cwd = tempFolder();
  fs.writeFileSync(path.join(cwd, 'dump.sql'), 'CREATE TABLE t AS SELECT 5;');
  const { stdout, stderr } = await pgkit(
    [
      'run',
      '--memory',
      '--init',
      'dump.sql',
      '--compat',
      'permissive',
      '--',
      'psql',
      '-XAtq',
      '-c',
      'GRANT SELECT ON t TO reader',
      '-c',
      'TABLE t',
    ],
    { cwd, env: { PGSERVICE: 'absent', PGSSLMODE: 'verify-full' } },
  );
  expect([stdout, stderr]).toEqual(['5\n', expect.stringMatching(/^pgkit adapted.*\n.*role: reader\n$/)]);
});

test('the command has the terminal', async (context) => {
  need(context, linux, tool('script'));
  const command = `"$NODE" "$CLI" run --memory -- sh -c 'test -t 0 && test -t 1 && test -t 2 && echo terminal; exit 7'`;
  const { status, stdout } = await run('script', ['-qec', command, '/dev/null'], {
    cwd: tempFolder(),
    env: { NODE: process.execPath, CLI },
  });
  expect([status, stdout.trim()]).toEqual([7, 'terminal']);
});

test.for(['SIGINT', 'SIGTERM'] as const)(
  "%s is the command's to handle, with the server still there",
  async (signal) => {
    const script = `process.on('${signal}', () =>
      require('net').connect(process.env.PGPORT, process.env.PGHOST, () => process.exit(9)));
    console.log('ready'); setTimeout(() => {}, 60000)`;
    const running = startPgkit(node(script), { cwd: tempFolder() });
    await until('the command', () => running.output.stdout.includes('ready'));
    running.child.kill(signal);
    expect((await running.finished).status).toBe(9);
  },
);

test('prisma migrate dev works under permissive, and fails under strict', async (context) => {
  needPrisma(context);
  const cwd = tempFolder();
  fs.mkdirSync(path.join(cwd, 'migrations/1_a'), { recursive: true });
  fs.writeFileSync(
    path.join(cwd, 'migrations/1_a/migration.sql'),
    `CREATE EXTENSION vector; CREATE TABLE t (id int PRIMARY KEY);
     GRANT SELECT ON t TO reader; CREATE POLICY p ON t TO writer USING (true);`,
  );
  fs.writeFileSync(
    path.join(cwd, 'schema.prisma'),
    'datasource db {\n provider = "postgresql"\n url = env("DATABASE_URL")\n}\nmodel t {\n id Int @id\n}\n',
  );
  const migrate = (...flags: string[]) =>
    pgkit(
      ['run', ...flags, '--', path.join(CLIENTS, 'node_modules/.bin/prisma'), 'migrate', 'dev', '--skip-generate'],
      { cwd, env: { CHECKPOINT_DISABLE: '1' } },
    );
  expect(await migrate('--memory')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/extension "vector" is not available/),
  });
  expect(await migrate('--compat', 'permissive')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/reader, writer/),
  });
  expect(await migrate('--compat', 'permissive')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/Already in sync/),
  });
});

test("a pgkit command inside it works on the server's database", async () => {
  const cwd = tempFolder({ 'dump.sql': 'CREATE TABLE t AS SELECT 5 AS n;' });
  const inner = ['--', process.execPath, CLI, 'import', 'dump.sql'];
  const rehearsal = await pgkit(['run', '--memory', ...inner], { cwd, env: { PGKIT_DATA_DIR: 'real' } });
  expect([rehearsal.status, fs.existsSync(`${cwd}/real/postgres/data`)], rehearsal.stderr).toEqual([0, false]);
  const target = ['--data-dir', 'elsewhere', '-d', 'shop'];
  await pgkit(['run', ...target, ...inner], { cwd });
  expect((await pgkit(['query', ...target, '--format', 'csv', 'TABLE t'], { cwd })).stdout).toBe('n\n5\n');
});
