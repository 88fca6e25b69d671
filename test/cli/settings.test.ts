import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';

test('flags beat variables, which beat the file', async () => {
  const { target } = await newDatabase();
  const cwd = tempFolder({ 'pgkit.yaml': `dataDir: ${target.dataDir}\nformat: table\nquery:\n  format: csv\n` });
  const output = async (flags: string[], env = {}) =>
    (await pgkit(['query', ...flags, 'SELECT 1 AS a'], { cwd, env })).stdout;
  expect(await output([])).toBe('a\n1\n');
  expect(await output([], { PGKIT_FORMAT: 'json' })).toContain('{"a":"1"}');
  expect(await output(['--format=table'], { PGKIT_FORMAT: 'json' })).toContain('(1 row)');
  expect(await output(['--data-dir', target.dataDir!], { PGKIT_URL: 'not a URL' })).toBe('a\n1\n');
});

test("a path in a settings file counts from that file's folder", async () => {
  const cwd = tempFolder({ 'conf/mine.yaml': 'data-dir: db' });
  await pgkit(['query', '--config', 'conf/mine.yaml', 'SELECT 1'], { cwd });
  expect(fs.existsSync(path.join(cwd, 'conf/db/format.json'))).toBe(true);
});

test('all wrong settings are listed together', async () => {
  const cwd = tempFolder({ 'pgkit.yaml': 'databse: x\nimport:\n  format: csv\n' });
  const { status, stderr } = await pgkit(['import', '--on-error', 'maybe', 'x.sql'], {
    cwd,
    env: { PGKIT_DRY_RUN: 'perhaps' },
  });
  expect(status).toBe(2);
  for (const name of ['databse in pgkit.yaml', 'import.format', '--on-error must be one of', 'PGKIT_DRY_RUN'])
    expect(stderr).toContain(name);
});

test.for(
  [
    [],
    ['nonsense'],
    ['import'],
    ['import', '-', '-'],
    ['import', 'a', '--nope'],
    ['query', 'a', 'b'],
    ['query', 'a', '--url'],
    ['query', 'a', '--url=postgres://h', '--data-dir=d'],
  ].map((args) => ({ args })),
)('$args is a wrong call, and creates nothing', async ({ args }) => {
  const cwd = tempFolder();
  expect([(await pgkit(args, { cwd })).status, fs.readdirSync(cwd)]).toEqual([2, []]);
});

test('help lists the commands and their options', async () => {
  expect((await pgkit(['--help'])).stdout).toMatch(/pgkit import.*pgkit query/s);
  expect((await pgkit(['import', '--help'])).stdout).toContain('--on-error');
});
