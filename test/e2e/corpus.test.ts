import { describe, expect, test } from 'vitest';
import { corpusItem, fingerprint } from '../support/corpus.js';
import { ENGINES } from '../support/engines.js';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';
import { corpus, need } from '../support/requirements.js';

const NAMES = [
  'pagila',
  'northwind',
  'chinook',
  'rds-dumpall',
  'pagila-legacy',
  'pagila-pg18-schema',
  'supabase-roboflow',
  'supabase-platform',
  'dbmate-restrict-pg18',
  'chinook-undeclared-latin1',
];

describe.for(ENGINES)('on $engine', ({ postgres, needs }) => {
  test.for(NAMES)('%s imports with no flags', async (name, context) => {
    need(context, corpus, ...needs);
    const { files, database, tables, rows, digest } = corpusItem(name);
    const dataDir = tempFolder();
    const { status, stderr } = await pgkit(['import', '--data-dir', dataDir, ...files], {
      env: { PGKIT_POSTGRES: postgres },
    });
    if (postgres && name === 'pagila-pg18-schema') {
      expect([status, stderr]).toEqual([1, expect.stringContaining('needs PostgreSQL 18, and this folder runs 15')]);
      return;
    }
    expect(status, stderr).toBe(0);
    const found = await fingerprint({ dataDir, database });
    expect(found.tables).toBeGreaterThanOrEqual(tables);
    expect(found.rows).toBeGreaterThanOrEqual(rows);
    if (digest) expect(found.digest).toBe(digest);
  });
});
