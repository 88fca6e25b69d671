import fc from 'fast-check';
import fs from 'node:fs';
import path from 'node:path';
import { PassThrough } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { Backlog } from '../../lib/import/parallel/backlog.js';
import { importDump, startServer, type ImportOptions, type Warning } from '../../lib/index.js';
import { clusterState } from '../support/cluster-state.js';
import { busyDatabase, failureOf, keepBusy, newCluster, newDatabase, rowsOf, valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { copyBlock, FILLER, LARGE_ROWS, largeDump } from '../support/large-tables.js';
import { until } from '../support/processes.js';
import { seeded } from '../support/property.js';
import { connect, tryLogin } from '../support/server.js';
import { lines } from '../support/sql-text.js';

const fileOf = (sql: string) => path.join(tempFolder({ 'dump.sql': sql }), 'dump.sql');
const lineOf = (sql: string, text: string) => sql.slice(0, sql.indexOf(text)).split('\n').length;
const WAS_PARALLEL = "SELECT count(DISTINCT xmin::text) > 1 FROM pg_class WHERE relname LIKE '%_pkey' AND oid >= 16384";
const FROZEN = `CREATE EXTENSION IF NOT EXISTS pg_visibility; SELECT string_agg(relname, ' ' ORDER BY relname)
  FROM pg_class c, pg_visibility_map_summary(c.oid) WHERE relkind = 'r' AND c.oid >= 16384 AND all_frozen > 0`;

const wide = (n: number) => `${n}\t${FILLER}`;
const TANGLED = `SET datestyle = 'German'; SELECT pg_catalog.set_config('search_path', '', false);
  CREATE FUNCTION public.inner_one(int) RETURNS int LANGUAGE sql IMMUTABLE AS 'SELECT $1 + 1';
  CREATE FUNCTION public.unqualified(int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN inner_one($1); END';
  CREATE FUNCTION public.count_dated() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN INSERT INTO public.seen SELECT count(*) FROM public.dated; RETURN NULL; END';
  CREATE TABLE public.dated (id int, at date, note text, twice int GENERATED ALWAYS AS (id * 2) STORED);
  CREATE TABLE public."Odd ""name" ("Key" int, note text);
  CREATE TABLE public.seen (n bigint); CREATE TABLE public.small (id int, dated_id int);
  CREATE TABLE public.numbered (id serial, note text); CREATE TABLE public.watched (id int, note text);
  CREATE TRIGGER watch AFTER INSERT ON public.watched EXECUTE FUNCTION public.count_dated();
  CREATE TABLE public.whole (id int NOT NULL, note text) PARTITION BY RANGE (id);
  CREATE TABLE public.part PARTITION OF public.whole DEFAULT;
${copyBlock('public.dated (id, at, note)', (n) => `${n}\t01.02.2020\t${FILLER}`)}
${copyBlock('public.small', (n) => `${n}\t${n}`, 3)}
${copyBlock('public.watched', wide, 1)}
${copyBlock('public."Odd ""name"', wide)}${copyBlock('public."Odd ""name"', (n) => wide(-n))}
${copyBlock('public.numbered (note)', () => FILLER)}${copyBlock('public.part', wide)}
  SELECT pg_catalog.setval('public.numbered_id_seq', 99999, true);
  INSERT INTO public.seen SELECT count(*) FROM public.whole;
  ALTER TABLE ONLY public.dated ADD CONSTRAINT dated_pkey PRIMARY KEY (id);
  CREATE INDEX ON public.dated (at); CREATE INDEX ON public.dated (at);
  ALTER TABLE ONLY public.small ADD CONSTRAINT small_pkey PRIMARY KEY (id);
  ALTER TABLE ONLY public."Odd ""name" ADD CONSTRAINT "Odd key" UNIQUE ("Key");
  CREATE INDEX lowered ON public."Odd ""name" (lower(note)) WHERE "Key" > 5;
  ALTER TABLE ONLY public.small ADD CONSTRAINT small_fkey FOREIGN KEY (dated_id) REFERENCES public.dated(id) DEFERRABLE;
  COMMENT ON CONSTRAINT small_fkey ON public.small IS 'after its key';
  CREATE INDEX repaired ON public.dated (public.unqualified(id));
  ALTER TABLE ONLY public.whole ADD CONSTRAINT whole_pkey PRIMARY KEY (id);
  ALTER TABLE ONLY public.part ADD CONSTRAINT part_pkey PRIMARY KEY (id);
  ALTER INDEX public.whole_pkey ATTACH PARTITION public.part_pkey;
  ALTER TABLE ONLY public.numbered ADD CONSTRAINT numbered_key UNIQUE (id) INCLUDE (note);
  GRANT SELECT ON public.dated TO reader;
  ALTER DATABASE postgres SET role = reader; ALTER DATABASE postgres SET transaction_timeout = '50ms';
  CREATE TABLE public.base (id int NOT NULL, note text); CREATE TABLE public.heir () INHERITS (public.base);
${copyBlock('public.heir', wide)}
  ALTER TABLE ONLY public.heir ADD CONSTRAINT heir_pkey PRIMARY KEY (id);
  ALTER TABLE ONLY public.dated ADD CONSTRAINT twice_key UNIQUE (twice);
  CREATE UNIQUE INDEX redundant ON public.dated (twice);
  ALTER TABLE ONLY public.small ADD CONSTRAINT twice_fkey FOREIGN KEY (id) REFERENCES public.dated(twice) NOT VALID;
  DROP INDEX public.redundant; ALTER DATABASE postgres RESET ALL;`;

test('several sessions give what one does', async () => {
  const file = fileOf(TANGLED);
  const outcome = async (jobs: number) => {
    const { target, value } = await newCluster();
    const { rows, tables, adaptations } = await importDump(file, { ...target, jobs });
    const transactions = Number(
      await value(
        "SELECT count(DISTINCT xmin::text) FROM pg_class WHERE relname IN ('dated_pkey', 'Odd key', 'part_pkey')",
      ),
    );
    const unanalysed = await value(
      `SELECT count(*) FROM pg_class
       WHERE relname IN ('dated', 'part') AND relname NOT IN (SELECT tablename FROM pg_stats)`,
    );
    return [transactions, { rows, tables, adaptations, unanalysed, state: await clusterState(target) }] as const;
  };
  const [[alone, expected], [several, actual]] = [await outcome(1), await outcome(4)];
  expect(actual).toEqual(expected);
  expect([alone, several, actual.rows, actual.unanalysed]).toEqual([1, 3, 6 * LARGE_ROWS + 6, '0']);
});

const SETTINGS = `CREATE ROLE keeper; ALTER DATABASE postgres SET work_mem = '7MB';
  GRANT CREATE ON DATABASE postgres TO keeper;
  COMMENT ON DATABASE postgres IS 'mine'`;
const spoilt = (row: string) => largeDump((n) => (n === 20_000 ? `${row}\t${FILLER}` : `${n}\t${n}\t${FILLER}`));

test('a failure in any session is placed as in one, and the database and roles are as they were', async () => {
  const { target } = await newCluster(SETTINGS);
  const before = await clusterState(target);
  const cases = [
    [spoilt('oops\t1'), '22P02', 'oops'],
    [spoilt('1\t1'), '23505', 'ADD CONSTRAINT child_pkey'],
    [spoilt('\\N\t1'), '23502', 'ADD CONSTRAINT child_pkey'],
    [spoilt('0\t0'), '23503', 'ADD CONSTRAINT child_fkey'],
    [largeDump().replace('btree (parent_id)', 'btree (absent)'), '42703', 'CREATE INDEX'],
    [largeDump().replace('INDEX child_parent', 'INDEX child_pkey'), '42P07', undefined],
    [`${largeDump()}ALTER DATABASE postgres SET work_mem = '9MB';\nSELECT 1/0;`, '22012', 'SELECT 1/0'],
    [largeDump().slice(0, -100_000), undefined, undefined],
  ] as const;
  for (const [sql, code, text] of cases) {
    const error = await failureOf(importDump(fileOf(sql), { ...target, jobs: 3 }));
    expect([error.server?.code, error.outcome]).toEqual([code, 'Nothing was imported.']);
    if (text) expect(error.location).toMatchObject({ line: lineOf(sql, text), excerpt: expect.stringContaining(text) });
    expect(await clusterState(target)).toEqual(before);
  }
  await importDump(fileOf(largeDump()), { ...target, jobs: 3 });
  expect([await valueOf(WAS_PARALLEL, target), await valueOf(FROZEN, target)]).toEqual(['t', 'child parent']);
  expect(fs.readdirSync(path.join(target.dataDir!, 'journal'))).toEqual([]);
});

test.for([
  ['holds a function', 'CREATE FUNCTION kept() RETURNS int RETURN 1', ''],
  ['has privileges on its schema', 'GRANT CREATE ON SCHEMA public TO PUBLIC', ''],
  ['holds a large object', 'SELECT lo_create(5)', ''],
  ['is not all that the script changes', 'CREATE ROLE old', 'ALTER ROLE old CREATEDB;\n'],
])('a database that %s comes back, and keeps its one transaction while it is in use', async ([, setup, start]) => {
  const { target } = await newCluster(setup);
  const before = await clusterState(target);
  const failing = fileOf(`${start}${largeDump()}SELECT 1/0;`);
  await failureOf(importDump(failing, { ...target, jobs: 2 }));
  expect(await clusterState(target)).toEqual(before);
  await keepBusy(target);
  await failureOf(importDump(failing, { ...target, jobs: 2 }));
  expect(await clusterState(target)).toEqual(before);
  await importDump(fileOf(`${start}${largeDump()}`), { ...target, jobs: 2 });
  expect(await valueOf(WAS_PARALLEL, target)).toBe('f');
});

test('an undo goes by what the import made, whatever the script has done to it', async () => {
  const { target, importFailure } = await newCluster('CREATE ROLE alice');
  await importDump({ name: 'shop', content: ['CREATE TABLE precious AS SELECT 1;'] }, { ...target, database: 'shop' });
  const before = await clusterState(target);
  const scripts = [
    `CREATE DATABASE staging; ALTER DATABASE shop RENAME TO spare; ALTER DATABASE staging RENAME TO shop;
     ALTER DATABASE spare RENAME TO staging;
\\connect shop\nCREATE TABLE new ();\n\\connect staging\nDROP TABLE precious;`,
    `CREATE DATABASE other IS_TEMPLATE true;\n\\connect other
     CREATE SUBSCRIPTION s CONNECTION 'dbname=none' PUBLICATION p WITH (connect = false);\n\\connect postgres\n`,
    `CREATE DATABASE other;\n\\connect other\nCREATE ROLE newcomer; BEGIN; CREATE TYPE mood AS ENUM (); COMMIT;
     ALTER TYPE mood ADD VALUE 'ok'; SELECT 'ok'::mood;`,
    'ALTER ROLE alice RENAME TO bob; CREATE DATABASE other;',
  ];
  for (const script of scripts) {
    const error = await importFailure(`${script}\nSELECT 1/0;`);
    expect([error.message, error.outcome]).toEqual(['division by zero', 'Nothing was imported.']);
    expect(await clusterState(target)).toEqual(before);
  }
});

test("a client's session and its work outlive a failed import into the empty database that it is in", async () => {
  const { target } = await newCluster();
  const server = await startServer({ ...target, port: 0, shutdownTimeout: 0 });
  onTestFinished(() => server.close());
  const client = await connect(server.url);
  await client.query('BEGIN; CREATE TABLE mine AS SELECT 1 AS n');
  await failureOf(importDump(fileOf(`${largeDump()}SELECT 1/0;`), { ...target, jobs: 2 }));
  await client.query('COMMIT');
  expect(await valueOf('TABLE mine', target)).toBe('1');
});

test('others stay out of an unfinished database, so that its undoing takes none of their work', async () => {
  const { target } = await newCluster();
  const server = await startServer({ ...target, port: 0, shutdownTimeout: 0 });
  onTestFinished(() => server.close());
  const options: ImportOptions = { ...target, database: 'fresh', jobs: 2 };
  const content = new PassThrough();
  let hasLoaded = false;
  const first = failureOf(importDump({ name: 'first', content }, { ...options, onEcho: () => (hasLoaded = true) }));
  content.write(`${largeDump()}\\echo loaded\n`);
  await until('the first import', () => hasLoaded);

  expect(await tryLogin(server.url, { database: 'fresh' })).toBe('57P03');
  const warnings: Warning[] = [];
  const second = importDump(fileOf('CREATE TABLE second ();'), {
    ...options,
    onWarning: (warning) => warnings.push(warning),
  });
  await until('the second to wait', () => warnings.some(({ message }) => message.startsWith('waiting')));
  content.end('SELECT 1/0;');
  await Promise.all([first, second]);
  expect(await rowsOf("SELECT tablename FROM pg_tables WHERE schemaname = 'public'", options)).toEqual([['second']]);
});

const inserts = (table: string, row = (n: number) => `${n}, '${FILLER}'`) =>
  lines(LARGE_ROWS, (n) => `INSERT INTO ${table} VALUES (${row(n)});`);

test('in one transaction, only the rows of tables that the import made are frozen', async () => {
  const db = await busyDatabase(
    'CREATE TABLE old_copied (id int, note text); CREATE TABLE old_inserted (LIKE old_copied)',
  );
  const tables = ['copied', 'inserted', 'begun'].map((name) => `CREATE TABLE ${name} (LIKE old_copied);`).join('');
  const large = (name: string) => copyBlock(name, wide, 2 * LARGE_ROWS);
  const sql = `${tables} INSERT INTO begun VALUES (0); ${large('copied')}${large('old_copied')}${large('begun')}
    ${inserts('inserted', (n) => (n === 15_000 ? "15000, lower('A')" : `${n}, '${FILLER}'`))}
    ${inserts('old_inserted')}`;
  await importDump(fileOf(sql), db.target);
  expect(await db.value(FROZEN)).toBe('copied inserted');
  expect(await db.rows('SELECT (SELECT count(*) FROM begun), count(DISTINCT id) FROM inserted')).toEqual([
    [String(2 * LARGE_ROWS + 1), String(LARGE_ROWS)],
  ]);
});

test("a bad row among frozen INSERTs gives the INSERT's own error", async () => {
  const db = await newDatabase();
  const filling = inserts('t', (n) => (n === 20_000 ? '0, NULL' : `${n}, '${FILLER}'`));
  const sql = `CREATE TABLE t (id int, note text NOT NULL);\n${filling}`;
  const error = await db.importFailure(sql);
  expect([error.server?.code, error.server?.where, error.location?.line]).toEqual(['23502', undefined, 20_001]);
  const { rows, failureCount } = await db.import(sql, { onError: 'continue' });
  expect([rows, failureCount, await db.value('SELECT count(*) FROM t')]).toEqual([
    LARGE_ROWS - 1,
    1,
    `${LARGE_ROWS - 1}`,
  ]);
});

test('a backlog gives back what it was given, through a small ring or with no room for a file', async () => {
  const folder = tempFolder();
  const sizes = fc.array(fc.integer({ min: 1, max: 400_000 }), { minLength: 10, maxLength: 40 });
  await fc.assert(
    fc.asyncProperty(sizes, fc.integer({ min: 1, max: 900_000 }), fc.boolean(), async (lengths, capacity, hasRoom) => {
      const backlog = new Backlog(hasRoom ? folder : path.join(folder, 'absent'), capacity);
      const pieces = lengths.map((length, newlines) => ({ bytes: Buffer.alloc(length, newlines), newlines }));
      const adding = (async () => {
        for (const piece of pieces) await backlog.add(piece);
        backlog.end();
      })();
      for (const { bytes, newlines } of pieces) {
        await new Promise(setImmediate);
        const piece = await backlog.read();
        expect([piece?.bytes.equals(bytes), piece?.newlines]).toEqual([true, newlines]);
      }
      await adding;
      expect([await backlog.read(), fs.readdirSync(folder)]).toEqual([undefined, []]);
      backlog.close();
    }),
    seeded(30),
  );
});

test('a backlog keeps what fits its file, and after a rewind gives that again before the rest', async () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 400_000 }), { minLength: 1, maxLength: 20 });
  await fc.assert(
    fc.asyncProperty(
      sizes,
      fc.integer({ min: 1, max: 3_000_000 }),
      fc.boolean(),
      async (lengths, capacity, rewinds) => {
        const backlog = new Backlog(tempFolder(), capacity);
        backlog.startKeeping();
        const adding = (async () => {
          for (const [newlines, length] of lengths.entries())
            await backlog.add({ bytes: Buffer.alloc(length, newlines), newlines });
          backlog.end();
        })();
        const readAll = async (read: () => ReturnType<Backlog['read']>) => {
          const seen = [];
          for (let piece = await read(); piece; piece = await read())
            seen.push([piece.bytes.length, piece.bytes[0], piece.bytes.at(-1)]);
          return seen;
        };
        const given = lengths.map((length, index) => [length, index, index]);
        let total = 0;
        const fitting = lengths.filter((length) => (total += length) <= capacity).length;
        expect(await readAll(() => backlog.readKept())).toEqual(given.slice(0, fitting));
        backlog.stopKeeping(rewinds);
        expect(await readAll(() => backlog.read())).toEqual(given.slice(rewinds ? 0 : fitting));
        await adding;
        backlog.close();
      },
    ),
    seeded(30),
  );
});
