import { expect, test } from 'vitest';
import { commandTag } from '../../lib/sql/description/command-tag.js';
import { describe } from '../../lib/sql/description/describe.js';
import type { Description } from '../../lib/sql/description/description.js';
import { findOperators } from '../../lib/sql/operators.js';
import { mayBeDefinition, mayComputeSettingName, mayNameGrantor, namePrefilter } from '../../lib/sql/prefilters.js';
import { droppedObject, forLargeObjects } from '../../lib/sql/retarget.js';
import { tokenize } from '../../lib/sql/tokens.js';
import { sql } from '../support/sql-text.js';

const read = (text: string) => describe(sql(text));

/** By kind, so that a new kind cannot be left without an example. */
const HEADS: Record<Description['kind'], [string, object][]> = {
  transaction: [
    ['BEGIN READ ONLY', { control: { action: 'begin', readOnly: true } }],
    ['END AND CHAIN', { control: { action: 'commit', chain: true } }],
    ['ROLLBACK TO "Point"', { control: { action: 'rollback-to', name: 'Point' } }],
    ['SET TRANSACTION READ WRITE', { control: { action: 'set-mode' } }],
    ["PREPARE TRANSACTION 'x'", { control: { action: 'two-phase' } }],
  ],
  set: [
    ["SET LOCAL app.id TO 'commit'", { change: { name: 'app.id', local: true, value: 'commit' } }],
    ["SET TIME ZONE 'UTC'", { change: { name: 'timezone', local: false } }],
    ['SET SESSION AUTHORIZATION bob', { change: { name: 'session_authorization', value: 'bob' } }],
    ['RESET ALL', { verb: 'reset', change: { name: 'all' } }],
  ],
  'set-constraints': [['SET CONSTRAINTS ALL DEFERRED', {}]],
  discard: [
    ['DISCARD ALL', { isAll: true }],
    ['DISCARD TEMP', { isAll: false }],
  ],
  insert: [['INSERT INTO s."Only" VALUES (1)', { table: ['s', 'Only'] }]],
  update: [['UPDATE ONLY t SET a = 1', { table: ['t'] }]],
  delete: [['DELETE FROM "only"', { table: ['only'] }]],
  merge: [['MERGE INTO t USING u ON true WHEN MATCHED THEN DELETE', { table: ['t'] }]],
  refresh: [['REFRESH MATERIALIZED VIEW CONCURRENTLY s.m', { table: ['s', 'm'] }]],
  copy: [
    ['COPY t (a) FROM stdin', { table: ['t'], columns: ['a'], direction: 'from', endpoint: 'client' }],
    ["COPY (SELECT FROM t) TO 'program'", { table: [], direction: 'to', endpoint: 'file' }],
  ],
  query: [
    ["SELECT pg_catalog.setval('s', 5, true)", { builtInCall: { name: 'setval', subject: 's' } }],
    ["SELECT setval('s', max(id)) FROM t", { builtInCall: undefined }],
    ['(SELECT 1)', { verb: 'select' }],
    ['WITH x AS (DELETE FROM t) TABLE u', { verb: 'with' }],
    ['EXECUTE p', { verb: 'execute' }],
  ],
  do: [["DO 'BEGIN END'", {}]],
  call: [['CALL p()', {}]],
  create: [
    ['CREATE TEMP TABLE IF NOT EXISTS t ()', { object: 'table', modifiers: ['temp'], name: ['t'] }],
    ['CREATE UNIQUE INDEX CONCURRENTLY ON t (a)', { object: 'index', name: [], concurrently: { kind: 'word' } }],
    ['CREATE INDEX "concurrently" ON t (a)', { name: ['concurrently'], concurrently: undefined }],
    ['CREATE OR REPLACE FUNCTION s.f() RETURNS int RETURN 1', { object: 'function', name: ['s', 'f'] }],
    ['CREATE USER bob', { object: 'role', name: ['bob'] }],
    ['CREATE USER MAPPING FOR bob SERVER s', { object: 'user mapping', name: [] }],
    ['CREATE SCHEMA AUTHORIZATION bob', { object: 'schema', name: ['bob'] }],
  ],
  alter: [
    ['ALTER TABLE IF EXISTS ONLY t OWNER TO bob', { object: 'table', name: ['t'], action: ['owner', 'to'] }],
    ['ALTER DATABASE a RENAME TO b', { object: 'database', newName: 'b' }],
    ['ALTER TABLE t DETACH PARTITION p CONCURRENTLY', { concurrently: { kind: 'word' } }],
    ['ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO bob', { object: 'default privileges', name: [] }],
    ["ALTER SYSTEM SET work_mem = '1MB'", { object: 'system', name: [] }],
  ],
  drop: [
    ['DROP MATERIALIZED VIEW a, s.b CASCADE', { object: 'materialized view', names: [['a'], ['s', 'b']] }],
    ['DROP PROCEDURAL LANGUAGE plpgsql', { object: 'language', name: ['plpgsql'] }],
    ['DROP OWNED BY bob', { object: 'owned', names: [] }],
  ],
  grant: [
    ['GRANT SELECT ON a, b TO bob', { object: 'table', names: [['a'], ['b']] }],
    ['GRANT SELECT ON sequence TO bob', { object: 'table', names: [['sequence']] }],
    ['GRANT "on" TO bob', { object: 'role' }],
  ],
  revoke: [['REVOKE ALL ON LARGE OBJECT 5 FROM bob', { object: 'large object' }]],
  comment: [["COMMENT ON SCHEMA s IS 'ON TABLE t'", { object: 'schema', names: [['s']] }]],
  'security-label': [["SECURITY LABEL FOR anon ON ROLE bob IS 'x'", { object: 'role', names: [['bob']] }]],
  vacuum: [['VACUUM (FULL, ANALYZE) a (x, y), s.b', { tables: [['a'], ['s', 'b']] }]],
  reindex: [['REINDEX TABLE t', {}]],
  cluster: [['CLUSTER t', {}]],
  declare: [
    ['DECLARE c CURSOR WITH HOLD FOR SELECT 1', { cursor: 'c', outlivesTransaction: true }],
    ['DECLARE c CURSOR FOR WITH hold AS (SELECT) TABLE hold', { outlivesTransaction: false }],
  ],
  other: [
    ['TRUNCATE t', { verb: 'truncate' }],
    ['PREPARE p AS SELECT 1', { verb: 'prepare' }],
    ['"insert" INTO t', { verb: '' }],
    ['', { verb: '' }],
  ],
};
const heads = Object.entries(HEADS).flatMap(([kind, examples]) =>
  examples.map(([text, head]) => ({ text, head: { kind, ...head } })),
);

/** The names of the traits that hold. */
function flags(text: string): string[] {
  const { traits } = read(text);
  return [traits, traits.access, traits.execution, traits.relations].flatMap((group) =>
    Object.getOwnPropertyNames(Object.getPrototypeOf(group)).filter((name) => Reflect.get(group, name) === true),
  );
}

/** For each trait, a statement that has it and a like one that does not. */
const FLAGS: [trait: string, has: string, lacks: string][] = [
  ['changesRows', 'DELETE FROM t', "SELECT 'DELETE FROM t'"],
  ['isOpaque', "SELECT setval('s', f())", "SELECT setval('s', 1)"],
  ['definesRoutine', "CREATE PROCEDURE p() AS ''", 'CREATE TABLE "function" ()'],
  ['mayDefineRoutine', "DO $$ BEGIN EXECUTE 'CREATE FUNCTION'; END $$", "DO $$ BEGIN RAISE 'CREATE FUNCTION'; END $$"],
  ['mayDefineTrigger', 'CREATE RULE r AS ON INSERT TO t DO NOTHING', "SELECT 'create trigger'"],
  ['computesValues', 'CREATE TABLE t AS SELECT 1', 'CREATE TABLE t (a int GENERATED ALWAYS AS (1) STORED)'],
  [
    'computesValues',
    'ALTER TABLE t ADD CONSTRAINT c UNIQUE (a), ADD COLUMN b int DEFAULT 1',
    'ALTER TABLE t ADD "default" int',
  ],
  ['evaluates', 'REFRESH MATERIALIZED VIEW m', 'CREATE VIEW v AS SELECT f()'],
  ['readsClock', 'INSERT INTO t VALUES ("now" /**/ ())', "INSERT INTO t (now) VALUES ('now()')"],
  ['asksForDefaults', 'UPDATE t SET a = DEFAULT', "UPDATE t SET a = 'default'"],
  ['definesForeignKey', 'CREATE TABLE t (a int REFERENCES u)', 'CREATE TABLE t ("references" int)'],
  ['defersChecks', 'ALTER TABLE t ADD UNIQUE (a) DEFERRABLE', "COMMENT ON TABLE t IS 'deferrable'"],
  ['setsConstraints', 'DO $$ BEGIN SET CONSTRAINTS ALL DEFERRED; END $$', 'UPDATE t SET "constraints" = 1'],
  ['addsEnumValue', "ALTER TYPE e ADD VALUE 'x'", "ALTER TYPE e RENAME VALUE 'add value' TO 'x'"],
  ['mayCommitInside', 'DO $$ BEGIN COMMIT; END $$', 'DO $$ BEGIN /* COMMIT */ END $$'],
  ['dropsRoles', "SELECT run('DROP ROLE bob')", "SELECT * FROM (VALUES ('DROP ROLE bob')) t"],
  ['switchesAllTriggers', 'ALTER TABLE t DISABLE TRIGGER ALL', 'ALTER TABLE t DISABLE TRIGGER "all"'],
  ['namesTablespace', 'CREATE TABLE t () TABLESPACE x', 'CREATE TABLE "tablespace" ()'],
  ['runsProgram', "COPY t FROM PROGRAM 'true'", "COPY t FROM 'program'"],
  ['writesFile', "COPY (TABLE t) TO '/f' CSV", "COPY t FROM '/f'"],
  [
    'writesFile',
    "DO $$ BEGIN IF true THEN COPY t TO '/f'; END IF; END $$",
    "DO $$ BEGIN RAISE 'copy t to ''f'''; END $$",
  ],
  ['writesFile', "DO $$ BEGIN EXECUTE 'COPY t TO ' || f; END $$", "DO $$ BEGIN SET a.copy TO 'f'; END $$"],
  ['writesFile', "DO $$ BEGIN q := 'COPY t TO ''' || f; END $$", "DO $$ BEGIN q := 'copy rows to archive'; END $$"],
  ['usesSequences', "INSERT INTO t VALUES (nextval('s'))", "INSERT INTO t VALUES ('nextval(s)')"],
  ['insertsManyRows', 'INSERT INTO t VALUES (1), (2)', "INSERT INTO t VALUES ('1), (2')"],
  [
    'changesPrivileges',
    'ALTER DEFAULT PRIVILEGES REVOKE ALL ON TYPES FROM x',
    'ALTER TABLE "default privileges" ADD a int',
  ],
  ['changesOwner', 'ALTER FUNCTION f() OWNER TO bob', 'ALTER TABLE t RENAME COLUMN owner TO keeper'],
  ['namesGrantor', 'GRANT a TO b GRANTED /**/ BY c', 'GRANT a TO "granted by"'],
  ['mayRemoveRoles', 'DO $$ BEGIN DROP ROLE x; END $$', "DO $$ BEGIN RAISE 'drop'; END $$"],
  [
    'mayComputeRoles',
    `DO $$ BEGIN EXECUTE 'ALTER TABLE "' || t || '" OWNER TO "' || r || '"'; END $$`,
    "DO $$ BEGIN EXECUTE 'SELECT 1'; /* grant */ END $$",
  ],
  ['mayGiveToRoles', "DO $$ BEGIN EXECUTE 'GRANT'; END $$", "DO $$ BEGIN EXECUTE 'REVOKE'; /* role */ END $$"],
  ['returnsChangedRows', 'DELETE FROM t RETURNING a', "INSERT INTO t VALUES ('returning')"],
  ['mayWrite', 'COPY (DELETE FROM t RETURNING a) TO stdout', `SELECT 'delete' AS "update"`],
  ['mayWrite', 'GRANT a TO b', 'SHOW ALL'],
  ['mayChangeSettings', 'ROLLBACK', "SELECT 'reset all'"],
  ['mayChangeLexing', "SET NAMES 'latin1'", "SET application_name = 'client_encoding'"],
  ['mayChangeLexing', "SELECT set_config(lower('X'), 'off', false)", "SET client_encoding TO 'UTF8'"],
  ['mayChangeLexing', 'SET U&"client_encoding" = latin1', 'SET standard_conforming_strings = on'],
  ['switchesRole', 'DO $$ BEGIN SET LOCAL ROLE x; END $$', 'DO $$ BEGIN UPDATE t SET role = 1; END $$'],
  ['bringsUserCode', `CREATE TABLE t (a text DEFAULT "current_setting"('a.b'))`, "CREATE TYPE e AS ENUM ('function')"],
  ['runsStoredExpressions', 'CREATE /**/ INDEX ON t (a)', "ALTER TABLE t ALTER a SET DEFAULT 'check'"],
  ['createsRelation', 'CREATE FOREIGN TABLE t () SERVER s', 'CREATE TEMP TABLE t ()'],
  ['altersTable', 'ALTER\nTABLE t ADD a int', 'ALTER TABLESPACE t RENAME TO u'],
  ['dropsPart', 'ALTER TABLE t\nDROP CONSTRAINT c', "ALTER TABLE s.drop ALTER a SET DEFAULT ' drop '"],
  ['switchesTriggers', 'ALTER TABLE t ENABLE TRIGGER x', 'ALTER TABLE "a enable trigger b" ADD a int'],
];

test.for(heads)('describes $text', ({ text, head }) => {
  expect(read(text)).toMatchObject(head);
});

test.for(FLAGS)('%s holds for %s', ([trait, has, lacks]) => {
  expect(flags(has)).toContain(trait);
  expect(flags(lacks)).not.toContain(trait);
});

const WORDS = FLAGS.map(([, has]) => has.replace(/['"$\n]|\/\*\*\//g, ' ')).join('; ');

test('comments between the words change nothing', () => {
  const plain = [...heads.map(({ text }) => text), ...FLAGS.flatMap(([, ...texts]) => texts)];
  for (const text of plain) {
    const gaps = Array.from(tokenize(sql(text))).filter(({ end }) => text[end] === ' ');
    const commented = gaps.reduceRight((all, { end }) => `${all.slice(0, end)} /* ${WORDS} */${all.slice(end)}`, text);
    const summary = (each: string) => [read(each).kind, commandTag(read(each)), flags(each)];
    expect(summary(`${commented} -- ${WORDS}`), text).toEqual(summary(text));
  }
});

test.for([
  "INSERT INTO t VALUES ('%')",
  'UPDATE "%" SET a = $x$%$x$',
  `SELECT '%' AS "%" FROM t WHERE a IN ('%')`,
  `CREATE TABLE "%" (a text DEFAULT '%')`,
  `ALTER TABLE "%" ALTER a SET DEFAULT E'%'`,
  "COMMENT ON TABLE t IS '%'",
  "SET application_name = '%'",
  'GRANT SELECT ON "%" TO "%"',
  "DO $$ BEGIN RAISE NOTICE '%'; END $$",
  `CREATE FUNCTION f() RETURNS text LANGUAGE sql AS $$ SELECT '%' /* % */ $$`,
  "CREATE FUNCTION f() RETURNS text RETURN '%'",
])('words in strings and quoted names change nothing: %s', (template) => {
  // The guard against COPY ... PROGRAM distrusts every string of a DO block, which may hand it to a function.
  const words = template.startsWith('DO') ? WORDS.replace('PROGRAM', '') : WORDS;
  expect(flags(template.replaceAll('%', words))).toEqual(flags(template.replaceAll('%', 'x')));
});

test.for<[string, object]>([
  ["SELECT set_config('A.b', 'x', true)", { settingChanges: [{ name: 'a.b', value: 'x', local: true }] }],
  ['DO $$ BEGIN SET a.b = 1; UPDATE t SET c = 2; END $$', { settingChanges: [{ name: 'a.b', local: false }] }],
  ["SELECT 'set_config(a, b, true)'", { settingChanges: [] }],
  ['ALTER SEQUENCE s.q RESTART WITH 5', { sequencesSet: { sequences: ['q'], tables: [] } }],
  ['CREATE TEMP TABLE t () ON COMMIT DROP', { onCommitTables: [{ name: 't', action: 'drop' }] }],
  ['INSERT INTO t (a) VALUES (1)', { insertHead: { table: ['t'], columns: ['a'] } }],
  [`SELECT "pg_catalog"."setval"('"S".q', 1)`, { names: { restoredSequence: ['S', 'q'] } }],
  ["SELECT mine.setval('q', 1)", { names: { leadingCall: undefined } }],
  [
    "ALTER TABLE t /* current_setting('a.a') */ ADD a int DEFAULT current_setting('a.b')::int",
    { names: { settingRead: 'a.b' } },
  ],
  ['DROP TRIGGER IF EXISTS x ON s.t', { relations: { subject: ['s', 't'] } }],
  ['ALTER TABLE p\nATTACH PARTITION c DEFAULT', { relations: { partitioning: { parent: ['p'], partition: ['c'] } } }],
  ['CREATE TABLE c\nPARTITION OF p DEFAULT', { relations: { partitioning: { parent: ['p'], partition: ['c'] } } }],
  [
    'ALTER TABLE t ADD CONSTRAINT k FOREIGN KEY (a) REFERENCES u',
    { relations: { checkedReference: ['u'], newIndex: 'k' } },
  ],
  ['ALTER TABLE t ADD FOREIGN KEY (a) REFERENCES u NOT VALID', { relations: { checkedReference: undefined } }],
  ['CREATE INDEX "a USING hnsw b" ON t USING btree (a)', { relations: { indexMethod: 'btree' } }],
  [
    'ALTER TABLE t ALTER a ADD GENERATED ALWAYS AS IDENTITY (SEQUENCE NAME s.q)',
    { relations: { identitySequence: ['s', 'q'] } },
  ],
  ["CREATE TABLE t (a int DEFAULT nextval('q'::regclass), b text DEFAULT 'r')", { relations: { sequences: [['q']] } }],
  [
    `CREATE VIEW v AS SELECT "from" x FROM "table" JOIN s.u ON 't'`,
    { relations: { mentioned: [['v'], ['table'], ['s', 'u']] } },
  ],
])('the traits of %s', ([text, traits]) => {
  expect(read(text).traits).toMatchObject(traits);
});

test.for<[string, boolean]>([
  ['SET "a" /**/ . B = 1', true],
  ['SET "a.b" = 1', true],
  ['SELECT set_config(key, value, false) FROM json_each_text(\'{"a.b": 1}\')', true],
  ["DO $$ BEGIN EXECUTE 'SET a.b = ' || 1; END $$", true],
  ["PREPARE p AS SELECT mine('a.b')", true],
  ["SELECT 'SET a.b = 1' -- a.b", false],
])('whether %s names a setting', ([text, expected]) => {
  expect(namePrefilter(['a.b'])(sql(text))).toBe(true);
  expect(read(text).traits.names.hasSetting(['a.b'])).toBe(expected);
});

test('a statement is described once', () => {
  const statement = sql('SELECT 1');
  expect(describe({ ...statement })).toBe(describe(statement));
});

test('no comment hides a statement from a prefilter', () => {
  expect([
    mayBeDefinition(sql('/* select */ GRANT a TO b')),
    mayNameGrantor(sql('GRANT a TO b GRANTED -- x\n BY c')),
    mayComputeSettingName(sql('SELECT set_config(/**/ $1, $2, true)')),
    namePrefilter(['a.b'])(sql('TABLE a. /**/ b')),
  ]).not.toContain(false);
});

test('operators, dropped objects and large objects are found by their tokens', () => {
  expect(findOperators(Array.from(tokenize(sql("a <-> b +/* @@ */- '##'"))))).toEqual(['<->', '+', '-']);
  const dropped = (text: string) => droppedObject(sql(text))?.toString();
  expect(dropped('DROP TYPE "a CASCADE;" CASCADE;\n')).toBe('TYPE "a CASCADE;"');
  expect(dropped('DROP TABLE cascade;\n')).toBe('TABLE cascade');
  const grant = (oid: number) => `GRANT ALL ON LARGE OBJECT ${oid} TO "LARGE OBJECT 1";`;
  expect(forLargeObjects(sql(grant(1)), ['2', '3']).toString()).toBe(grant(2) + grant(3));
});
