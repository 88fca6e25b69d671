import { createHash } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { failureOf, rowsOf, uniqueName, using } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { startStockServer, type StockServer } from '../support/stock-server.js';

const ORDERS = 'CREATE TABLE orders ()';

let server: StockServer;
beforeAll(async () => void (server = await startStockServer({ settings: { fsync: 'off' } })));
afterAll(() => server.stop());

/** A database with the schemas t1 and t2. `apply` gives the number of migrations that ran. */
async function tenants(setup = '') {
  const name = uniqueName('tenants');
  await rowsOf(`CREATE DATABASE ${name}`, { url: server.url() });
  const db = using({ url: server.url(name) });
  await db.rows(`CREATE SCHEMA t1; CREATE SCHEMA t2; ${setup}`);
  const warnings: string[] = [];
  const apply = async (files: Record<string, string>, search = '', username?: string) => {
    const url = Object.assign(new URL(server.url(name)), { search }, username && { username, password: 'x' }).href;
    const { migrations } = await importDump(tempFolder(files), {
      url,
      onWarning: ({ message }) => warnings.push(message),
    });
    return migrations.length;
  };
  return { ...db, name, apply, warnings };
}

test('a plain folder is applied once to each schema', async () => {
  const { apply, value, warnings } = await tenants();
  const counts: number[] = [];
  for (const search of ['', 'schema=t1', 'schema=t2', 'schema=t1', 'schema=public', ''])
    counts.push(await apply({ '1.sql': ORDERS }, search));
  expect([counts, warnings]).toEqual([[1, 1, 1, 0, 0, 0], []]);
  expect(await value("SELECT count(*) FROM pg_class WHERE relname = 'orders'")).toBe('3');
});

test('a plain folder is not applied again after it has made its schema, or changed the search path', async () => {
  const { apply, name } = await tenants();
  const making = { 'a.sql': 'CREATE SCHEMA "App"', 'b.sql': ORDERS };
  expect([await apply(making, 'schema=App'), await apply(making, 'schema=App')]).toEqual([2, 0]);
  const changing = { '1.sql': ORDERS, '2.sql': `ALTER DATABASE ${name} SET search_path = t1`, '3.sql': 'SELECT' };
  expect([await apply(changing), await apply(changing)]).toEqual([3, 0]);
});

test('nor after its schema has been renamed', async () => {
  const { apply, rows } = await tenants();
  await apply({ '1.sql': ORDERS }, 'schema=t1');
  await rows('ALTER SCHEMA t1 RENAME TO t3');
  expect((await failureOf(apply({ '1.sql': ORDERS }, 'schema=t3'))).message).toContain('a schema that is gone');
  expect(await apply({ '1.sql': ORDERS }, 'schema=t2')).toBe(1);
});

test('rows that name no schema count in every one', async () => {
  const sum = createHash('sha256').update(ORDERS).digest('hex');
  const { apply, rows, warnings } = await tenants(`CREATE TABLE t1.orders (); CREATE SCHEMA pgkit_history;
    CREATE TABLE pgkit_history.migrations (tool text, key text, sha256 text NOT NULL, PRIMARY KEY (tool, key));
    INSERT INTO pgkit_history.migrations VALUES ('plain', '1.sql', '${sum}')`);
  const files = { '1.sql': ORDERS, '2.sql': 'SELECT' };
  expect([await apply(files, 'schema=t1'), await apply(files), warnings]).toEqual([1, 0, []]);
  expect([await apply(files, 'schema=t2'), warnings]).toEqual([0, [expect.stringContaining('t2 has no tables')]]);
  await rows("UPDATE pgkit_history.migrations SET tool = 'plain in t1' WHERE tool = 'plain'");
  expect([await apply(files, 'schema=t2'), await apply(files, 'schema=t1')]).toEqual([2, 0]);
});

test("two projects' checksums are kept apart", async () => {
  const { apply } = await tenants();
  const projects = [
    [{ '1_orders.up.sql': ORDERS }, ''],
    [{ '1_invoices.up.sql': 'CREATE TABLE invoices ()' }, 'schema=t1'],
  ] as const;
  for (const count of [1, 0]) for (const [files, search] of projects) expect(await apply(files, search)).toBe(count);
  expect((await failureOf(apply({ '1_invoices.up.sql': 'SELECT' }, 'schema=t1'))).message).toContain('has changed');
});

test('a second role keeps its history in its own schema, and gets a hint in any other', async () => {
  const [owner, guest] = [uniqueName('owner'), uniqueName('guest')];
  const { apply, warnings } = await tenants(`CREATE USER ${owner} PASSWORD 'x'; CREATE SCHEMA AUTHORIZATION ${owner};
    CREATE USER ${guest} PASSWORD 'x'; GRANT ALL ON SCHEMA public TO ${guest}`);
  const files = { '1.sql': ORDERS };
  await apply(files);
  expect([await apply(files, '', owner), await apply(files, '', owner), warnings]).toEqual([1, 0, []]);
  expect(await apply(files, `schema=${owner}`)).toBe(0);
  expect(await apply({ '1_a.up.sql': 'SELECT' }, '', owner)).toBe(1);
  expect((await failureOf(apply(files, '', guest))).hint).toContain('grant this role USAGE');
});

test('a migration cannot put the history where the next run would miss it', async () => {
  const { apply } = await tenants();
  const altering = (how: string) => ({ 'V1__a.sql': ORDERS, 'V2__b.sql': `ALTER TABLE flyway_schema_history ${how}` });
  expect((await failureOf(apply(altering('RENAME TO log'), 'schema=t1'))).message).toContain('to t1.log');
  const moving = altering('SET SCHEMA t2');
  expect((await failureOf(apply(moving, 'schema=t1'))).hint).toContain('?search_path=t1,t2');
  expect([await apply(moving, 'search_path=t1,t2'), await apply(moving, 'search_path=t1,t2')]).toEqual([1, 0]);
});
