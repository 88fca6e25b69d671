-- Every kind of object that pgkit dumps, with odd names, edge values and loops. It loads on PostgreSQL 15 and later.
CREATE ROLE "dump ""owner";
CREATE ROLE dump_reader;
CREATE ROLE dump_relay;
CREATE SCHEMA "Odd ""schema" AUTHORIZATION "dump ""owner";
COMMENT ON SCHEMA "Odd ""schema" IS E'it''s\n\\ odd';
CREATE SCHEMA ext;
CREATE EXTENSION citext SCHEMA ext;
CREATE EXTENSION btree_gist SCHEMA ext;
CREATE EXTENSION file_fdw SCHEMA ext;
REVOKE ALL ON FUNCTION ext.citext_hash(ext.citext) FROM PUBLIC;
GRANT EXECUTE ON FUNCTION pg_catalog.pg_reload_conf() TO dump_reader;

CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE COLLATION plain (locale = 'C');
CREATE TYPE mood AS ENUM ('sad', 'it''s ok');
ALTER TYPE mood ADD VALUE 'meh' BEFORE 'sad';
CREATE TYPE nothing AS ENUM ();
CREATE DOMAIN code AS varchar(8) COLLATE plain NOT NULL DEFAULT 'x' CONSTRAINT lower_case CHECK (VALUE = lower(VALUE));
ALTER DOMAIN code ADD CONSTRAINT later CHECK (VALUE <> 'zz') NOT VALID;
COMMENT ON CONSTRAINT lower_case ON DOMAIN code IS 'small';
CREATE TYPE pair AS (a int, "B b" text COLLATE plain);
COMMENT ON COLUMN pair.a IS 'first';
CREATE TYPE span AS RANGE (subtype = float8, subtype_diff = float8mi, multirange_type_name = spans);
CREATE TYPE word;
CREATE FUNCTION word_in(cstring) RETURNS word LANGUAGE internal IMMUTABLE STRICT AS 'textin';
CREATE FUNCTION word_out(word) RETURNS cstring LANGUAGE internal IMMUTABLE STRICT AS 'textout';
CREATE TYPE word (input = word_in, output = word_out, LIKE = text);
CREATE CAST (word AS text) WITHOUT FUNCTION AS ASSIGNMENT;
CREATE FUNCTION rank_of(mood) RETURNS int IMMUTABLE RETURN length($1::text);
CREATE CAST (mood AS int) WITH FUNCTION rank_of(mood);
REVOKE USAGE ON TYPE mood FROM PUBLIC;

CREATE SEQUENCE countdown AS smallint INCREMENT -2 MINVALUE -100 MAXVALUE 50 CACHE 3 CYCLE;
SELECT setval('countdown', -7);
CREATE SEQUENCE untouched START 9223372036854775000;
CREATE TABLE edge (
  id bigint GENERATED ALWAYS AS IDENTITY (START 10 INCREMENT 5) PRIMARY KEY WITH (fillfactor = 80),
  n numeric, f float8, r real, t text COLLATE blind, b bytea, flag boolean, at timestamptz, i interval,
  j json, x xml, a text[], bits varbit,
  m mood, c code, p pair, s span, w word, ci ext.citext, cash money,
  twice bigint GENERATED ALWAYS AS (id * 2) STORED
) WITH (fillfactor = 70, toast.autovacuum_enabled = false);
INSERT INTO edge (n, f, r, t, b, flag, at, i, j, x, a, bits, m, p, s, w, ci, cash) VALUES
  ('NaN', '-0', 'Infinity', E'tab\t nl\n cr\r vt\013 \\N \\. '' é😀', '\x005c27', true,
   'infinity', '-1 year 2 days -03:00:00.5', '{"a":  1e400}', '<a/>text',
   '{"a,b",NULL,"NULL"}', '101', 'it''s ok', '(1,"x y")', '[0.1,0.3)', 'w', 'Ab', 1.5),
  (-12345678901234567890.123456789000, 5e-324, 0.1, '\.', '', false, '0044-03-15 12:00+01 BC',
   '0', 'null', '', '{}', '', NULL, '(,)', 'empty', '', '', -2),
  ('-Infinity', NULL, NULL, '', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
ALTER TABLE edge ALTER t SET STATISTICS 50, ALTER t SET STORAGE EXTERNAL, ALTER n SET (n_distinct = 5),
ALTER b SET COMPRESSION pglz, REPLICA IDENTITY FULL;
COMMENT ON SEQUENCE edge_id_seq IS 'ids';
COMMENT ON INDEX edge_pkey IS 'the index';
COMMENT ON CONSTRAINT edge_pkey ON edge IS 'the key';
CREATE INDEX edge_expression ON edge ((n + 1) DESC NULLS LAST) INCLUDE (f) WHERE flag;
ALTER INDEX edge_expression ALTER 1 SET STATISTICS 20;
CREATE STATISTICS edge_statistics (ndistinct) ON n, f FROM edge;
ALTER STATISTICS edge_statistics SET STATISTICS 30;

CREATE UNLOGGED TABLE "Odd ""schema"."se;lect
table" ("from" serial, "a""b" text NOT NULL, gone int, CONSTRAINT "U u" UNIQUE NULLS NOT DISTINCT ("a""b"));
ALTER TABLE "Odd ""schema"."se;lect
table" DROP gone, OWNER TO "dump ""owner", CLUSTER ON "U u", REPLICA IDENTITY USING INDEX "U u";
INSERT INTO "Odd ""schema"."se;lect
table" ("a""b") VALUES ('x');
CREATE TABLE no_columns ();
INSERT INTO no_columns SELECT FROM generate_series(1, 2);
CREATE TABLE typed OF pair (a WITH OPTIONS NOT NULL DEFAULT 4);
INSERT INTO typed DEFAULT VALUES;

CREATE TABLE animal (name text NOT NULL DEFAULT 'rex', legs int DEFAULT 4 CHECK (legs >= 0), note text,
  CHECK (legs < 9) NO INHERIT);
CREATE TABLE bird (wings int, legs int) INHERITS (animal);
ALTER TABLE ONLY bird ALTER name SET DEFAULT 'tweety', ALTER legs DROP DEFAULT, ALTER note SET NOT NULL;
INSERT INTO animal VALUES ('dog', 4, NULL);
INSERT INTO bird VALUES ('owl', 2, 'wise', 2);
ALTER TABLE animal ADD CONSTRAINT unproven CHECK (name <> 'dog') NOT VALID;

CREATE TABLE team (id int PRIMARY KEY, lead int, parent int REFERENCES team ON DELETE SET NULL, during int4range,
  EXCLUDE USING gist (lead WITH =, during WITH &&) DEFERRABLE);
CREATE TABLE member (id int, team int NOT NULL REFERENCES team MATCH FULL, CHECK (id > 0), PRIMARY KEY (id))
  PARTITION BY RANGE (id);
CREATE TABLE member_low (team int NOT NULL, id int NOT NULL, CONSTRAINT member_id_check CHECK (id > 0));
ALTER TABLE member ATTACH PARTITION member_low FOR VALUES FROM (MINVALUE) TO (10);
CREATE TABLE member_rest PARTITION OF member DEFAULT PARTITION BY HASH (id);
CREATE TABLE member_rest_0 PARTITION OF member_rest FOR VALUES WITH (MODULUS 1, REMAINDER 0);
CREATE INDEX member_team ON member (team);
INSERT INTO team VALUES (2, 1, NULL), (1, 11, 2);
INSERT INTO member VALUES (1, 1), (11, 2);
ALTER TABLE team ADD FOREIGN KEY (lead) REFERENCES member DEFERRABLE;

CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = ''
  AS $function$ BEGIN RETURN NEW; /* $$ */ END $function$;
CREATE TRIGGER on_member BEFORE INSERT ON member FOR EACH ROW EXECUTE FUNCTION pass('a', 'b');
ALTER TABLE member_low DISABLE TRIGGER on_member;
CREATE CONSTRAINT TRIGGER late AFTER UPDATE OF n ON edge INITIALLY DEFERRED
  FOR EACH ROW WHEN (NEW.n > 0) EXECUTE FUNCTION pass();
ALTER TABLE edge ENABLE REPLICA TRIGGER late;
COMMENT ON TRIGGER late ON edge IS 'late';
CREATE RULE keep AS ON DELETE TO animal DO INSTEAD (SELECT 1; SELECT 2);
ALTER TABLE animal DISABLE RULE keep;
CREATE PROCEDURE add_team(IN id int, INOUT lead int DEFAULT 1)
BEGIN ATOMIC INSERT INTO team (id) VALUES (id) ON CONFLICT ON CONSTRAINT team_pkey DO NOTHING; SELECT 1; END;
CREATE AGGREGATE total(int) (sfunc = int4pl, stype = int, initcond = '0',
  msfunc = int4pl, minvfunc = int4mi, mstype = int, parallel = safe);
CREATE AGGREGATE tally(*) (sfunc = int8inc, stype = bigint, initcond = '0');
CREATE AGGREGATE middle(float8 ORDER BY anyelement)
  (sfunc = ordered_set_transition, stype = internal, finalfunc = percentile_disc_final, finalfunc_extra);
REVOKE ALL ON FUNCTION tally() FROM PUBLIC;
CREATE OPERATOR ===
  (leftarg = int, rightarg = int, function = int4eq, commutator = ===, negator = !==, restrict = eqsel, hashes);
CREATE OPERATOR ~~~ (rightarg = int, function = int4um);
CREATE TEXT SEARCH DICTIONARY bare (template = simple, stopwords = english);
CREATE TEXT SEARCH CONFIGURATION mine (parser = default);
ALTER TEXT SEARCH CONFIGURATION mine ADD MAPPING FOR word, asciiword WITH bare, english_stem;

CREATE TEXT SEARCH PARSER split
  (start = prsd_start, gettoken = prsd_nexttoken, end = prsd_end, lextypes = prsd_lextype);
CREATE TEXT SEARCH TEMPLATE lowered (init = dsimple_init, lexize = dsimple_lexize);
CREATE DEFAULT CONVERSION western FOR 'LATIN1' TO 'UTF8' FROM iso8859_1_to_utf8;
-- pg_dump takes a language whose handlers are PostgreSQL's own for an extension, and its dump then does not load.
CREATE FUNCTION my_call() RETURNS language_handler LANGUAGE c AS '$libdir/plpgsql', 'plpgsql_call_handler';
CREATE FUNCTION my_inline(internal) RETURNS void LANGUAGE c AS '$libdir/plpgsql', 'plpgsql_inline_handler';
CREATE TRUSTED LANGUAGE "My language" HANDLER my_call INLINE my_inline;
CREATE TRANSFORM FOR int LANGUAGE "My language" (FROM SQL WITH FUNCTION prsd_lextype(internal));
CREATE ACCESS METHOD "Tree" TYPE INDEX HANDLER gisthandler;
CREATE OPERATOR FAMILY bare USING "Tree";
CREATE OPERATOR CLASS by_size FOR TYPE int USING btree
  AS OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 ===, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 btint4cmp(int, int);
ALTER OPERATOR FAMILY by_size USING btree ADD OPERATOR 1 < (int, int2), FUNCTION 1 (int, int2) btint42cmp(int, int2);
CREATE INDEX ON team (lead by_size);
CREATE PROCEDURE twin(a int, b int) LANGUAGE sql AS 'SELECT 1';
CREATE PROCEDURE twin(a int, OUT b int) LANGUAGE sql AS 'SELECT 1';
ALTER TABLE animal ADD gained text;

-- Loops: a default and a check that use their own table, and a view that uses a function of its own rows.
CREATE TABLE looped (a int);
CREATE FUNCTION looped_count() RETURNS bigint RETURN (SELECT count(*) FROM looped);
ALTER TABLE looped ALTER a SET DEFAULT looped_count(), ADD CHECK (looped_count() >= 0);
CREATE VIEW looped_view AS SELECT 1 AS a, 'sad'::mood AS m;
CREATE FUNCTION looped_rows() RETURNS SETOF looped_view LANGUAGE sql AS $$ SELECT 1, 'sad'::public.mood $$;
CREATE OR REPLACE VIEW looped_view AS SELECT * FROM looped_rows();
CREATE VIEW grouped WITH (security_barrier) AS
  SELECT team.*, count(*) FROM team JOIN member ON member.team = team.id GROUP BY team.id;
CREATE VIEW checked AS SELECT * FROM animal WHERE legs === 4 WITH LOCAL CHECK OPTION;
ALTER VIEW checked ALTER legs SET DEFAULT 4;
CREATE MATERIALIZED VIEW z_first AS SELECT count(*) AS n FROM grouped;
CREATE VIEW between_them AS TABLE z_first;
CREATE MATERIALIZED VIEW a_second WITH (fillfactor = 50) AS TABLE between_them;
CREATE UNIQUE INDEX ON a_second (n);
CREATE MATERIALIZED VIEW unfilled AS SELECT 1 WITH NO DATA;

CREATE FOREIGN DATA WRAPPER nowhere OPTIONS ("it's" 'a=b');
CREATE SERVER far TYPE 't' VERSION '1' FOREIGN DATA WRAPPER nowhere OPTIONS (host 'x');
CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
CREATE USER MAPPING FOR dump_reader SERVER far OPTIONS ("user" 'u');
CREATE FOREIGN TABLE remote (a int OPTIONS (name 'b') NOT NULL) SERVER far OPTIONS (t 'u');
GRANT USAGE ON FOREIGN SERVER far TO dump_reader;

ALTER TABLE team ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
CREATE POLICY "see it" ON team AS RESTRICTIVE FOR UPDATE TO dump_reader, "dump ""owner"
  USING (id IN (SELECT team FROM member)) WITH CHECK (lead > 0);
CREATE POLICY everyone ON team USING (true);
COMMENT ON POLICY everyone ON team IS 'all';
SET client_min_messages = error;
CREATE PUBLICATION some_rows FOR TABLE team (id, lead) WHERE (id > 1), ONLY animal WITH (publish = 'insert');
CREATE PUBLICATION a_schema FOR TABLES IN SCHEMA ext WITH (publish = 'insert', publish_via_partition_root);

GRANT SELECT, UPDATE ON edge TO dump_relay WITH GRANT OPTION;
GRANT ALL ON edge TO "dump ""owner";
GRANT INSERT (n, f), SELECT (t) ON edge TO PUBLIC;
SET ROLE dump_relay;
GRANT SELECT ON edge TO dump_reader;
RESET ROLE;
REVOKE DELETE ON animal FROM postgres;
GRANT USAGE ON SEQUENCE edge_id_seq, countdown TO dump_reader;
GRANT SELECT ON grouped, z_first TO dump_reader;
GRANT CREATE ON SCHEMA public TO dump_reader;
ALTER DEFAULT PRIVILEGES FOR ROLE dump_relay REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;
ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT SELECT ON TABLES TO dump_reader;

SELECT lo_from_bytea(500, ''), lo_from_bytea(4000000000, decode(repeat('00ff5c', 200000), 'hex'));
ALTER LARGE OBJECT 500 OWNER TO dump_reader;
GRANT SELECT ON LARGE OBJECT 500 TO dump_relay;
COMMENT ON LARGE OBJECT 500 IS 'empty';

CREATE FUNCTION refuse() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'no'; END $$;
CREATE EVENT TRIGGER no_more ON ddl_command_start WHEN TAG IN ('CREATE TABLE', 'GRANT') EXECUTE FUNCTION refuse();
ALTER EVENT TRIGGER no_more ENABLE ALWAYS;
