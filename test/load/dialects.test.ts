import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import type { LoadOptions } from '../../lib/index.js';
import { tempFolder } from '../support/folders.js';
import { table } from '../support/load-table.js';
import { pgkit } from '../support/processes.js';
import { lines } from '../support/sql-text.js';

const NUMBERS = '1,2.5\n2,3.5\n3,4.5\n';
const ROWS = ['1|2.5', '2|3.5', '3|4.5'];

test.for<[string, string, LoadOptions, string[]]>([
  [
    'quotes that are text',
    'id\tname\n1\t"Old" Town\n2\t"Low road\n3\tPipe 3/4"\n',
    {},
    ['1|"Old" Town', '2|"Low road', '3|Pipe 3/4"'],
  ],
  ['quotes under --quote none', 'id,name\n1,"a"\n2,"b\n', { quote: 'none' }, ['1|"a"', '2|"b']],
  ['backslashes and \\N', 'id,name\n1,"a \\"b\\"\\, c\\\\"\n2,\\N\n', {}, ['1|a "b", c\\', '2|∅']],
  ['a backslash that ends a field', 'id,path\n1,"C:\\"\n2,"D:\\x"\n', {}, ['1|C:\\', '2|D:\\x']],
  ['escaped apostrophes', "id;name\n1;Ship\\'s cook\n", {}, ["1|Ship's cook"]],
  ['single quotes', "id,name\n1,'Lee, Ann'\n2,'O''Hara'\n", {}, ['1|Lee, Ann', "2|O'Hara"]],
  [
    'apostrophes that are no quotes',
    "id,name\n1,'tis so\n2,the boys'\n3,'odd'\n",
    {},
    ["1|'tis so", "2|the boys'", "3|'odd'"],
  ],
  ['a space after each comma', 'id, name\n1, Ada\n2, "B, C"\n3,  x\n', {}, ['1|Ada', '2|B, C', '3| x']],
  ['numbers between spaces', 'x y z\n1 2 3\n4 5 6\n7 8 9\n', {}, ['1|2|3', '4|5|6', '7|8|9']],
  ['names with spaces', 'full name\nAda B Stone\nBo C Lee\nCy D Wu\n', {}, ['Ada B Stone', 'Bo C Lee', 'Cy D Wu']],
  ['a header of years', 'land,2021,2022\nFR,1,2\nES,4,5\n', {}, ['FR|1|2', 'ES|4|5']],
  ['years that are data', 'FR,2021,2022\nES,2019,2020\n', {}, ['FR|2021|2022', 'ES|2019|2020']],
  ['a header of dates', 'land,2021-01-01,2021-02-01\nFR,1,2\nES,4,5\n', {}, ['FR|1|2', 'ES|4|5']],
  ['a header with one name', `,level\n${NUMBERS}`, {}, ROWS],
  ['a first row without a value', 'id,n\n1,n/a\n2,6\n3,7\n4,n/a\n', {}, ['1|n/a', '2|6', '3|7', '4|n/a']],
  ['a wide title that is set off', `Levels, by day, final\n\nid,level\n${NUMBERS}`, {}, ROWS],
  ['notes with commas', `# Logger\n# site, depth, firm\nid,level\n${NUMBERS}`, {}, ROWS],
  ['a header among the notes', `# Logger\n# Site 4\n# id,level\n${NUMBERS}`, {}, ROWS],
  ['--skip over a lone quote', `5" and "\r\n7,8\r\nid,level\r\n${NUMBERS}`, { skip: 2 }, ROWS],
  ['units under --header', 'id,n\nno,kg\n1,5\n2,6\n', { header: true }, ['no|kg', '1|5', '2|6']],
  ['--pad-short-rows', 'a,b,c\n1\n2,x\n3,y,4.5\n', { padShortRows: true }, ['1|∅|∅', '2|x|∅', '3|y|4.5']],
  [
    'a long name in a row of its own',
    'a,b,c\nThe Isle of Man,,\nFR,1,2\n',
    { header: true },
    ['The Isle of Man|∅|∅', 'FR|1|2'],
  ],
  ['a country', 'id,land\n1,NO\n2,NO\n', {}, ['1|NO', '2|NO']],
  ['dotted dates beside decimal commas', 'Tag;Betrag\n02.03.2018;-17,22\n', {}, ['2018-03-02|-17.22']],
  ['dates in the order of another column', 'a,b\n01/02/2024,01/31/2024\n', {}, ['2024-01-02|2024-01-31']],
  ['thousands beside a small number', 'id,n\n1,"6,718"\n2,776\n', {}, ['1|6718', '2|776']],
  [
    'given types',
    'Zip Code;price\n1;"1,2"\n2;1.000,456\n',
    { types: { 'Zip Code': 'char(2)', price: 'numeric(8, 3)' } },
    ['1 |1.200', '2 |1000.456'],
  ],
])('a new table takes %s', async ([, content, options, expected]) => {
  const db = await table();
  await db.load(content, options);
  expect([await db.all(), db.warnings.filter(({ message }) => !message.includes('a title'))]).toEqual([expected, []]);
});

test('a column without a name is made for a value that comes late', async () => {
  const db = await table();
  await db.load(`id,item,,\n${lines(30_000, (n) => `${n},pen,,`)}0,oven,,urgent\n`);
  expect(await db.rows('SELECT * FROM t WHERE id = 0')).toEqual([['0', 'oven', null, 'urgent']]);
});

test('a second header row completes the names', async () => {
  const [db, content] = [await table(), `north,,south,\nmin,max,min,max\n${'1,2,3,4\n'.repeat(3)}`];
  expect((await db.load(content)).files[0]?.columns).toEqual(['north_min', 'north_max', 'south_min', 'south_max']);
});

const FILLER = lines(3000, (n) => `${n},${'x'.repeat(100)}`);

test.for<[string, string | undefined, string, number, RegExp]>([
  ['late quotes that join rows', undefined, `id,a\n${FILLER}1,"5 inch\n2,12"\n`, 3002, /--quote none/],
  ['late backslashes', undefined, `id,a\n${FILLER}1,"a \\"b\\" c"\n`, 3002, /--escape/],
  ['two delimiters that fit', undefined, 'name,a;b\nx,y;z\n', 1, /--delimiter comma/],
  ['text without a header', undefined, 'Aruba,AW\nChad,TD\nPeru,PE\nFiji,FJ\n', 1, /line 1 as a row.*--header/],
  ['a first row that tells nothing', undefined, 'Ada,Bath\nBob,Paris\n', 1, /as the header.*--no-header/],
  [
    'a title that is wider than the table',
    undefined,
    `Levels, by day, final\nid,level\n${NUMBERS}`,
    1,
    /a title.*--skip/,
  ],
  ['footnotes', undefined, 'land,a,b\nFR,1,2\nES,3,4\nNote: some are counted twice,,\nsee page 4,,\n', 4, /footnotes/],
  ['dates with and without a zone', undefined, 'id,at\n1,2024-04-13T04:00Z\n2,2024-04-14\n', 3, /time zone.*--type/],
  [
    'a second header row in the gaps of the first',
    undefined,
    `a,b,c,,d,\n,,,rate,,rate\n${'1,2,3,4,5,6\n'.repeat(3)}`,
    2,
    /more of the header.*--skip/,
  ],
  ['aligned columns', undefined, 'id   n\n1    20\n22   3\n4    5\n', 1, /lined up with spaces/],
  [
    'rounding',
    'n numeric(6, 2), a text',
    `n,a\n1.500,\n${FILLER}1.005,x\n`,
    3003,
    /2 decimal places, and rounds "1.005"/,
  ],
  ['rounding of a rewritten value', 'n numeric(6, 0), a text', 'n;a\n1,0;\n2,5;\n', 3, /rounds "2.5"/],
  ['a real', 'n real, a text', 'n,a\n0.1000000,\n1234.567,\n16777217,\n', 4, /real, which rounds/],
  ['a late time', 'a date', `a\n${'2024-01-30\n'.repeat(300)}2024-01-31 23:30\n`, 302, /the time of/],
  ['a late zone', 'a timestamp', `a\n${'2024-01-30 10:00Z\n'.repeat(300)}2024-01-31 23:30+02\n`, 302, /time zone/],
  ['nanoseconds', 'a timestamptz', 'a\n2024-01-30 10:00:00.123456789Z\n', 2, /of a second/],
])('%s gets a warning', async ([, columns, content, line, pattern]) => {
  const db = await table(columns);
  await db.load(content);
  expect(db.warnings.map(({ message, detail, location }) => [`${message} ${detail ?? ''}`, location?.line])).toEqual([
    [expect.stringMatching(pattern), line],
  ]);
});

test.for([
  ['cp1250', 'Příjem měsíční, převod na účet'],
  ['cp1250', 'Zakup przy użyciu karty, Łódź'],
  ['iso88592', 'Płatność kartą w sklepie spożywczym'],
  ['cp1252', 'Crème brûlée à Genève, blåbær på Ærø'],
  ['cp1251', 'Перевод между своими счетами'],
  ['gbk', '北京市朝阳区人民政府办公室'],
  ['cp932', '東京都のおいしいすし屋さん'],
] as const)('%s is detected in %s', async ([encoding, text]) => {
  const db = await table('id int, a text');
  await db.load(iconv.encode(`id;a\n${'0;plain\n'.repeat(40_000)}1;${text}\n`, encoding));
  expect(await db.value('SELECT a FROM t WHERE id = 1')).toBe(text);
});

test('an encoding that is in doubt is named with its rival, and a stray byte spoils only its own row', async () => {
  const db = await table('id int, a text');
  await db.load(Buffer.from('id,a\n1,x\xe8x\n', 'latin1'));
  expect(db.warnings).toMatchObject([{ detail: expect.stringContaining('--encoding'), location: { line: 2 } }]);
  const mixed = Buffer.concat([Buffer.from('id,a\n1,café '), Buffer.of(0xe9), Buffer.from('\n2,naïve\n')]);
  const { rowsRejected } = await db.load(mixed, { truncate: true, rejects: `${tempFolder()}/bad.csv` });
  expect([rowsRejected, await db.all()]).toEqual([1, ['2|naïve']]);
});

test('amounts lose their one currency, and JSON arrays become arrays', async () => {
  const db = await table('n numeric, tags text[], grid int8[], docs jsonb[]');
  const content =
    'n;tags;grid;docs\n-9,13 €;["a\\"", null, "NULL"];[[1], [9007199254740993]];[[1], "s"]\n€ 1.250,00;{x};[];\n';
  await db.load(content, { quote: 'none' });
  expect(await db.all()).toEqual([
    '-9.13|{"a\\"",NULL,"NULL"}|{{1},{9007199254740993}}|{[1],"\\"s\\""}',
    '1250.00|{x}|{}|∅',
  ]);
  expect((await db.fail('n,tags\n$5,\n£6,\n')).message).toContain('another currency than $');
});

test('a short row names the flag that pads it, also where its quotes hold another delimiter', async () => {
  const { message, hint } = await (await table()).fail(`"a","b","c"\n${'"j","x;y;z;1"\n'.repeat(6)}`);
  expect([message, hint]).toEqual(['this row has 2 fields, not 3', expect.stringContaining('--pad-short-rows')]);
});

test('the command takes the new flags, and a type is only ever a type', async () => {
  const db = await table();
  const cwd = tempFolder({ 't.csv': 'x\nid,n\n1\n2,5\n' });
  const run = (type: string) =>
    pgkit(['load', 't.csv', '--create', '--skip', '1', '--pad-short-rows', '--type', type, ...db.flags], { cwd });
  for (const wrong of ['n=int); SELECT (1', 'n=int --', 'n=23', 'm=int', 'n'])
    expect((await run(wrong)).status, wrong).toBe(2);
  expect([(await run('n=numeric(4,1)')).status, await db.all()]).toEqual([0, ['1|∅', '2|5.0']]);
});
