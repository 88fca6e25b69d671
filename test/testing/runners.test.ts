import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { packageRoot } from '../../lib/package-root.js';
import { tempFolder } from '../support/folders.js';
import { INSERT, PACKED_INSERT, tarOf, zipOf, type Files } from '../support/packed.js';
import { run, succeed } from '../support/processes.js';
import { clients, CLIENTS, need } from '../support/requirements.js';
import { packInto } from '../support/tarball.js';

const read = (file: string) => fs.readFileSync(path.join(packageRoot, file), 'utf8');
const MANUAL: Partial<Files> = Object.fromEntries(
  Array.from(read('docs/testing.md').matchAll(/```js\n\/\/ (\S+)\n(.*?)```/gs), ([, name, code]) => [name, code]),
);
const fromManual = (...names: string[]) => Object.fromEntries(names.map((name) => [name, MANUAL[name]!]));
const JEST = path.join(CLIENTS, 'node_modules/jest/bin/jest.js');

/** A Zstandard frame with one raw block. */
const zstdOf = (text: string) =>
  Buffer.concat([Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0x20, text.length, text.length * 8 + 1, 0, 0), Buffer.from(text)]);

let installed: string;
beforeAll(async () => {
  installed = fs.mkdtempSync(path.join(os.tmpdir(), 'pgkit-installed-'));
  const packed = path.join(installed, 'packed');
  fs.mkdirSync(packed);
  fs.writeFileSync(path.join(installed, 'package.json'), '{ "private": true }');
  await succeed('npm', ['install', '--prefer-offline', '--no-audit', await packInto(packed)], { cwd: installed });
}, 600_000);
afterAll(() => fs.rmSync(installed, { recursive: true, force: true }));

/** A CommonJS project that has the tarball installed, and the inputs of features.cjs. */
async function project(files: Files): Promise<string> {
  const cwd = tempFolder({
    'package.json': '{ "private": true }',
    'features.cjs': read('test/testing/runners/features.cjs'),
    'bookshop.sql': read('examples/bookshop.sql'),
    'preset.yaml': 'extend: permissive\n',
    'migrations/1_t.sql': 'CREATE TABLE t (a int); CREATE POLICY own ON t TO app USING (true);',
    'insert.gz': gzipSync(INSERT),
    'insert.bz2': PACKED_INSERT.bzip2,
    'insert.xz': PACKED_INSERT.xz,
    'insert.zst': zstdOf(INSERT),
    'insert.zip': zipOf({ 'insert.sql': INSERT }),
    'insert.tar': await tarOf({ 'insert.sql': INSERT }),
    ...files,
  });
  fs.symlinkSync(path.join(installed, 'node_modules'), path.join(cwd, 'node_modules'));
  return cwd;
}

/** Both streams of a runner that passed, ended by itself, printed no warning of Node's and left no template behind. */
async function outputOf(args: string[], cwd: string): Promise<string> {
  const temporary = tempFolder();
  const env = { TMPDIR: temporary, NO_COLOR: '1', NODE_OPTIONS: '' };
  const { status, stdout, stderr } = await run(process.execPath, args, { cwd, env });
  const output = stdout + stderr;
  expect(status, output).toBe(0);
  expect(output).not.toMatch(/Warning:|did not exit|failed to exit/);
  expect(fs.readdirSync(temporary).filter((name) => name.startsWith('pgkit'))).toEqual([]);
  return output;
}

const EVERY_FEATURE = 'for (const [name, check] of Object.entries(features(testing)))';
const REQUIRES = "const [testing, features] = [require('pgkit-toolkit/testing'), require('./features.cjs')];";

test('Jest has every feature from CommonJS, with no configuration', async (context) => {
  need(context, clients);
  const cwd = await project({
    ...fromManual('book.test.js'),
    'features.test.js': `${REQUIRES} ${EVERY_FEATURE} test(name, check, 100_000);`,
  });
  expect(await outputOf([JEST], cwd)).toMatch(/Tests: +5 passed, 5 total/);
});

test("Jest's workers fork the manual's global template, even with mocks and fake timers", async (context) => {
  need(context, clients);
  const code = `
    jest.mock('pg', () => ({}));
    jest.useFakeTimers();
    const { forkDatabase } = require('pgkit-toolkit/testing');
    test('has the books to itself', async () => {
      const database = await forkDatabase(process.env.TEMPLATE_ID);
      const { rows } = await database.query("DELETE FROM book RETURNING title, now() AS at, '{1}'::int[] AS list");
      const row = rows.find(({ title }) => title === 'Kokoro');
      expect(row).toStrictEqual({ title: 'Kokoro', at: expect.any(Date), list: [1] });
      await expect(database.query('SELECT 1/0')).rejects.toThrow(Error);
      await database.close();
    }, 100_000);`;
  const cwd = await project({
    ...fromManual('global-setup.js', 'global-teardown.js'),
    'jest.config.json': '{ "globalSetup": "./global-setup.js", "globalTeardown": "./global-teardown.js" }',
    'a.test.js': code,
    'b.test.js': code,
  });
  expect(await outputOf([JEST, '--maxWorkers=2'], cwd)).toMatch(/Tests: +2 passed, 2 total/);
});

test('node:test has every feature from ESM and from CommonJS, which get one module', async () => {
  const cwd = await project({
    ...fromManual('book.test.mjs'),
    'features.test.mjs': `import { test } from 'node:test'; import * as testing from 'pgkit-toolkit/testing';
      import features from './features.cjs'; ${EVERY_FEATURE} test(name, check);`,
    'features.test.cjs': `const { test } = require('node:test'); ${REQUIRES} ${EVERY_FEATURE} test(name, check);
      const assert = require('node:assert');
      test('one module', async () => assert.strictEqual(testing, await import('pgkit-toolkit/testing')));`,
  });
  expect(await outputOf(['--test', '--test-reporter=tap'], cwd)).toMatch(/^# pass 8\n# fail 0$/m);
});

test.for(['commonjs', 'node16'])('a CommonJS project with "module": "%s" has the types', async (module) => {
  const cwd = await project({
    'typed.ts': `
      import { createTemplate, forkDatabase } from 'pgkit-toolkit/testing';
      import type { Template, TemplateOptions, TestDatabase } from 'pgkit-toolkit/testing';
      async function main(options: TemplateOptions) {
        await using template: Template = await createTemplate(options);
        await using database: TestDatabase = await forkDatabase(template.id);
        const { rows } = await database.query<{ n: number }>('SELECT 42 AS n');
        // @ts-expect-error -- it would compile if the types were any
        rows[0].absent;
        console.log(rows[0].n.toFixed(1));
      }
      void main({ compat: 'permissive' });`,
  });
  const tsc = path.join(packageRoot, 'node_modules/typescript/bin/tsc');
  const flags = ['--strict', '--module', module, '--target', 'es2022', '--lib', 'es2022,esnext.disposable'];
  await succeed(process.execPath, [tsc, ...flags, 'typed.ts'], { cwd });
  expect(fs.readFileSync(path.join(cwd, 'typed.js'), 'utf8')).toContain('require("pgkit-toolkit/testing")');
  expect(await outputOf(['typed.js'], cwd)).toBe('42.0\n');
});
