import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { failureOf, newDatabase } from '../support/database.js';
import { tempFolder } from '../support/folders.js';

test('variables are set, quoted, echoed and unset', async () => {
  const db = await newDatabase();
  let echoed = '';
  await db.import(
    `\\set name 'odd "one'\n\\set text 'it''s \\\\'\n` +
      `CREATE TABLE :"name" AS SELECT :'text'::text AS a, ':name' AS b;\n` +
      `\\echo made :name\n\\unset name\n\\echo -n :name`,
    { onEcho: (text) => (echoed += text) },
  );
  expect([await db.rows('TABLE "odd ""one"'), echoed]).toEqual([[["it's \\", ':name']], 'made odd "one\n:name']);
});

test('files are included by \\i and \\ir, and errors name the included file', async () => {
  const db = await newDatabase();
  const folder = tempFolder({
    'sub/a.sql': '\\ir b.dat\nINSERT INTO t VALUES (1)',
    'sub/b.dat': gzipSync('CREATE TABLE t (a int);'),
    'bad.sql': '\nSELECT 1/0;',
    'loop.sql': '\\ir loop.sql',
  });
  expect((await db.import(`\\i '${folder}/sub/a.sql'\nINSERT INTO t VALUES (2);`)).rows).toBe(2);
  expect((await db.importFailure(`\\i '${folder}/bad.sql'`)).location).toMatchObject({
    file: `${folder}/bad.sql`,
    line: 2,
  });
  expect((await db.importFailure(`\\i '${folder}/loop.sql'`)).message).toContain('more than 32 deep');
  expect(await db.importFailure('\n\\i missing.sql')).toMatchObject({
    code: 'input',
    location: { file: 'test.sql', line: 2 },
  });
});

test.for([
  '\\! touch MARK',
  '\\set x `touch MARK`',
  '\\echo `touch MARK`',
  '\\o |touch MARK',
  "\\copy t from program 'touch MARK'",
  "COPY (SELECT 1) TO PROGRAM 'touch MARK';",
  "copy t from /* c */ program 'touch MARK';",
  "DO $$ BEGIN EXECUTE 'COPY t TO PROGRAM ''touch MARK'''; END $$;",
  "COPY t TO 'MARK' CSV;",
  "DO $$ BEGIN EXECUTE format('COPY %I TO %L', 't', 'MARK'); END $$;",
  '\\watch',
  '\\restrict a\\set b c',
  '\\restrict a\\unrestrict b',
])('%s is refused with its line', async (line) => {
  const db = await newDatabase();
  const mark = path.join(tempFolder(), 'mark');
  const error = await db.importFailure(`CREATE TABLE t (a text);\n${line.replace('MARK', mark)}\n`);
  expect([error.code, error.location?.line, fs.existsSync(mark), await db.relations()]).toEqual([
    'refused',
    2,
    false,
    '',
  ]);
});

test('COPY to /dev/null is no file, and a query may write one', async () => {
  const db = await newDatabase();
  await db.import("CREATE SEQUENCE s; COPY (SELECT nextval('s')) TO '/dev/null' (FORMAT csv);");
  await db.rows("COPY (SELECT nextval('s')) TO '/dev/null'");
  expect(await db.value('SELECT last_value FROM s')).toBe('2');
});

test('standard_conforming_strings takes effect at the next statement', async () => {
  const db = await newDatabase('CREATE TABLE t (a text)');
  await db.import(
    "SET standard_conforming_strings = off; INSERT INTO t VALUES ('a\\';'); RESET ALL; INSERT INTO t VALUES ('b\\');",
  );
  expect(await db.rows('TABLE t')).toEqual([["a';"], ['b\\']]);
});

test("a dump's empty search_path does not reach the next file, and several files are one import", async () => {
  const db = await newDatabase();
  const folder = tempFolder({
    dump: "SELECT pg_catalog.set_config('search_path', '', false); CREATE TABLE public.t (a int);",
    seed: 'INSERT INTO t VALUES (1);',
    bad: 'nonsense',
  });
  const files = (...names: string[]) => names.map((name) => path.join(folder, name));
  await failureOf(importDump(files('dump', 'seed', 'bad'), db.target));
  expect(await db.relations()).toBe('');
  expect(await importDump(files('dump', 'seed'), db.target)).toMatchObject({ tables: ['public.t'], rows: 1 });
});

test('tables are analysed, and a dry run keeps nothing', async () => {
  const db = await newDatabase();
  const script = 'CREATE TABLE t AS SELECT generate_series(1, 100) a; COPY t TO STDOUT;';
  expect([(await db.import(script, { dryRun: true })).rows, await db.relations()]).toEqual([100, '']);
  await db.import(script);
  expect(await db.value("SELECT count(*) FROM pg_stats WHERE tablename = 't'")).toBe('1');
});

test('what a script raises is passed on, and routine notices are not', async () => {
  const db = await newDatabase();
  await db.import("DROP TABLE IF EXISTS t;\nDO $$ BEGIN RAISE NOTICE 'hello'; END $$;");
  expect(db.warnings).toMatchObject([{ message: 'hello', location: { line: 2 } }]);
});

test('an abort signal stops a running statement and keeps nothing', async () => {
  const db = await newDatabase();
  const controller = new AbortController();
  const error = await db.importFailure(
    "CREATE TABLE t (); DO $$ BEGIN RAISE NOTICE 'now'; PERFORM pg_sleep(600); END $$;",
    {
      signal: controller.signal,
      onWarning: () => controller.abort(),
    },
  );
  expect([error.code, await db.relations()]).toEqual(['aborted', '']);
});
