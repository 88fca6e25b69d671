import { expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../lib/index.js';
import { newDatabase, using, valueOf } from '../support/database.js';
import { dumped } from '../support/dump-judge.js';
import { startStockServer } from '../support/stock-server.js';

/** Citus cannot be installed here. This is its catalog as its source defines it, in an extension that has its name. */
const CATALOG = `SET allow_system_table_mods = on; CREATE EXTENSION tcn SCHEMA pg_catalog;
  CREATE TABLE pg_catalog.pg_dist_partition (logicalrelid regclass, partmethod "char", partkey text, colocationid int,
    repmodel "char", autoconverted bool DEFAULT false);
  CREATE TABLE pg_catalog.pg_dist_shard (logicalrelid regclass);
  CREATE TABLE pg_catalog.pg_dist_schema (schemaid oid, colocationid int);
  CREATE TABLE pg_catalog.pg_dist_object (classid oid, objid oid, distribution_argument_index int, colocationid int,
  force_delegation bool);
  CREATE FUNCTION pg_catalog.column_to_column_name(regclass, text) RETURNS text RETURN $2;
  ALTER EXTENSION tcn ADD TABLE pg_dist_partition; ALTER EXTENSION tcn ADD TABLE pg_dist_shard;
  ALTER EXTENSION tcn ADD TABLE pg_dist_schema; ALTER EXTENSION tcn ADD TABLE pg_dist_object;
  ALTER EXTENSION tcn ADD FUNCTION column_to_column_name;
  UPDATE pg_extension SET extname = 'citus', extversion = '13.0-1' WHERE extname = 'tcn';`;

test('tables are distributed as pg_dist_partition says, before their rows and keys', async () => {
  const source = await newDatabase(`${CATALOG}
    CREATE TABLE tenant (id int PRIMARY KEY); CREATE TABLE country (code text PRIMARY KEY); CREATE TABLE single (a int);
    CREATE TABLE event ("Tenant" int REFERENCES tenant) PARTITION BY LIST ("Tenant");
    CREATE TABLE rest PARTITION OF event DEFAULT;
    CREATE TABLE managed (a int); CREATE TABLE automatic (code text REFERENCES country); CREATE SCHEMA shop;
    CREATE TABLE shop.item (a int);
    CREATE FUNCTION act(note text, tenant int) RETURNS int RETURN 1; INSERT INTO tenant VALUES (1);
    INSERT INTO pg_dist_partition VALUES ('tenant', 'h', 'id', 1, 's', false), ('event', 'h', 'Tenant', 1, 's', false),
      ('rest', 'h', 'Tenant', 1, 's', false), ('country', 'n', NULL, 2, 't', false),
      ('single', 'n', NULL, 3, 's', false),
      ('managed', 'n', NULL, 0, 's', false), ('automatic', 'n', NULL, 0, 's', true),
      ('shop.item', 'n', NULL, 4, 's', false);
    INSERT INTO pg_dist_shard SELECT logicalrelid FROM pg_dist_partition, generate_series(1, 4);
    INSERT INTO pg_dist_schema VALUES ('shop'::regnamespace, 4);
    INSERT INTO pg_dist_object VALUES ('pg_proc'::regclass, 'act'::regproc, 1, 1, NULL)`);
  const script = await dumped(source.target);
  expect(script.match(/(?<=SELECT pg_catalog\.)(?:create_|citus_).*|INSERT INTO|FOREIGN KEY/g)).toEqual([
    "create_reference_table('public.country');",
    "create_distributed_table('public.event', distribution_column => 'Tenant', " +
      "colocate_with => 'none', shard_count => 4);",
    "create_distributed_function('public.act(pg_catalog.text,integer)', distribution_arg_name => '$2', " +
      "colocate_with => 'public.event');",
    "citus_add_local_table_to_metadata('public.managed');",
    "create_distributed_table('public.single', distribution_column => NULL, colocate_with => 'none');",
    "create_distributed_table('public.tenant', distribution_column => 'id', colocate_with => 'public.event');",
    "citus_schema_distribute('shop');",
    ...['INSERT INTO', 'FOREIGN KEY', 'FOREIGN KEY'],
  ]);
  const copy = await newDatabase();
  await copy.import(script);
  expect(await copy.value("SELECT count(*) FROM citus_tables WHERE citus_table_type = 'distributed'")).toBe('3');
});

test('where roles may be supplied, a session on Citus uses one connection for each node from the start', async () => {
  const mode = "current_setting('citus.multi_shard_modify_mode')";
  const citus = await startStockServer({ settings: { 'citus.multi_shard_modify_mode': 'parallel', fsync: 'off' } });
  onTestFinished(() => citus.stop());
  const db = using({ url: citus.url() });
  await db.import(`CREATE TABLE seen AS SELECT ${mode} AS first; GRANT SELECT ON seen TO absent`);
  expect(await db.rows(`SELECT first, ${mode} FROM seen`)).toEqual([['sequential', 'parallel']]);
  for (const [compat, expected] of Object.entries({ permissive: 'sequential', strict: 'parallel' })) {
    const server = await startServer({ url: citus.url(), port: 0, compat, password: 'x' });
    expect(await valueOf(`SELECT ${mode}`, { url: server.url }).finally(() => server.close())).toBe(expected);
  }
});
