import { leadingComments } from './leading-comments.js';

export type ContentKind = 'workbook' | 'zip' | 'json' | 'sql' | 'html' | 'archive' | 'csv' | 'prisma' | 'other';

export interface Recognised {
  kind: ContentKind;
  /** With its article, as in "this is ...". */
  name: string;
}

export const WORKBOOK: Recognised = { kind: 'workbook', name: 'an Excel or OpenDocument workbook' };

const MAGIC: [start: RegExp, kind: ContentKind, name: string][] = [
  [/^PK\x03\x04[^]*?(?:xl\/worksheets\/|\[Content_Types\]|opendocument\.spreadsheet)/, WORKBOOK.kind, WORKBOOK.name],
  [/^PK\x03\x04/, 'zip', 'a ZIP archive'],
  [/^\xd0\xcf\x11\xe0/, 'workbook', 'an Excel workbook'],
  [/^PGDMP/, 'archive', 'a pg_dump archive'],
  [/^SQLite format 3\0/, 'other', 'an SQLite database'],
  [/^PAR1[\0-\x1f]/, 'other', 'a Parquet file'],
  [/^%PDF-/, 'other', 'a PDF document'],
  [/^BZh\d1AY/, 'zip', 'compressed with bzip2'],
  [/^\xfd7zXZ/, 'zip', 'compressed with xz'],
  [/^7z\xbc\xaf/, 'zip', 'a 7-Zip archive'],
  [/^TAPE\0/, 'other', 'a SQL Server backup'],
];

const TEXT: [start: RegExp, kind: ContentKind, name: string][] = [
  [/^\s*<(?:!doctype html|html|head|body)\b/i, 'html', 'an HTML page'],
  [/^\s*<\?xml\b/, 'html', 'an XML document'],
  [/^\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:|^\s*\[\s*(?:\[|\]\s*$)/, 'json', 'JSON'],
  [/^\s*PRAGMA foreign_keys/i, 'sql', 'an SQLite dump'],
];

const MYSQL: Recognised = { kind: 'sql', name: 'a MySQL dump' };
const MYSQL_COMMENT = /^(?:-- (?:MySQL dump|MariaDB dump|phpMyAdmin SQL Dump)|\/\*M?!\d{5})/i;
const POSTGRESQL_COMMENT = /^-- PostgreSQL database/i;

const FIRST_STATEMENT: typeof MAGIC = [
  [/^(?:CREATE TABLE|DROP TABLE|INSERT INTO)(?: IF(?: NOT)? EXISTS)? `/i, MYSQL.kind, MYSQL.name],
  [/^(?:USE \[|SET ANSI_NULLS|CREATE TABLE \[|SET IDENTITY_INSERT)/i, 'sql', 'a SQL Server script'],
  [/^(?:CREATE TABLE\s|INSERT INTO\s|SET \w+ = |BEGIN;|DROP TABLE\s)/i, 'sql', 'SQL'],
];

/** What a file is, going by its first bytes, if that is one of the things that people pass by mistake. */
export function recogniseBinary(head: Buffer): Recognised | undefined {
  return find(MAGIC, head.toString('latin1', 0, 4096));
}

/** The same for its first text, once that is decoded. */
export function recogniseText(head: Buffer): Recognised | undefined {
  const text = head.toString('utf8', 0, 4096);
  const { comments, rest } = leadingComments(text);
  if (comments.some((comment) => MYSQL_COMMENT.test(comment))) return MYSQL;
  const hasBanner = comments.some((comment) => POSTGRESQL_COMMENT.test(comment));
  return find(TEXT, text) ?? find(FIRST_STATEMENT, rest) ?? (hasBanner ? { kind: 'sql', name: 'SQL' } : undefined);
}

const FIRST_WORDS = new Set(
  `abort alter analyse analyze begin call checkpoint close cluster comment commit copy create deallocate declare delete
  discard do drop end execute explain fetch grant import insert listen load lock merge move notify pg_dump prepare
  reassign refresh reindex release reset revoke rollback savepoint security select set show start table truncate
  unlisten update vacuum values with`.split(/\s+/),
);

/** A word that a comma follows is a column's heading. */
function startsAsSql(text: string): boolean {
  const word = /^\s*([\w,]+)/.exec(text)?.[1];
  return word === undefined ? /^\s*(?:$|[-/\\(;:])/.test(text) : FIRST_WORDS.has(word.toLowerCase());
}

/** For picking a script from among other files, where prose that opens with "Create" should not pass. */
export function looksLikeScript(head: Buffer): boolean {
  // Without its mark and its zeros, ASCII in UTF-16 reads as any other.
  const text = head.toString('latin1', 0, 4096).replace(/^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)|\0/g, '');
  const { rest } = leadingComments(text);
  const isSql = recogniseText(Buffer.from(text))?.kind === 'sql';
  return isSql || (/^[\w\\]/.test(rest) && startsAsSql(rest) && /;[ \t]*\r?$/m.test(rest));
}

/** What a text is that was given as a script, if it is plainly not one for PostgreSQL. */
export function recogniseNonScript(head: Buffer): Recognised | undefined {
  const known = recogniseText(head);
  if (known) return known.name === 'SQL' ? undefined : known;
  const text = head.toString('utf8', 0, 4096);
  const opensAsSql = startsAsSql(text) && !text.trimStart().startsWith('//');
  if (!opensAsSql && /^(?:generator|datasource|model) \w{1,63} \{/m.test(text))
    return { kind: 'prisma', name: 'a Prisma schema' };
  const isTable = !startsAsSql(text) && /^[^\n(,\t|;]*[,\t|;][^\n]*[^;\s]\r?\n/.test(text) && !/;\s*$/m.test(text);
  return isTable ? { kind: 'csv', name: 'a CSV file' } : undefined;
}

function find(table: typeof MAGIC, text: string): Recognised | undefined {
  const [, kind, name] = table.find(([start]) => start.test(text)) ?? [];
  return kind && name ? { kind, name } : undefined;
}
