import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';
import { lines } from '../support/sql-text.js';

const SCHEMA = `CREATE TABLE p (id int PRIMARY KEY); INSERT INTO p VALUES (1);
   CREATE TABLE t (id int PRIMARY KEY, p int REFERENCES p, note text)`;

describe('an error has the line of the very row', () => {
  const rows = (bad: string) =>
    `INSERT INTO t VALUES\n${lines(99, (n) => (n === 70 ? `(${bad}),` : `(${n}, 1, 'a\tb'),`))}(100, 1, '')`;
  const block = (bad: string) => `COPY t FROM stdin;\n${lines(5000, (n) => (n === 70 ? bad : `${n}\t1\tx`))}\\.\n`;
  test.for([
    ['a bad value among many rows', rows("'x', 1, ''"), '22P02'],
    ['a duplicate among many rows', rows("3, 1, ''"), '23505'],
    ['a dangling key among many rows', rows("70, 2, ''"), '23503'],
    ['a NULL among rows with ON CONFLICT', `${rows("NULL, 1, ''")} ON CONFLICT DO NOTHING`, '23502'],
    ['a bad value in a COPY block', block('x\t1\tx'), '22P02'],
    ['a duplicate in a COPY block', block('3\t1\tx'), '23505'],
    ['a dangling key in a COPY block', block('70\t2\tx'), '23503'],
    ['an exception in a DO block', `DO $$ BEGIN\n${lines(69, () => 'NULL;')}RAISE 'no'; END $$`, 'P0001'],
  ])('%s', async ([, script, code]) => {
    const db = await newDatabase(SCHEMA);
    const error = await db.importFailure(script!);
    expect([error.server?.code, error.location?.line, await db.value('SELECT count(*) FROM t')]).toEqual([
      code,
      71,
      '0',
    ]);
  });

  test('late in a COPY block that is too big to keep', async () => {
    const db = await newDatabase(SCHEMA);
    const error = await db.importFailure(
      `COPY t FROM stdin;\n${lines(20_000, (n) => `${n === 19_000 ? 'x' : n}\t1\t${'y'.repeat(1000)}`)}\\.\n`,
    );
    expect(error.location).toMatchObject({ line: 19_001, excerpt: expect.stringMatching(/^x\t1/) });
  });

  test('with a caret after text outside ASCII', async () => {
    const db = await newDatabase();
    const { location } = await db.importFailure("SELECT 'é😀',\n  'ü' FROM nowhere");
    expect([location?.line, location?.excerpt?.slice(location.excerptOffset)]).toEqual([2, 'nowhere']);
  });
});

describe('onError: continue', () => {
  test('loads the rest and puts root causes first', async () => {
    const db = await newDatabase();
    const { failures, rows } = await db.import(
      `CREATE TABLE broken (a nosuchtype);
       INSERT INTO broken VALUES (1);
       CREATE VIEW v AS SELECT * FROM broken;
       GRANT SELECT ON v TO PUBLIC;
       CREATE TABLE fine (a int);
       INSERT INTO fine VALUES ('x');
       INSERT INTO fine VALUES (2);`,
      { onError: 'continue' },
    );
    expect(failures.map(({ error, cause }) => [error.location?.line, cause?.location?.line])).toEqual([
      [1, undefined],
      [6, undefined],
      [2, 1],
      [3, 1],
      [4, 1],
    ]);
    expect([rows, await db.relations()]).toEqual([1, 'fine']);
  });

  test.for([
    'COPY nowhere FROM stdin;',
    'COPY t (a) FROM stdin;',
    'COPY t FROM stdin WITH nonsense;',
    'BEGIN; SELECT 1/0; COPY t FROM stdin;',
  ])('never runs the data of a failed %s as SQL', async (copy) => {
    const db = await newDatabase('CREATE TABLE t (a int)');
    await db.import(`${copy}\nx\nDROP TABLE t;\n\\.\nCOMMIT; INSERT INTO t VALUES (1);`, { onError: 'continue' });
    expect(await db.rows('SELECT a FROM t')).toEqual([['1']]);
  });

  test("rolls back a script's failed transaction, and says so", async () => {
    const db = await newDatabase('CREATE TABLE t (a int)');
    const result = await db.import(
      `BEGIN; INSERT INTO t VALUES (1); SELECT 1/0; INSERT INTO t VALUES (2); COMMIT;
       BEGIN; SAVEPOINT s; SELECT 1/0; ROLLBACK TO s; INSERT INTO t VALUES (3); COMMIT;`,
      { onError: 'continue' },
    );
    expect([result.rows, await db.rows('SELECT a FROM t')]).toEqual([1, [['3']]]);
    expect(result.failures.at(-1)?.error.message).toContain('was rolled back');
  });
});

describe('a truncated input', () => {
  const header = '--\n-- PostgreSQL database dump\n--\n-- Dumped by pg_dump version 15.1\n';
  const dump =
    `${header}CREATE TABLE t (a text);\nCOPY t FROM stdin;\nx\n\\.\n` +
    `INSERT INTO t VALUES ('y');\nDELETE FROM t WHERE false;\n` +
    `--\n-- PostgreSQL database dump complete`;

  test('is an error wherever a dump is cut', async () => {
    const db = await newDatabase();
    for (let length = header.length; length < dump.length; length += 3) {
      expect((await db.importFailure(dump.slice(0, length))).code, dump.slice(0, length)).toBe('truncated');
    }
    expect(await db.relations()).toBe('');
    expect((await db.import(dump)).rows).toBe(2);
  });

  test('may be hiding behind a last statement without its semicolon', async () => {
    const db = await newDatabase();
    await db.import('CREATE TABLE t (a int);\nDELETE FROM t WHERE a = 1');
    expect(db.warnings).toMatchObject([{ message: expect.stringContaining('cut short'), location: { line: 2 } }]);
  });

  test('is an error in gzip, also when told to continue', async () => {
    const db = await newDatabase();
    const error = await db.importFailure(gzipSync('CREATE TABLE t ();').subarray(0, -4), { onError: 'continue' });
    expect([error.code, await db.relations()]).toEqual(['truncated', '']);
  });
});

test('a zero byte is named, not sent', async () => {
  const db = await newDatabase();
  expect(await db.importFailure("SELECT\n'a\0b';")).toMatchObject({ code: 'input', location: { line: 2 } });
});

test('a lost connection is reported as such', async () => {
  const db = await newDatabase();
  const error = await db.importFailure('CREATE TABLE t (); SELECT pg_terminate_backend(pg_backend_pid());', {
    onError: 'continue',
  });
  expect([error.code, error.server?.code, await db.relations()]).toEqual(['connection', '57P01', '']);
});

test('no-break spaces are named as the cause of a syntax error', async () => {
  const db = await newDatabase();
  expect((await db.importFailure('CREATE\u00a0TABLE t ();')).hint).toMatch(/no-break/);
});
