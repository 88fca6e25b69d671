import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { summariseAdaptations } from '../../cli/output/adaptation-summary.js';
import { importDump, type ImportOptions } from '../../lib/index.js';
import { failureOf, keepBusy, rowsOf, uniqueName, using } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { lines } from '../support/sql-text.js';

// One database serves all, since making and dropping it takes longer than most of these tests.
const target = { dataDir: inject('sharedDataDir'), database: uniqueName('test') };
beforeAll(() => rowsOf(`CREATE DATABASE ${target.database} TEMPLATE template0`, { dataDir: target.dataDir }));
afterAll(() => rowsOf(`DROP DATABASE ${target.database} WITH (FORCE)`, { dataDir: target.dataDir }));

/** The database with an empty table t, and a way to import files into it. */
async function withTable() {
  const db = using(target);
  // It spares each import a copy of the database.
  await keepBusy(target);
  await db.rows('DROP TABLE IF EXISTS t; CREATE TABLE t (a text)');
  return {
    ...db,
    values: () => db.value("SELECT string_agg(a, ' ') FROM t"),
    async echo(script: string, options: ImportOptions = {}) {
      let echoed = '';
      await db.import(script, { ...options, onEcho: (text) => (echoed += text) });
      return echoed.split('\n').slice(0, -1);
    },
    files: (folder: string, ...names: string[]) =>
      importDump(
        names.map((name) => path.join(folder, name)),
        { ...db.target, onWarning: (warning) => db.warnings.push(warning) },
      ),
  };
}

test('commands that only display are passed over and counted', async () => {
  const db = await withTable();
  const { adaptations } = await db.import(String.raw`\timing on
    \dt+ public.*
    INSERT INTO t \p
    VALUES ('kept'); \l; \dt+
    INSERT INTO t VALUES ('described') \gdesc
    \o /dev/null
    \sf+ now
    \copy t to stdout
    \copy (TABLE t) to pstdout csv`);
  expect(await db.values()).toBe('kept');
  expect(summariseAdaptations(adaptations)).toBe(
    '  passed over 8 psql commands with no effect on data: \\timing, \\dt+, \\p, \\l, \\gdesc, \\o, \\sf+\n',
  );
});

test('what pgkit will not do, and what psql does not have, are errors that say why', async () => {
  const db = await withTable();
  const file = path.join(tempFolder(), 'out');
  for (const [command, reason] of [
    [`\\o ${file}`, 'does not write files'],
    [`TABLE t \\g (format=csv header=on) ${file}`, 'does not write files'],
    [`\\copy t to '${file}'`, 'does not write files'],
    ['TABLE t \\g |cat', 'shell commands'],
    ['\\ef now', 'opens an editor'],
    ['TABLE t \\watch 1', 'for ever'],
    ['\\drop t', 'invalid command \\drop'],
    ['SELECT $1, $2 \\bind 1 \\g', 'has 2 parameters'],
  ] as const)
    expect(await db.importFailure(`\n${command}`)).toMatchObject({
      message: expect.stringContaining(reason),
      location: { line: 2 },
    });
  expect(fs.existsSync(file)).toBe(false);
});

test('\\g and its like send the statement that has begun, or else the last', async () => {
  const db = await withTable();
  await db.import(String.raw`INSERT INTO t VALUES ('a') \g
    \gx /dev/null
    DROP TABLE t \r
    INSERT INTO t VALUES ('b') RETURNING 1, 2, 3 \crosstabview
    INSERT INTO t VALUES ($2 || '$1' || $1) \bind 'it''s' c \g
    INSERT INTO t VALUES ($1) \parse one
    \bind_named one d \g
    INSERT INTO t VALUES ('e') \watch i=5 c=2`);
  expect(await db.values()).toBe("a a b c$1it's d e e");
  await db.import(`TRUNCATE t;\n${lines(40, (n) => `INSERT INTO t VALUES ('${n}');`)}\\g`);
  expect(await db.values()).toMatch(/ 39 40 40$/);
});

test('\\q ends its own file, and \\if works inside a statement', async () => {
  const db = await withTable();
  const folder = tempFolder({
    'main.sql': String.raw`\ir part.sql
      INSERT INTO t VALUES (
      \if false
        'no'); DROP TABLE t; (
      \elif true
        'b'
      \else
        \q
      \endif
      );
      INSERT INTO t VALUES ('c') \quit
      nonsense '`,
    'part.sql': "INSERT INTO t VALUES ('a');\n\\if true\n\\q\n\\endif\nDROP TABLE t;",
  });
  await db.files(folder, 'main.sql', 'part.sql');
  expect(await db.values()).toBe('a b c a');
  const error = await db.importFailure('SELECT\n\\if false\n1\n\\endif\nmissing;');
  expect(error.location?.line).toBe(5);
});

test('nobody is asked, and the environment is only read', async () => {
  const db = await withTable();
  const echoed = await db.echo(
    String.raw`\prompt 'Name? ' asked \prompt given \password
      \setenv PGKIT_TEST_WORD set \getenv word PGKIT_TEST_WORD \getenv word PGKIT_TEST_ABSENT \getenv path PATH
      \qecho [:asked] :given :word :{?path}
      \o /dev/null \qecho lost \o \warn careful`,
    { variables: { given: 'yes' } },
  );
  expect([echoed, process.env.PGKIT_TEST_WORD]).toEqual([['[] yes set TRUE'], undefined]);
  expect(db.warnings.map(({ message }) => message)).toEqual([
    expect.stringContaining('-v asked=VALUE'),
    expect.stringContaining('\\password'),
    'careful',
  ]);
});

test("psql's own variables follow the session and the last statement", async () => {
  const db = await withTable();
  const other = uniqueName('other');
  const script = String.raw`\echo :DBNAME :ENCODING :{?USER} :LAST_ERROR_SQLSTATE
    INSERT INTO t VALUES (1), (2);
    INSERT INTO t VALUES (:ROW_COUNT * 10);
    \copy t from stdin
x
y
z
\.
    \echo :ROW_COUNT :ERROR
    SELECT 1 / 0;
    \echo :ROW_COUNT :ERROR :SQLSTATE
    SELECT current_setting('server_version_num')::int = :SERVER_VERSION_NUM AS same \gset
    \echo :same :ROW_COUNT :ERROR :SQLSTATE :LAST_ERROR_MESSAGE
    \encoding LATIN1
    CREATE DATABASE ${other};
    \c ${other}
    \echo :DBNAME :ENCODING
    \c ${target.database}
    DROP DATABASE ${other};`;
  expect(await db.echo(script, { onError: 'continue' })).toEqual([
    `${db.target.database} UTF8 TRUE 00000`,
    '3 false',
    '0 true 22012',
    't 1 false 00000 division by zero',
    `${other} LATIN1`,
  ]);
  expect(await db.values()).toBe('1 2 20 x y z');
  const batch = lines(40, (n) => `INSERT INTO t VALUES ('${n}');`);
  expect(await db.echo(`UPDATE t SET a = a;\n${batch}\\echo :ROW_COUNT :ERROR`)).toEqual(['1 false']);
});

test("another tool's migration gets none of psql's variables", async () => {
  const db = await withTable();
  const slice = 'INSERT INTO t SELECT (ARRAY[7, 8, 9])[1:PORT]::text FROM (VALUES (2)) AS v (port);';
  await db.files(tempFolder({ 'V1__slice.sql': slice }), '.');
  expect(await db.values()).toBe('{7,8}');
});

test('a variable that is not set is named', async () => {
  const db = await withTable();
  for (const script of [
    "SELECT '1'::int, :'who';",
    'GRANT ALL ON t TO :"who";',
    'CREATE DATABASE :who;',
    "COPY t FROM :'who';",
    'SELECT :who \\gset',
    '\\if :who\n\\endif',
  ])
    expect([script, (await db.importFailure(script)).hint]).toEqual([script, expect.stringContaining('-v who=VALUE')]);
  expect((await db.importFailure('DO $$ BEGIN PERFORM :who; END $$;')).hint).toBeUndefined();
});

test('large objects are imported as they are stored, and unlinked', async () => {
  const db = await withTable();
  const content = Buffer.alloc(300_000, '\x1f\x8bpicture', 'latin1');
  const folder = tempFolder({ picture: content });
  await db.import(String.raw`\cd '${folder}'
    \lo_import picture
    \lo_unlink :LASTOID
    \lo_import picture 'a note'
    INSERT INTO t VALUES (:LASTOID);`);
  expect(
    await db.rows(
      `SELECT encode(lo_get(oid), 'hex') = '${content.toString('hex')}', obj_description(oid, 'pg_largeobject'),
         oid::text = (TABLE t) FROM pg_largeobject_metadata`,
    ),
  ).toEqual([['t', 'a note', 't']]);
});

test('a file that is not where the script says is looked for near the script', async () => {
  const db = await withTable();
  const folder = tempFolder({
    'db/init/main.sql': String.raw`\i db/part.sql;
      COPY t FROM '/no-such-folder/data/rows.csv' (FORMAT csv);
      \copy t from 'C:\Users\Ada\rows.csv' csv
      \cd /no-such-folder/data
      \copy t from rows.csv`,
    'db/part.sql': "INSERT INTO t VALUES ('part');",
    'db/init/rows.csv': 'beside\n',
    'db/init/data/rows.csv': 'below\n',
    'db/init/lost.sql': "COPY t FROM '/no-such-folder/lost.csv';",
    'db/lost.csv': 'too far\n',
  });
  const { adaptations } = await db.files(folder, 'db/init/main.sql');
  expect(await db.values()).toBe('part below beside below');
  expect(summariseAdaptations(adaptations)).toContain(`near the script: ${folder}/db/part.sql for db/part.sql, `);
  expect((await failureOf(db.files(folder, 'db/init/lost.sql'))).message).toContain('/no-such-folder/lost.csv');
  // The folder is private, so the server could not read it if it runs as another user.
  expect(await db.import(`COPY t FROM '${folder}/db/lost.csv';`)).toMatchObject({ rows: 1, adaptations: [] });
});

test('DELIMITER lines are followed', async () => {
  const db = await withTable();
  await db.import(`DELIMITER ;;\nINSERT INTO t VALUES ('a');;\nDELIMITER //
    ${lines(20, () => "INSERT INTO t VALUES ('//')//")}DELIMITER ;\nDELETE FROM t WHERE a = 'a';`);
  expect(await db.value("SELECT count(*), bool_and(a = '//') FROM t")).toBe('20');
});

test('an empty file is a warning among others, and otherwise an error', async () => {
  const db = await withTable();
  const folder = tempFolder({ 'rows.sql': 'INSERT INTO t VALUES (1);', 'seed.sql': '\n' });
  await db.files(folder, 'seed.sql', 'rows.sql');
  expect(db.warnings).toEqual([{ message: `${folder}/seed.sql is empty` }]);
  expect((await failureOf(db.files(folder, 'seed.sql'))).message).toBe(`${folder}/seed.sql is empty`);
  expect((await failureOf(db.files(folder, 'seed.sql', 'seed.sql'))).message).toBe('every input is empty');
  const withStream = importDump([path.join(folder, 'rows.sql'), { name: 'stdin', content: [] }], db.target);
  expect([(await failureOf(withStream)).message, await db.values()]).toEqual(['stdin is empty', '1']);
});

test('both ways that are offered for a dump without its last comment work', async () => {
  const db = await withTable();
  const dump =
    '--\n-- PostgreSQL database dump\n--\n\\restrict k\n-- Dumped by pg_dump version 18.0\nINSERT INTO t VALUES (1);\n';
  const { message, hint } = await db.importFailure(dump);
  expect(hint).toMatch(/add that line at the end of the file, or pass --on-error continue/);
  await db.import(dump + /"(.*)"/.exec(message)![1]!);
  await db.import(dump, { onError: 'continue' });
  expect(await db.values()).toBe('1 1');
});
