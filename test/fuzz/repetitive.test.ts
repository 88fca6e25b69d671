import { expect, test } from 'vitest';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';
import { REPETITIVE_INPUTS } from '../support/repetitive-inputs.js';

test.for(REPETITIVE_INPUTS)('it ends: $name', async ({ read, count, expected }) => {
  expect(await read(Math.floor(count))).toBe(expected);
});

test('it ends: the PostGIS stand-in, a long name', async () => {
  const dataDir = tempFolder();
  const input = "CREATE EXTENSION postgis; CREATE TABLE t AS SELECT (repeat('ZM', 500000) || '(1 2)')::geometry g;";
  const { stderr } = await pgkit(['import', '--data-dir', dataDir, '-'], { input });
  expect(stderr).toContain('invalid geometry');
});
