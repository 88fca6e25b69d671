import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { failureOf, newDatabase } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';

function folderOf(files: Record<string, string>, root = tempFolder()): string {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), content);
  }
  return root;
}

const [FIRST, SECOND] = [
  'CREATE TABLE t (a int);\nGRANT SELECT ON t TO migration_reader;\n',
  'INSERT INTO t VALUES (1)',
];
const journal = (...tags: string[]) =>
  JSON.stringify({
    version: '7',
    dialect: 'postgresql',
    entries: tags.map((tag, idx) => ({ idx, version: '7', when: 1000 + idx, tag, breakpoints: true })),
  });
const LAYOUTS: Record<string, [files: Record<string, string>, history: string, expected: string]> = {
  Prisma: [
    { '1_a/migration.sql': FIRST, '2_b/migration.sql': SECOND, 'migration_lock.toml': 'provider = "postgresql"\n' },
    'SELECT max(migration_name) FROM _prisma_migrations',
    '2_b',
  ],
  Drizzle: [
    {
      'z.sql': FIRST.replace(';', '\n--> statement-breakpoint'),
      'a.sql': SECOND,
      'stray.sql': 'DROP TABLE t',
      'meta/_journal.json': journal('z', 'a'),
    },
    'SELECT max(created_at) FROM drizzle.__drizzle_migrations',
    '1001',
  ],
  Supabase: [
    { '1_a.sql': FIRST, '2_b_c.sql': SECOND },
    'SELECT max(name) FROM supabase_migrations.schema_migrations',
    'b_c',
  ],
  // The checksums are from Python's zlib.crc32.
  Flyway: [
    { 'V2__a.sql': FIRST, 'sub/V10_1__b_c.sql': SECOND, 'R__view.sql': 'SELECT\r\n 1;\n' },
    `SELECT string_agg(concat_ws(':', version, description, checksum), ' ' ORDER BY installed_rank)
     FROM flyway_schema_history WHERE installed_rank > 1`,
    '10.1:b c:-1679231937 view:78787420',
  ],
  'golang-migrate': [
    { '002_a.up.sql': FIRST, '10_b.up.sql': SECOND, '10_b.down.sql': 'DROP TABLE t' },
    "SELECT string_agg(concat(version, dirty), ' ') FROM schema_migrations",
    '10f',
  ],
  dbmate: [
    {
      '01_a.sql': `-- migrate:up\n${FIRST}-- migrate:down\nDROP TABLE t;`,
      '02_b.sql': `-- migrate:up transaction:false\n${SECOND}\n-- migrate:down\n`,
    },
    'SELECT max(version) FROM schema_migrations',
    '02',
  ],
  plain: [{ '9.sql': FIRST, '10.sql': SECOND }, 'SELECT count(*) FROM pgkit_history.migrations', '2'],
};

test.for(Object.keys(LAYOUTS))('%s: applies once, writes the history, and refuses a changed file', async (tool) => {
  const [files, history, expected] = LAYOUTS[tool]!;
  const folder = folderOf(files, path.join(tempFolder(), tool === 'Supabase' ? 'supabase' : 'db', 'migrations'));
  const db = await newDatabase();
  const warnings: string[] = [];
  const pending = (await importDump(folder, { ...db.target, dryRun: true })).migrations;
  expect(await db.relations()).toBe('');
  const { migrations } = await importDump(folder, { ...db.target, onWarning: ({ message }) => warnings.push(message) });
  expect([migrations, warnings]).toEqual([pending, tool === 'Drizzle' ? [expect.stringContaining('stray.sql')] : []]);
  const first = path.join(folder, Object.keys(files)[0]!);
  fs.writeFileSync(first, fs.readFileSync(first, 'utf8').replaceAll('\n', '\r\n'));
  expect((await importDump(folder, db.target)).migrations).toEqual([]);
  expect([await db.value('SELECT count(*) FROM t'), await db.value(history)]).toEqual(['1', expected]);
  fs.appendFileSync(first, '-- changed');
  expect((await failureOf(importDump(folder, db.target))).message).toMatch(/has changed/);
});

test('a failure keeps the migrations before it, unless the old database has to come back', async () => {
  const db = await newDatabase();
  const folder = folderOf({ '1.sql': FIRST, '2.sql': `${SECOND};\nSELECT 1 / 0;` });
  const error = await failureOf(importDump(folder, db.target));
  expect([error.location?.line, error.outcome, await db.value('SELECT count(*) FROM t')]).toEqual([
    2,
    expect.stringContaining('migration 1.sql is applied'),
    '0',
  ]);
  await db.rows('INSERT INTO t VALUES (5)');
  expect([
    (await failureOf(importDump(folder, { ...db.target, replace: true }))).outcome,
    await db.value('TABLE t'),
  ]).toEqual(['Nothing was imported.', '5']);
  folderOf({ '2.sql': SECOND }, folder);
  expect((await pgkit(['import', ...db.flags, folder])).stdout).toMatch(/Applied: 1 migration, up to 2.sql/);
  expect((await pgkit(['import', ...db.flags, folder])).stdout).toMatch(/No migration is pending/);
});

test('a long history with bare COMMITs, CONCURRENTLY and enum changes', { timeout: 300_000 }, async () => {
  const steps = [
    (n: number) => `ALTER TYPE mood ADD VALUE 'm${n}'; COMMIT; INSERT INTO t VALUES ('m${n}'); BEGIN;`,
    (n: number) => `CREATE INDEX CONCURRENTLY i${n} ON t (a);`,
    (n: number) => `BEGIN; CREATE TABLE t${n} (); COMMIT;`,
    () => '',
  ];
  const files = Array.from({ length: 100 }, (_, n) => [
    `${n}.sql`,
    n === 0 ? 'CREATE TYPE mood AS ENUM (); CREATE TABLE t (a mood);' : steps[n % 4]!(n),
  ]);
  const db = await newDatabase();
  expect((await importDump(folderOf(Object.fromEntries(files)), db.target)).migrations).toHaveLength(100);
  expect(await db.value('SELECT count(DISTINCT a) FROM t')).toBe('24');
});

test('a plain folder leaves out files that undo others, and says so', async () => {
  const db = await newDatabase();
  const warnings: string[] = [];
  const undoing = ['1.undo.a.sql', '1-a-down.sql', '1_a_rollback.sql'].map((name) => [name, 'DROP TABLE t']);
  await importDump(folderOf({ '1.do.a.sql': FIRST, ...Object.fromEntries(undoing) }), {
    ...db.target,
    onWarning: ({ message }) => warnings.push(message),
  });
  expect([await db.relations(), warnings.length]).toEqual(['t', 3]);
});

test('two imports at once apply each migration once', async () => {
  const db = await newDatabase();
  const folder = folderOf({ '1.sql': 'CREATE TABLE t (a int)', '2.sql': SECOND, '3.sql': SECOND });
  await Promise.all([importDump(folder, db.target), importDump(folder, db.target)]);
  expect(await db.value('SELECT count(*) FROM t')).toBe('2');
});
