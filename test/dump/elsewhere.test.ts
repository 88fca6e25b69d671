import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { dumpCsv, importDump, load } from '../../lib/index.js';
import { failureOf, newDatabase, rowsOf, uniqueName } from '../support/database.js';
import { databasesByVersion, dumped, psql } from '../support/dump-judge.js';
import { tempFolder } from '../support/folders.js';
import { debianPackage, linux, need, otherServers, SYSTEM_BIN, tool } from '../support/requirements.js';
import { startStockServer } from '../support/stock-server.js';

const JUDGE = [linux, otherServers, tool('psql')];
const databaseOn = databasesByVersion();

async function sourceOn(major: number, sql: string) {
  const url = await databaseOn(major);
  await psql(url, sql);
  const warnings: string[] = [];
  return { url, warnings, onWarning: ({ message }: { message: string }) => void warnings.push(message) };
}

test('rows find their partitions where hashes of enums and the order of text differ', async (context) => {
  need(context, ...JUDGE);
  const { url } = await sourceOn(
    13,
    `CREATE TYPE e AS ENUM ('a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i', 'j', 'k', 'l');
    CREATE TABLE p (id int GENERATED ALWAYS AS IDENTITY, a e) PARTITION BY HASH (a);
    CREATE TABLE p0 PARTITION OF p FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE p1 PARTITION OF p FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    INSERT INTO p (a) SELECT unnest(enum_range(NULL::e));
    CREATE TABLE r (a text COLLATE "default") PARTITION BY RANGE (a);
    CREATE TABLE r0 PARTITION OF r FOR VALUES FROM ('a') TO ('m'); CREATE TABLE r1 PARTITION OF r DEFAULT;
    INSERT INTO r VALUES ('b'), ('B'), ('z')`,
  );
  const counts = 'SELECT (SELECT sum(id) FROM p), (SELECT count(*) FROM r), (SELECT count(*) FROM r0)';
  const inEnglish = async () => {
    const [server, name] = [await databaseOn(18), uniqueName('d')];
    await rowsOf(`CREATE DATABASE ${name} TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE en`, { url: server });
    return server.replace(/\w+$/, name);
  };
  for (const format of ['inserts', 'copy'] as const) {
    const copy = await inEnglish();
    await psql(copy, await dumped({ url, format }));
    const folder = path.join(tempFolder(), 'csv');
    await dumpCsv(folder, { url });
    expect(await rowsOf(counts, { url: copy })).toEqual([['78', '3', '2']]);
    expect(await load(folder, { url: copy, truncate: true })).toMatchObject({ rowsLoaded: 15 });
    expect(await rowsOf(counts, { url: copy })).toEqual([['78', '3', '2']]);
  }
});

test.for([12, 16])('names of %i that later became keywords keep their meaning on 18', async (major, context) => {
  need(context, ...JUDGE);
  const { url } = await sourceOn(
    major,
    `CREATE TABLE t ("system_user" text CHECK ("system_user" <> 'x'), "json" json, b text);
    INSERT INTO t SELECT 'ann', '{}', repeat('b', 900) FROM generate_series(1, 6000);
    CREATE VIEW v AS SELECT upper("system_user") AS "system_user", "json_object"('{}'::text[]) AS "json_table" FROM t;
    GRANT SELECT ("system_user") ON t TO PUBLIC;
    CREATE FUNCTION f("json" json, "json_value" text, "normalize" int) RETURNS text LANGUAGE sql AS 'SELECT $2'`,
  );
  const check = `SELECT count(*), min("system_user"), f('1', "json_value" => 'b', "normalize" => 1) FROM v`;
  const [inserted, copied, pulled] = [await databaseOn(18), await databaseOn(18), await newDatabase()];
  await psql(inserted, await dumped({ url }));
  await psql(copied, await dumped({ url, format: 'copy' }));
  await importDump(url, { ...pulled.target, jobs: 2 });
  for (const target of [{ url: inserted }, { url: copied }, pulled.target])
    expect(await rowsOf(check, target)).toEqual([['6000', 'ANN', 'b']]);
});

test.for([
  [18, 'CREATE TABLE t (a int, EXCLUDE USING btree (a WITH =)) PARTITION BY LIST (a)', '17 or later'],
  [
    18,
    'CREATE TABLE k (a int UNIQUE); CREATE TABLE t (a int) PARTITION BY LIST (a);' +
      ' ALTER TABLE t ADD FOREIGN KEY (a) REFERENCES k (a) NOT VALID',
    '18 or later',
  ],
  [18, 'CREATE TABLE t (a uuid DEFAULT uuidv7())', '18, uuidv7'],
  [13, "CREATE AGGREGATE acc(anyelement) (sfunc = array_append, stype = anyarray, initcond = '{}')", '13 or earlier'],
  [12, 'CREATE OPERATOR ! (leftarg = bigint, function = numeric_fac)', '13 or earlier'],
] as const)('a dump of %i says which version this needs: %s', async ([major, sql, needed], context) => {
  need(context, ...JUDGE);
  const { url, warnings, onWarning } = await sourceOn(major, sql);
  await dumped({ url, onWarning });
  expect(warnings).toEqual([expect.stringContaining(`PostgreSQL ${needed}`)]);
});

test("an extension's rows come in the order of its keys", async (context) => {
  need(context, tool('psql'), debianPackage('postgresql-15-postgis-3-scripts'));
  const server = await startStockServer({ bin: SYSTEM_BIN, settings: { fsync: 'off' } });
  context.onTestFinished(() => server.stop());
  await psql(
    server.url(),
    `CREATE DATABASE copy; CREATE EXTENSION postgis_topology CASCADE; CREATE TABLE f (id int);
    SELECT topology.createtopology('tp'); SELECT topology.addtopogeometrycolumn('tp', 'public', 'f', 'tg', 'LINE')`,
  );
  await psql(server.url('copy'), await dumped({ url: server.url() }));
  expect(await rowsOf('SELECT table_name FROM topology.layer', { url: server.url('copy') })).toEqual([['f']]);
});

test('a view that reads itself loads', async () => {
  const source = await newDatabase('CREATE VIEW v AS SELECT 1 AS a; CREATE OR REPLACE VIEW v AS SELECT a FROM v');
  const copy = await newDatabase(await dumped(source.target));
  expect(await copy.value("SELECT pg_get_viewdef('v')")).toContain('FROM v');
});

test('a value that cannot be converted names its table', async (context) => {
  need(context, ...JUDGE);
  const [server, name] = [await databaseOn(18), uniqueName('d')];
  await rowsOf(`CREATE DATABASE ${name} TEMPLATE template0 ENCODING SQL_ASCII LOCALE 'C' LOCALE_PROVIDER libc`, {
    url: server,
  });
  const url = server.replace(/\w+$/, name);
  await psql(url, String.raw`CREATE TABLE old AS SELECT E'\xa4'::text AS a`);
  expect((await failureOf(dumped({ url }))).message).toContain('cannot read public.old: invalid byte sequence');
});

test('load tells of a short dumped file and of rows that a trigger drops, and takes an empty dump', async () => {
  const table = 'CREATE TABLE t (a int);';
  const source = await newDatabase(`${table} INSERT INTO t VALUES (1), (2), (3)`);
  const folder = path.join(tempFolder(), 'csv');
  await dumpCsv(folder, source.target);
  const copy = await newDatabase(`${table} CREATE FUNCTION drop_row() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN RETURN NULL; END';
    CREATE TRIGGER d BEFORE INSERT ON t FOR EACH ROW WHEN (NEW.a > 1) EXECUTE FUNCTION drop_row()`);
  const warnings: string[] = [];
  const options = { ...copy.target, onWarning: ({ message }: { message: string }) => void warnings.push(message) };
  expect([await load(folder, options), warnings]).toMatchObject([{ rowsRead: 3, rowsLoaded: 1, rowsSkipped: 2 }, []]);
  fs.truncateSync(path.join(folder, 't.csv'), fs.statSync(path.join(folder, 't.csv')).size - 2);
  await load(folder, options);
  expect(warnings).toEqual([expect.stringContaining('t.csv has changed since it was dumped')]);

  await dumpCsv(folder, (await newDatabase()).target);
  expect(await load(folder, { ...options, truncate: true })).toMatchObject({ rowsLoaded: 0, tables: [] });
});
