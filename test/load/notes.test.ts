import { expect, test } from 'vitest';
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
