import fc from 'fast-check';
import { expect, test } from 'vitest';
import { linesOf } from '../../lib/diff/rows/lines.js';
import { RowMatcher } from '../../lib/diff/rows/row-matcher.js';
import { seeded } from '../support/property.js';

const row = fc.tuple(fc.nat(150), fc.constantFrom('a', 'b', '', '\\N', 'é'));
const limits = fc.record({ maxBytes: fc.constantFrom(0, 2000, 1e9), chunkBytes: fc.constantFrom(1, 7, 1e6) });

async function matched(keyFields: number | undefined, sides: string[][], { maxBytes = 0, chunkBytes = 1 }) {
  const found: string[] = [];
  const source = (lines: string[]) => {
    const bytes = Buffer.from(lines.map((line) => `${line}\n`).join(''), 'latin1');
    const count = Math.ceil(bytes.length / chunkBytes);
    return linesOf(
      Array.from({ length: count }, (_, index) => bytes.subarray(index * chunkBytes).subarray(0, chunkBytes)),
    );
  };
  const differs = (from?: string, to?: string, times = 1) => void found.push(...Array(times).fill(`${from}>${to}`));
  await new RowMatcher(keyFields, { differs }, { maxBytes }).match(source(sides[0]!), source(sides[1]!));
  return found.sort();
}

test('rows with a key are paired in any order, in memory and through files', async () => {
  const table = fc.uniqueArray(row, { selector: ([key]) => key, maxLength: 120, size: 'max' });
  await fc.assert(
    fc.asyncProperty(table, table, limits, async (left, right, limit) => {
      const [from, to] = [left, right].map((rows) => new Map(rows.map((each) => [each[0], each.join('\t')])));
      const expected = [...new Set([...from!.keys(), ...to!.keys()])]
        .filter((key) => from!.get(key) !== to!.get(key))
        .map((key) => `${from!.get(key)}>${to!.get(key)}`);
      expect(await matched(1, [[...from!.values()], [...to!.values()]], limit)).toEqual(expected.sort());
    }),
    seeded(40),
  );
});

test('rows without a key are counted', async () => {
  const table = fc.array(
    row.map(([number, text]) => `${number % 12}\t${text}`),
    { maxLength: 120, size: 'max' },
  );
  await fc.assert(
    fc.asyncProperty(table, table, limits, async (left, right, limit) => {
      const added = [...right];
      const removed = left.filter((line) => !added.includes(line) || !added.splice(added.indexOf(line), 1).length);
      const expected = [...removed.map((line) => `${line}>undefined`), ...added.map((line) => `undefined>${line}`)];
      expect(await matched(undefined, [left, right], limit)).toEqual(expected.sort());
    }),
    seeded(40),
  );
});
