import { expect, test } from 'vitest';
import { valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';
import { REPETITIVE_INPUTS } from '../support/repetitive-inputs.js';

test.for(REPETITIVE_INPUTS)('it ends: $name', async ({ read, count, expected }) => {
  expect(await read(Math.floor(count))).toBe(expected);
});

test('it ends: the PostGIS stand-in, a long name', async () => {
  const dataDir = tempFolder();
  const input = "CREATE EXTENSION postgis; CREATE TABLE t AS SELECT (repeat('ZM', 500000) || '(1 2)')::geometry g;";
  expect(await pgkit(['import', '--data-dir', dataDir, '-'], { input })).toMatchObject({ status: 0 });
  expect(await valueOf('SELECT length(g::text) FROM t', { dataDir })).toBe('1000005');
});
