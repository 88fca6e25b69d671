import fc from 'fast-check';
import { expect, test } from 'vitest';
import { takePlainInserts } from '../../lib/sql/plain-inserts.js';
import { splitStatements } from '../../lib/sql/splitter.js';
import type { SqlText } from '../../lib/sql/statement.js';
import { seeded } from '../support/property.js';

const PARTS = [
  '; INSERT ',
  '; insert',
  ';',
  "'",
  "E'",
  '"',
  '(',
  ')',
  '(1)',
  "';'",
  '-',
  '/',
  '*',
  '$$',
  '\\',
  '\n',
  'a',
];

test('the INSERTs that are taken quickly are those that the splitter finds', () => {
  let taken = 0;
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...PARTS), { maxLength: 12 }), (parts) => {
      const text = Buffer.from(`INSERT ${parts.join('')};`);
      const quick: SqlText[] = [];
      takePlainInserts(text, 0, true, quick);
      const all = splitStatements(text, { file: '', line: 1, standardStrings: true });
      taken += quick.length;
      expect(quick.map(({ bytes }) => String(bytes))).toEqual(
        all.slice(0, quick.length).map(({ bytes }) => String(bytes)),
      );
    }),
    seeded(5000),
  );
  expect(taken).toBeGreaterThan(1000);
});
