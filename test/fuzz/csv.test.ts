import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NEEDS_MORE, NO_QUOTE, RecordScanner } from '../../lib/load/record-scanner.js';
import { classify } from '../../lib/load/type-inference.js';
import { soup } from '../support/fuzzing.js';
import { seeded } from '../support/property.js';
import { chunked, csv, outcome } from '../support/readers.js';

const files = soup([
  ',',
  ',',
  ';',
  '\t',
  '|',
  '"',
  '"',
  '\\',
  ' ',
  '\n',
  '\n',
  '\r',
  'a',
  '1',
  '1.5',
  '#',
  'sep=',
  '\xe9',
]);
const [COMMA, QUOTE, BACKSLASH] = Buffer.from(',"\\') as unknown as [number, number, number];
const dialects = fc.constantFrom(
  { delimiter: COMMA, quote: QUOTE, escape: QUOTE },
  { delimiter: COMMA, quote: QUOTE, escape: BACKSLASH },
  { delimiter: COMMA, quote: NO_QUOTE, escape: BACKSLASH },
);

test('each record ends after it starts, and more input does not change one that has ended', () => {
  fc.assert(
    fc.property(files, dialects, fc.nat(60), (bytes, dialect, reach) => {
      const scanner = new RecordScanner(dialect);
      for (let start = 0, end; start < bytes.length; start = end) {
        end = scanner.scan(bytes, start, true);
        const whole = [end, scanner.texts(bytes)];
        expect(end > start && end <= bytes.length).toBe(true);
        const early = scanner.scan(bytes.subarray(0, start + reach), start, false);
        if (early !== NEEDS_MORE) expect([early, scanner.texts(bytes)]).toEqual(whole);
      }
    }),
    seeded(1500),
  );
});

test('a field is read alike whatever stray quotes the fields before it have', () => {
  fc.assert(
    fc.property(soup([',', ',"', '"', 'a', ' ', '\n', '\\'], 4), dialects, (bytes, dialect) => {
      const [whole, rest] = [new RecordScanner(dialect), new RecordScanner(dialect)];
      whole.scan(bytes, 0, true);
      for (let field = 1; field < whole.count; field++) {
        rest.scan(bytes, bytes.indexOf(COMMA, whole.ends[field - 1]) + 1, true);
        expect(rest.value(bytes, 0).toString()).toBe(whole.value(bytes, field).toString());
      }
    }),
    seeded(1500),
  );
});

test('any file gives a layout and rows, or a coded error', async () => {
  const options = fc.constantFrom(
    {},
    { header: true },
    { header: false },
    { escape: '\\' },
    { format: 'text' as const },
  );
  await fc.assert(
    fc.asyncProperty(files, options, async (bytes, given) => {
      const result = await outcome(() => csv(chunked(bytes), given));
      if (typeof result === 'string') expect(['input', 'usage', 'truncated']).toContain(result);
      else expect(result.widths.length).toBeGreaterThanOrEqual(result.layout.sample.length);
    }),
    seeded(300),
  );
});

test('any value has a family, and only numbers and dates have a reading', () => {
  fc.assert(
    fc.property(
      soup(['1', '0', '12', '2024', ',', '.', ' ', '-', '/', ':', 'e', 'T', 'jan'], 4),
      fc.nat(12),
      (bytes, length) => {
        const { family, reading } = classify(bytes.toString('latin1', 0, length));
        expect(reading !== undefined).toBe(['number', 'date', 'zoned'].includes(family));
      },
    ),
    seeded(1500),
  );
});

test("a sheet's 16,384 columns may all be written, though empty", async () => {
  const padding = ','.repeat(16_382);
  const { layout, widths } = await csv(chunked(`id,name${padding}\n1,Ada${padding}\n`));
  expect([layout.header?.names, widths]).toEqual([['id', 'name'], [16_384]]);
});
