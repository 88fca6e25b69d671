import { expect, test } from 'vitest';
import { readCopyStatement } from '../../lib/sql/copy-statement.js';
import { describe as describeSql } from '../../lib/sql/description/describe.js';
import { embedsCopyProgram } from '../../lib/sql/embedded-copy.js';
import { locate } from '../../lib/sql/locate.js';
import { maskPasswords } from '../../lib/sql/mask-passwords.js';
import { quoteLiteral } from '../../lib/sql/quote.js';
import { TokenCursor } from '../../lib/sql/token-cursor.js';
import { tokenize } from '../../lib/sql/tokens.js';
import { readTransactionControl } from '../../lib/sql/transaction-control.js';
import { sql } from '../support/sql-text.js';

test('words are folded, names unquoted and comments dropped', () => {
  const tokens = Array.from(tokenize(sql(`GRÄNT /* a /* b */ */ "A""b" -- c\n(1.5e3, 'x')`)));
  expect(tokens.map(({ kind, text, depth }) => `${kind} ${text} ${depth}`)).toEqual([
    'word grÄnt 0',
    'name A"b 0',
    'symbol ( 0',
    'number 1.5e3 1',
    'symbol , 1',
    'string  1',
    'symbol ) 0',
  ]);
});

test.for([
  ["'a''b\\n'", "a'b\\n"],
  ["E'a\\n\\'\\x41\\303\\251\\u20ac'", "a\n'Aé€"],
  ["'a'\n  'b'", 'ab'],
  ["$x$a'$$$x$", "a'$$"],
  [quoteLiteral("\\' --"), "\\' --"],
])('the value of %s', ([text, value]) => {
  expect(new TokenCursor(sql(text!)).string()).toBe(value);
});

test.for([
  ['begin work isolation level serializable, read only', { action: 'begin', readOnly: true }],
  ['END TRANSACTION AND CHAIN', { action: 'commit', chain: true }],
  ['abort', { action: 'rollback', chain: false }],
  ['rollback work to savepoint "S"', { action: 'rollback-to', name: 'S' }],
  ["commit prepared 'x'", { action: 'two-phase' }],
  ['commit please', { action: 'malformed' }],
  ['prepare transaction as select 1', undefined],
] as const)('transaction control: %s', ([text, expected]) => {
  expect(readTransactionControl(sql(text))).toEqual(expected);
});

test.for([
  ["SET LOCAL TIME ZONE 'UTC'", [{ name: 'timezone', local: true, value: 'UTC' }]],
  ['set session authorization ann', [{ name: 'session_authorization', local: false, value: 'ann' }]],
  ["SELECT set_config('A.b', lower('x'), true), 'set_config'", [{ name: 'a.b', local: true }]],
] as const)('setting changes: %s', ([text, expected]) => {
  expect(describeSql(sql(text)).traits.settingChanges).toEqual(expected);
});

test('COPY is told by its own keywords, not by those of a query or a name', () => {
  expect(readCopyStatement(sql('COPY (SELECT * FROM stdin) TO STDOUT'))).toMatchObject({
    direction: 'to',
    endpoint: 'client',
  });
  expect(readCopyStatement(sql("COPY program (stdin) FROM '/f'"))).toMatchObject({
    table: ['program'],
    endpoint: 'file',
  });
  expect(embedsCopyProgram(sql("DO $$ BEGIN EXECUTE 'COPY t TO PROGRAM ''x'''; END $$"))).toBe(true);
  expect(embedsCopyProgram(sql('DO $$ BEGIN PERFORM copy FROM t; PERFORM 1 FROM program; END $$'))).toBe(false);
});

test.for([
  "ALTER ROLE a PASSWORD 'se''cret'",
  "CONNECTION 'host=h password=secret'",
  "OPTIONS (password 'secret')",
  'postgresql://a:sec@ret@h/db',
  'ALTER ROLE a PASSWORD $$secret$$',
])('the password is masked in %s', (text) => {
  expect(maskPasswords(text)).not.toMatch(/se|ret/);
  expect(locate(sql(text)).excerpt).not.toMatch(/se|ret/);
});

test('a long line is shortened around the place of the error', () => {
  const text = `SELECT\n${'é'.repeat(300)} here ${'x'.repeat(300)}`;
  const { line, excerpt = '', excerptOffset } = locate(sql(text), Buffer.from(text).indexOf('here'), true);
  expect([line, excerpt.length < 120, excerpt.slice(excerptOffset).split(' ')[0]]).toEqual([2, true, 'here']);
});
