import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { sheetOf, tableForFiles, workbookOf } from '../support/data-files.js';
import { tempFolder } from '../support/folders.js';
import { zipOf } from '../support/packed.js';
import { pgkit } from '../support/processes.js';

const book = (sheet: string, rest = {}) => workbookOf({ sheets: { Data: sheet }, ...rest });

test('dates, times and durations are told by their formats', async () => {
  const db = await tableForFiles();
  const formats = [14, 'yyyy\\-mm\\-dd hh:mm', 'h:mm AM/PM', '[h]:mm', '0.0 "days";[Red]0'];
  const sheet = sheetOf(
    ['day', 'moment', 'clock', 'span', 'days'],
    [
      [59, 1],
      [45322.75, 2],
      [0.5, 3],
      [1.5, 4],
      [2.5, 5],
    ],
    [
      [61, 1],
      ['45322.999999999993', 2],
      [0.25000578, 3],
      [-0.25, 4],
      [3, 5],
    ],
  );
  await db.load(book(sheet, { formats }));
  expect(await db.types()).toBe('date, timestamp without time zone, time without time zone, interval, numeric');
  expect(await db.all()).toEqual([
    '1900-02-28|2024-01-31 18:00:00|12:00:00|36:00:00|2.5',
    '1900-03-01|2024-02-01 00:00:00|06:00:00.499|-06:00:00|3',
  ]);
  await db.load(
    book(sheetOf(['day'], [[0, 1]], [[43860.5, 1]]), { formats, properties: '<workbookPr date1904="1"/>' }),
  );
  expect(await db.all()).toEqual(['1904-01-01 00:00:00', '2024-01-31 12:00:00']);
  await db.load(book(sheetOf(['day'], [[60, 1]], [[61, 1]]), { formats }));
  expect([await db.all(), db.warnings]).toEqual([['60', '1900-03-01'], [expect.stringMatching(/no real day: A2/)]]);
});

test('numbers and texts are what was typed', async () => {
  const db = await tableForFiles();
  const strings = ['<r><t>ri</t></r><r><t>ch_x000A_&amp;</t></r><rPh><t>guide</t></rPh>', '<t>_x005F_x0041_</t>'];
  const sheet = sheetOf(
    ['zip', 'share', 'float', 'words', 'sum', 'flag'],
    [[501, 1], [0.15, 2], ['1.1000000000000001', 0], '<c t="s"><v>0</v></c>', '<c><f>1+1</f><v>2</v></c>', '<c/>'],
    [[90210, 1], [1, 2], ['0.30000000000000004', 0], '<c t="s"><v>1</v></c>', 3, '<c t="b"><v>0</v></c>'],
  );
  const { files } = await db.load(book(sheet, { strings, formats: ['00000', 9] }));
  expect(await db.all()).toEqual(['00501|0.15|1.1|rich\n&|2|∅', '90210|1|0.30000000000000004|_x0041_|3|f']);
  expect(files[0]?.detected).toEqual(expect.arrayContaining(['leading zeros as shown', 'percentages as fractions']));
});

test('errors, merged cells and formulas without a value are not passed over', async () => {
  const db = await tableForFiles();
  const sheet = `${sheetOf(['a', 'b'], [1, '<c t="e"><v>#N/A</v></c>'], ['<c/>', 2])}<mergeCell ref="A2:A3"/>`;
  await db.load(book(sheet));
  expect(db.warnings).toEqual([expect.stringMatching(/error: B2/), expect.stringMatching(/merged cells: A2:A3/)]);
  await db.load(book(sheet), { null: '#N/A' });
  expect([await db.types(), await db.all()]).toEqual(['integer, integer', ['1|∅', '∅|2']]);
  expect((await db.fail(book(sheetOf(['a'], ['<c><f>1+1</f><v/></c>'])))).message).toMatch(/A2 has no stored value/);
  await db.load(book(sheetOf(['a'], ['<c><f>1+1</f><v>0</v></c>']), { properties: '<calcPr fullCalcOnLoad="1"/>' }));
  expect(db.warnings).toEqual([expect.stringMatching(/never to have been calculated/)]);
});

test('the first visible sheet with values is read, unless another is named', async () => {
  const db = await tableForFiles();
  const of = (value: number) => sheetOf(['n'], [value]);
  const workbook = workbookOf({ sheets: { '.old': of(1), Blank: '', Jan: of(2), Feb: of(3) } });
  for (const packed of [workbook, gzipSync(workbook), zipOf({ 'a.xlsx': workbook })]) {
    await db.load(packed);
    expect([await db.all(), db.warnings]).toEqual([['2'], [expect.stringMatching(/"Jan".*".old" \(hidden\).*"Feb"/)]]);
  }
  await db.load(workbook, { sheet: '1' });
  expect([await db.all(), db.warnings]).toEqual([['1'], []]);
  expect((await db.fail(workbook, { sheet: 'Mar' })).hint).toContain('"Feb"');
  const cwd = tempFolder({ 'months.xlsx': workbook });
  const { stdout } = await pgkit(['load', 'months.xlsx', '--create', '--sheet', 'feb', ...db.flags], { cwd });
  expect([stdout, await db.value('TABLE months')]).toEqual([expect.stringContaining('the Excel sheet "Feb"'), '3']);
});

test("an error gives the sheet's row, and real numbers keep their point", async () => {
  const db = await tableForFiles('words text, amount numeric');
  const failure = await db.fail(book(sheetOf(['Title'], [], ['words', 'amount'], ['a\nb', 1], [], ['c', 'many'])));
  expect([failure.location?.line, await db.all()]).toEqual([6, []]);
  await db.load(book(sheetOf(['words', 'amount'], ['a', 1.234])), { decimal: 'comma' });
  expect(await db.all()).toEqual(['a|1.234']);
  const mixed = book(sheetOf(['words', 'amount'], ['a', 1.234], ['b', '1,5']));
  expect((await db.fail(mixed, { decimal: 'comma' })).message).toMatch(/mixes real numbers/);
  expect((await db.fail(mixed)).location?.line).toBe(3);
});

test('other kinds of workbook are refused by name', async () => {
  const db = await tableForFiles();
  const binary = '<Relationships><Relationship Type="x/officeDocument" Target="xl/workbook.bin"/></Relationships>';
  for (const [content, pattern] of [
    [Buffer.from('d0cf11e0a1b11ae1', 'hex'), /\.xls format, or one with a password/],
    [zipOf({ mimetype: '', 'content.xml': '' }), /OpenDocument/],
    [zipOf({ '[Content_Types].xml': '', '_rels/.rels': binary }), /\.xlsb/],
    [book('<sheetData><row>'), /damaged/],
    [book(sheetOf([1])).subarray(0, -30), /truncated/],
  ] as const)
    expect((await db.fail(content)).message).toMatch(pattern);
});

test('a warning names the row of the sheet, though cells above it hold line breaks', async () => {
  const db = await tableForFiles();
  await db.load(book(sheetOf(['low\nlevel', 'high\nlevel'], ['mm', 'mm'], [1, 2], [3, 4], [5, 6])));
  expect(db.warnings).toEqual([expect.stringMatching(/line 2 as more of the header/)]);
});
