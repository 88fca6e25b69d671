import fc from 'fast-check';
import { expect, test } from 'vitest';
import { dollarQuote } from '../../lib/sql/quote.js';
import { stringValue, tokenize, unescape } from '../../lib/sql/tokens.js';
import { chunkSize, soup } from '../support/fuzzing.js';
import { seeded } from '../support/property.js';
import { chunked, split } from '../support/readers.js';
import { sql } from '../support/sql-text.js';

const scripts = soup([
  ...[
    "'",
    "E'",
    '"',
    '$',
    '$$',
    '$a$',
    '$ab$',
    '--',
    '/*',
    '*/',
    '(',
    ')',
    ';',
    ':',
    ':a',
    ":'a'",
    ':{?a}',
    '\\',
    '\\\\',
  ],
  ...[' ', '\n', '\r', 'a', '1', '.', '\xc3\xa9', '\\u', '\\x', '\\echo ', 'NOTICE:', 'COPY t FROM stdin;', '\n\\.\n'],
  ...['DELIMITER ', ';\nDELIMITER //\n', '//'],
  ...['CREATE FUNCTION ', 'BEGIN ATOMIC ', 'CASE ', 'END '],
]);

/** COPY data comes in pieces that depend on the chunks. */
function summary(chunks: Iterable<Buffer>) {
  return split(chunks)
    .map((item) => (item.kind === 'copy-data' ? item.bytes.toString('latin1') : JSON.stringify(item)))
    .join('');
}

test('any bytes are split alike, wherever the chunks end', () => {
  fc.assert(
    fc.property(scripts, chunkSize, (bytes, size) => {
      const whole = summary([bytes]);
      expect([summary(chunked(bytes, size)), summary(chunked(bytes, 1))]).toEqual([whole, whole]);
    }),
    seeded(3000),
  );
});

test('the tokens of any bytes follow each other, and each string has a value', () => {
  fc.assert(
    fc.property(scripts, fc.boolean(), (bytes, standardStrings) => {
      const text = { bytes, standardStrings };
      let reached = 0;
      for (const token of tokenize(text)) {
        expect(reached <= token.start && token.start < token.end && token.end <= bytes.length).toBe(true);
        if (token.kind === 'string') expect(stringValue(text, token).length).toBeLessThan(token.end - token.start);
        reached = token.end;
      }
    }),
    seeded(1500),
  );
});

test('a dollar-quoted text reads back as one string, whatever tags it holds', () => {
  fc.assert(
    fc.property(soup(['$', '$pgkit', '$pgkit$', '1', '2', '0', '$pgkit1$'], 3), (bytes) => {
      const quoted = sql(dollarQuote(bytes.toString()));
      expect(Array.from(tokenize(quoted), (token) => stringValue(quoted, token))).toEqual([bytes.toString()]);
    }),
    seeded(1000),
  );
});

test('a text reads back from each kind of escape', () => {
  const padded = (code: number, radix: number, width: number) => code.toString(radix).padStart(width, '0');
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), (text) => {
      const spellings = [
        Array.from(Buffer.from(text), (code) => `\\${padded(code, 8, 3)}`),
        Array.from(Buffer.from(text), (code) => `\\x${padded(code, 16, 2)}`),
        text.split('').map((unit) => `\\u${padded(unit.charCodeAt(0), 16, 4)}`),
        Array.from(text, (character) => `\\U${padded(character.codePointAt(0)!, 16, 8)}`),
        Array.from(text, (character) => (/\w/.test(character) ? character : `\\${character}`)),
      ];
      expect(spellings.map((escapes) => unescape(escapes.join('')))).toEqual(Array(5).fill(text));
    }),
    seeded(300),
  );
});
