import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';
import { CLI, succeed } from '../support/processes.js';

interface Case {
  file: string;
  /** The flags of each dump. The dumps are loaded in this order. */
  dumps: string[][];
  check: string;
  expect: string;
}

const CASES = path.join(import.meta.dirname, 'cases');
const cases: Case[] = JSON.parse(fs.readFileSync(path.join(CASES, 'cases.json'), 'utf8'));

test.for(cases)('$file', async (given) => {
  const [source, copy] = [await newDatabase(), await newDatabase()];
  await source.import(fs.readFileSync(path.join(CASES, given.file)));
  for (const flags of given.dumps)
    await copy.import(await succeed(process.execPath, [CLI, 'dump', ...source.flags, ...flags]));
  expect(await copy.value(given.check)).toBe(given.expect);
});
