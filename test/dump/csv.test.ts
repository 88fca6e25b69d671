import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { dumpCsv, load } from '../../lib/index.js';
import { failureOf, newDatabase } from '../support/database.js';
import { dumped } from '../support/dump-judge.js';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';

const SCHEMA = `CREATE SCHEMA "a/b"; CREATE TABLE "a/b"."Note" (body text); CREATE TABLE "a/b".note (body text);
  CREATE TABLE nothing (); CREATE TABLE empty (a int);
  CREATE TABLE edge (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, "2024" text, "A ""b" numeric, "a b" date,
  at timestamptz,
    span interval, cash money, doc json, data bytea, tags text[], flag bool, lead int,
    twice int GENERATED ALWAYS AS (id * 2) STORED);
  CREATE TABLE member (id int PRIMARY KEY, edge int NOT NULL REFERENCES edge);
  ALTER TABLE edge ADD FOREIGN KEY (lead) REFERENCES member;`;
const ROWS = String.raw`INSERT INTO nothing DEFAULT VALUES;
  INSERT INTO "a/b"."Note" VALUES (NULL), (''), ('# no note'), ('\.'), (E'a;b\r\n\\.\n"c"'), (' '), ('\N'), ('sep=;'),
  (E'\b\f\013');
  INSERT INTO edge ("2024", "A ""b", "a b", at, span, cash, doc, data, tags, flag) VALUES
    ('1,5', 1.234, '0044-03-15 BC', 'infinity', '-1 day +02:00', 1234.5, '{"a": "é😀"}', '\x00ff', '{"a,b",NULL}',
    true),
    (NULL, 'NaN', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
  INSERT INTO member VALUES (1, 2); UPDATE edge SET lead = 1;`;

test('load reads a whole folder back unchanged, through a cycle of keys, and again with --truncate', async () => {
  const [source, copy, cwd] = [await newDatabase(SCHEMA + ROWS), await newDatabase(SCHEMA), tempFolder()];
  const written = await pgkit(['dump', '--format', 'csv', '--out', 'rows', ...source.flags], { cwd });
  expect(written.stderr).toBe('Wrote rows: 13 rows of 6 tables.\n');
  expect(fs.readdirSync(`${cwd}/rows`).sort()).toEqual([
    ...['.pgkit-tables.json', 'a_b.Note.csv', 'a_b.note-2.csv', 'edge.csv', 'empty.csv', 'member.csv', 'nothing.csv'],
  ]);
  for (const flags of [[], ['--truncate']]) {
    const { stdout, stderr } = await pgkit(['load', 'rows', ...flags, ...copy.flags], { cwd });
    expect(stdout + stderr).toMatch(/^Loaded 13 rows into 6 tables/);
    expect(await dumped(copy.target)).toBe(await dumped(source.target));
  }
});

test('one file finds its table by itself, and an edited one is read like any other', async () => {
  const [source, copy, folder] = [await newDatabase(SCHEMA + ROWS), await newDatabase(SCHEMA), tempFolder()];
  await dumpCsv(folder, { ...source.target, schema: ['"a/b"'] });
  const file = path.join(folder, 'a_b.Note.csv');
  expect(await load(file, copy.target)).toMatchObject({ table: '"a/b"."Note"', rowsLoaded: 9 });
  const query = 'SELECT * FROM "a/b"."Note" ORDER BY 1';
  expect(await copy.rows(query)).toEqual(await source.rows(query));
  fs.writeFileSync(file, Buffer.from('body\r\ncafé\r\n', 'latin1'));
  await load(folder, { ...copy.target, truncate: true });
  expect(await copy.rows(query)).toEqual([['café']]);
});

test('a folder loads whole or not at all', async () => {
  const [source, folder] = [await newDatabase(SCHEMA + ROWS), tempFolder()];
  const copy = await newDatabase(`${SCHEMA} ALTER TABLE nothing ADD CHECK (false)`);
  await dumpCsv(folder, source.target);
  expect((await failureOf(load(folder, copy.target))).outcome).toBe('Nothing was loaded.');
  expect(
    await copy.rows('SELECT count(*) FROM edge UNION ALL SELECT count(*) FROM pg_constraint WHERE condeferrable'),
  ).toEqual([['0'], ['0']]);
});

test('only an empty folder or an earlier dump is replaced, and only by a complete one', async () => {
  const [{ target }, cwd] = [await newDatabase(SCHEMA), tempFolder({ 'mine/notes.csv': 'keep' })];
  expect((await failureOf(dumpCsv(`${cwd}/mine`, target))).detail).toContain('it holds notes.csv');
  await dumpCsv(`${cwd}/rows`, target);
  await failureOf(dumpCsv(`${cwd}/rows`, { ...target, table: ['typo'] }));
  expect([fs.readdirSync(cwd), fs.readdirSync(`${cwd}/rows`).length]).toEqual([['mine', 'rows'], 7]);
  expect(await dumpCsv(`${cwd}/rows`, { ...target, table: ['empty'] })).toEqual(['empty.csv']);
  expect(fs.readdirSync(`${cwd}/rows`)).toHaveLength(2);
});
