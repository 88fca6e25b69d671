import fc from 'fast-check';
import iconv from 'iconv-lite';
import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { load, streamQuery, type LoadOptions } from '../../lib/index.js';
import { columnNames } from '../../lib/load/names.js';
import { tempFolder } from '../support/folders.js';
import { table } from '../support/load-table.js';
import { pgkit } from '../support/processes.js';
import { seeded } from '../support/property.js';
import { lines } from '../support/sql-text.js';

test('random tables in random dialects load back equal', { timeout: 600_000 }, async () => {
  const db = await table('id int, words text, amount numeric, day date, flag boolean');
  const text = fc.string({
    unit: fc.constantFrom('a', 'é', '€', ' ', ',', ';', '\t', '|', '"', '\n', '\r\n', '\\', '\\.', 'NULL'),
    maxLength: 6,
  });
  const row = fc.record({
    words: fc.option(text),
    cents: fc.option(fc.integer({ min: -1e9, max: 1e9 })),
    day: fc.option(fc.integer({ min: 0, max: 20_000 })),
    flag: fc.option(fc.boolean()),
  });
  const dialect = fc.record({
    delimiter: fc.constantFrom(',', ';', '\t', '|'),
    ending: fc.constantFrom('\n', '\r\n', '\r'),
    encoding: fc.constantFrom('utf8', 'utf8-bom', 'utf16le-bom', 'utf16be-bom', 'cp1252'),
    preamble: fc.constantFrom('', 'title', 'sep', 'blank'),
    numbers: fc.constantFrom('plain', 'en-US', 'de-DE', 'fr-FR'),
    dates: fc.constantFrom('y-m-d', 'd.m.y', 'm/d/y', 'y/m/d'),
    order: fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 5 }),
    hasHeader: fc.boolean(),
    quotesAll: fc.boolean(),
    trailing: fc.boolean(),
    lastEnding: fc.boolean(),
    careful: fc.boolean(),
    chunk: fc.constantFrom(1, 7, 100_000),
  });
  const rejects = `${tempFolder()}/bad.csv`;
  await fc.assert(
    fc.asyncProperty(fc.array(row, { maxLength: 12 }), dialect, async (random, { delimiter, ending, ...style }) => {
      // The last row settles how numbers and dates are written.
      const rows = [...random, { words: 'x', cents: 123456750, day: 30, flag: true }].map(
        ({ words, cents, day, flag }, id) => [
          String(id),
          words,
          cents === null ? null : (cents / 100).toFixed(2),
          day === null ? null : new Date(day * 864e5).toISOString().slice(0, 10),
          flag === null ? null : flag ? 't' : 'f',
        ],
      );
      const spell = (value: string, column: number) => {
        if (column === 2 && style.numbers !== 'plain')
          return Number(value)
            .toLocaleString(style.numbers, { minimumFractionDigits: 2 })
            .replaceAll('\u202f', '\u00a0');
        const [y, m, d] = value.split('-');
        return column === 3
          ? style.dates.replace(/[ymd]/g, (part) => ({ y, m, d })[part]!)
          : column === 4 && style.quotesAll
            ? { t: 'Yes', f: 'No' }[value]!
            : value;
      };
      const cell = (value: string) =>
        style.quotesAll || /^$|["\r\n]/.test(value) || value.includes(delimiter)
          ? `"${value.replaceAll('"', '""')}"`
          : value;
      const order = style.hasHeader ? style.order : [0, 1, 2, 3, 4];
      const line = (cells: string[]) =>
        order.map((column) => cells[column]).join(delimiter) + (style.trailing ? delimiter : '');
      const preamble = { '': [], title: ['Report for März', ''], sep: [`sep=${delimiter}`], blank: [''] }[
        style.preamble
      ];
      const content =
        [
          ...preamble,
          ...(style.hasHeader ? [line(['ID', 'Words', ' amount', 'DAY', 'flag'])] : []),
          ...rows.map((cells) =>
            line(cells.map((value, column) => (value === null ? '' : cell(spell(value, column))))),
          ),
        ].join(ending) + (style.lastEnding ? ending : '');
      const bytes = iconv.encode(content, style.encoding.replace('-bom', ''), {
        addBOM: style.encoding.endsWith('-bom'),
      });
      const chunks = Array.from({ length: Math.ceil(bytes.length / style.chunk) }, (_, index) =>
        bytes.subarray(index * style.chunk, (index + 1) * style.chunk),
      );
      const result = await load(
        { name: 'in.csv', content: chunks },
        { ...db.target, table: 't', truncate: true, rejects: style.careful ? rejects : undefined },
      );
      expect(await db.rows('TABLE t ORDER BY id'), JSON.stringify(content)).toEqual(rows);
      expect(result).toMatchObject({ rowsRead: rows.length, rowsLoaded: rows.length, rowsRejected: 0 });
    }),
    { ...seeded(80), endOnFailure: true },
  );
});

test.for<[string, string, string, LoadOptions, string[]]>([
  [
    'stray quotes',
    'a text, b text',
    'a,b\n5" disk,"say "hi" now"\n"open" end,x"y"z\n',
    {},
    ['5" disk|say "hi" now', '"open" end|x"y"z'],
  ],
  ['\\. as a value', 'a text', 'a\n\\.\nb\n', {}, ['\\.', 'b']],
  [
    'one column with decimal commas',
    'amount numeric, other int DEFAULT 7',
    'amount\n1,5\n2,25\n',
    {},
    ['1.5|7', '2.25|7'],
  ],
  ['text as it is, and padded numbers', 'a text, n int', 'a,n\n  x , 5 \n"",""\n', {}, ['  x |5', '|∅']],
  ['thousands in an integer', 'n int, a text', 'n;a\n1.234;x\n', {}, ['1234|x']],
  ['1.234 as PostgreSQL reads it', 'n numeric, a text', 'n,a\n1.234,x\n', {}, ['1.234|x']],
  [
    'named months and times',
    'a timestamp, n int',
    'a,n\n"Jan 5, 2024 3:04 PM",1\n05-Feb-24,2\n31/01/2024 10:00,3\n',
    {},
    ['2024-01-05 15:04:00|1', '2024-02-05 00:00:00|2', '2024-01-31 10:00:00|3'],
  ],
  [
    'what a flag settles',
    'a date, n numeric',
    'a,n\n03/04/2024,"1,234"\n',
    { dateOrder: 'mdy', decimal: 'comma' },
    ['2024-03-04|1.234'],
  ],
  [
    "COPY's options",
    'a text, b text, c text',
    "x:'it\\'s':NA\n'NA':NA:'NA'\n",
    {
      delimiter: ':',
      quote: "'",
      escape: '\\',
      null: 'NA',
      header: false,
      columns: ['c', 'b', 'a'],
      forceNull: ['a'],
      forceNotNull: ['b'],
    },
    ["∅|it's|x", '∅|NA|NA'],
  ],
  [
    'a map',
    'a int, b int, g int GENERATED ALWAYS AS (a) STORED',
    'First,junk,b,g\n1,x,2,9\n',
    { map: { first: 'a', junk: '' } },
    ['1|2|1'],
  ],
  ["COPY's text format", 'a text, b text', 'x\\ty\t\\N\n"q\t\n\\.\n', { format: 'text' }, ['x\ty|∅', '"q|']],
])('reads %s', async ([, columns, content, options, expected]) => {
  const db = await table(columns);
  await db.load(content, options);
  expect(await db.all()).toEqual(expected);
});

test('reads a named encoding, gzip, and the binary format', async () => {
  const db = await table('a text');
  await db.load(gzipSync(iconv.encode('a\nЖ\n', 'cp1251')), { encoding: 'windows-1251' });
  const parts: Uint8Array[] = [];
  for await (const event of streamQuery('COPY t TO STDOUT BINARY', db.target))
    if (event.kind === 'copy-data') parts.push(event.data);
  expect([(await db.load(Buffer.concat(parts), { format: 'binary' })).rowsRead, await db.all()]).toEqual([
    1,
    ['Ж', 'Ж'],
  ]);
});

test('a value far down settles how its whole column is read, and no id is used up finding out', async () => {
  const db = await table('id serial, n numeric, a text');
  await db.load(`n\ta\n${lines(30_000, () => '1.500\tsome padding')}2,5\tx\n`);
  expect(await db.rows('SELECT sum(n), max(id) FROM t')).toEqual([['45000002.5', '30001']]);
});

test.for<[string, string | Buffer, number | undefined, RegExp]>([
  ['an ambiguous number', 'id,n\n1,"1,234"\n', 2, /--decimal/],
  ['1.234 beside semicolons', 'id;n\n1;1.234\n', 2, /--decimal/],
  ['dates in two ways', 'id,day\n1,13/01/2024\n2,01/13/2024\n', 3, /two ways.*--date-order/],
  ['an unknown header', 'id,dya\n1,\n', 1, /did you mean "day"/],
  ['a short row', 'id,n\n1,2\n\n3\n', 4, /1 field, not 2/],
  ['a bad value', 'id,a,n\n1,"x\ny",1\r\n2,,x\n', 4, /column n: "x"/],
  ['a duplicate', `id\n${lines(50_000, (n) => String(n === 40_000 ? 7 : n))}`, 40_001, /duplicate key/],
  ['a dangling key', 'id,parent\n1,3\n2,9\n3,1\n', 3, /foreign key/],
  ['an unclosed quote', 'id,a\n1,x\n2,"y\n3,z\n', 3, /never closed/],
  ['bytes that are not UTF-8', Buffer.concat([Buffer.from('id,a\n1,é\n2,'), Buffer.of(0xe9, 10)]), 3, /invalid byte/],
  ['an encoding that is not clear', Buffer.from('id,a\n1,\xc1\xd0\xb0\xa1\n', 'latin1'), 2, /--encoding/],
  ['a workbook that is cut short', 'PK\x03\x04....[Content_Types].xml', undefined, /truncated/],
  ['JSON that is cut short', '[{"id": 1}', undefined, /truncated/],
  ['SQL', 'INSERT INTO t VALUES (1);', undefined, /is SQL.*pgkit import/],
  ['nothing', '', undefined, /empty/],
])('refuses %s, and keeps the old rows', async ([, content, line, pattern]) => {
  const db = await table('id int PRIMARY KEY, a text, n numeric, day date, parent int REFERENCES t');
  await db.load('id\n0');
  const error = await db.fail(content, { truncate: true });
  expect([
    error.location?.line,
    [error.message, error.server?.where, error.hint].join(' '),
    await db.value('SELECT id FROM t'),
  ]).toEqual([line, expect.stringMatching(pattern), '0']);
});

describe('create', () => {
  test('fits every row, not only the first ones', async () => {
    const db = await table();
    const uuid = '11111111-1111-1111-1111-111111111111';
    const { createTable } = await db.load(
      'a,b,c,d,e,f,g,h,i,j\n' +
        lines(20_000, () => `1,1,1,1,2024-01-02,2024-01-02T03:04:05Z,true,${uuid},,2024-01-02`) +
        '007,3000000000,1.5,x,2024-01-02 03:04,,no,,,2024-02-30\n',
    );
    expect(createTable?.match(/(?<=^ +\w )\w+/gm)).toEqual([
      'text',
      'bigint',
      'numeric',
      'text',
      'timestamp',
      'timestamptz',
      'boolean',
      'uuid',
      'text',
      'text',
    ]);
    expect(await db.value("SELECT a FROM t WHERE d = 'x'")).toBe('007');
  });

  test('names columns', () => {
    expect(
      columnNames(['Order ID', 'orderId', '', 'Größe (m²)', '価格', 'xmin', 'é'.repeat(40), 'é'.repeat(41)]),
    ).toEqual([
      'order_id',
      'order_id_2',
      'column_3',
      'größe_m²',
      '価格',
      'xmin_2',
      'é'.repeat(31),
      `${'é'.repeat(30)}_2`,
    ]);
  });

  test('does without a header, and a dry run keeps nothing', async () => {
    const db = await table();
    expect((await db.load('1,x\n2,y\n', { dryRun: true })).createTable).toContain('column_1 integer');
    expect(await db.relations()).toBe('');
  });
});

test('rejected rows can be mended and loaded again', async () => {
  const db = await table('id int PRIMARY KEY, n int CHECK (n > 0), parent int REFERENCES t, serial_no serial');
  const cwd = tempFolder({ 't.csv': 'id;n;parent\n1;1;6\n2;x;\n3;0;\n1;1;\n5\n6;1;\n' });
  const run = (...args: string[]) => pgkit(['load', ...args, ...db.flags], { cwd });
  expect([(await run('t.csv', '--rejects', 'bad.csv', '--max-errors', '3')).status, await db.all()]).toEqual([1, []]);
  const { status, stdout } = await run('t.csv', '--rejects', 'bad.csv');
  expect([status, stdout]).toEqual([3, expect.stringMatching(/semicolons.*Loaded 2 of 6 rows.*Rejected 4 rows/s)]);
  expect(fs.readFileSync(`${cwd}/bad.csv`, 'utf8')).toBe('id;n;parent\n2;x;\n3;0;\n5\n1;1;6\n');
  expect(fs.readFileSync(`${cwd}/bad.csv.log`, 'utf8')).toMatch(
    /^t.csv:3: .*column n.*\nt.csv:4: .*check.*\nt.csv:6: .*field.*\nt.csv:2: .*duplicate.*\n$/,
  );
  fs.writeFileSync(`${cwd}/bad.csv`, 'id;n;parent\n2;2;\n');
  expect([(await run('bad.csv', '-t', 't')).status, await db.all()]).toEqual([0, ['1|1|∅|1', '6|1|∅|2', '2|2|∅|3']]);
});

test.for([
  ['skip', ['1|old|x', '2|a|∅']],
  ['update', ['1|new|x', '2|b|∅']],
] as const)('on conflict %s merges on the key', async ([onConflict, expected]) => {
  const db = await table('id int PRIMARY KEY, a text, other text');
  await db.load('id,a,other\n1,old,x');
  const { rowsRead, rowsLoaded, rowsSkipped } = await db.load('id,a\n1,new\n2,a\n2,b', { onConflict });
  expect([await db.all(), rowsRead, rowsLoaded + rowsSkipped]).toEqual([expected, 3, 3]);
});

test('sequences move past the ids, never back, and not at all on failure', async () => {
  const db = await table('a int GENERATED ALWAYS AS IDENTITY, b serial');
  await db.rows("SELECT setval('t_b_seq', 500)");
  await db.load('a,b\n900,900', { dryRun: true });
  await db.load('a,b\n1,7');
  expect(await db.rows('INSERT INTO t DEFAULT VALUES RETURNING *')).toEqual([['2', '501']]);
});

describe('what might be lost', () => {
  test('damaged rows above data are rejected, not taken for a title', async () => {
    const db = await table('id int, name text');
    const result = await db.load('1 Ada\n2 Bob\n3,Cy\n4,Di\n5,Ed\n', { rejects: `${tempFolder()}/bad.csv` });
    expect(result).toMatchObject({ rowsRead: 5, rowsLoaded: 3, rowsRejected: 2 });
  });

  test.for<[string, string, LoadOptions, string[]]>([
    ['names with commas', 'name\nSmith, John\nDoe, Jane\n', {}, ['Smith, John', 'Doe, Jane']],
    ['a lone column under --header', 'note\nhello\na|b\nc|d\ne|f\n', { header: true }, ['hello', 'a|b', 'c|d', 'e|f']],
    ['a short first row under --no-header', 'Ada,,\nBob,Paris,x\n', { header: false }, ['Ada|∅|∅', 'Bob|Paris|x']],
    ['a title above a plain header', 'Sales\nid,name\n1,Ada\n', { header: true }, ['1|Ada']],
    ['addresses', 'ip\n192.168.100.200\n', {}, ['192.168.100.200']],
    ['one letter', 'id,sex,ok\n1,F,t\n2,F,f\n', {}, ['1|F|t', '2|F|f']],
    [
      'values that --decimal rules out',
      'tags,amount\n"1,2","1,200"\n"3,4","15,000"\n',
      { decimal: 'point' },
      ['1,2|1200', '3,4|15000'],
    ],
    ['numbers among words', 'a,b\n1,1\n2,2\n3,3\nx,4\ny,5\n', {}, ['1|1', '2|2', '3|3', 'x|4', 'y|5']],
  ])('a new table keeps %s', async ([, content, options, expected]) => {
    const db = await table();
    await db.load(content, options);
    expect([await db.all(), db.warnings]).toEqual([expected, []]);
  });

  test.for<[string | undefined, string, number, string]>([
    [undefined, 'Ada,,\nBob,Paris,x\nCy,Rome,y\n', 1, 'a title on line 1 ("Ada")'],
    [undefined, 'id,n\n1,"1,234"\n2,"12,000"\n3,"1,20"\n4,"250,000"\n', 4, 'only "1,20" shows'],
    [undefined, 'id,n\n1,5\n2,6\n3,7\nTotal,18\n', 5, 'only "Total" makes column "id" text'],
    [undefined, 'id,n\n,kg\n1,5\n2,6\n3,7\n', 2, 'taking line 2 as more of the header'],
    ['a date', 'a\n01/02/2024\n13/02/2024\n03/02/2024\n04/02/2024\n', 3, 'only "13/02/2024" shows'],
    ['a date', 'a\n2024-01-30 00:00:00\n2024-01-31 23:30:00\n', 3, 'does not keep the time of'],
    ['a timestamp', 'a\n2024-01-31T10:00:00+00:00\n2024-01-31T10:00:00-08:00\n', 3, 'does not keep the time zone'],
  ])('%s with %j gets a warning', async ([columns, content, line, text]) => {
    const db = await table(columns);
    await db.load(content);
    expect(db.warnings).toMatchObject([{ message: expect.stringContaining(text), location: { line } }]);
  });

  test('the summary shows a header that is a guess, and rows that quotes have joined', async () => {
    const { files } = await (await table()).load('name,note\nAda,"5 inch\nBob,12"\n');
    expect(files[0]?.detected.slice(-2)).toEqual([
      'a header on line 1 (--no-header if that is a row)',
      'line breaks in 1 row',
    ]);
  });
});
