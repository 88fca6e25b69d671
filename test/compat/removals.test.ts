import { expect, onTestFinished, test } from 'vitest';
import { explainRemoval } from '../../lib/compat/older-servers/removals.js';
import * as removed from '../../lib/compat/older-servers/removed-names.js';
import { openEngine } from '../../lib/engine/open-engine.js';
import { failureOf, newDatabase } from '../support/database.js';

const SETUP = `
  CREATE EXTENSION pg_stat_statements; CREATE SEQUENCE t_id_seq;
  CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
  CREATE TABLE t (a int, b text COLLATE loose UNIQUE)`;

const REFUSED: [sql: string, hint: string][] = [
  ['CREATE OPERATOR => (leftarg = int, rightarg = int, function = int4pl)', '9.5 removed =>'],
  ['CREATE ROLE pg_backup', '9.6 reserved'],
  ['SELECT CASE WHEN a > 0 THEN generate_series(1, a) END FROM t', '10 removed set-returning'],
  ['UPDATE t SET (a) = (1)', '10 removed SET (a) = (1)'],
  ['CREATE TABLE u (a unknown)', '10 removed columns of the type unknown'],
  ['SELECT t.oid FROM t', '12 removed the hidden column oid'],
  ['CREATE UNIQUE INDEX ON t (oid)', '12 removed the hidden column oid'],
  ['ALTER TABLE t ADD UNIQUE (oid)', '12 removed the hidden column oid'],
  ['SELECT consrc FROM pg_constraint', '12 removed pg_constraint.consrc; use pg_get_constraintdef(oid)'],
  ['UPDATE pg_class SET reltriggers = 0', '8.4 removed pg_class.reltriggers'],
  ['CREATE FUNCTION f(opaque) RETURNS int LANGUAGE sql RETURN 1', '13 removed the type opaque'],
  [
    `CREATE CONSTRAINT TRIGGER k AFTER INSERT ON t FROM t FOR EACH ROW EXECUTE PROCEDURE "RI_FKey_check_ins"();
     INSERT INTO t VALUES (1)`,
    '13 removed foreign keys that are written as triggers',
  ],
  [`SELECT jsonb_to_tsvector('{}'::jsonb, '["strinq"]')`, '13 removed the misspellings'],
  ['CREATE AGGREGATE g(anyarray) (sfunc = array_cat, stype = anyarray)', '14 changed the arguments'],
  ['CREATE OPERATOR ## (leftarg = bigint, function = factorial)', '14 removed postfix'],
  ['SELECT !! 3', '14 removed !!'],
  ["SELECT box '(0,0),(2,2)' ~ box '(0,0),(1,1)'", '14 removed @ and ~'],
  ['SELECT extract(hour FROM current_date)', '14 removed the units'],
  ['SELECT a IS NOT OF (text) FROM t', '14 removed IS OF'],
  ['SELECT t_id_seq.min_value FROM t_id_seq', '14 removed the row types of sequences'],
  ['SET "app.jwt-secret" = 1', '14 removed such names'],
  [
    'CREATE VIEW v AS SELECT NULL::text AS b; CREATE OR REPLACE VIEW v AS SELECT b FROM t',
    '15 removed this from CREATE OR REPLACE VIEW',
  ],
  ['SELECT array_to_tsvector(\'{a,""}\')', '15 removed empty lexemes'],
  ["SELECT $$'' 'a'$$::tsvector", '15 removed empty lexemes'],
  ['SELECT chr(-1)', '15 removed chr()'],
  ['SELECT 1 AS U&""', '15 removed the empty name'],
  ['DO $$ BEGIN END $$; SET plpgsql.mine = 1', '15 removed custom settings'],
  ["CREATE FUNCTION f(text) RETURNS bool LANGUAGE c AS 'pgxml', 'xml_is_well_formed'", '15 removed this function'],
  ["CREATE FUNCTION f() RETURNS int LANGUAGE plpythonu AS 'return 1'", '15 removed Python 2'],
  ['CREATE EXTENSION plpython2u', '15 removed Python 2'],
  ["SELECT '1.type()'::jsonpath", '15 removed 1.type()'],
  ['SELECT 1from t', '15 removed'],
  ['CREATE RULE "_RETURN" AS ON SELECT TO t DO INSTEAD SELECT 1 AS a, \'\' AS b', '16 removed the rule'],
  ['CREATE TABLE u (a int GENERATED ALWAYS AS (1) STORED) INHERITS (t)', '16 removed columns that only a child'],
  [
    'CREATE TABLE u (a int GENERATED ALWAYS AS (1) STORED, b text COLLATE loose); ALTER TABLE u INHERIT t',
    '16 removed columns that only a child',
  ],
  [
    'CREATE UNIQUE INDEX k ON t (a) NULLS NOT DISTINCT; ALTER TABLE t ADD PRIMARY KEY USING INDEX k',
    '16 removed NULLS NOT DISTINCT',
  ],
  ['INSERT INTO system_user VALUES (1)', '16 made system_user a keyword'],
  ['CREATE TABLE u (b text REFERENCES t (b))', '18 removed foreign keys'],
];

const MISTAKES = [
  'SELECT t.total_time FROM t',
  'SELECT max_value FROM t',
  'SELECT nope FROM pg_class',
  'SELECT pg_current_log_location()',
  'SELECT 1::abstim',
  'SELECT a ~ 1 FROM t',
  'SELECT array_cat(1, 2)',
  'CREATE TABLE u PARTITION OF t OF t',
  'SET work_men = 1',
  'SELECT 1 AS ""',
  "SELECT $$'a$$::tsvector",
];

function uses(names: ReadonlyMap<string, unknown>, sql: (name: string) => string): [string, string][] {
  return Array.from(names.keys(), (name) => [sql(name), name]);
}

// The server still knows these two, so long as they are off.
const SETTINGS = new Map([...removed.REMOVED_SETTINGS, ...removed.REMOVED_READ_ONLY_SETTINGS]);
for (const name of ['default_with_oids', 'ssl_renegotiation_limit']) SETTINGS.delete(name);

const MISSING = [
  ...uses(removed.REMOVED_FUNCTIONS, (name) => `SELECT ${name}()`),
  ...uses(removed.REMOVED_TYPES, (name) => `CREATE TABLE u (a ${name}[])`),
  ...uses(removed.REMOVED_CATALOGS, (name) => `TABLE pg_catalog.${name}`),
  ...uses(removed.REMOVED_OPERATOR_CLASSES, (name) => `CREATE INDEX ON t (a ${name})`),
  ...uses(SETTINGS, (name) => `SHOW ${name}`),
  ...uses(removed.REMOVED_COLUMNS, (name) => {
    const { relation } = removed.REMOVED_COLUMNS.get(name)!;
    if (relation === undefined) return `SELECT ${name} FROM t_id_seq`;
    return `SELECT x.${name} FROM ${relation.startsWith('pg_') ? '' : 'information_schema.'}${relation} x`;
  }),
];

test("the server's error for what a release removed is explained, and that for a mistake is not", async () => {
  const db = await newDatabase(SETUP);
  const engine = await openEngine(db.target);
  const connection = await engine.connectPlain(db.target.database);
  onTestFinished(() => connection.close().then(() => engine.close()));
  const hintFor = async (sql: string) =>
    explainRemoval(await failureOf(connection.run(sql)), { bytes: Buffer.from(sql), standardStrings: true });

  for (const [sql, hint] of [...REFUSED, ...MISSING]) expect.soft((await hintFor(sql)) ?? '', sql).toContain(hint);
  for (const sql of MISTAKES) expect.soft(await hintFor(sql), sql).toBeUndefined();

  const qualified = await failureOf(connection.run('SELECT pg_stat_activity.waiting FROM pg_stat_activity'));
  expect(explainRemoval(qualified)).toBe('PostgreSQL 9.6 removed pg_stat_activity.waiting; use wait_event_type');
  const marker = await db.importFailure('COPY t (a) FROM stdin;\n1\\.\n\\.\n');
  expect(explainRemoval(marker)).toContain('18 removed \\.');
});
