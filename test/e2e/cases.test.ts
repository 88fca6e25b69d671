import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { newCluster, valueOf } from '../support/database.js';
import { ENGINES } from '../support/engines.js';
import { pgkit } from '../support/processes.js';
import { need } from '../support/requirements.js';

interface Case {
  topic: string;
  command?: string;
  file: string;
  /** The paths to name, inside the folder `file`. */
  inputs?: string[];
  setup?: string;
  args?: string[];
  /** A second run has to change nothing. */
  twice?: boolean;
  exit: number;
  says?: string;
  check: string;
  expect: string;
  /** What differs where no stand-in is used. */
  withRealPostgis?: Partial<Case>;
}

const CASES = path.join(import.meta.dirname, '../cases');
const cases: Case[] = fs
  .readdirSync(CASES)
  .flatMap((topic) =>
    JSON.parse(fs.readFileSync(path.join(CASES, topic, 'cases.json'), 'utf8')).map((entry) => ({ ...entry, topic })),
  );

describe.for(ENGINES)('on $engine', ({ postgres, needs }) => {
  test.for(cases)('$topic: $file', async (given, context) => {
    need(context, ...needs);
    const testCase = postgres ? { ...given, ...given.withRealPostgis } : given;
    const { topic, command = topic === 'load' ? 'load' : 'import', file, args = [] } = testCase;
    const inputs = testCase.inputs?.map((name) => path.join(file, name)) ?? [file];
    const { dataDir } = await newCluster(testCase.setup, postgres);
    for (let runs = testCase.twice ? 2 : 1; runs > 0; runs--) {
      const { status, stdout, stderr } = await pgkit([command, '--data-dir', dataDir, ...inputs, ...args], {
        cwd: path.join(CASES, topic),
      });
      expect(status, stderr).toBe(testCase.exit);
      if (testCase.says) expect(stdout + stderr).toMatch(new RegExp(testCase.says));
      expect(await valueOf(testCase.check, { dataDir })).toBe(testCase.expect);
    }
  });
});
