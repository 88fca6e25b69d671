import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { packageRoot } from '../../lib/package-root.js';
import { createTemplate, forkDatabase, type TemplateOptions, type TestDatabase } from '../../lib/testing/index.js';
import { failureOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { isAlive, postmasterPid, start, succeed, until } from '../support/processes.js';
import { need, tool } from '../support/requirements.js';
import { connect, tryLogin } from '../support/server.js';

const LIBRARY = pathToFileURL(path.join(packageRoot, 'dist/lib/testing/index.js')).href;
const script = (sql: string) => ({ name: 'schema.sql', content: [sql] });

async function template(options: TemplateOptions) {
  const made = await createTemplate(options);
  onTestFinished(() => made.close());
  return made;
}

const valueIn = async ({ query }: Pick<TestDatabase, 'query'>, sql: string) =>
  Object.values((await query(sql)).rows[0]!)[0];

/** A program whose temporary files go to a folder of their own. */
function program(code: string) {
  const temporary = tempFolder();
  const source = `import { createTemplate, forkDatabase } from ${JSON.stringify(LIBRARY)};\n${code}`;
  const running = start(process.execPath, ['--input-type=module', '-e', source], { env: { TMPDIR: temporary } });
  onTestFinished(() => void running.child.kill('SIGKILL'));
  return { ...running, temporary };
}

test('forks start from the dumps, the migrations and the callback, and never see each other', async () => {
  const migrations = tempFolder({
    '001_note.sql': 'CREATE TABLE note (id serial, text text); GRANT ALL ON note TO app;',
  });
  const source = await template({
    init: [script("CREATE TABLE tag AS SELECT 'red' AS name"), migrations],
    compat: 'permissive',
    async setUp({ query, url }) {
      await query('CREATE POLICY mine ON note TO nobody_yet USING (true)');
      await query('INSERT INTO note (text) VALUES ($1)', ['seed']);
      await (await connect(url)).query("BEGIN; INSERT INTO tag VALUES ('never committed')");
    },
  });
  const forks = await Promise.all([1, 2, 3, 4, 5].map(() => source.fork()));
  for (const fork of forks) await fork.query('INSERT INTO note (text) VALUES ($1)', [fork.name]);
  for (const fork of forks) {
    const { rows } = await (await connect(fork.url)).query('SELECT note.*, name FROM note, tag ORDER BY id');
    expect(rows).toEqual([
      { id: 1, text: 'seed', name: 'red' },
      { id: 2, text: fork.name, name: 'red' },
    ]);
  }
  expect(new Set(forks.map(({ name }) => name)).size).toBe(5);
});

test("a fork has the settings, owner and privileges of a dump's own database", async () => {
  const source = await template({
    init: [
      script(`CREATE DATABASE "Shop" OWNER keeper; ALTER DATABASE "Shop" SET search_path = "a b", public;
        REVOKE CONNECT ON DATABASE "Shop" FROM PUBLIC;\n\\connect "Shop"\nCREATE SCHEMA "a b" CREATE TABLE item ();`),
    ],
  });
  await using fork = await source.fork();
  const { rows } = await fork.query(`SELECT to_regclass('item')::text AS item, datdba::regrole::text AS owner,
    has_database_privilege('public', oid, 'CONNECT') AS open FROM pg_database WHERE datname = current_database()`);
  expect(rows).toEqual([{ item: 'item', owner: 'keeper', open: false }]);
});

test('disposing of a fork drops it under its clients, and closing the template leaves nothing', async () => {
  const source = await template({});
  let kept: TestDatabase;
  let running: Promise<unknown>;
  {
    await using fork = await source.fork();
    kept = fork;
    await (await connect(fork.url)).query('BEGIN; CREATE TABLE held ()');
    running = Promise.all([1, 2].map(() => failureOf(fork.query('SELECT pg_sleep(600)'))));
    const watcher = await connect(fork.url);
    await until(
      'the query',
      async () => (await watcher.query("SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'")).rowCount,
    );
  }
  expect(await running).toMatchObject([{ code: 'connection' }, { code: 'connection' }]);
  expect(await tryLogin(kept.url)).toBe('3D000');
  expect((await failureOf(kept.query('SELECT'))).message).toContain('has been closed');

  const [survivor, pid] = [await source.fork(), postmasterPid(source.id)!];
  await source.close();
  await survivor.close();
  expect([fs.existsSync(source.id), isAlive(pid)]).toEqual([false, false]);
  expect(await failureOf(source.fork())).toMatchObject({ code: 'usage', hint: expect.stringContaining('still open') });
});

test('a callback and a test may block their thread on a client', async (context) => {
  need(context, tool('psql'));
  const psql = (url: string, sql: string) =>
    execFileSync('psql', ['-XAt', '-c', sql, url], { encoding: 'utf8', timeout: 60_000 });
  const source = await template({ setUp: ({ url }) => psql(url, 'CREATE TABLE made AS SELECT 7 AS n') });
  await using fork = await source.fork();
  expect(psql(fork.url, 'TABLE made')).toBe('7\n');
});

test.for([
  ["init: [{ name: 'bad.sql', content: ['SELECT 1/0;'] }]", 'division by zero'],
  ["init: ['absent.sql']", 'there is no such file'],
  ["compat: 'lenient'", 'lenient'],
  ["setUp: ({ query }) => query('GRANT ALL ON SCHEMA public TO absent')", 'role "absent" does not exist'],
])('a template that fails with %s says why and leaves nothing', async ([options, message]) => {
  const { finished, temporary } = program(`await createTemplate({ ${options} }).catch((e) => console.log(e.message));`);
  expect(await finished).toMatchObject({ status: 0, stdout: expect.stringContaining(message) });
  expect(fs.readdirSync(temporary)).toEqual([]);
});

test('the fork of a killed worker is dropped, and the template lives on', async () => {
  const source = await template({});
  const worker = program(`const fork = await forkDatabase(${JSON.stringify(source.id)});
    await fork.query('BEGIN'); console.log(fork.name);`);
  const name = (await until('the fork', () => worker.output.stdout)).trim();
  await using fork = await forkDatabase(source.id);
  const isGone = () => valueIn(fork, `SELECT count(*) = 0 FROM pg_database WHERE datname = '${name}'`);
  expect(await isGone()).toBe(false);
  worker.child.kill('SIGKILL');
  await until('the drop', isGone);
});

const FOREVER = "(console.log('now'), await new Promise(() => setInterval(() => {}, 1000)))";

test.for([
  [
    'is killed while importing',
    `await createTemplate({ init: [{ name: 's', content: (async function* () { ${FOREVER} })() }] })`,
  ],
  ['is killed in the callback', `await createTemplate({ setUp: async () => ${FOREVER} })`],
  ['is killed with a fork open', `await (await (await createTemplate()).fork()).query('BEGIN'); ${FOREVER}`],
  ['forgets to close', "await (await createTemplate()).fork(); console.log('now'); await process.stdin.toArray()"],
])('nothing is left of a template whose process %s', async ([fate, code]) => {
  const { child, output, finished, temporary } = program(code);
  await until('the program', () => output.stdout);
  const pid = postmasterPid(path.join(temporary, fs.readdirSync(temporary)[0]!))!;
  expect(isAlive(pid)).toBe(true);
  if (fate.includes('killed')) child.kill('SIGKILL');
  else child.stdin!.end();
  await finished;
  await until('the clean-up', () => fs.readdirSync(temporary).length === 0 && !isAlive(pid));
});

test("the manual's vitest set-up works across parallel workers", async () => {
  const page = fs.readFileSync(path.join(packageRoot, 'docs/testing.md'), 'utf8');
  const files = Object.fromEntries(
    Array.from(page.matchAll(/```ts\n\/\/ (\S+)\n(.*?)```/gs), ([, name, code]) => [name, code]),
  );
  const copies = Object.fromEntries([1, 2, 3].map((n) => [`copy${n}.test.ts`, files['book.test.ts']]));
  const cwd = tempFolder({ ...files, ...copies, 'package.json': '{ "type": "module" }' });
  fs.copyFileSync(path.join(packageRoot, 'examples/bookshop.sql'), path.join(cwd, 'bookshop.sql'));
  fs.mkdirSync(path.join(cwd, 'node_modules'));
  fs.symlinkSync(packageRoot, path.join(cwd, 'node_modules/pgkit-toolkit'));
  fs.symlinkSync(path.join(packageRoot, 'node_modules/vitest'), path.join(cwd, 'node_modules/vitest'));
  const temporary = tempFolder();
  const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--maxWorkers=4', '--testTimeout=60000'];
  const output = await succeed(process.execPath, vitest, { cwd, env: { TMPDIR: temporary, NO_COLOR: '1' } });
  expect(output).toMatch(/Tests +8 passed \(8\)/);
  expect(fs.readdirSync(temporary).filter((name) => name.startsWith('pgkit'))).toEqual([]);
});
