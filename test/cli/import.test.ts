import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { CLI, pgkit, run } from '../support/processes.js';
import { linux, need, tool } from '../support/requirements.js';
import { lines } from '../support/sql-text.js';

test('gzip on standard input gives a summary, and no progress in a pipe', async () => {
  const db = await newDatabase();
  const { stdout, stderr } = await pgkit(['import', '-', ...db.flags], {
    input: gzipSync('CREATE TABLE "A b" AS SELECT 1;'),
  });
  expect(stdout).toMatch(
    /^Imported 1 table and 1 row into .* in [\d.]+ s\.\nTry: pgkit query .*'SELECT \* FROM public."A b" LIMIT 10'\n$/,
  );
  expect(stderr).toBe('');
});

test('an error is laid out in full, with nothing that a terminal would obey', async () => {
  const db = await newDatabase('CREATE TABLE t (a text PRIMARY KEY)');
  const { status, stderr } = await pgkit(['import', '-', ...db.flags], {
    input: lines(2, () => "INSERT INTO t VALUES ('\x1b[2J');"),
  });
  expect([status, stderr]).toEqual([
    1,
    `error: duplicate key value violates unique constraint "t_pkey" (23505)
  at stdin:2
  INSERT INTO t VALUES ('\\x1B[2J')
  detail: Key (a)=(\\x1B[2J) already exists.
  hint: pass --on-error continue to load everything else
Nothing was imported.
`,
  ]);
});

test('--on-error continue exits 3 and lists root causes first', async () => {
  const db = await newDatabase();
  const { status, stdout, stderr } = await pgkit(['import', '-', '--on-error', 'continue', ...db.flags], {
    input: 'CREATE TABLE t (a nope);\nINSERT INTO t VALUES (1);\nSELECT 1/0;',
  });
  expect([status, stdout]).toEqual([3, expect.stringContaining('Left out: 3 statements')]);
  expect(stderr).toMatch(/"nope".*division by zero.*stdin:2: relation "t" does not exist.*because of stdin:1/s);
});

test('a missing file is found before anything is created', async () => {
  const cwd = tempFolder();
  expect(await pgkit(['import', 'nope.sql'], { cwd })).toMatchObject({
    status: 1,
    stderr: 'error: cannot read nope.sql: there is no such file\n',
  });
  expect(fs.readdirSync(cwd)).toEqual([]);
});

test('a terminal shows percent, table and rate', async (context) => {
  need(context, linux, tool('script'));
  const db = await newDatabase('CREATE TABLE slow (a int CHECK (pg_sleep(0.001) IS NOT NULL), b text)');
  const cwd = tempFolder({
    'data.sql': `COPY slow FROM stdin;\n${lines(1000, (n) => `${n}\t${'x'.repeat(3000)}`)}\\.\n`,
  });
  const env = {
    TERM: 'xterm',
    NODE: process.execPath,
    CLI,
    PGKIT_DATA_DIR: db.target.dataDir,
    PGKIT_DATABASE: db.target.database,
  };
  const { stdout } = await run('script', ['-qec', 'stty cols 100; "$NODE" "$CLI" import data.sql', '/dev/null'], {
    cwd,
    env,
  });
  expect(stdout).toMatch(/Importing \d+% +slow +[\d,]+ rows +[\d,]+ rows\/s.*Imported 1 table/s);
});
