import { expect, test } from 'vitest';
import { withoutSecrets } from '../../lib/dump/catalog/connection-string.js';
import type { TableData } from '../../lib/dump/model.js';
import { InsertWriter } from '../../lib/dump/write/insert-writer.js';
import type { Warning } from '../../lib/index.js';
import { newCluster, newDatabase, uniqueName } from '../support/database.js';
import { dumped } from '../support/dump-judge.js';

test("a child's columns keep their order, and stay inherited", async () => {
  const source = await newDatabase(`CREATE TABLE parent (id int); CREATE TABLE child (nick text) INHERITS (parent);
    ALTER TABLE parent ADD email text, ADD twice int GENERATED ALWAYS AS (id * 2) STORED;
    CREATE TABLE audit (old child); INSERT INTO audit VALUES (ROW(1, 'bo', 'bo@example.com', 2))`);
  const copy = await newDatabase();
  await copy.import(await dumped(source.target));
  expect([await copy.value('SELECT (old).nick FROM audit'), await copy.relations()]).toEqual([
    'bo',
    'audit child parent',
  ]);
  expect(await copy.rows("ALTER TABLE parent DROP email; INSERT INTO child VALUES (4, 'x') RETURNING *")).toEqual([
    ['4', 'x', '8'],
  ]);
});

test.for([
  ["host=db password='a \\' b' user=me", 'host=db user=me'],
  [" password = x sslpassword=y dbname='my db'", "dbname='my db'"],
  ['host = db', 'host = db'],
  ['postgresql://me:p%40ss@db:5432/app?sslmode=require&password=x', 'postgresql://me@db:5432/app?sslmode=require'],
  ['postgres://db/app?pass%77ord=x', 'postgres://db/app'],
  ["password='never closed", ''],
])('the connection string %s is dumped as %s', ([given, kept]) => {
  expect(withoutSecrets(given!)).toBe(kept);
});

test('a subscription comes back disabled and without its password, also with --clean', async () => {
  const db = await newCluster(`CREATE SUBSCRIPTION feed CONNECTION 'host=/nowhere password=sesame' PUBLICATION p
    WITH (connect = false, binary); COMMENT ON SUBSCRIPTION feed IS 'orders'`);
  const script = await dumped({ ...db.target, clean: true });
  expect(script).not.toContain('sesame');
  await db.rows(script);
  const query =
    "SELECT subconninfo, subenabled, subbinary, obj_description(oid, 'pg_subscription') FROM pg_subscription";
  expect(await db.rows(query)).toEqual([['host=/nowhere', 'f', 't', 'orders']]);
});

test("the database's settings go to the one that loads the dump, but for preloaded libraries", async () => {
  const [source, copy] = [await newDatabase('CREATE TABLE t ()'), await newDatabase()];
  const alter = `ALTER DATABASE ${source.target.database}`;
  await source.rows(`${alter} SET search_path = "A, b", public; ${alter} SET session_preload_libraries = auto_explain`);
  const warnings: string[] = [];
  await copy.import(await dumped({ ...source.target, onWarning: ({ message }) => warnings.push(message) }));
  expect(await copy.rows('SHOW search_path; SHOW session_preload_libraries')).toEqual([['"A, b", public'], ['']]);
  expect(warnings).toEqual([expect.stringMatching(/session_preload_libraries is left out/)]);
  expect(await dumped({ ...source.target, table: ['t'] })).not.toContain('ALTER DATABASE');
});

test("an event trigger's owner does not change in silence", async () => {
  const role = uniqueName('admin');
  const source = await newDatabase(`CREATE ROLE ${role} SUPERUSER;
    CREATE FUNCTION f() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN END';
    CREATE EVENT TRIGGER e ON sql_drop EXECUTE FUNCTION f(); ALTER EVENT TRIGGER e OWNER TO ${role}`);
  const warnings: Warning[] = [];
  const script = await dumped({ ...source.target, onWarning: (warning) => warnings.push(warning) });
  expect(warnings).toEqual([
    { message: expect.stringContaining(`where ${role} is no superuser`), detail: 'event trigger e' },
  ]);
  const copy = await newCluster();
  await copy.import(script);
  expect(copy.warnings.map(({ message }) => message).join()).toContain(
    `event trigger e keeps the loading role as its owner`,
  );
});

test('INSERTs do not depend on where the rows are cut, also inside a value that is too long to hold', async () => {
  const columns = [23, 25, 25].map((baseType, index) => ({ name: `c${index}`, baseType, identity: '' }));
  const long = "it's\\t\\\\\\v é".repeat(90_000);
  const rows = Buffer.from(`1\t${long}\t\\N\n2\t${'x'.repeat(1_100_000)}\t\\\\N\n3\t\t\n`);
  const [whole, ...cut] = [rows.length, 65_537, 300_001, 1_048_577].map((size) => {
    const writer = new InsertWriter({ table: 't', columns } as TableData, 100);
    const pieces: Buffer[] = [];
    for (let start = 0; start < rows.length; start += size)
      pieces.push(writer.write(rows.subarray(start, start + size)));
    return Buffer.concat(pieces).toString() + writer.end();
  });
  expect(cut.map((script) => script === whole)).toEqual([true, true, true]);
  const db = await newDatabase(`CREATE TABLE t (c0 int, c1 text, c2 text); ${whole}`);
  expect(await db.rows(`SELECT length(c1), c1 = repeat(E'it''s\\t\\\\\\013 é', 90000), c2 FROM t ORDER BY c0`)).toEqual(
    [
      ['810000', 't', null],
      ['1100000', 'f', '\\N'],
      ['0', 'f', ''],
    ],
  );
});
