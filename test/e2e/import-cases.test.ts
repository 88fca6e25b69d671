import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { rowsOf, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';

const FOLDER = path.join(import.meta.dirname, '../cases/import');
const NOT_YET = /^(?:data-only|captured|from-mysql)/;

const cases: {
  file: string;
  setup?: string;
  args?: string[];
  exit: number;
  says?: string;
  check: string;
  expect: string;
}[] = JSON.parse(fs.readFileSync(path.join(FOLDER, 'cases.json'), 'utf8'));

test.for(cases.filter(({ file }) => !NOT_YET.test(file)))('$file', async (testCase) => {
  const dataDir = tempFolder();
  if (testCase.setup) await rowsOf(testCase.setup, { dataDir });
  const { status, stdout, stderr } = await pgkit(
    ['import', '--data-dir', dataDir, testCase.file, ...(testCase.args ?? [])],
    { cwd: FOLDER },
  );
  expect(status, stderr).toBe(testCase.exit);
  if (testCase.says) expect(stdout + stderr).toMatch(new RegExp(testCase.says));
  expect(await valueOf(testCase.check, { dataDir })).toBe(testCase.expect);
});
