import fc from 'fast-check';
import { expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';
import { dumped } from '../support/dump-judge.js';
import { keyGraphs } from '../support/key-graph.js';
import { seeded } from '../support/property.js';

const EMPTY = 'DROP SCHEMA public CASCADE; CREATE SCHEMA public;';
const VALID_KEYS = "SELECT count(*) FROM pg_constraint WHERE contype = 'f' AND conparentid = 0 AND convalidated";

test('a subset of a random key graph has valid keys, every chosen row, and the rows of a plain model', async () => {
  const db = await newDatabase();
  await fc.assert(
    fc.asyncProperty(keyGraphs, async ({ sql, options, listing, foreignKeys, picked, expected }) => {
      await db.rows(EMPTY + sql);
      await db.rows(EMPTY + (await dumped({ ...db.target, ...options, owner: false, privileges: false })));
      const rows = (await db.rows(listing)).flat();
      expect(await db.value(VALID_KEYS)).toBe(String(foreignKeys));
      expect(rows).toEqual(expect.arrayContaining(picked));
      expect(rows.sort()).toEqual(expected.sort());
    }),
    seeded(40),
  );
});
