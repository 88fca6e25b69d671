import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { importDump, type ImportOptions } from '../../lib/index.js';
import { failureOf, newDatabase, UNDO_WAYS } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';

function folderOf(files: Record<string, string | Buffer>, root = tempFolder()): string {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), content);
  }
  return root;
}

const log = (step: string) => `INSERT INTO log (step) VALUES ('${step}');`;

async function withLog(open = newDatabase) {
  const db = await open('CREATE TABLE log (id serial, step text)');
  return {
    ...db,
    apply: (folder: string | string[], options: ImportOptions = {}) => importDump(folder, { ...db.target, ...options }),
    /** Those since the last call. */
    steps: () =>
      db.value("WITH gone AS (DELETE FROM log RETURNING *) SELECT string_agg(step, ' ' ORDER BY id) FROM gone"),
  };
}

test.for(UNDO_WAYS)("a migration runs in its tool's transaction, unless it is marked, %s", async ([, open]) => {
  const db = await withLog(open);
  const body = "CREATE TEMP TABLE t ON COMMIT DROP AS SELECT; INSERT INTO log (step) SELECT to_regclass('t') IS NULL;";
  await db.apply(
    folderOf({
      '1.sql': `-- migrate:up\n${body}\n-- migrate:down`,
      '2.sql': `-- migrate:up transaction:false\n${body}\n-- migrate:down`,
      '3.sql': `-- migrate:up\n${body}\n-- migrate:down\n-- migrate:up transaction:false\n${body}\n-- migrate:down`,
    }),
  );
  await db.apply(folderOf({ 'V1__a.sql': body, 'V2__b.sql': body, 'V2__b.sql.conf': 'executeInTransaction=false' }));
  expect(await db.steps()).toBe('false true false true false true');
});

test('Prisma may use the enum value that a migration adds, and a replication slot stops nothing', async () => {
  const db = await withLog();
  const { adaptations } = await db.apply(
    folderOf({
      '1_a/migration.sql': `CREATE TYPE mood AS ENUM ();
        DO $$ BEGIN PERFORM pg_create_logical_replication_slot('stream', 'pgoutput'); END $$;`,
      '2_b/migration.sql': "ALTER TYPE mood ADD VALUE 'glad'; INSERT INTO log (step) VALUES ('glad'::mood);",
    }),
  );
  expect([await db.steps(), adaptations.map(({ feature }) => feature)]).toEqual(['glad', ['subscription']]);
});

describe('Flyway', () => {
  test('runs its callbacks around the migrations, and some when nothing is pending', async () => {
    const db = await withLog();
    const names =
      `V1__a V2__b R__r U2__b beforeMigrate beforeEachMigrate afterEachMigrate afterVersioned afterMigrate__b
      afterMigrate__a afterMigrateApplied afterClean`.split(/\s+/);
    const folder = folderOf(Object.fromEntries(names.map((name) => [`${name}.sql`, log(name)])));
    await db.apply(folder);
    const around = (name: string) => `beforeEachMigrate ${name} afterEachMigrate`;
    expect(await db.steps()).toBe(
      `beforeMigrate ${around('V1__a')} ${around('V2__b')} afterVersioned ${around('R__r')} afterMigrateApplied ` +
        'afterMigrate__a afterMigrate__b',
    );
    await db.apply(folder);
    expect(await db.steps()).toBe('beforeMigrate afterVersioned afterMigrate__a afterMigrate__b');
  });

  test('starts an empty database from its latest baseline, and no other', async () => {
    const [fresh, old] = [await withLog(), await withLog()];
    const folder = folderOf({ 'V1__a.sql': log('V1') });
    await old.apply(folder);
    folderOf(
      { 'B1__a.sql': log('B1'), 'V2__b.sql': log('V2'), 'B2__b.sql': log('B2'), 'V3__c.sql': log('V3') },
      folder,
    );
    for (const db of [fresh, old, fresh]) await db.apply(folder);
    expect([await fresh.steps(), await old.steps()]).toEqual(['B2 V3', 'V1 V2 V3']);
    expect(await fresh.value('SELECT type FROM flyway_schema_history WHERE installed_rank = 1')).toBe('SQL_BASELINE');
  });

  test('takes 1.0 for 1, and runs again what was undone or deleted', async () => {
    const db = await withLog();
    const folder = folderOf({ 'V1_0__a.sql': log('1'), 'V2__b.sql': log('2'), 'V3__c.sql': log('3') });
    await db.apply(folder);
    await db.rows(`UPDATE flyway_schema_history SET version = '01' WHERE version = '1.0';
      INSERT INTO flyway_schema_history
      SELECT installed_rank + 9, version, description, CASE version WHEN '2' THEN 'DELETE' ELSE 'UNDO_SQL' END, script,
        checksum, installed_by, now(), 0, true FROM flyway_schema_history WHERE installed_rank > 1`);
    for (let runs = 0; runs < 2; runs++) await db.apply(folder);
    expect(await db.steps()).toBe('1 2 3 2 3');
    expect((await failureOf(db.apply(folderOf({ 'V1__d.sql': '' }, folder)))).message).toMatch(/same version/);
  });
});

test('golang-migrate takes any suffix, and Docker compressed scripts', async () => {
  const db = await withLog();
  await db.apply(folderOf({ '1_a.up.pgsql': log('up'), '1_a.down.pgsql': log('down') }));
  await db.apply(folderOf({ '1.sql': log('plain'), '2.sql.gz': gzipSync(log('packed')), 'wait.sh': 'sleep 1' }));
  expect(await db.steps()).toBe('up plain packed');
});

test.for(['createdb shop', '/usr/bin/createuser -s ada', 'dropdb old', 'pg_restore x.dump', '"$PSQL" -f x'])(
  "a script of Docker's that calls %s is refused before anything runs",
  async (line) => {
    const db = await withLog();
    const root = folderOf({ 'initdb/a.sql': log('a'), 'initdb/more.sh': `#!/bin/sh\n${line}\n` });
    expect(await failureOf(db.apply(path.join(root, 'initdb')))).toMatchObject({
      message: expect.stringContaining('more.sh is a shell script that changes the database'),
      hint: expect.stringMatching(/\.sql file.*pgkit run -- bash .*more\.sh/),
    });
    expect(await db.steps()).toBeNull();
  },
);

test('each shell script that is passed over is named in a warning', async () => {
  const [db, warnings] = [await withLog(), [] as string[]];
  const files = { '1.sql': log('a'), '2.sh': '# for psql\npg_isready', 'reset.sh': 'dropdb shop' };
  const steps = folderOf(files, path.join(tempFolder(), 'steps'));
  await db.apply(steps, { onWarning: ({ message }) => warnings.push(path.basename(message)) });
  expect(warnings).toEqual(['2.sh', 'reset.sh'].map((name) => `${name} is left out: pgkit runs no shell scripts`));
  expect(await db.steps()).toBe('a');
});

test('a folder of which something would be left is refused', async () => {
  const db = await withLog();
  const refusals: [Record<string, string>, RegExp][] = [
    [{ '1_a.up.sql': log('a'), '2_b.go': 'package m', '3_c.up.sql': '' }, /2_b\.go is a migration in code/],
    [{ '1.sql': `-- Up\n${log('a')}\n-- Down\nDELETE FROM log;` }, /section that undoes it/],
    [{ 'pom.xml': '', 'resources/migration/V1__a.sql': log('a'), 'java/migration/V2__B.java': '' }, /in code/],
    [{ '1.sql': log('a'), '2_add_test.js': '' }, /in code/],
    [{ 'V1__a.sql': log('a'), 'V2__B.java': '' }, /in code/],
    [{ 'V1__a.sql': log('a'), '2_b.up.sql': '' }, /mixes the layouts/],
    [{ '1.sql': log('a'), '2.sh': 'psql -c "DELETE FROM log"' }, /shell script/],
  ];
  for (const [files, message] of refusals)
    expect(await failureOf(db.apply(folderOf(files)))).toMatchObject({
      message: expect.stringMatching(message),
      hint: expect.stringContaining('pgkit run'),
    });
  const early = await failureOf(db.apply(folderOf({ '1.sql': `-- a note\n${log('a')}\n-- migrate:up\n` })));
  expect([early.location?.line, await db.steps()]).toEqual([2, null]);
});

test('in a plain folder, no file runs twice under another name, or is left for a name that may mislead', async () => {
  const db = await withLog();
  const root = folderOf({ 'docker/initdb/1.sql': `-- Up\n${log('a')}\n-- Down\n-- DELETE FROM log;` });
  await db.apply(root);
  const renamed = await failureOf(db.apply(folderOf({ '2.sql': fs.readFileSync(`${root}/docker/initdb/1.sql`) })));
  const doubtful = await failureOf(db.apply(folderOf({ '3_thumbs_down.sql': log('b'), '4.sql': log('c') })));
  expect([renamed.message, doubtful.message, await db.steps()]).toEqual([
    expect.stringContaining('under the name 1.sql'),
    expect.stringContaining('named like an undo script'),
    'a',
  ]);
});

describe('a Supabase project', () => {
  const PROJECT = {
    'package.json': '{}',
    'supabase/migrations/1_a.sql': `${log('1')} SELECT extensions.uuid_generate_v4(), gen_salt('bf');`,
    'supabase/migrations/2_b.sql': log('2'),
    'supabase/seed.sql': log('seed'),
  };

  test.for([['.'], ['supabase'], ['supabase/migrations', 'supabase/seed.sql']])(
    'is found from %s, and seeded once',
    async (names) => {
      const [db, root] = [await withLog(), folderOf(PROJECT)];
      await db.apply(names.map((name) => path.join(root, name)));
      await db.apply(folderOf({ 'supabase/migrations/3_c.sql': log('3') }, root));
      expect(await db.steps()).toBe('1 2 seed 3');
    },
  );

  test.for(UNDO_WAYS)(
    'is seeded once its last migration is applied, however many runs that takes, %s',
    async ([, open]) => {
      const [db, root] = [await withLog(open), folderOf({ ...PROJECT, 'supabase/seed.sql': 'SELECT 1/0' })];
      await db.apply(root, { to: '1' });
      await failureOf(db.apply(root));
      folderOf(PROJECT, root);
      for (let runs = 0; runs < 2; runs++) await db.apply(root);
      expect(await db.steps()).toBe('1 2 seed');
    },
  );

  test('records its seeds, blank ones too, and runs none that the tool has run', async () => {
    const [db, warnings] = [await withLog(), [] as string[]];
    const root = folderOf({
      ...PROJECT,
      'supabase/config.toml': "[db.seed]\nsql_paths = ['seed.sql', 'more', '[^a-c]?.sql']",
      'supabase/more/blank.sql': ' \n'.repeat(100_000),
      'supabase/more/in/late.sql': ' \n'.repeat(100_000) + log('late'),
      'supabase/b1.sql': log('b1'),
      'supabase/d1.sql': log('d1'),
    });
    await db.apply(root, { to: '1' });
    await db.rows(`CREATE TABLE supabase_migrations.seed_files (path text PRIMARY KEY, hash text NOT NULL);
      INSERT INTO supabase_migrations.seed_files VALUES ('supabase/seed.sql', '')`);
    await db.apply(root, { onWarning: ({ message }) => warnings.push(message) });
    const count = await db.value('SELECT count(*) FROM supabase_migrations.seed_files');
    expect([await db.steps(), count, warnings]).toEqual(['1 2 late d1', '4', []]);
  });

  test('leaves out an init from before December 2021, and honours the mark for no transaction', async () => {
    const [db, warnings] = [await withLog(), [] as string[]];
    const body = "CREATE TEMP TABLE t ON COMMIT DROP AS SELECT; INSERT INTO log (step) SELECT to_regclass('t') IS NULL";
    const root = folderOf({
      'supabase/migrations/20211208000000_init.sql': log('init'),
      'supabase/migrations/20211208000001_init.sql': body,
      'supabase/migrations/20220101000000_b.sql': `-- pg-delta: transaction=false\r\n${body}`,
    });
    await db.apply(root, { onWarning: ({ message }) => warnings.push(message) });
    expect([await db.steps(), warnings]).toEqual(['false true', [expect.stringContaining('0_init.sql is left out')]]);
  });

  test('has the seeds of its configuration, unless it is told not to, and an older history', async () => {
    const [db, unseeded] = [await withLog(), await withLog()];
    const root = folderOf({
      ...PROJECT,
      'supabase/config.toml': "[db.seed]\nsql_paths = ['./seeds/*.sql', './seed.sql']",
      'supabase/seeds/b.sql': log('b'),
      'supabase/seeds/a.sql': log('a'),
    });
    await db.rows('CREATE SCHEMA supabase_migrations CREATE TABLE schema_migrations (version text PRIMARY KEY)');
    await db.apply(root);
    await unseeded.apply(root, { seed: false });
    expect([await db.steps(), await unseeded.steps()]).toEqual(['1 2 a b seed', '1 2']);
  });
});

test("a project's one folder is found, listed by a dry run, and applied up to a version", async () => {
  const db = await withLog();
  const files = [1, 2, 10].map((n) => [`src/main/resources/db/migration/V${n}__step.sql`, log(String(n))]);
  const root = folderOf({ 'pom.xml': '', 'notes.sql': '', 'target/db/migration/V1__step.sql': '' });
  folderOf(Object.fromEntries(files), root);
  expect((await failureOf(db.apply(root, { to: '3' }))).code).toBe('usage');
  await db.apply(root, { to: '1.0' });
  const { stdout } = await pgkit(['import', ...db.flags, '.', '--dry-run'], { cwd: root });
  expect(stdout).toContain('up to V10__step.sql.\n  V2__step.sql\n  V10__step.sql\n');
  await db.apply(root, { to: 'V2__step' });
  expect(await db.steps()).toBe('1 2');
  const several = await failureOf(db.apply(folderOf({ 'api/migrations/1.sql': '' }, root)));
  expect(several.detail?.split('\n')).toHaveLength(2);
  const warnings: string[] = [];
  await db.apply(folderOf({ 'migrations/fix.sql': '' }, root), { onWarning: ({ message }) => warnings.push(message) });
  expect(warnings).toEqual(Array(2).fill(expect.stringContaining('holds migrations too')));
});

test("what pgkit once applied as a plain folder goes into the tool's history, and does not run again", async () => {
  const db = await withLog();
  const root = folderOf({ 'db/migrations/1_a.sql': log('1') });
  await db.apply(path.join(root, 'db'));
  fs.renameSync(path.join(root, 'db'), path.join(root, 'supabase'));
  await db.apply(folderOf({ 'migrations/2_b.sql': log('2'), 'seed.sql': log('seed') }, path.join(root, 'supabase')));
  expect([await db.steps(), await db.value('SELECT count(*) FROM supabase_migrations.schema_migrations')]).toEqual([
    '1 2',
    '2',
  ]);
});
