import { expect, test } from 'vitest';
import { newDatabase, uniqueName, using } from '../support/database.js';
import { startStockServer } from '../support/stock-server.js';

const operator = (name: string, left: string, right: string) => `
  CREATE FUNCTION f(${left}, ${right}) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RAISE $$it ran$$; END';
  CREATE OPERATOR ${name} (LEFTARG = ${left}, RIGHTARG = ${right}, FUNCTION = f);`;

/** A database in which an ordinary role has run `sql`. */
async function after(sql: string, path = 'public') {
  const [db, owner] = [await newDatabase(), uniqueName('owner')];
  await db.rows(`CREATE ROLE ${owner}; ALTER DATABASE ${db.target.database} OWNER TO ${owner}; SET ROLE ${owner};
    ALTER DATABASE ${db.target.database} SET search_path = ${path}; ${sql}`);
  return db;
}

test.for([
  ['operator =(oid,regclass)', operator('=', 'oid', 'regclass'), 'public'],
  ['operator ||("char",text)', operator('||', '"char"', 'text'), 'public'],
  ['operator @>(name[],text[])', operator('@>', 'name[]', 'text[]'), 'public'],
  ['operator =(text,anyelement)', operator('=', 'text', 'anyelement'), 'public'],
  ['operator =(text,text)', operator('=', 'text', 'text'), 'public, pg_catalog'],
  ['function quote_ident(name)', "CREATE FUNCTION quote_ident(name) RETURNS text RETURN ''", 'public'],
  ['function lower(text)', "CREATE FUNCTION lower(text) RETURNS text RETURN ''", 'public, pg_catalog'],
  ['type pg_class', 'CREATE VIEW pg_class AS SELECT', 'public, pg_catalog'],
] as const)("an ordinary role's %s is refused", async ([object, sql, path]) => {
  const { code, detail } = await (await after(sql, path)).importFailure('SELECT');
  expect([code, detail]).toEqual(['refused', expect.stringContaining(object)]);
});

test("so is a superuser's operator on an ordinary role's function, until it is off the path", async () => {
  const db = await after(`${operator('=', 'oid', 'regclass')}
    RESET ROLE; ALTER OPERATOR = (oid, regclass) OWNER TO postgres`);
  expect((await db.importFailure('SELECT')).code).toBe('refused');
  await db.rows('CREATE SCHEMA aside; ALTER OPERATOR public.= (oid, regclass) SET SCHEMA aside');
  expect((await db.import('CREATE TABLE t AS SELECT 1')).rows).toBe(1);
});

test('extensions, operators on types of its own and everyday additions are not', async () => {
  const db = await after(`CREATE EXTENSION citext; CREATE EXTENSION hstore; CREATE EXTENSION intarray;
    CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE line (); CREATE FUNCTION round(float8, int) RETURNS int RETURN 1;
    CREATE FUNCTION array_sort(anyarray) RETURNS anyarray LANGUAGE sql AS 'SELECT $1';
    ${operator('=', 'mood', 'text')} ${operator('@>', 'mood', 'anyelement')} ${operator('=', 'text', 'integer')}
    ${operator('-', 'anyarray', 'anyarray')} ${operator('===', 'anyelement', 'anyelement')}`);
  expect((await db.import('CREATE TABLE t AS SELECT 1')).rows).toBe(1);
});

test('a role that is no superuser is not refused', async ({ onTestFinished }) => {
  const server = await startStockServer({ settings: { fsync: 'off' } });
  onTestFinished(() => server.stop());
  const admin = using({ url: server.url() });
  await admin.rows(`CREATE USER app PASSWORD 'x'; GRANT ALL ON SCHEMA public TO app; SET ROLE app;
    ${operator('+', 'oid', 'name')}`);
  expect((await admin.importFailure('SELECT')).code).toBe('refused');
  const url = Object.assign(new URL(server.url()), { username: 'app', password: 'x' }).href;
  expect((await using({ url }).import('CREATE TABLE t AS SELECT 1')).rows).toBe(1);
});
