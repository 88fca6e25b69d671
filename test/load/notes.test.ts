import { expect, test } from 'vitest';
import { load } from '../../lib/index.js';
import { failureOf, newDatabase } from '../support/database.js';
import { chunked, csv } from '../support/readers.js';

const ROWS = 'minute,level\n1,4.5\n2,4.7\n';

test.for([
  ['padded pairs', `#Site ,North  \n#Unit ,mm  \n\n${ROWS}`, 4, '# notes on lines 1 to 2'],
  ['more prose than is sampled', `${'# one, two; "three"\n#\n'.repeat(200)}${ROWS}`, 401, '# notes on lines 1 to 400'],
  ['Windows line ends', `# Logger\n${ROWS}`.replaceAll('\n', '\r\n'), 2, 'a # note on line 1'],
] as const)('notes above the header are passed over, and named: %s', async ([, text, line, note]) => {
  const { layout, widths } = await csv(chunked(text));
  expect([layout.header?.names, layout.header?.line, widths]).toEqual([['minute', 'level'], line, [2, 2]]);
  expect(layout.notes).toContain(note);
});

test.for([
  ['a header', '#,level\n1,4.5\n2,4.7\n', {}],
  ['a header above units', '# minute,level\nmin,mm\n1,4.5\n', {}],
  ['data', '#f00,1\n#0f0,2\n\nblue,3\n', {}],
  ['data throughout', '# 1,1\n\ntwo,2\n# 3,3\n', {}],
  ['data under --no-header', '# 1,a\n\n2,b\n', { header: false }],
] as const)('a line that opens with # is kept if it may be %s', async ([, text, options]) => {
  const { layout } = await csv(chunked(text), options);
  expect(layout.notes.join()).not.toContain('# note');
  expect(layout.header?.line ?? layout.sample[0]?.line).toBe(1);
});

async function loadNew(text: string) {
  const db = await newDatabase();
  return load({ name: 't.csv', content: [text] }, { ...db.target, table: 't', create: true });
}

test.for([
  ['at the end', `# Logger\n${ROWS}# end of data\n`, 2, 'a # note on line 5'],
  ['between rows', `# Logger\n${ROWS}#\n# restarted\n3,4.9\n### end`, 3, '3 more # notes from line 5 to 8'],
  ['after Windows line ends', `# Logger\n${ROWS}# end\n`.replaceAll('\n', '\r\n'), 2, 'a # note on line 5'],
  ['beyond the sample', `# Logger\n${ROWS}${'3,4.9\n'.repeat(50_000)}# end\n`, 50_002, 'a # note on line 50005'],
] as const)('a file that opens with notes may have more %s', async ([, text, rows, note]) => {
  const { rowsRead, rowsLoaded, files, createTable } = await loadNew(text);
  expect([rowsRead, rowsLoaded, files[0]?.detected]).toEqual([rows, rows, expect.arrayContaining([note])]);
  expect(createTable).toMatch(/minute"? integer/);
});

test.for([
  ['as wide as a row', `# Logger\n${ROWS}# 3,4.9\n`],
  ['inside a field', `# Logger\n${ROWS}3,"high\n# very\n"\n`],
] as const)('a later line that opens with # is data if it is %s', async ([, text]) => {
  expect((await loadNew(text)).rowsLoaded).toBe(3);
});

test.for([`${ROWS}# end of data\n`, `# Logger\n${ROWS}#3\n`])(
  'one that may be a damaged row is an error',
  async (text) => {
    const { message, hint } = await failureOf(loadNew(text));
    expect([message, hint]).toEqual(['this row has 1 field, not 2', expect.stringContaining('is a note')]);
  },
);
