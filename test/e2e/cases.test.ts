import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { rowsOf, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';

interface Case {
  command: string;
  file: string;
  setup?: string;
  args?: string[];
  exit: number;
  says?: string;
  check: string;
  expect: string;
}

const folderOf = (command: string) => path.join(import.meta.dirname, '../cases', command);
const cases: Case[] = ['import', 'load'].flatMap((command) =>
  JSON.parse(fs.readFileSync(path.join(folderOf(command), 'cases.json'), 'utf8')).map((entry) => ({
    ...entry,
    command,
  })),
);

test.for(cases)('$file', async (testCase) => {
  const dataDir = tempFolder();
  if (testCase.setup) await rowsOf(testCase.setup, { dataDir });
  const { status, stdout, stderr } = await pgkit(
    [testCase.command, '--data-dir', dataDir, testCase.file, ...(testCase.args ?? [])],
    { cwd: folderOf(testCase.command) },
  );
  expect(status, stderr).toBe(testCase.exit);
  if (testCase.says) expect(stdout + stderr).toMatch(new RegExp(testCase.says));
  expect(await valueOf(testCase.check, { dataDir })).toBe(testCase.expect);
});
