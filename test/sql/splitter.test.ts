import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readCopyStatement } from '../../lib/sql/copy-statement.js';
import { Splitter } from '../../lib/sql/splitter.js';
import { seeded } from '../support/property.js';

function split(script: string, chunkSize: number, standardStrings = true): string[] {
  const splitter = new Splitter(
    'test.sql',
    new Map([
      ['table', 'my"t'],
      ['value', "it's"],
    ]),
  );
  splitter.standardStrings = standardStrings;
  const items: string[] = [];
  let data = Buffer.alloc(0);
  const drain = () => {
    for (let item = splitter.next(); item; item = splitter.next()) {
      if (item.kind === 'statement') {
        items.push(`${item.line}: ${item.bytes.toString()}`);
        if (readCopyStatement(item)?.endpoint === 'client') splitter.beginCopyData();
      } else if (item.kind === 'copy-data') data = Buffer.concat([data, item.bytes]);
      else if (item.kind === 'copy-end') {
        items.push(`data: ${data.toString()}`);
        data = Buffer.alloc(0);
      } else if (item.kind === 'meta-command')
        items.push(`${item.line}: \\${[item.name, ...item.arguments].join('|')}`);
      else if (item.kind === 'unfinished') items.push(`${item.line}: unfinished ${item.inside}`);
      else if (item.kind === 'delimiter' || item.kind === 'pending') items.push(item.kind);
      else items.push(`--${item.text}`);
    }
  };
  const bytes = Buffer.from(script);
  for (let start = 0; start < bytes.length; start += chunkSize) {
    splitter.push(Buffer.from(bytes.subarray(start, start + chunkSize)));
    drain();
  }
  splitter.end();
  drain();
  return items;
}

const CASES: [string, string, string[]][] = [
  ['empty statements', ';;a;\n\nb', ['1: a', '3: b']],
  ['quotes', `a ';''' ";""";b`, [`1: a ';''' ";"""`, '1: b']],
  ['a plain string that ends in a backslash', "a '\\';b", ["1: a '\\'", '1: b']],
  ['an escape string', "a E'\\';\\\\';b e'\\'';c", ["1: a E'\\';\\\\'", "1: b e'\\''", '1: c']],
  ['a word that ends in e', "a date'\\';b", ["1: a date'\\'", '1: b']],
  ['a continued escape string', "a E'x' -- c\n'\\';';b", ["1: a E'x' -- c\n'\\';'", '2: b']],
  ['a string after an escape string', "a E'x' '\\';b", ["1: a E'x' '\\'", '1: b']],
  ['dollar quotes', 'a $é$ $É$;\n$$ $é$;b $$;$$', ['1: a $é$ $É$;\n$$ $é$', '2: b $$;$$']],
  ['dollars that open nothing', 'a $1$;b x$y$;c', ['1: a $1$', '1: b x$y$', '1: c']],
  ['nested comments', '/* /* ; */ ;\n*/ a /**/ /*/;*/ b;', ['2: a /**/ /*/;*/ b']],
  ['line comments', "-- it's;\na --;\n-1;--end", ["-- it's;", '2: a --;\n-1', '--end']],
  ['parentheses', 'CREATE RULE r DO (a; b); c);d', ['1: CREATE RULE r DO (a; b)', '1: c)', '1: d']],
  [
    'BEGIN ATOMIC',
    'create or replace function f() begin atomic select case when a then 1 end as end; select t.case; end; b',
    ['1: create or replace function f() begin atomic select case when a then 1 end as end; select t.case; end', '1: b'],
  ],
  [
    'BEGIN elsewhere',
    'BEGIN; create function begin() return 1; END;',
    ['1: BEGIN', '1: create function begin() return 1', '1: END'],
  ],
  [
    'COPY data',
    "COPY t FROM stdin; -- c\n';\n\\.x\n\\\\.\n\\.\na;",
    ['1: COPY t FROM stdin', "data: ';\n\\.x\n\\\\.\n", '6: a'],
  ],
  ['COPY with CRLF', 'COPY t FROM stdin;\r\n1\r\n\\.\r\na', ['1: COPY t FROM stdin', 'data: 1\r\n', '4: a']],
  ['an empty COPY at the very end', 'COPY t FROM stdin;\n\\.', ['1: COPY t FROM stdin', 'data: ']],
  [
    'SQL after COPY on its line',
    'COPY t FROM stdin; a;\n1\n\\.\nb;',
    ['1: COPY t FROM stdin', 'data: 1\n', '3: a', '4: b'],
  ],
  [
    'meta-commands',
    "\\set a 'b c''\\n'd\n\\echo :value :'value' \\\\ x;",
    ["1: \\set|a|b c'\nd", "2: \\echo|it's|'it''s'", '2: x'],
  ],
  [
    'DELIMITER lines',
    "DELIMITER ;;\na;;\ndelimiter // -- c\nb '//' /**/ 1/2//c; d\n//\nDELIMITER;\ne//f;",
    ['delimiter', '2: a', 'delimiter', "4: b '//' /**/ 1/2", '4: c', '4: d\n', 'delimiter', '7: e//f'],
  ],
  ['a word as the delimiter', 'DELIMITER GO\na GOOD AGO GO b', ['delimiter', '2: a GOOD AGO ', '2: b']],
  [
    'DELIMITER elsewhere',
    "COPY t TO 'f'\nDELIMITER //\n;delimiter ',' csv;DELIMITER $$\n$$;",
    ["1: COPY t TO 'f'\nDELIMITER //\n", "3: delimiter ',' csv", '3: DELIMITER $$\n$$'],
  ],
  ['a meta-command inside a statement', 'a\n\\echo x\nb;', ['2: \\echo|x', '1: a\n\nb']],
  [
    'variables',
    `a :"table" :'value' :value::table :other ':value';`,
    [`1: a "my""t" 'it''s' it's::table :other ':value'`],
  ],
  ['an open string', "a;\nb\n'x", ['1: a', '3: unfinished a quoted string']],
  ['an open comment', 'a;\n/* /* */', ['1: a', '2: unfinished a comment']],
  ['an open parenthesis', 'a (\n1;', ['1: unfinished a statement with an open parenthesis']],
  ['an open COPY', 'COPY t FROM stdin;\n1\n', ['1: COPY t FROM stdin', '1: unfinished a COPY block']],
];

describe('the splitter', () => {
  test.for(CASES)('handles %s, cut at any byte', ([, script, expected]) => {
    for (let size = 1; size <= Buffer.byteLength(script); size++) expect(split(script, size)).toEqual(expected);
  });

  test('lets a backslash escape in plain strings while standard_conforming_strings is off', () => {
    expect(split("a '\\';';b", 1, false)).toEqual(["1: a '\\';'", '1: b']);
  });

  test('gives the same items however random text is cut', () => {
    const piece = fc.constantFrom(
      ...[
        "'",
        '"',
        'E',
        '\\',
        '$',
        '$a$',
        ';',
        '--',
        '/*',
        '*/',
        '\n',
        '\r',
        ' ',
        '(',
        ')',
        'é',
        ':value',
        ':',
        '\\.',
        'COPY t FROM stdin;',
        'create function ',
        'begin atomic ',
        'end ',
      ],
    );
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 30, size: 'max' }), fc.integer({ min: 1, max: 7 }), (pieces, size) => {
        expect(split(pieces.join(''), size)).toEqual(split(pieces.join(''), 1e6));
      }),
      seeded(3000),
    );
  });
});
