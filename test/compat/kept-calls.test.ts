import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { dump } from '../../lib/index.js';
import { newDatabase } from '../support/database.js';
import { connect, serve } from '../support/server.js';

async function imported(sql: string) {
  const db = await newDatabase();
  return { ...db, result: await db.import(sql) };
}

/** The dump has these pieces in this order, and a copy made from it gives the same dump. */
async function expectDumpedBack(db: Awaited<ReturnType<typeof imported>>, pieces: string[]): Promise<string> {
  const script = await text(dump(db.target));
  let rest = script;
  for (const piece of pieces) {
    expect(rest).toContain(piece);
    rest = rest.slice(rest.indexOf(piece));
  }
  expect(await text(dump((await imported(script)).target))).toBe(script);
  return script;
}

describe('a continuous aggregate', () => {
  test('of a migration is always current, can be altered and dropped, and is dumped back', async () => {
    const db = await imported(`CREATE EXTENSION timescaledb;
      CREATE TABLE m (at timestamptz NOT NULL, x int) WITH (tsdb.hypertable, tsdb.segmentby = 'x', fillfactor = 80);
      ALTER TABLE m SET (timescaledb.enable_columnstore); ALTER TABLE m RENAME at TO taken;
      CALL add_columnstore_policy('m', after => INTERVAL '7 days');
      SELECT add_retention_policy('m', INTERVAL '1 year'), remove_retention_policy('m');
      CREATE MATERIALIZED VIEW IF NOT EXISTS h (b, total) WITH (timescaledb.continuous) AS
        SELECT time_bucket('1 hour', taken), sum(x) FROM m GROUP BY 1 WITH NO DATA;
      CREATE INDEX ON h (total);
      SELECT add_continuous_aggregate_policy('h', NULL, INTERVAL '1 day', INTERVAL '1 hour');
      ALTER MATERIALIZED VIEW h SET (timescaledb.materialized_only = false);
      ALTER MATERIALIZED VIEW h RENAME TO hourly; CALL refresh_continuous_aggregate('hourly', NULL, now());
      CREATE MATERIALIZED VIEW d WITH (timescaledb.continuous) AS SELECT time_bucket('1 day', b) FROM hourly GROUP BY 1;
      DROP MATERIALIZED VIEW d; CREATE VIEW plain AS SELECT 1;
      INSERT INTO m VALUES ('2024-01-01 10:10Z', 2), ('2024-01-01 10:20Z', 3);`);
    expect(await db.value('SELECT total FROM hourly')).toBe('5');
    expect((await db.importFailure('DROP MATERIALIZED VIEW plain')).server?.code).toBe('42809');
    const script = await expectDumpedBack(db, [
      "create_hypertable('public.m', time_column_name => 'taken'",
      "SET (tsdb.segmentby='x')",
      "SET (timescaledb.enable_columnstore='true')",
      "add_compression_policy('public.m', compress_after => INTERVAL '7 days')",
      "CREATE MATERIALIZED VIEW public.hourly WITH (timescaledb.continuous='true')",
      "SET (timescaledb.materialized_only='false')",
      "start_offset => NULL, end_offset => INTERVAL '1 day'",
      'ALTER MATERIALIZED VIEW public.hourly OWNER',
    ]);
    expect(script).not.toContain('retention');
  });

  const asDumped = (oldestBucket: string) => `CREATE EXTENSION timescaledb WITH SCHEMA public;
SELECT pg_catalog.set_config('search_path', '', false);
CREATE TABLE public.m (at timestamp NOT NULL, x int);
CREATE VIEW _timescaledb_internal._direct_view_2 AS
  SELECT public.time_bucket('1 day'::interval, at) AS day, sum(x) AS total FROM public.m GROUP BY 1;
CREATE TABLE _timescaledb_internal._materialized_hypertable_2 (day timestamp NOT NULL, total bigint);
CREATE TABLE _timescaledb_internal._hyper_1_1_chunk () INHERITS (public.m);
CREATE TABLE _timescaledb_internal._hyper_2_2_chunk () INHERITS (_timescaledb_internal._materialized_hypertable_2);
CREATE VIEW public.daily AS SELECT day, total FROM _timescaledb_internal._materialized_hypertable_2
  WHERE day < _timescaledb_functions.to_timestamp_without_timezone(_timescaledb_functions.cagg_watermark(2));
COPY _timescaledb_catalog.hypertable (id, schema_name, table_name) FROM stdin;
1\tpublic\tm
2\t_timescaledb_internal\t_materialized_hypertable_2
\\.
COPY _timescaledb_catalog.dimension (id, hypertable_id, column_name, column_type, interval_length) FROM stdin;
1\t1\tat\ttimestamp without time zone\t86400000000
2\t2\tday\ttimestamp without time zone\t864000000000
\\.
COPY _timescaledb_catalog.compression_settings (relid, segmentby, orderby, orderby_desc, orderby_nullsfirst) FROM stdin;
public.m\t{x}\t{at}\t{t}\t{t}
\\.
COPY _timescaledb_config.bgw_job (schedule_interval, proc_name, hypertable_id, config) FROM stdin;
1 day\tpolicy_refresh_continuous_aggregate\t2\t{"end_offset": "1 day", "start_offset": null, "mat_hypertable_id": 2}
\\.
INSERT INTO _timescaledb_internal._hyper_1_1_chunk VALUES ('2024-01-05 10:00', 1), ('2024-01-06 10:00', 2);
INSERT INTO _timescaledb_internal._hyper_2_2_chunk VALUES ('${oldestBucket}', 1);`;

  test("of pg_dump's gets its query back, and its hypertable the settings of the catalog", async () => {
    const db = await imported(asDumped('2024-01-05'));
    expect(await db.rows('SELECT total FROM daily ORDER BY day')).toEqual([['1'], ['2']]);
    const script = await expectDumpedBack(db, [
      "time_column_name => 'at', chunk_time_interval => INTERVAL '1 day'",
      "timescaledb.compress_segmentby='x', timescaledb.compress_orderby='at DESC'",
      'CREATE MATERIALIZED VIEW public.daily WITH (timescaledb.continuous',
      "add_continuous_aggregate_policy('public.daily'",
    ]);
    expect(script).not.toContain('_timescaledb');
  });

  test('keeps the buckets that have outlived their rows, also through a dump', async () => {
    const db = await imported(asDumped('2020-01-01'));
    const copy = await imported(await text(dump(db.target)));
    for (const each of [db, copy])
      expect(await each.value("SELECT string_agg(day::date || '=' || total, ' ' ORDER BY day) FROM daily")).toBe(
        '2020-01-01=1 2024-01-05=1 2024-01-06=2',
      );
  });
});

test('Citus gets its tables back as they are now, before their foreign keys', async () => {
  const db = await imported(`CREATE EXTENSION citus; SET citus.shard_count = 8;
    CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (id int REFERENCES a); CREATE TABLE c (id int);
    CREATE TABLE d (n int) USING columnar WITH (columnar.compression = zstd);
    SELECT create_distributed_table('b', 'id'), create_distributed_table('a', 'id', colocate_with => 'b');
    SELECT create_reference_table('c'), undistribute_table('c'); ALTER TABLE b RENAME id TO a_id;`);
  expect(await db.rows('SELECT logicalrelid FROM pg_dist_partition ORDER BY 1')).toEqual([['a'], ['b']]);
  expect((await db.importFailure("SELECT create_distributed_table('c', 'typo')")).server?.code).toBe('42703');
  const script = await expectDumpedBack(db, [
    'USING columnar',
    "create_distributed_table('public.b', distribution_column => 'a_id', shard_count => 8)",
    "create_distributed_table('public.a', distribution_column => 'id', colocate_with => 'public.b')",
    "SET (columnar.compression='zstd')",
    'FOREIGN KEY',
  ]);
  expect(script).not.toContain('reference_table');
});

test('pg_partman makes, fills and retires partitions, for calls of versions 4 and 5', async () => {
  const db = await imported(`CREATE EXTENSION pg_partman SCHEMA partman;
    CREATE TABLE e (at timestamptz NOT NULL) PARTITION BY RANGE (at);
    CREATE TABLE n (id bigint NOT NULL, code text) PARTITION BY RANGE (id);
    CREATE TABLE pattern (LIKE n, UNIQUE (code));
    SELECT partman.create_parent('public.e', 'at', 'native', 'monthly', NULL, 1, 'on', '2999-01-15');
    SELECT partman.create_parent('public.n', 'id', '10', p_premake => 1, p_template_table => 'public.pattern');
    INSERT INTO e VALUES ('2020-02-03'); CALL partman.partition_data_proc('public.e');
    INSERT INTO n VALUES (1, 'a'), (15, 'a');
    UPDATE partman.part_config SET retention = '5', retention_keep_table = false WHERE control = 'id';
    SELECT partman.run_maintenance('public.n');`);
  const partitions = async (table: string) =>
    (await db.rows(`SELECT partition_tablename FROM partman.show_partitions('public.${table}', 'ASC', true)`)).flat();
  expect(await partitions('e')).toEqual(['e_default', 'e_p2020_02', 'e_p2999_01']);
  expect(await partitions('n')).toEqual(['n_default', 'n_p10', 'n_p20']);
  expect(await db.rows('SELECT e.tableoid::regclass, id FROM e, n')).toEqual([['e_p2020_02', '15']]);
  expect((await db.importFailure("INSERT INTO n VALUES (16, 'a')")).server?.code).toBe('23505');
  expect(await expectDumpedBack(db, ['INSERT INTO partman.part_config'])).not.toMatch(/upsert|maintenance_order/);
});

test('a UUID of version 7 carries its time', async () => {
  const db = await imported('CREATE EXTENSION pg_uuidv7');
  expect(
    await db.rows(`SELECT uuid_v7_to_timestamp('017f22e2-79b0-7cc3-98c4-dc0c0c07398f'),
      uuid_timestamptz_to_v7('2022-02-22 19:22:22Z', true), count(DISTINCT id),
      bool_and(uuid_extract_version(id) = 7 AND uuid_extract_timestamp(id) = uuid_v7_to_timestamptz(id)
        AND uuid_v7_to_timestamptz(id) BETWEEN now() - interval '1 ms' AND clock_timestamp())
      FROM (SELECT uuid_generate_v7() AS id FROM generate_series(1, 100)) ids`),
  ).toEqual([['2022-02-22 19:22:22', '017f22e2-79b0-7000-8000-000000000000', '100', 't']]);
});

test('through serve, a later session may index a continuous aggregate', async () => {
  const db = await newDatabase();
  await db.import(`CREATE EXTENSION timescaledb; CREATE TABLE reading (at timestamptz NOT NULL);
    SELECT create_hypertable('reading', 'at');
    CREATE MATERIALIZED VIEW daily WITH (timescaledb.continuous) AS
      SELECT time_bucket('1 day', at) AS day, count(*) FROM reading GROUP BY 1;`);
  const client = await connect((await serve({ ...db.target, compat: 'permissive' })).url);
  await client.query('CREATE INDEX by_day ON daily (day); CREATE INDEX by_time ON reading (at)');
  expect(await db.value("SELECT string_agg(indexname, ' ') FROM pg_indexes WHERE indexname ~ '^by_'")).toBe('by_time');
});
