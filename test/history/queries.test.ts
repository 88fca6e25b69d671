import { expect, test } from 'vitest';
import { uniqueName } from '../support/database.js';
import { rows, withHistory } from '../support/history.js';
import { succeed } from '../support/processes.js';
import { need, tool } from '../support/requirements.js';
import { connect, serve } from '../support/server.js';
import { send, WireClient } from '../support/wire-client.js';

const SHOP = `CREATE SCHEMA shop; CREATE TABLE shop.author (id int PRIMARY KEY, name text);
  CREATE TABLE book (id serial PRIMARY KEY, author int, title text);
  INSERT INTO shop.author VALUES (1, 'Zola'); INSERT INTO book (author, title) VALUES (1, 'Nana'), (1, 'Germinal');
  CREATE VIEW shelf (who, what) AS SELECT name, title FROM book JOIN shop.author a ON a.id = author;
  CREATE VIEW titles AS SELECT what FROM shelf;
  CREATE FUNCTION shout(text) RETURNS text LANGUAGE sql RETURN upper($1);
  CREATE FUNCTION books() RETURNS bigint LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN (SELECT count(*) FROM book); END';
  CREATE FUNCTION indirect(book) RETURNS bigint LANGUAGE sql AS 'SELECT books()'; CREATE VIEW counted AS SELECT books();
  CREATE FUNCTION by_field(b book) RETURNS bigint LANGUAGE sql AS 'SELECT b.indirect';
  CREATE FUNCTION by_operator() RETURNS bigint LANGUAGE plpgsql AS 'BEGIN RETURN @@@@ 1; END';
  CREATE TYPE tally AS (n bigint); CREATE FUNCTION to_tally(int) RETURNS tally RETURN ROW(books())::tally;
  CREATE CAST (int AS tally) WITH FUNCTION to_tally;
  CREATE FUNCTION plus_books(int) RETURNS bigint RETURN books();
  CREATE OPERATOR @@@@ (RIGHTARG = int, FUNCTION = plus_books)`;
const CHANGE = `UPDATE shop.author SET name = 'Émile'; DELETE FROM book WHERE id = 1;
   INSERT INTO book (author, title) VALUES (1, 'Paris'), (1, 'Rome')`;

async function changedShop(options = {}) {
  const shop = await withHistory(SHOP, options);
  const then = await shop.now();
  return { ...shop, then, set: `SET pgkit.as_of = '${then}'`, change: () => shop.write(CHANGE) };
}

test('a query of any form gives what it gave then', async () => {
  const { reader, asOf, then, change } = await changedShop();
  const queries = [
    'TABLE book',
    `SELECT 'é', public.book.title, shop.author.*
     FROM ONLY (public.book) JOIN shop . /* ; */ "author" ON author.id = author`,
    'SELECT * FROM titles t (name) -- a comment',
    'SELECT x FROM book * b (x) WHERE x IN (SELECT id FROM ONLY book)',
    'WITH book AS (SELECT id + 10 AS id FROM book) SELECT id FROM book UNION ALL SELECT id FROM public.book',
    'WITH RECURSIVE book AS (SELECT id FROM shop.author UNION SELECT id + 1 FROM book WHERE id < 3) TABLE book',
    `SELECT a.*, count(*), json_agg(b ORDER BY b.id)
     FROM shop.author a, LATERAL (SELECT * FROM book WHERE author = a.id) b GROUP BY a.id`,
    'SELECT id, shout(title), row_to_json(book) FROM book GROUP BY 1, book.*',
    "SELECT title, relname FROM book, pg_class WHERE relname = 'book'",
    'BEGIN; DECLARE c CURSOR FOR TABLE book ORDER BY id; MOVE 1 IN c; FETCH ALL c',
    'COMMIT; PREPARE p (int[]) AS SELECT title FROM book WHERE id = ANY ($1); EXECUTE p (ARRAY[1, 3])',
    'DEALLOCATE p; SELECT nope FROM book',
    'SELECT * FROM absent',
  ];
  const expected: unknown[] = [];
  for (const query of queries) expected.push(await rows(reader, query));
  expect(expected.filter((result) => typeof result === 'string')).toHaveLength(2);
  await reader.query('DEALLOCATE ALL');
  await change();
  await asOf(then, 'SELECT');
  for (const [index, query] of queries.entries()) expect(await rows(reader, query), query).toEqual(expected[index]);
  expect(await rows(reader, 'RESET pgkit.as_of; TABLE titles')).toEqual(['Germinal', 'Paris', 'Rome']);
});

test('statements that were prepared before follow the setting, however it is made and unmade', async () => {
  const { reader, url, then, set, change } = await changedShop({ compat: 'permissive' });
  await change();
  const count = { name: 'count', text: 'SELECT count(*) FROM book WHERE id > $1', values: [0] };
  const both = async () => [await rows(reader, count), await rows(reader, 'EXECUTE counting')].join();
  await reader.query('SELECT 1; PREPARE counting AS SELECT count(*) FROM book');
  expect(await both()).toBe('3,3');
  for (const [sql, counts] of [
    [set, '2,2'],
    ['BEGIN; RESET ALL', '3,3'],
    ['SELECT 1/0', '25P02'],
    ['ROLLBACK', '2,2'],
    ['RESET pgkit.as_of', '3,3'],
    [`BEGIN; SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; ${set.replace('SET', 'SET LOCAL')}`, '2,2'],
    ['COMMIT', '3,3'],
    [`${set}; SELECT 1/0`, '3,3'],
  ]) {
    await rows(reader, sql!);
    expect(await both(), sql).toMatch(counts!);
  }
  expect([
    await rows(reader, 'VACUUM book'),
    await rows(reader, 'GRANT SELECT ON book TO ' + uniqueName('absent')),
  ]).toEqual([[], []]);

  const byParameter = await connect(url);
  await byParameter.query('SELECT set_config($1, $2, false)', ['pgkit.as_of', then]);
  const atLogin = await connect(url, { options: `-c pgkit.as_of=${then.replace(' ', 'T')}` });
  expect([await rows(byParameter, count), await rows(atLogin, count)]).toEqual([['2'], ['2']]);
});

test('since gives what was written after, and history every version', async () => {
  const { reader, then, change, write } = await changedShop();
  const changed = await change();
  await write(
    `BEGIN; INSERT INTO book VALUES (9, 1, 'Draft'); DELETE FROM book WHERE id = 9;
     UPDATE book SET title = 'Roma' WHERE id = 4; COMMIT`,
  );
  expect(await rows(reader, `SET pgkit.since = '${then}'; SELECT title FROM book`)).toEqual(['Paris', 'Roma']);
  expect(await rows(reader, `SET pgkit.as_of = '${changed}'; SELECT title FROM book`)).toEqual(['Paris', 'Rome']);
  const versions = `SELECT title, pgkit_began > '${then}', pgkit_ended > '${changed}' FROM book`;
  expect(await rows(reader, `RESET ALL; SET pgkit.history = true; ${versions}`)).toEqual([
    'Germinal f null',
    'Nana f f',
    'Paris t null',
    'Roma t null',
    'Rome t t',
  ]);
  expect(await rows(reader, `SET pgkit.since = '${changed}'; ${versions}`)).toEqual(['Roma t null', 'Rome t t']);
  expect(await rows(reader, { text: 'SELECT title FROM book WHERE pgkit_ended > $1', values: [changed] })).toEqual([
    'Rome',
  ]);
  expect(await rows(reader, 'TABLE shelf')).toMatch(/^0A000 .*shelf is a view/);
});

test('writes are refused, and so is all that would read the present', async () => {
  const { reader, set, change, db } = await changedShop();
  await change();
  await reader.query(
    `CREATE TEMP TABLE scratch (); DECLARE held CURSOR WITH HOLD FOR TABLE book;
     PREPARE wipe AS DELETE FROM book; PREPARE every AS TABLE book`,
  );
  await reader.query(set);
  const writes = [
    'DELETE FROM book',
    'TRUNCATE book',
    'DROP VIEW titles',
    'CREATE TABLE copy AS TABLE book',
    'SELECT 1 INTO copy',
    'EXECUTE wipe',
    'WITH gone AS (DELETE FROM book RETURNING 1) TABLE gone',
    'EXPLAIN ANALYZE DELETE FROM book',
    'SELECT * FROM book FOR UPDATE',
    'COPY book FROM STDIN',
    "SELECT nextval('book_id_seq')",
    "DO 'BEGIN DELETE FROM book; END'",
    'SELECT 1; DELETE FROM book; SELECT 2',
  ];
  for (const sql of writes) expect(await rows(reader, sql), sql).toMatch(/^25006 cannot execute/);
  expect(await rows(reader, { text: 'DELETE FROM book WHERE id > $1', values: [0] })).toMatch(
    /^25006 cannot execute DELETE/,
  );
  const present = [
    'SELECT books()',
    'SELECT b.indirect FROM book b',
    'TABLE counted',
    'SELECT by_field(b) FROM book b',
    'SELECT by_operator()',
    'SELECT 1::tally',
    'SELECT @@@@ 1',
    'TABLE book_id_seq',
    'TABLE scratch',
    "SELECT query_to_xml('TABLE book', true, true, '')",
    'FETCH held',
    'EXPLAIN ANALYZE EXECUTE every',
  ];
  for (const sql of present)
    expect(await rows(reader, sql), sql).toMatch(/^0A000 this query cannot be answered for the past/);
  expect(await db.value('SELECT count(*) FROM book')).toBe('3');
});

test('a time that history does not cover is an error, and so is a database without history', async () => {
  const { reader, url } = await changedShop();
  expect(await rows(reader, "SET pgkit.as_of = '2001-01-01'")).toMatch(
    /^22023 .* before this database's history began, at 2/,
  );
  expect(await rows(reader, "SET pgkit.since = '2001-01-01'")).toMatch(/^22023/);
  expect(await rows(reader, "SET pgkit.as_of = '2999-01-01'")).toMatch(/^22023 .* future/);
  expect(await rows(reader, "SET pgkit.as_of = 'soon''; --'")).toMatch(/^22007/);
  expect(await rows(reader, 'SET pgkit.history = maybe')).toMatch(/^22P02/);
  expect(await rows(reader, "ALTER ROLE CURRENT_USER SET pgkit.as_of = 'now'")).toMatch(/^0A000/);
  expect(await rows(reader, 'SELECT count(*) FROM book')).toEqual(['2']);
  expect(await rows(await connect(url), "SELECT set_config('pgkit.as_of', '2001-01-01', false); TABLE book")).toMatch(
    /^22023/,
  );
  const without = await connect((await serve({}, 'CREATE TABLE t ()')).url);
  expect(await rows(without, "SET pgkit.as_of = 'now'")).toBe('55000 this database keeps no history');
  expect(await rows(without, "SELECT set_config('pgkit.history', 'on', false); TABLE t")).toMatch(/^55000/);
});

test('privileges and policies hold for the past, even for one who reads the history directly', async () => {
  const role = uniqueName('clerk');
  const { reader, now, write, asOf } =
    await withHistory(`CREATE ROLE ${role}; CREATE PUBLICATION everything FOR ALL TABLES;
    CREATE TABLE note (owner text, body text, secret text);
    CREATE TABLE vault (code text); CREATE TABLE member (name text);
    INSERT INTO note VALUES ('${role}', 'mine', 's1'), ('${role}', 'hidden', 's2'),
      ('other', 'theirs', 's3'), ('team', 'shared', 's4');
    INSERT INTO vault VALUES ('1234'); INSERT INTO member VALUES ('team');
    GRANT SELECT (owner, body) ON note TO ${role}; GRANT SELECT ON member TO ${role}; GRANT INSERT ON vault TO ${role};
    ALTER TABLE note ENABLE ROW LEVEL SECURITY, REPLICA IDENTITY FULL;
    CREATE POLICY own ON note USING (owner = current_user);
    CREATE POLICY team ON note FOR SELECT TO ${role} USING (EXISTS (SELECT FROM member WHERE name = note.owner));
    CREATE POLICY narrow ON note AS RESTRICTIVE USING (secret <> 's2');
    CREATE VIEW as_caller WITH (security_invoker) AS SELECT body FROM note; CREATE VIEW closed AS TABLE member;
    CREATE VIEW gateway AS SELECT left(code, 1) AS hint, current_user AS asker FROM vault;
    CREATE VIEW every_note AS SELECT body FROM note;
    CREATE VIEW inner_one WITH (security_invoker) AS TABLE as_caller; CREATE VIEW nested AS TABLE inner_one;
    GRANT SELECT ON as_caller, gateway, every_note, nested TO ${role};
    ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO ${role};
    ALTER DEFAULT PRIVILEGES GRANT ALL ON FUNCTIONS TO ${role}`);
  const queries = [
    'SELECT body FROM note',
    'SELECT secret FROM note',
    'TABLE vault',
    'TABLE as_caller',
    'TABLE closed',
    'SELECT count(*) FROM note',
    'TABLE gateway',
    'TABLE every_note',
  ];
  await reader.query(`SET ROLE ${role}`);
  const expected: unknown[] = [];
  for (const query of queries) expected.push(await rows(reader, query));
  const then = await now();
  await reader.query("INSERT INTO vault VALUES ('5678')");
  await write('DELETE FROM note');
  for (const [index, query] of queries.entries()) expect(await asOf(then, query), query).toEqual(expected[index]);

  expect(await asOf(then, 'TABLE nested')).toMatch(/^0A000/);
  await write('CREATE TABLE brief (); ALTER TABLE brief ADD a int; DROP TABLE brief; CREATE VIEW unrelated AS SELECT');
  const called = (
    await rows(reader, "SELECT oid::regproc FROM pg_proc WHERE proname ~ '^view_' AND prosrc ~ 'gateway'")
  )[0];
  const direct = `RESET pgkit.as_of; SELECT hint FROM ${called}(now(), NULL) AS (hint text, asker name)`;
  expect(await rows(reader, direct)).toEqual(['1', '5']);
  await write(`REVOKE SELECT ON gateway FROM ${role}`);
  expect(await rows(reader, direct)).toMatch(/^42501/);
  await write(
    `CREATE OR REPLACE VIEW gateway AS SELECT '' AS hint, current_user AS asker FROM vault;
     GRANT SELECT ON gateway TO ${role}`,
  );
  expect(await rows(reader, direct)).toMatch(/^42883/);

  await reader.query('RESET pgkit.as_of');
  expect(await rows(reader, 'SELECT fields FROM pg_toast_pgkit_history.versions')).toEqual([
    `{${role},mine,NULL}`,
    '{team,shared,NULL}',
    '{team}',
  ]);
  for (const sql of [
    'TABLE pg_toast_pgkit_history.log',
    'TABLE pg_toast_pgkit_history.entries',
    'SELECT pg_toast_pgkit_history.prune(now())',
  ])
    expect(await rows(reader, sql)).toMatch(/^42501/);
  await write(`GRANT pg_read_all_data TO ${role}`);
  expect(
    await rows(
      reader,
      'SELECT fields FROM pg_toast_pgkit_history.log UNION SELECT fields FROM pg_toast_pgkit_history.entries',
    ),
  ).toEqual([]);
});

test('a session that has been in the past locks and copies like any other', async () => {
  const { port, database, writer, db } = await changedShop({ auth: 'trust' });
  const wire = await WireClient.logIn(port, database);
  await wire.ask(send.query('RESET pgkit.as_of; BEGIN ISOLATION LEVEL REPEATABLE READ'));
  await wire.ask(send.query('LOCK shop.author'));
  await writer.query('DELETE FROM book');
  expect(await wire.ask(send.query('UPDATE book SET author = 2; COMMIT'))).toEqual(['C UPDATE 0', 'C COMMIT', 'Z I']);
  // As asyncpg does: no Sync between describing a statement and the COPY.
  await wire.ask([send.parse('TABLE book'), send.query('COPY shop.author FROM STDIN')], 'G');
  await wire.ask([send.raw('d', Buffer.from('2\tSand\n')), send.raw('c')]);
  expect(await db.value('SELECT count(*) FROM shop.author')).toBe('2');
});

test('a pipeline is translated message by message, and an error skips the rest of it', async () => {
  const { port, database, set, change } = await changedShop({ auth: 'trust' });
  await change();
  const wire = await WireClient.logIn(port, database);
  const count = send.extended('SELECT count(*) FROM book');
  const brief = (replies: string[]) =>
    replies
      .filter((reply) => /^[DEZ]/.test(reply))
      .map((reply) => (reply[0] === 'D' ? reply.at(-1) : reply.slice(0, 9)));
  const replies = await wire.ask(
    [count, send.extended(set), count, send.extended('DELETE FROM book'), count, send.sync(), count, send.sync()],
    'Z',
    2,
  );
  expect(brief(replies)).toEqual(['3', '2', 'E C:25006', 'Z I', '3', 'Z I']);

  // A client that goes by the columns which it was once told of is made to ask again.
  await wire.ask([send.parse('TABLE book', 'all'), send.describe('S', 'all'), send.sync()]);
  await wire.ask(send.query('SET pgkit.history = on'));
  expect(brief(await wire.ask([send.bind('all'), send.execute(), send.sync()]))).toEqual(['E C:0A000', 'Z I']);
});

test('psql can describe and copy in the past', async (context) => {
  need(context, tool('psql'));
  const { url, set, change } = await changedShop();
  await change();
  const output = await succeed('psql', ['-X', '-v', 'ON_ERROR_STOP=1', url], {
    input: `${set};\n\\d book\n\\dn\n\\copy shop.author (name) to stdout\n\\encoding LATIN1\nTABLE titles;`,
  });
  expect(output).toMatch(/book_pkey[^]*Zola[^]*Nana/);
  expect(output).not.toMatch(/history|Rome/);
});
