import { expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { newDatabase, uniqueName } from '../support/database.js';
import { lines } from '../support/sql-text.js';

const [ADMIN, READER, OWNER] = ['admin', 'reader', 'owner'].map(uniqueName);

interface Case {
  script: string;
  /** The names in its adaptations. */
  reported: string;
  check: string;
  expected: string;
}

const CASES: Record<string, Case> = {
  'aggregates and operators over anyarray keep their signatures': {
    script: `CREATE AGGREGATE gather(anyarray) (SFUNC = array_cat, STYPE = anyarray, INITCOND = '{}');
      ALTER AGGREGATE gather(anyarray) OWNER TO CURRENT_USER; COMMENT ON AGGREGATE gather(anyarray) IS 'joins';
      CREATE SCHEMA "Other";
      CREATE AGGREGATE "Other".pile (BASETYPE = anyelement, SFUNC = array_append, STYPE = anyarray);
      CREATE OPERATOR "Other".- (PROCEDURE = pg_catalog.array_remove, LEFTARG = anyarray, RIGHTARG = anyelement);
      CREATE OPERATOR ## (PROCEDURE = array_position, LEFTARG = anyarray, RIGHTARG = anyelement);
      CREATE AGGREGATE gather_too(anyarray) (SFUNC = array_cat, STYPE = anyarray);`,
    reported: 'pgkit_array_cat, Other.pgkit_array_append, Other.pgkit_array_remove, pgkit_array_position',
    check: `SELECT concat(gather(a), "Other".pile(a[1]) OPERATOR("Other".-) 1, gather_too(a) ## 3)
      FROM (VALUES ('{1}'::int[]), ('{2,3}')) v (a)`,
    expected: '{1,2,3}{2}3',
  },
  'Python 2 is stood in for, and SIMILAR TO keeps the form that dumps had before 13': {
    script: `CREATE EXTENSION IF NOT EXISTS plpythonu WITH SCHEMA pg_catalog;
      CREATE OR REPLACE PROCEDURAL LANGUAGE plpython2u;
      CREATE FUNCTION py1() RETURNS int LANGUAGE plpythonu AS 'return 1';
      CREATE FUNCTION py2() RETURNS int LANGUAGE plpython2u AS 'return 2';
      CREATE VIEW alike AS SELECT 'ab' ~ similar_escape('a%', NULL::text) AS is_alike;`,
    reported: '',
    check: "SELECT concat(is_alike, 'py1'::regproc, 'py2'::regproc) FROM alike",
    expected: 'tpy1py2',
  },
  'a column that only a child generates is computed, also in its heirs and with triggers off': {
    script: `CREATE FUNCTION twice(int) RETURNS int IMMUTABLE LANGUAGE sql RETURN $1 * 2;
      CREATE TABLE parent (found int, "B" numeric(4, 1));
      CREATE TABLE child ("B" numeric(4, 1) GENERATED ALWAYS AS (twice(found)) STORED NOT NULL,
                          own int GENERATED ALWAYS AS (found + 1) STORED) INHERITS (parent);
      CREATE TABLE grandchild () INHERITS (child);
      ALTER TABLE child DISABLE TRIGGER ALL;\nCOPY child (found) FROM stdin;\n1\n\\.
      ALTER TABLE child ENABLE TRIGGER ALL; SET session_replication_role = replica;
      INSERT INTO child VALUES (2, DEFAULT, DEFAULT); INSERT INTO grandchild VALUES (3);
      INSERT INTO parent VALUES (4, 0); RESET session_replication_role;`,
    reported: 'child.B',
    check: `UPDATE parent SET found = 5 WHERE found = 2;
      SELECT concat(array_agg("B" ORDER BY found), (SELECT sum(own) FROM child)) FROM parent`,
    expected: '{2.0,6.0,0.0,10.0}12',
  },
  'a column that only a partition generates is computed': {
    script: `CREATE TABLE whole (k int, a text, b text) PARTITION BY LIST (k);
      CREATE TABLE one (k int, a text, b text GENERATED ALWAYS AS (a || '%s''') STORED);
      CREATE TABLE two (k int, a text, b text GENERATED ALWAYS AS (upper(a)) STORED) PARTITION BY LIST (a);
      CREATE TABLE leaf (k int, a text, b text GENERATED ALWAYS AS (upper(a)) STORED);
      ALTER TABLE ONLY whole ATTACH PARTITION one FOR VALUES IN (1);
      ALTER TABLE ONLY two ATTACH PARTITION leaf DEFAULT; ALTER TABLE ONLY whole ATTACH PARTITION two FOR VALUES IN (2);
      COPY one (k, a) FROM stdin;\n1\tx\n\\.\nCOPY leaf (k, a) FROM stdin;\n2\ty\n\\.\n`,
    reported: 'one.b, two.b',
    check: "SELECT string_agg(b, ' ' ORDER BY k) FROM whole",
    expected: "x%s' Y",
  },
  'a table that a rule makes a view is replaced, for all that uses it': {
    script: `CREATE TABLE item (id int, label text);
      CREATE TABLE totals (id int, label text, kind unknown); ALTER TABLE ONLY totals REPLICA IDENTITY NOTHING;
      ALTER TABLE totals OWNER TO ${OWNER}; COMMENT ON COLUMN totals.id IS 'key'; GRANT SELECT ON item TO ${OWNER};
      GRANT SELECT (id) ON totals TO PUBLIC;
      CREATE VIEW above WITH (security_barrier) AS SELECT label FROM totals;
      CREATE FUNCTION all_totals() RETURNS SETOF totals LANGUAGE sql AS 'TABLE totals';
      INSERT INTO item VALUES (1, 'a'); ALTER TABLE item ADD PRIMARY KEY (id);
      CREATE RULE "_RETURN" AS ON SELECT TO totals DO INSTEAD SELECT id, label, 'x' AS kind FROM item GROUP BY id;`,
    reported: 'unknown, _RETURN on totals',
    check: `SELECT concat_ws(' ', relkind, relowner::regrole, col_description(oid, 1), (TABLE above), all_totals(),
        has_column_privilege('public', oid, 'id', 'SELECT'), to_regclass('pgkit_former_table'))
      FROM pg_class WHERE oid = 'totals'::regclass`,
    expected: `v ${OWNER} key a (1,a,x) t`,
  },
  'old options of roles, and the privilege RULE': {
    script: `GRANT USAGE ON SCHEMA public TO ${ADMIN}; CREATE USER ${ADMIN} WITH SYSID 100 NOCREATEDB CREATEUSER;
      CREATE USER ${READER} UNENCRYPTED PASSWORD 'secret' NOCREATEUSER; CREATE TABLE granted ();
      GRANT INSERT,RULE,SELECT ON TABLE granted TO ${READER}, pg_nobody; GRANT RULE ON granted TO PUBLIC;
      REVOKE INSERT, RULE ON granted FROM ${READER};`,
    reported: 'CREATEUSER, UNENCRYPTED, NOCREATEUSER, RULE',
    check: `SELECT concat(array_agg(rolsuper ORDER BY rolname), count(rolpassword),
        has_table_privilege('${READER}', 'granted', 'SELECT'), has_table_privilege('${READER}', 'granted', 'INSERT'))
      FROM pg_authid WHERE rolname IN ('${ADMIN}', '${READER}')`,
    expected: '{t,f}1tf',
  },
  'old forms of functions and languages': {
    script: `CREATE FUNCTION plpgsql_call_handler() RETURNS opaque AS '$libdir/plpgsql' LANGUAGE 'C';
      CREATE TRUSTED PROCEDURAL LANGUAGE 'plpgsql' HANDLER plpgsql_call_handler LANCOMPILER 'PL/pgSQL';
      CREATE FUNCTION one(int) RETURNS int AS 'SELECT 1' LANGUAGE 'SQL' WITH (isStrict, isCachable);
      CREATE FUNCTION stamp() RETURNS opaque AS 'BEGIN NEW.a := 7; RETURN NEW; END' LANGUAGE 'plpgsql';
      CREATE TABLE stamped (a int); CREATE INDEX ON stamped (one(a));
      CREATE TRIGGER stamp BEFORE INSERT ON stamped FOR EACH ROW EXECUTE PROCEDURE stamp();
      INSERT INTO stamped VALUES (1);`,
    reported: "opaque, LANGUAGE 'C', WITH of CREATE FUNCTION, LANGUAGE 'SQL'",
    check: 'SELECT concat(a, one(NULL)) FROM stamped',
    expected: '7',
  },
  'types and functions that have a successor': {
    script: `CREATE DOMAIN moment AS abstime;
      CREATE TABLE old (abstime abstime DEFAULT ('now'::text)::abstime, span reltime[], u "unknown", m moment)
        WITH OIDS;
      COPY old FROM stdin;\n2001-02-03 04:05:06+00\t{"1 day"}\tx\tinfinity\n\\.
      CREATE FUNCTION later(abstime, by reltime) RETURNS abstime LANGUAGE sql AS 'SELECT $1 + $2';
      GRANT ALL ON FUNCTION later(abstime, reltime) TO PUBLIC;
      CREATE VIEW lag AS SELECT pg_xlog_location_diff('0/10', '0/8') AS pg_xlog_location_diff;`,
    reported: 'abstime, reltime, unknown, pg_xlog_location_diff',
    check: `SELECT concat_ws(' ', later(abstime, span[1]) AT TIME ZONE 'UTC', u, m, pg_xlog_location_diff)
      FROM old, lag`,
    expected: '2001-02-04 04:05:06 x infinity 8',
  },
  'the postfix factorial': {
    script: `CREATE TABLE counted (n int CHECK (((n)::bigint !) < 100)); INSERT INTO counted VALUES (3);
      CREATE VIEW orders AS SELECT (((counted.n !))::bigint !) AS a, ((abs(n) + 1) !) AS b FROM counted;`,
    reported: '!',
    check: "SELECT a || ' ' || b FROM orders",
    expected: '720 24',
  },
  'settings that are gone or renamed': {
    script: `SET add_missing_from = on; SET LOCAL replacement_sort_tuples TO 0; SET password_encryption = on;
      ALTER ROLE ${OWNER} SET default_with_oids TO 'on'; ALTER ROLE ${OWNER} SET force_parallel_mode TO 'off';
      CREATE FUNCTION tuned() RETURNS text LANGUAGE sql SET sql_inheritance TO 'on' SET work_mem TO '9MB'
        SET "Regex_Flavor" FROM CURRENT AS 'SELECT current_setting(''work_mem'')';
      ALTER FUNCTION tuned() SET operator_precedence_warning = on;
      ALTER FUNCTION tuned() STABLE RESET operator_precedence_warning;`,
    reported:
      'add_missing_from, replacement_sort_tuples, password_encryption = on, default_with_oids, ' +
      'force_parallel_mode, sql_inheritance, regex_flavor, operator_precedence_warning',
    check: `SELECT concat(tuned(), rolconfig, provolatile) FROM pg_roles, pg_proc
      WHERE rolname = '${OWNER}' AND proname = 'tuned'`,
    expected: '9MB{debug_parallel_query=off}s',
  },
  'clauses and storage options that are gone': {
    script: `CREATE UNLOGGED TABLE parted (a int) PARTITION BY LIST (a); ALTER TABLE parted SET UNLOGGED;
      CREATE UNLOGGED TABLE part PARTITION OF parted DEFAULT WITH ("FillFactor"='50'); ALTER TABLE part SET LOGGED;
      ALTER TABLE ONLY part ADD CONSTRAINT part_key PRIMARY KEY NULLS NOT DISTINCT (a);
      CREATE INDEX first ON part (abs(a)) WITH (recheck_on_update='off');
      CREATE INDEX second ON part (abs(a)) WITH (fillfactor='60', recheck_on_update='off');
      CREATE EXTENSION citext WITH SCHEMA public FROM unpackaged;
      CREATE OPERATOR CLASS checked FOR TYPE int USING hash AS OPERATOR 1 = RECHECK, FUNCTION 1 hashint4(int);`,
    reported:
      'UNLOGGED on a partitioned table, "FillFactor", NULLS NOT DISTINCT on a primary key, ' +
      'recheck_on_update, FROM of CREATE EXTENSION, RECHECK',
    check: `SELECT concat(string_agg(concat(relpersistence, reloptions), ' ' ORDER BY relname), 'a'::citext = 'A')
      FROM pg_class WHERE relname IN ('first', 'part', 'part_key', 'second')`,
    expected: 'p p{fillfactor=50} p p{fillfactor=60}t',
  },
  "a check that has the name of a column's NOT NULL": {
    script: `CREATE TABLE bill (total int NOT NULL);
      ALTER TABLE bill ADD CONSTRAINT bill_total_not_null CHECK (total IS NOT NULL) NOT VALID;`,
    reported: 'bill_total_not_null',
    check: "SELECT string_agg(conname, ' ' ORDER BY contype) FROM pg_constraint WHERE conrelid = 'bill'::regclass",
    expected: 'bill_total_not_null bill_total_not_null1',
  },
  'a parameter called json': {
    script: `CREATE FUNCTION echo(json json DEFAULT '{}') RETURNS json LANGUAGE sql AS 'SELECT $1';
      COMMENT ON FUNCTION echo(json json) IS 'gives it back';`,
    reported: 'json',
    check: `SELECT echo("json" => '[1]')`,
    expected: '[1]',
  },
  'names that have become keywords': {
    script: `CREATE TABLE system_user (id int, system_user text CHECK (system_user <> ''), window int);
      INSERT INTO system_user (id, system_user, window) VALUES (1, 'ada', 2);
      ${lines(40, (id) => `INSERT INTO system_user (id, system_user) VALUES (${id + 2}, 'window');`)}
      CREATE INDEX ON system_user (system_user, window);
      CREATE FUNCTION json_value(text, text) RETURNS text LANGUAGE sql AS 'SELECT $1 || $2';
      CREATE VIEW people AS SELECT json_value(system_user, '!') AS name, rank() OVER w FROM public.system_user
        WINDOW w AS (ORDER BY id);
      UPDATE system_user SET window = window + 1;`,
    reported: 'system_user, window, json_value',
    check: 'SELECT name || "window" FROM people, "system_user" WHERE rank = 1 AND id = 1',
    expected: 'ada!3',
  },
};

test('what older servers accepted is repaired and reported', async () => {
  const db = await newDatabase();
  // One import for all, each case as a file of its own.
  const files = Object.entries(CASES).map(([name, { script }]) => ({ name, content: [script] }));
  const { adaptations } = await importDump(files, db.target);
  for (const [title, { reported, check, expected }] of Object.entries(CASES)) {
    const own = adaptations.filter(({ feature, file }) => feature === 'version' && file === title);
    const names = [...new Set(own.map(({ name }) => name))].join(', ');
    expect.soft([names, await db.value(check)], title).toEqual([reported, expected]);
  }
  await db.rows(`DROP OWNED BY ${ADMIN}, ${READER}, ${OWNER} CASCADE; DROP ROLE ${ADMIN}, ${READER}, ${OWNER}`);
});

test('what this server accepts is left alone', async () => {
  const db = await newDatabase();
  const { adaptations } = await db.import(`
    SET default_with_oids = false; SET password_encryption = 'scram-sha-256';
    CREATE DOMAIN abstime AS int; CREATE TABLE t (a abstime, rule int, b text DEFAULT system_user, autocommit int);
    GRANT SELECT (a, rule) ON t TO PUBLIC; ALTER TABLE t SET UNLOGGED; ALTER TABLE t DISABLE TRIGGER ALL;
    ALTER TABLE t ADD CONSTRAINT t_a_not_null CHECK (a IS NOT NULL);
    CREATE FUNCTION f() RETURNS void LANGUAGE sql BEGIN ATOMIC UPDATE t SET autocommit = 1; END;
    CREATE AGGREGATE g(int[]) (sfunc = array_cat, stype = int[]);
    CREATE TABLE p (a int, b int GENERATED ALWAYS AS (a) STORED) PARTITION BY LIST (a);
    CREATE TABLE c (a int, b int GENERATED ALWAYS AS (-a) STORED); ALTER TABLE p ATTACH PARTITION c DEFAULT;
    CREATE VIEW v AS SELECT json_value('1', '$') FROM t, LATERAL (SELECT) l WHERE (a > 0) IS UNKNOWN;
    CREATE OR REPLACE RULE "_RETURN" AS ON SELECT TO v DO INSTEAD SELECT 'x' AS json_value;`);
  const facts = `SELECT concat((SELECT pg_typeof(a) FROM t RIGHT JOIN v ON true), attgenerated, (TABLE v))
    FROM pg_attribute WHERE attrelid = 'c'::regclass AND attname = 'b'`;
  expect([adaptations, await db.value(facts)]).toEqual([[], 'abstimesx']);
});

test('a mistake in an old statement still fails', async () => {
  const db = await newDatabase(`CREATE TABLE t (a int, b int); CREATE TABLE filled AS SELECT 1 AS a;
    CREATE TABLE used (a int); CREATE TABLE holder (u used)`);
  const mistakes: [sql: string, message: string][] = [
    ['CREATE AGGREGATE g(anyarray) (sfunc = array_cat, stype = anyarray, finalfunc = nope)', 'function nope('],
    ['CREATE TABLE c (b int GENERATED ALWAYS AS (nope) STORED) INHERITS (t)', 'column "nope" does not exist'],
    ['CREATE TABLE c (b int GENERATED ALWAYS AS (random()) STORED) INHERITS (t)', 'not immutable'],
    ['CREATE RULE "_RETURN" AS ON SELECT TO t DO INSTEAD SELECT 1 AS a', 'too few entries'],
    ['CREATE RULE "_RETURN" AS ON SELECT TO filled DO INSTEAD SELECT 1 AS a', 'cannot have ON SELECT rules'],
    ['CREATE RULE "_RETURN" AS ON SELECT TO used DO INSTEAD SELECT 1 AS a', 'cannot have ON SELECT rules'],
    ['CREATE TABLE c (a abstime, b integr)', 'type "integr" does not exist'],
    ['CREATE VIEW v AS SELECT (now()::abstime)::int', 'type "abstime" does not exist'],
    ["CREATE FUNCTION f() RETURNS int AS 'SELECT 1' LANGUAGE sql WITH (isStrikt)", 'syntax error'],
    ['CREATE TABLE c (system_user int, order int)', 'syntax error'],
    ['CREATE VIEW v AS SELECT (1 = 3 !)', 'syntax error'],
    ['GRANT RULE, SELECT ON nope TO PUBLIC', '"nope" does not exist'],
    ['SET sql_inheritence = on', 'unrecognized configuration parameter'],
    ['SET password_encryption = maybe', 'invalid value'],
  ];
  const { failures } = await db.import(mistakes.map(([sql]) => `${sql};\n`).join(''), { onError: 'continue' });
  expect(failures.map(({ error }) => error.message)).toEqual(mistakes.map(([, text]) => expect.stringContaining(text)));
  expect(await db.relations()).toBe('filled holder t used');

  const rejected = await db.importFailure('CREATE TABLE c (a abstime)', { reject: ['version'] });
  expect(rejected.message).toContain('the feature "version" is rejected');
});
