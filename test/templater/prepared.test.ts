import { expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';
import { lines } from '../support/sql-text.js';

/** The trigger notes whether its statement was prepared, under a name that pgkit does not see. */
const SCHEMA = `
  CREATE TABLE t (id int PRIMARY KEY, day date, note varchar(5), at timestamptz DEFAULT now());
  CREATE TABLE log (is_prepared boolean);
  CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    EXECUTE 'INSERT INTO log SELECT count(*) > 0 FROM pg_prepared' || '_statements WHERE statement ~ ''^INSERT''';
    RETURN NULL; END $$;
  CREATE TRIGGER f AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION f();`;

const inserts = (last = "100, '2024-01-02', 'x'") =>
  `${lines(99, (n) => `INSERT INTO t VALUES (${n}, '2024-01-02', 'é');`)}INSERT INTO t VALUES (${last});\n`;

test('INSERTs that set off other writes are prepared, commit one by one, and leave nothing behind', async () => {
  const db = await newDatabase(SCHEMA);
  await db.import(`${inserts()} CREATE TABLE remains AS SELECT name FROM pg_prepared_statements;`);
  expect(
    await db.rows(`SELECT count(*) FILTER (WHERE is_prepared) > 60, (SELECT count(DISTINCT xmin::text) FROM t),
                     (SELECT count(*) FROM remains) FROM log`),
  ).toEqual([['t', '100', '0']]);
});

test.for([
  "100, '2024-13-02', 'x'",
  "100, '2024-01-02', 'too long'",
  "1, '2024-01-02', 'x'",
  "NULL, '2024-01-02', 'x'",
  "3000000000, '2024-01-02', 'x'",
])('the error for (%s) is that of the statement as written', async (row) => {
  const db = await newDatabase(SCHEMA);
  const failure = async (templater: boolean) => {
    const { message, location, server } = await db.importFailure(inserts(row), { templater });
    return [message, location, server?.where, server?.position];
  };
  expect(await failure(true)).toEqual(await failure(false));
});

test('a trigger that logs the text of statements gets it with the literals', async () => {
  const db = await newDatabase(`
    CREATE TABLE t (id int, day date, note text); CREATE TABLE log (text text);
    CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN INSERT INTO log SELECT current_query(); RETURN NULL; END';
    CREATE TRIGGER f AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION f();`);
  await db.import(inserts());
  expect(await db.value("SELECT count(DISTINCT text) FROM log WHERE text LIKE '%2024-01-02%'")).toBe('100');
});
