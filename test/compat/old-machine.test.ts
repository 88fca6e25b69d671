import { expect, test } from 'vitest';
import { icuLocaleFor } from '../../lib/compat/locales.js';
import { newDatabase, uniqueName } from '../support/database.js';
import { lines } from '../support/sql-text.js';

test.for([
  ['German_Germany.1252', 'de-DE'],
  ['English_United States.1252', 'en-US'],
  ['English_United Kingdom.1252', 'en-GB'],
  ['Chinese (Simplified)_China.936', 'zh-CN'],
  ['Norwegian Bokmål_Norway.1252', 'no-NO'],
  ['sv_SE.UTF-8', 'sv-SE'],
  ['de_DE@euro', 'de-DE'],
  ['pt-BR', 'pt-BR'],
  ['Nonsense_Land.1', undefined],
] as const)('the ICU locale for %s is %s', ([locale, expected]) => {
  expect(icuLocaleFor(locale)).toBe(expected);
});

const EMPTY_PATH = "SELECT pg_catalog.set_config('search_path', '', false); SET check_function_bodies = false;";
const FUNCTIONS = `${EMPTY_PATH}
  CREATE FUNCTION public.inner_f(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 * 2';
  CREATE FUNCTION public."Mid"(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN inner_f($1); END';
  CREATE FUNCTION public.outer_f(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT "Mid"($1)';`;

test.for([
  [
    'tablespace',
    `CREATE TABLESPACE fast LOCATION '/mnt/x'; GRANT ALL ON TABLESPACE fast TO PUBLIC;
     CREATE TABLE t (a int PRIMARY KEY USING INDEX TABLESPACE fast) TABLESPACE fast;
     ALTER TABLE t SET TABLESPACE fast; INSERT INTO t VALUES (1);`,
    'TABLE t',
    '1',
  ],
  [
    'locale',
    `CREATE TABLE t (a text COLLATE pg_catalog."sv_SE.utf8"); INSERT INTO t VALUES ('ä'), ('z')`,
    'SELECT min(a) FROM t',
    'z',
  ],
  ['setting', 'SET gp_default_storage_options = 1; CREATE TABLE t AS SELECT 1', 'TABLE t', '1'],
  [
    'setting',
    "CREATE TABLE t (a int, b text DEFAULT current_setting('app.tenant'));\nCOPY t (a) FROM stdin;\n1\n\\.\n",
    'SELECT b FROM t',
    '',
  ],
  [
    'setting',
    `CREATE TABLE t (a int, b text DEFAULT current_setting('app.tenant'));` +
      lines(30, () => 'INSERT INTO t VALUES (1);'),
    'SELECT count(b) FROM t',
    '30',
  ],
  [
    'setting',
    "CREATE TABLE t (a int); ALTER TABLE t ADD COLUMN b uuid DEFAULT current_setting('app.tenant')::uuid",
    'SELECT count(b) FROM t',
    '0',
  ],
  [
    'oids',
    'SET default_with_oids = true; CREATE TABLE t (a int) WITH OIDS; ' +
      'CREATE TABLE u () WITH (fillfactor = 50, OIDS = TRUE); ALTER TABLE u SET WITH OIDS;\n' +
      'COPY t (a) FROM stdin WITH OIDS;\n999\t1\n\\.\n',
    'TABLE t',
    '1',
  ],
  [
    'schema',
    `CREATE SCHEMA public; DROP EXTENSION plpgsql; CREATE PROCEDURAL LANGUAGE plpgsql;
     CREATE EXTENSION plpgsql; CREATE TABLE t AS SELECT 1`,
    'TABLE t',
    '1',
  ],
  [
    'search-path',
    `${FUNCTIONS} CREATE TABLE public.t (a int CHECK (public.outer_f(a) > 0)); INSERT INTO public.t VALUES (1);`,
    'TABLE t',
    '1',
  ],
  [
    'search-path',
    `${FUNCTIONS}
     CREATE MATERIALIZED VIEW public.t AS SELECT public.outer_f(2) WITH NO DATA;
     REFRESH MATERIALIZED VIEW public.t`,
    'REFRESH MATERIALIZED VIEW t; TABLE t',
    '4',
  ],
  [
    'generated-column',
    'CREATE TABLE t (g text GENERATED ALWAYS AS (upper(a)) STORED, a text);\n' +
      'COPY t (g, a) FROM stdin CSV HEADER;\ng,a\n"x,""\ny","a,b"\n\\.\n',
    'SELECT g FROM t',
    'A,B',
  ],
  [
    'generated-column',
    'CREATE TABLE t (a text, g text GENERATED ALWAYS AS (upper(a)) STORED);\nCOPY t FROM stdin;\na\\\tb\told\n\\.\n',
    'SELECT g FROM t',
    'A\tB',
  ],
  [
    'extension',
    `CREATE EXTENSION pg_stat_statements;
     GRANT ALL ON FUNCTION public.pg_stat_statements_reset(a oid, b oid, c bigint) TO PUBLIC;
     GRANT ALL ON FUNCTION pg_catalog.pg_start_backup(text) TO PUBLIC`,
    'SELECT 1',
    '1',
  ],
  [
    'schema',
    '-- PostgreSQL database dump\n' +
      'ALTER TABLE ONLY t DROP CONSTRAINT k; DROP TABLE t; DROP FUNCTION f(); CREATE TABLE t AS SELECT 1;\n' +
      '-- PostgreSQL database dump complete',
    'TABLE t',
    '1',
  ],
  ['platform', `SELECT pg_catalog.setval('"auth"."refresh_tokens_id_seq"', 1, false)`, 'SELECT 1', '1'],
  [
    'locale',
    `SET lc_monetary = 'de_DE.UTF-8'; CREATE TABLE t AS SELECT 'a' COLLATE pg_catalog."C.UTF-8"`,
    'TABLE t',
    'a',
  ],
  [
    'setting',
    `CREATE TABLE t (a text COMPRESSION lz4); CREATE VIEW v AS TABLE t;
     ALTER TABLE ONLY v ALTER COLUMN a SET (pg_attver='1');
     ALTER TABLE t ALTER a SET (pg_attver=1, n_distinct=2)`,
    "SELECT attoptions @> '{n_distinct=2}' FROM pg_attribute WHERE attrelid = 't'::regclass AND attnum = 1",
    't',
  ],
  [
    'cluster',
    `ALTER SYSTEM SET work_mem = '1GB'; DROP ROLE ${uniqueName('absent')}; CREATE ROLE postgres`,
    'SHOW work_mem',
    '4MB',
  ],
])('pg-dump repairs what strict fails on: %s (%#)', async ([feature, script, check, expected]) => {
  const db = await newDatabase();
  await db.importFailure(script!, { compat: 'strict', dryRun: true });
  const { adaptations } = await db.import(script!);
  // Rows that are stored under a setting which nobody has set get a word.
  const warned = /app\.tenant[^]*(?:INSERT|COPY)/.test(script!)
    ? [expect.stringContaining('nobody has set app.tenant')]
    : [];
  const messages = db.warnings.map(({ message }) => message);
  expect([new Set(adaptations.map((adaptation) => adaptation.feature)), await db.value(check!), messages]).toEqual([
    new Set([feature]),
    expected,
    warned,
  ]);
});

test('a subscription is created disabled, unconnected and without a slot', async () => {
  const db = await newDatabase();
  await db.import(
    `CREATE SUBSCRIPTION s CONNECTION 'host=/nonexistent' PUBLICATION p
       WITH (enabled, slot_name = 'live', binary = true);
     ALTER SUBSCRIPTION s ENABLE;`,
  );
  expect(await db.rows('SELECT subenabled, subslotname, subbinary FROM pg_subscription; DROP SUBSCRIPTION s')).toEqual([
    ['f', null, 't'],
  ]);
});

test('a function that is simply broken stays as it is', async () => {
  const db = await newDatabase();
  const { failures, adaptations } = await db.import(
    `${EMPTY_PATH} CREATE FUNCTION public.f() RETURNS int LANGUAGE sql AS 'SELECT nope()';
     CREATE TABLE public.t (a int); INSERT INTO public.t VALUES (public.f());`,
    { onError: 'continue' },
  );
  expect([failures.length, adaptations, await db.value("SELECT proconfig FROM pg_proc WHERE proname = 'f'")]).toEqual([
    1,
    [],
    null,
  ]);
});
