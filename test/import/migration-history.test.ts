import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { failureOf, newDatabase } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';

const FIRST = 'CREATE TABLE IF NOT EXISTS public.visit (n int); INSERT INTO public.visit VALUES (1);';
const LAYOUTS: Record<string, (number: number, sql: string) => [string, string]> = {
  Prisma: (number, sql) => [`${number}_m/migration.sql`, sql],
  Flyway: (number, sql) => [`V${number}__m.sql`, sql],
  'golang-migrate': (number, sql) => [`${number}_m.up.sql`, sql],
  dbmate: (number, sql) => [`${number}_m.sql`, `-- migrate:up\n${sql}`],
};
const folderFor = (tool: string, ...scripts: string[]) =>
  tempFolder(Object.fromEntries(scripts.map((sql, index) => LAYOUTS[tool]!(index + 1, sql))));

describe.for(Object.keys(LAYOUTS))('%s', (tool) => {
  test.for([
    'CREATE SCHEMA app; ALTER DATABASE % SET search_path = app, public',
    'CREATE SCHEMA "App"; ALTER DATABASE % SET search_path = "App"',
    'CREATE SCHEMA postgres',
  ])('finds its history again after %s', async (change) => {
    const db = await newDatabase();
    const scripts = [FIRST, change.replace('%', db.target.database!), 'SELECT 3'];
    expect((await importDump(folderFor(tool, ...scripts), db.target)).migrations).toHaveLength(3);
    expect((await importDump(folderFor(tool, ...scripts, 'SELECT 4'), db.target)).migrations).toHaveLength(1);
    expect(await db.value('SELECT count(*) FROM public.visit')).toBe('1');
  });

  test("takes no other application's history for its own", async () => {
    const db = await newDatabase('CREATE SCHEMA other');
    const theirs = tempFolder(Object.fromEntries([LAYOUTS[tool]!(tool === 'Flyway' ? 1 : 9, 'SELECT')]));
    await db.rows(`ALTER DATABASE ${db.target.database} SET search_path = other`);
    await importDump(theirs, db.target);
    await db.rows(`ALTER DATABASE ${db.target.database} RESET search_path`);
    expect((await importDump(folderFor(tool, FIRST), db.target)).migrations).toHaveLength(1);
  });
});

test('a history is followed when a migration moves it, and a choice between two is refused', async () => {
  const db = await newDatabase();
  const folder = folderFor('Prisma', FIRST, 'CREATE SCHEMA a; ALTER TABLE _prisma_migrations SET SCHEMA a', 'SELECT');
  await importDump(folder, db.target);
  expect((await importDump(folder, db.target)).migrations).toEqual([]);
  await db.rows('CREATE SCHEMA b; CREATE TABLE b._prisma_migrations AS TABLE a._prisma_migrations');
  expect((await failureOf(importDump(folder, db.target))).message).toContain(
    'a._prisma_migrations and b._prisma_migrations',
  );
});

test("Flyway's undo migrations are passed over", async () => {
  const db = await newDatabase();
  const folder = tempFolder({ 'V1_1__a.sql': FIRST, 'U1_1__a.sql': 'DROP TABLE visit', 'Users.sql': 'SELECT' });
  const warnings: string[] = [];
  await importDump(folder, { ...db.target, onWarning: ({ message }) => warnings.push(message) });
  expect([await db.relations(), warnings]).toEqual([
    expect.stringContaining('visit'),
    [expect.stringContaining('Users')],
  ]);
});

describe("Flyway's placeholders", () => {
  test('are filled from -v and from what Flyway knows, and a missing one is named', async () => {
    const db = await newDatabase();
    const sql =
      `-- \${unset}\nCREATE TABLE \${Table} AS\n` +
      `SELECT '\${app.motto}' AS a, '\${flyway:defaultSchema}/\${flyway:filename}' AS b, $$\{"x": 1}$$ AS c`;
    const folder = folderFor('Flyway', sql);
    const error = await failureOf(importDump(folder, { ...db.target, variables: { table: 't' } }));
    expect([error.message, error.location?.line, await db.relations()]).toEqual([
      'the placeholder ${app.motto} has no value',
      3,
      '',
    ]);
    await pgkit(['import', ...db.flags, folder, '-v', 'table=t', '-v', 'app.motto=é $& ${x}']);
    expect(await db.rows('TABLE t')).toEqual([['é $& ${x}', 'public/V1__m.sql', '{"x": 1}']]);
    expect((await importDump(folder, db.target)).migrations).toEqual([]);
  });

  test('stay text where the project or the script turns them off', async () => {
    const db = await newDatabase('CREATE TABLE t (a text)');
    const insert = "INSERT INTO t VALUES ('${name}')";
    await importDump(folderFor('Flyway', insert), { ...db.target, placeholders: false });
    const folder = folderFor('Flyway', insert, insert);
    fs.writeFileSync(path.join(folder, 'V2__m.sql.conf'), 'placeholderReplacement = false\r\n');
    await importDump(folder, db.target);
    expect(await db.rows('TABLE t')).toEqual([['${name}'], ['${name}']]);
  });

  test('make a repeatable migration run again when their value changes', async () => {
    const db = await newDatabase('CREATE TABLE t (a text)');
    const folder = tempFolder({ 'R__seed.sql': "INSERT INTO t VALUES ('${name}')" });
    for (const name of ['a', 'a', 'b']) await importDump(folder, { ...db.target, variables: { name } });
    expect(await db.rows('TABLE t')).toEqual([['a'], ['b']]);
  });
});
