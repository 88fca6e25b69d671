import fc from 'fast-check';
import { isUtf8 } from 'node:buffer';
import { expect, test } from 'vitest';
import { recogniseBinary, recogniseNonScript, recogniseText } from '../../lib/input/foreign-formats.js';
import { chunkSize, soup } from '../support/fuzzing.js';
import { seeded } from '../support/property.js';
import { chunked, decode, outcome } from '../support/readers.js';

const comment = fc
  .tuple(fc.constantFrom('--', '#', '/* '), fc.constantFrom('-', ' ', '#', '-- ', '* ', ', '), fc.nat(80))
  .map(([open, unit, count]) => `${open}${unit.repeat(count)}${open === '/* ' ? '*/' : '\r\n'}`);

const OPENINGS = Object.entries({
  'CREATE TABLE a (b int);': 'SQL',
  '-- PostgreSQL database dump\n': 'SQL',
  '-- MySQL dump 10.13\n': 'a MySQL dump',
  '/*!40101 SET NAMES utf8 */;': 'a MySQL dump',
  'DROP TABLE IF EXISTS `a`;': 'a MySQL dump',
  'USE [shop]': 'a SQL Server script',
  'minute,level\n1,2\n': undefined,
  '-- CREATE TABLE `a`\nSELECT 1;': undefined,
});

test('a text is known by what follows its comments, whatever they are', () => {
  fc.assert(
    fc.property(fc.array(comment, { maxLength: 15 }), fc.constantFrom(...OPENINGS), (comments, [opening, name]) => {
      expect(recogniseText(Buffer.from(comments.join(' ') + opening))?.name).toBe(name);
    }),
    seeded(1000),
  );
});

test('sniffing takes any bytes, and never turns a script away for being SQL', () => {
  const pieces = [
    '--',
    '#',
    '/*',
    '*/',
    ' ',
    '\n',
    '\r',
    ',',
    ';',
    '[',
    '{',
    '"',
    '<',
    'a',
    'SET ',
    'BEGIN;',
    'PK\x03\x04',
  ];
  fc.assert(
    fc.property(soup(pieces, 2000), (head) => {
      expect(recogniseNonScript(head)?.name).not.toBe('SQL');
      if (head.toString('latin1').startsWith('PK\x03\x04')) expect(recogniseBinary(head)?.kind).toBe('zip');
    }),
    seeded(2000),
  );
});

test('the decoder gives text or a coded error', async () => {
  const pieces = [
    'a',
    '\n',
    '\0',
    '\xe9',
    '\xc3\xa9',
    '\x81',
    '\x5c',
    '\xff\xfe',
    '\xfe\xff',
    '\xef\xbb\xbf',
    '\x3d\xd8',
  ];
  const declared = fc.constantFrom(undefined, 'UTF8', 'LATIN1', 'SJIS', 'GB18030', 'UTF16LE', 'SQL_ASCII', 'MULE');
  await fc.assert(
    fc.asyncProperty(soup(pieces), chunkSize, declared, async (bytes, size, encoding) => {
      const text = await outcome(() => decode(chunked(bytes, size), encoding));
      if (typeof text === 'string') expect(['input', 'truncated']).toContain(text);
      // No character takes more than three bytes for each of its own, so nothing was decoded twice.
      else expect(text.length).toBeLessThanOrEqual(3 * bytes.length);
    }),
    seeded(2000),
  );
});

test('UTF-8 passes through the decoder as it is', async () => {
  await fc.assert(
    fc.asyncProperty(fc.string({ unit: 'grapheme' }), chunkSize, async (text, size) => {
      const bytes = Buffer.from(`text${text}`);
      const decoded = await decode(chunked(bytes, size));
      expect([isUtf8(decoded), decoded.equals(bytes)]).toEqual([true, true]);
    }),
    seeded(300),
  );
});
