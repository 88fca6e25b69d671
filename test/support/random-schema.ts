import { Random } from './as-psql/random.js';

/*
 * A statement is a pattern. In it, [a|b|] is a choice, <new table> takes a name that no table has yet, <table> one that
 * was given out, and <that> the last that the pattern has named. Many statements fail, and the rest are the schema.
 */

const WORDS: Record<string, string[]> = {
  role: ['reader', '"Odd ""role"', 'keeper'],
  schema: ['public', 'public', 'app', '"Odd ""one"'],
  column: ['a', 'b', '"C c"', 'd', '"select"'],
};

const COLUMN = '[int|int|int DEFAULT 7|int DEFAULT 8|int NOT NULL DEFAULT 1|int CHECK (id <> -5)|int UNIQUE]';
const OWN_COLUMN = `[${COLUMN}|${COLUMN}|serial|int GENERATED [ALWAYS|BY DEFAULT] AS IDENTITY|<enum>|<domain>|
   <composite>|<range>|<table>|text COLLATE <collation>]`;
const GENERATED = 'int GENERATED ALWAYS AS (id * [2|3]) [STORED|STORED|VIRTUAL]';
/** Always alike: no statement could create a child of two parents that generate a column in different ways. */
const LATER_GENERATED = 'triple int GENERATED ALWAYS AS (id * 3) STORED';
const SOURCE = '[<table>|<table>|<view>|<matview>]';

const DEFINITIONS = [
  'CREATE EXTENSION IF NOT EXISTS [citext|citext|hstore] SCHEMA <schema>',
  "CREATE COLLATION <new collation> (locale = '[C|POSIX]')",
  "CREATE TYPE <new enum> AS ENUM ('sad', 'it''s ok'); ALTER TYPE <that> ADD VALUE 'meh' BEFORE 'sad'",
  'CREATE DOMAIN <new domain> AS [int|int|<enum>] [DEFAULT NULL|] [CHECK (VALUE IS NOT NULL OR true)|]',
  'CREATE TYPE <new composite> AS (id int, <column> [text|<enum>|<domain>])',
  'CREATE TYPE <new range> AS RANGE (subtype = int[, subtype_opclass = <class>|])',
  `CREATE TYPE <new base>; CREATE FUNCTION <that in>(cstring) RETURNS <that> LANGUAGE internal IMMUTABLE STRICT
    AS 'textin';
   CREATE FUNCTION <that out>(<that>) RETURNS cstring LANGUAGE internal IMMUTABLE STRICT AS 'textout';
   CREATE TYPE <that> (input = <that in>, output = <that out>, LIKE = text)`,
  'CREATE CAST (<base> AS text) [WITHOUT FUNCTION|WITH INOUT] [AS ASSIGNMENT|]',
  'CREATE SEQUENCE <new sequence> [AS smallint|] [INCREMENT -2|START 5 CACHE 3|] [CYCLE|]',
  `CREATE [UNLOGGED|||] TABLE <new table> (id int [PRIMARY KEY|PRIMARY KEY|], note text, <column> ${OWN_COLUMN})
   [USING <method>|WITH (fillfactor = 70)||]`,
  `CREATE TABLE <new table> (id int, note text, <column> ${COLUMN}, twice ${GENERATED})`,
  `CREATE TABLE <new table> ([|<column> ${COLUMN}|note text, own date|twice int|twice ${GENERATED}|half ${GENERATED}])
   INHERITS (<table>[, <table>|])`,
  `CREATE TABLE <new table> (own date) INHERITS (<table>); ALTER TABLE <that> ADD [later int|${LATER_GENERATED}]`,
  'CREATE TABLE <new table> (note text, <column> int, id int); ALTER TABLE <that> INHERIT <table>',
  'CREATE TABLE <new table> OF <composite>',
  `CREATE TABLE <new parted> (id int [PRIMARY KEY|], note text, <column> ${COLUMN}) PARTITION BY [RANGE|LIST] (id);
   CREATE TABLE <that rest> PARTITION OF <that> DEFAULT`,
  'CREATE TABLE <new table> PARTITION OF <parted> FOR VALUES [FROM (1) TO (3)|IN (1, 2)]',
  `CREATE VIEW <new view> [WITH (security_barrier)|] AS SELECT id, note FROM ${SOURCE} [WHERE <function>(id) > 0|]`,
  `CREATE MATERIALIZED VIEW <new matview> AS SELECT id, note FROM ${SOURCE}`,
  "CREATE FUNCTION <new function>(int) RETURNS int IMMUTABLE LANGUAGE sql [AS 'SELECT $1'|AS 'SELECT 1'|RETURN $1 + 1]",
  'CREATE FUNCTION <new counter>() RETURNS bigint RETURN (SELECT 1 FROM <table> LIMIT 1)',
  "CREATE FUNCTION <new rows>() RETURNS SETOF <view> LANGUAGE <language> AS 'BEGIN END'",
  `CREATE VIEW <new loop> AS SELECT 1 AS id;
    CREATE FUNCTION <that rows>() RETURNS SETOF <that> LANGUAGE sql AS 'SELECT 1';
   CREATE OR REPLACE VIEW <that> AS SELECT * FROM <that rows>()`,
  `CREATE PROCEDURE <new procedure>(a int, b int) LANGUAGE sql AS 'SELECT 1';
   CREATE PROCEDURE <that>(a int, OUT b int) LANGUAGE sql AS 'SELECT 1'`,
  "CREATE AGGREGATE <new aggregate>(int) (sfunc = int4pl, stype = int[, initcond = '0'|, finalfunc = <function>|])",
  `CREATE OPERATOR [=== (commutator = ===, negator = !==,|<schema>.~~~ (]
   leftarg = int, rightarg = int, function = int4eq)`,
  "CREATE [DEFAULT|] CONVERSION <new conversion> FOR 'LATIN1' TO 'UTF8' FROM iso8859_1_to_utf8",
  'CREATE [TRUSTED|] LANGUAGE <new language> HANDLER plpgsql_call_handler [INLINE plpgsql_inline_handler|]',
  `CREATE TRANSFORM FOR int LANGUAGE [sql|<language>]
   (FROM SQL WITH FUNCTION prsd_lextype(internal)[, TO SQL WITH FUNCTION int4recv(internal)|])`,
  'CREATE ACCESS METHOD <new method> TYPE TABLE HANDLER heap_tableam_handler',
  `CREATE ACCESS METHOD <new tree> TYPE INDEX HANDLER gisthandler;
   CREATE OPERATOR CLASS <that ops> FOR TYPE box USING <that> AS OPERATOR 3 &&,
     OPERATOR 15 <-> (point, point) FOR ORDER BY float_ops, FUNCTION 7 gist_box_same(box, box, internal)`,
  `CREATE OPERATOR FAMILY <new family> USING btree;
   ALTER OPERATOR FAMILY <that> USING btree ADD OPERATOR 1 < (int, int2), FUNCTION 1 (int, int2) btint42cmp(int, int2)`,
  `CREATE OPERATOR CLASS <new class> FOR TYPE int USING btree [FAMILY <family>|] AS OPERATOR 1 <, OPERATOR 2 <=,
     OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 btint4cmp(int, int)`,
  `CREATE TEXT SEARCH PARSER <new parser> (start = prsd_start, gettoken = prsd_nexttoken, end = prsd_end,
     lextypes = prsd_lextype[, headline = prsd_headline|])`,
  'CREATE TEXT SEARCH TEMPLATE <new template> ([init = dsimple_init, |]lexize = dsimple_lexize)',
  'CREATE TEXT SEARCH DICTIONARY <new dictionary> (template = [simple, accept = false|<template>])',
  `CREATE TEXT SEARCH CONFIGURATION <new configuration> (parser = [default|<parser>]);
   ALTER TEXT SEARCH CONFIGURATION <that> ADD MAPPING FOR word WITH [<dictionary>, |]simple`,
  `CREATE FOREIGN DATA WRAPPER <new wrapper> [OPTIONS (debug 'it''s')|];
    CREATE SERVER <new server> FOREIGN DATA WRAPPER <wrapper>;
   CREATE USER MAPPING FOR [<role>|PUBLIC] SERVER <server> [OPTIONS ("user" 'u')|]`,
  "CREATE FOREIGN TABLE <new foreign> (id int OPTIONS (name 'b')) SERVER <server>",
  `CREATE PUBLICATION <new publication> [FOR TABLE <table>|FOR TABLE <table> WHERE (id > 1)|FOR ALL TABLES|]
   WITH (publish = 'insert')`,
  `CREATE SUBSCRIPTION <new subscription> CONNECTION 'dbname=absent' PUBLICATION "P p", q
    WITH (connect = false[|, slot_name = NONE|
   , binary|, streaming = [on|off|parallel]|, two_phase|, disable_on_error|, origin = none|,
   synchronous_commit = local])`,
];

const CHANGES = [
  `ALTER TABLE [<table>|<table>|<parted>] ADD [[<column>|later] [${COLUMN}|text]|${LATER_GENERATED}]`,
  'ALTER TABLE [ONLY|] <table> DROP <column>',
  `ALTER TABLE [ONLY|] <table> ALTER [<column>|id] [SET DEFAULT [3|4|<counter>()|nextval('<sequence>')]|DROP DEFAULT|SET
    NOT NULL|SET STATISTICS 20]`,
  'ALTER TABLE [ONLY|] <table> ALTER note SET [STORAGE [MAIN|EXTERNAL]|COMPRESSION pglz|(n_distinct = 5)]',
  'ALTER TABLE [<table>|<parted>] ADD CHECK ([id > -9|<function>(id) > -9|<counter>() > 0]) [NOT VALID|NO INHERIT|]',
  `ALTER TABLE [<table>|<parted>] ADD FOREIGN KEY ([id|<column>]) REFERENCES [<table>|<parted>]
   [ON DELETE CASCADE|] [DEFERRABLE|NOT VALID|]`,
  `ALTER TABLE <table> [REPLICA IDENTITY FULL|ENABLE ROW LEVEL SECURITY|FORCE ROW LEVEL SECURITY|
   ADD EXCLUDE (id WITH =)]`,
  'ALTER SEQUENCE <sequence> OWNED BY <table>.id',
  'CREATE [UNIQUE|] INDEX ON [<table>|<parted>|<matview>] ([id DESC|id <class>|(id + 1)|note, id]) [WHERE id > 0|]',
  'CREATE INDEX ON <parted> (note)',
  'CREATE STATISTICS <new statistics> [(ndistinct)|] ON id, note FROM <table>',
  'CREATE RULE <new rule> AS ON [UPDATE|DELETE] TO [<table>|<view>] DO [INSTEAD NOTHING|ALSO SELECT 1]',
  `CREATE TRIGGER on_update [BEFORE|AFTER] UPDATE ON [<table>|<parted>] FOR EACH ROW [WHEN (NEW.id > 0)|]
   EXECUTE FUNCTION suppress_redundant_updates_trigger();
   ALTER TABLE <that> [DISABLE|ENABLE ALWAYS|ENABLE] TRIGGER on_update`,
  'CREATE POLICY <new policy> ON <table> [AS RESTRICTIVE|] [TO <role>|] USING ([true|id IN (SELECT id FROM <table>)])',
  'ALTER FUNCTION <function> DEPENDS ON EXTENSION citext',
  'REVOKE EXECUTE ON ALL FUNCTIONS IN SCHEMA <schema> FROM PUBLIC',
  'GRANT [SELECT|ALL|UPDATE (id)] ON [<table>|<view>] TO [<role> [WITH GRANT OPTION|]|PUBLIC]',
  `GRANT USAGE ON [SCHEMA <schema>|SEQUENCE <sequence>|TYPE <enum>|LANGUAGE <language>|FOREIGN SERVER <server>]
   TO <role>`,
  `ALTER DEFAULT PRIVILEGES [IN SCHEMA <schema>|] GRANT [SELECT ON TABLES|USAGE ON TYPES|
   SELECT ON LARGE OBJECTS] TO <role>`,
  `ALTER [TABLE <table>|VIEW <view>|TYPE <enum>|FUNCTION <function>|PROCEDURE <procedure>(IN int,
    IN int)|CONVERSION <conversion>|
   OPERATOR CLASS <class> USING btree|OPERATOR FAMILY <family> USING btree|LANGUAGE <language>] OWNER TO <role>`,
  `COMMENT ON [TABLE <table>|COLUMN <table>.id|PROCEDURE <procedure>(IN int,
    OUT int)|CONVERSION <conversion>|LANGUAGE <language>|
   OPERATOR CLASS <class> USING btree|ACCESS METHOD <method>|TEXT SEARCH PARSER <parser>|TEXT SEARCH TEMPLATE
     <template>|
   SUBSCRIPTION <subscription>|TRANSFORM FOR int LANGUAGE sql] IS E'it''s\\\\ \\n'`,
  `ALTER [|ROLE <role> IN] DATABASE :"DBNAME" SET [work_mem = '5MB'|search_path = "$user", public,
    "Odd ""one"|app.motto = 'it''s']`,
];

const ROWS = [
  "INSERT INTO [<table>|<table>|<parted>] (id, note) SELECT n, E'it''s\\t' || n FROM generate_series(1, [2|4]) n",
  "SELECT nextval('<sequence>')",
  `SELECT lo_from_bytea(<new number>, 'hi'); ALTER LARGE OBJECT <that> OWNER TO <role>;
   [GRANT SELECT ON LARGE OBJECT <that> TO <role>|COMMENT ON LARGE OBJECT <that> IS 'logo']`,
];

/** What only a later migration does. */
const REVISIONS = [
  `DROP [TABLE <table>|VIEW <view>|TYPE <enum>|DOMAIN <domain>|SEQUENCE <sequence>|FUNCTION <function>|
   STATISTICS <statistics>|PUBLICATION <publication>|TEXT SEARCH DICTIONARY <dictionary>] CASCADE`,
  'ALTER TABLE <table> [ALTER id TYPE bigint|ALTER note TYPE varchar(40)|RENAME note TO remark|SET (fillfactor = 50)]',
  'ALTER TABLE <table> [SET UNLOGGED|ALTER <column> DROP NOT NULL|ALTER <column> DROP IDENTITY|NO INHERIT <table>]',
  "ALTER TYPE [<enum> ADD VALUE 'new'|<enum> RENAME VALUE 'sad' TO 'blue'|<composite> ADD ATTRIBUTE more int]",
  'ALTER DOMAIN <domain> [SET NOT NULL|DROP DEFAULT|ADD CHECK (true)]',
  'ALTER SEQUENCE <sequence> [CACHE 9|NO CYCLE|RESTART|AS integer]',
  'ALTER FUNCTION <function> [STABLE|STRICT|SECURITY DEFINER|COST 3|SET work_mem = 100]',
  "CREATE OR REPLACE FUNCTION <function>(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 2'",
  'CREATE OR REPLACE VIEW <view> AS SELECT id, note FROM <table> WHERE id [>|<>] [1|2]',
  "[UPDATE <table> SET note = 'edited'|DELETE FROM <table>] WHERE id = [1|2]",
  'REVOKE [SELECT|ALL] ON <table> FROM [<role>|PUBLIC] CASCADE',
  "SELECT lo_put(<number>, 0, 'X')",
];

const EVENT_TRIGGER = `CREATE FUNCTION <new listener>() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN END';
  CREATE EVENT TRIGGER <new event> ON ddl_command_end [WHEN TAG IN ('GRANT')|] EXECUTE FUNCTION <listener>()`;

const WITHOUT_SCHEMA = 'language method tree wrapper server publication subscription rule policy event'.split(' ');

class Names {
  private readonly given = new Map<string, string[]>();
  private count = 0;
  private last = '';

  constructor(private readonly random: Random) {}

  fill(pattern: string): string {
    let text = pattern;
    for (let before = ''; before !== text;) {
      before = text;
      text = text.replace(/\[([^[\]]*)\]/g, (_all, choices: string) => this.random.pick(choices.split('|')));
    }
    return text.replace(/<([a-z]+)(?: ([a-z]+))?>/g, (_all, first: string, second?: string) =>
      this.name(first, second),
    );
  }

  private name(first: string, second: string | undefined): string {
    const { random, given } = this;
    if (first === 'that') return second ? this.last.replace(/"$/, ` ${second}"`) : this.last;
    if (first in WORDS) return random.pick(WORDS[first]!);
    // The latest few are chosen, so that changes pile up on one object.
    if (first !== 'new') return (this.last = random.pick(given.get(first)?.slice(-6) ?? ['"absent"']));
    // Its place in the alphabet says nothing of when it was made.
    const own = `"${random.pick(Array.from('akzB'))}${++this.count}"`;
    this.last = WITHOUT_SCHEMA.includes(second!) ? own : `${random.pick(WORDS.schema!)}.${own}`;
    if (second === 'number') this.last = String(7000 + this.count);
    given.set(second!, [...(given.get(second!) ?? []), this.last]);
    return this.last;
  }
}

/** A script for psql, to be run without ON_ERROR_STOP. */
export function randomSchema(seed: number): string {
  return randomHistory(seed, 0).schema;
}

/** The same, and as many further statements that may change it. */
export function randomHistory(seed: number, count: number): { schema: string; changes: string[] } {
  const random = new Random(seed);
  const some = (patterns: string[], count: number) => Array.from({ length: count }, () => random.pick(patterns));
  const ofTables = DEFINITIONS.filter((pattern) => /<new (?:table|matview|view)>/.test(pattern));
  const patterns = [
    // So that a view can be read whoever owns it.
    ...WORDS.role!.map((role) => `CREATE ROLE ${role} SUPERUSER`),
    'CREATE SCHEMA app; CREATE SCHEMA "Odd ""one" AUTHORIZATION keeper',
    ...DEFINITIONS.filter(() => random.chance(75)),
    ...some(
      [...DEFINITIONS, ...ofTables, ...ofTables, ...ofTables, ...CHANGES, ...CHANGES, ...CHANGES.slice(0, 4)],
      160,
    ),
    ...some(ROWS, 20),
    ...some(CHANGES, 15),
    EVENT_TRIGGER,
  ];
  const names = new Names(random);
  const filled = (some: string[]) => some.map((pattern) => `${names.fill(pattern)};\n`);
  const schema = filled(patterns).join('');
  return {
    schema,
    changes: filled(some([...DEFINITIONS, ...CHANGES, ...CHANGES, ...ROWS, ...REVISIONS, ...REVISIONS], count)),
  };
}
