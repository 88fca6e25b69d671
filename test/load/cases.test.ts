import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';
import { pgkit } from '../support/processes.js';

interface Case {
  file: string;
  args: string[];
  setup?: string;
  /** A pattern for the command's output. */
  says?: string;
  exit: number;
  check: string;
  expect: string;
}

const CASES = path.join(import.meta.dirname, 'cases');
const cases: Case[] = JSON.parse(fs.readFileSync(path.join(CASES, 'cases.json'), 'utf8'));

test.for(cases)('$file', async (given) => {
  const db = await newDatabase(given.setup);
  const { status, stdout, stderr } = await pgkit(['load', path.join(CASES, given.file), ...given.args, ...db.flags]);
  if (given.says) expect(stdout + stderr).toMatch(new RegExp(given.says));
  expect([status, await db.value(given.check)]).toEqual([given.exit, given.expect]);
});
