-- Stands in for TimescaleDB. A hypertable is an ordinary table, and no policy ever runs.

CALL pgkit.ensure_schema('_timescaledb_internal');
CALL pgkit.ensure_schema('_timescaledb_functions');

-- Dumps put these triggers on hypertables. Both schemas have held them, depending on the version.
DO $$
DECLARE
  schema text;
  name text;
BEGIN
  FOREACH schema IN ARRAY '{_timescaledb_internal,_timescaledb_functions}'::text[] LOOP
    FOREACH name IN ARRAY '{insert_blocker,continuous_agg_invalidation_trigger}'::text[] LOOP
      EXECUTE format('CREATE FUNCTION %s.%s() RETURNS trigger LANGUAGE plpgsql AS ''BEGIN RETURN NEW; END''',
        schema, name);
    END LOOP;
    CALL pgkit.declare_unsupported('timescaledb', 'STABLE',
      schema || '.cagg_watermark(int) bigint', schema || '.to_date(bigint) date',
      schema || '.to_timestamp(bigint) timestamptz', schema || '.to_timestamp_without_timezone(bigint) timestamp');
    -- Only the checks of chunks call this, and chunks are merged away.
    EXECUTE format(
      'CREATE FUNCTION %s.get_partition_hash(anyelement) RETURNS int LANGUAGE sql IMMUTABLE AS ''SELECT NULL::int''',
      schema);
  END LOOP;
END $$;

-- Empty tables for compressed chunks can be created, but their rows cannot be read, so they are refused.
CREATE FUNCTION _timescaledb_internal.refuse_compressed(value text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
  RAISE feature_not_supported
    USING MESSAGE = 'compressed chunks need the real extension "timescaledb", and this database has a stand-in',
    HINT = 'Decompress them at the source with decompress_chunk() and dump again, or use --url.';
END $$;
CREATE DOMAIN _timescaledb_internal.compressed_data AS text CHECK (_timescaledb_internal.refuse_compressed(VALUE));

CREATE TYPE _timescaledb_internal.dimension_info AS (kind text, column_name name, size text);
CREATE FUNCTION by_range(column_name name, partition_interval anyelement DEFAULT NULL::bigint)
RETURNS _timescaledb_internal.dimension_info LANGUAGE sql AS 'SELECT ''range'', $1, $2::text';
CREATE FUNCTION by_hash(column_name name, number_partitions int) RETURNS _timescaledb_internal.dimension_info
LANGUAGE sql AS 'SELECT ''hash'', $1, $2::text';

CREATE FUNCTION _timescaledb_internal.note_hypertable(
  relation regclass, time_column name, if_not_exists boolean, arguments jsonb, OUT id int, OUT created boolean
) LANGUAGE plpgsql AS $$
BEGIN
  IF NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = relation AND attname = time_column) THEN
    RAISE undefined_column USING MESSAGE = format('column "%s" does not exist', time_column);
  END IF;
  SELECT c.id INTO id FROM pgkit.calls c
  WHERE c.function = 'create_hypertable' AND c.relation = note_hypertable.relation;
  created := NOT FOUND;
  IF NOT (created OR if_not_exists) THEN
    RAISE duplicate_object USING MESSAGE = format('table "%s" is already a hypertable', relation);
  END IF;
  IF NOT created THEN RETURN; END IF;
  EXECUTE format('ALTER TABLE %s ALTER %I SET NOT NULL', relation, time_column);
  id := pgkit.record_call('timescaledb', 'create_hypertable',
    jsonb_strip_nulls(arguments) || jsonb_build_object('time_column_name', time_column), relation);
END $$;

CREATE FUNCTION create_hypertable(
  relation regclass, time_column_name name, partitioning_column name DEFAULT NULL, number_partitions int DEFAULT NULL,
  associated_schema_name name DEFAULT NULL, associated_table_prefix name DEFAULT NULL,
  chunk_time_interval anyelement DEFAULT NULL::bigint,
  create_default_indexes boolean DEFAULT true, if_not_exists boolean DEFAULT false,
  partitioning_func regproc DEFAULT NULL, migrate_data boolean DEFAULT false
) RETURNS TABLE (hypertable_id int, schema_name name, table_name name, created boolean) LANGUAGE sql AS $$
  SELECT noted.id, n.nspname, c.relname, noted.created
  FROM _timescaledb_internal.note_hypertable($1, $2, if_not_exists, jsonb_build_object(
         'partitioning_column', $3, 'number_partitions', $4, 'chunk_time_interval', chunk_time_interval)) noted,
       pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = $1
$$;

CREATE FUNCTION create_hypertable(
  relation regclass, dimension _timescaledb_internal.dimension_info, create_default_indexes boolean DEFAULT true,
  if_not_exists boolean DEFAULT false, migrate_data boolean DEFAULT false
) RETURNS TABLE (hypertable_id int, created boolean) LANGUAGE sql AS $$
  SELECT * FROM _timescaledb_internal.note_hypertable(
    $1, ($2).column_name, if_not_exists, jsonb_build_object('chunk_time_interval', ($2).size))
$$;

CREATE FUNCTION add_retention_policy(
  relation regclass, drop_after anycompatible,
  if_not_exists boolean DEFAULT false, schedule_interval interval DEFAULT NULL
) RETURNS int LANGUAGE sql AS $$
  SELECT pgkit.record_call('timescaledb', 'add_retention_policy', jsonb_build_object('drop_after', $2), $1)::int
$$;
CREATE FUNCTION add_compression_policy(
  hypertable regclass, compress_after anycompatible,
  if_not_exists boolean DEFAULT false, schedule_interval interval DEFAULT NULL
) RETURNS int LANGUAGE sql AS $$
  SELECT pgkit.record_call('timescaledb', 'add_compression_policy', jsonb_build_object('compress_after', $2), $1)::int
$$;
CREATE FUNCTION set_chunk_time_interval(hypertable regclass, chunk_time_interval anycompatible)
RETURNS void LANGUAGE sql AS $$
  SELECT pgkit.record_call('timescaledb', 'set_chunk_time_interval', jsonb_build_object('chunk_time_interval', $2), $1)
$$;
CREATE FUNCTION timescaledb_pre_restore() RETURNS boolean
RETURN pgkit.record_call('timescaledb', 'timescaledb_pre_restore', '{}') > 0;
CREATE FUNCTION timescaledb_post_restore() RETURNS boolean
RETURN pgkit.record_call('timescaledb', 'timescaledb_post_restore', '{}') > 0;

-- Buckets start on Monday 2000-01-03, and buckets of months on 2000-01-01, in UTC.
CREATE FUNCTION time_bucket(bucket_width interval, ts timestamp) RETURNS timestamp IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT CASE
          WHEN months = 0 OR bucket_width <> make_interval(months => months)
            THEN date_bin(bucket_width, ts, '2000-01-03')
          ELSE timestamp '2000-01-01' + make_interval(months =>
            months * floor((12 * (extract(year FROM ts) - 2000) + extract(month FROM ts) - 1) / months)::int)
        END
        FROM CAST(12 * extract(year FROM bucket_width) + extract(month FROM bucket_width) AS int) months);
CREATE FUNCTION time_bucket(bucket_width interval, ts timestamptz) RETURNS timestamptz IMMUTABLE STRICT PARALLEL SAFE
RETURN time_bucket(bucket_width, ts AT TIME ZONE 'UTC') AT TIME ZONE 'UTC';
CREATE FUNCTION time_bucket(bucket_width interval, ts date) RETURNS date IMMUTABLE STRICT PARALLEL SAFE
RETURN time_bucket(bucket_width, ts::timestamp)::date;
CREATE FUNCTION time_bucket(bucket_width bigint, ts bigint) RETURNS bigint IMMUTABLE STRICT PARALLEL SAFE
RETURN ts - (ts % bucket_width + bucket_width) % bucket_width;
CREATE FUNCTION time_bucket(bucket_width int, ts int) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
RETURN time_bucket(bucket_width::bigint, ts::bigint);
CREATE FUNCTION time_bucket(bucket_width interval, ts timestamptz, timezone text) RETURNS timestamptz
IMMUTABLE STRICT PARALLEL SAFE RETURN time_bucket(bucket_width, ts AT TIME ZONE timezone) AT TIME ZONE timezone;
CREATE FUNCTION time_bucket(bucket_width interval, ts timestamp, "offset" interval) RETURNS timestamp
IMMUTABLE STRICT PARALLEL SAFE RETURN time_bucket(bucket_width, ts - "offset") + "offset";
CREATE FUNCTION time_bucket(bucket_width interval, ts timestamptz, "offset" interval) RETURNS timestamptz
IMMUTABLE STRICT PARALLEL SAFE RETURN time_bucket(bucket_width, ts AT TIME ZONE 'UTC', "offset") AT TIME ZONE 'UTC';

-- The state is the best row's value and time as text, since an array cannot hold two types.
CREATE FUNCTION _timescaledb_internal.keep_best(state text[], value anyelement, moment anycompatible, is_first boolean)
RETURNS text[] LANGUAGE plpgsql STABLE AS $$
DECLARE
  best moment%TYPE := state[2];
BEGIN
  IF moment IS NULL OR (CASE WHEN is_first THEN moment >= best ELSE moment <= best END) THEN RETURN state; END IF;
  RETURN ARRAY[value::text, moment::text];
END $$;
CREATE FUNCTION _timescaledb_internal.keep_first(text[], anyelement, anycompatible) RETURNS text[]
LANGUAGE sql STABLE AS 'SELECT _timescaledb_internal.keep_best($1, $2, $3, true)';
CREATE FUNCTION _timescaledb_internal.keep_last(text[], anyelement, anycompatible) RETURNS text[]
LANGUAGE sql STABLE AS 'SELECT _timescaledb_internal.keep_best($1, $2, $3, false)';
CREATE FUNCTION _timescaledb_internal.best_value(state text[], anyelement, anycompatible) RETURNS anyelement
LANGUAGE plpgsql STABLE AS $$
DECLARE
  result ALIAS FOR $0;
BEGIN
  result := state[1];
  RETURN result;
END $$;
CREATE AGGREGATE first(anyelement, anycompatible) (SFUNC = _timescaledb_internal.keep_first, STYPE = text[],
  FINALFUNC = _timescaledb_internal.best_value, FINALFUNC_EXTRA);
CREATE AGGREGATE last(anyelement, anycompatible) (SFUNC = _timescaledb_internal.keep_last, STYPE = text[],
  FINALFUNC = _timescaledb_internal.best_value, FINALFUNC_EXTRA);

-- A continuous aggregate is a materialized view, which is refreshed whole.
CREATE PROCEDURE refresh_continuous_aggregate(
  continuous_aggregate regclass, window_start timestamptz, window_end timestamptz, force boolean DEFAULT false
) LANGUAGE plpgsql AS $$ BEGIN EXECUTE 'REFRESH MATERIALIZED VIEW ' || continuous_aggregate; END $$;

-- A dump holds a hypertable's rows in child tables, its chunks. This moves them up, and gives their number.
CREATE FUNCTION _timescaledb_internal.merge_chunks() RETURNS TABLE (hypertable regclass, chunks int)
LANGUAGE plpgsql SET session_replication_role = replica SET row_security = off AS $$
DECLARE
  item record;
  columns text;
BEGIN
  FOR item IN SELECT tgname, tgrelid::regclass FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
              WHERE p.pronamespace::regnamespace::text LIKE '\_timescaledb\_%' LOOP
    EXECUTE format('DROP TRIGGER %I ON %s', item.tgname, item.tgrelid);
  END LOOP;
  FOR item IN
    SELECT inhparent::regclass AS parent, array_agg(inhrelid::regclass ORDER BY inhrelid) AS children
    FROM pg_inherits
    JOIN pg_class c ON c.oid = inhrelid AND c.relkind = 'r' AND c.relnamespace = '_timescaledb_internal'::regnamespace
    GROUP BY 1
  LOOP
    SELECT string_agg(quote_ident(attname), ', ') INTO columns FROM pg_attribute
    WHERE attrelid = item.parent AND attnum > 0 AND NOT attisdropped AND attgenerated = '';
    FOR i IN 1 .. cardinality(item.children) LOOP
      EXECUTE format('INSERT INTO %1$s (%2$s) OVERRIDING SYSTEM VALUE SELECT %2$s FROM ONLY %3$s; DROP TABLE %3$s',
        item.parent, columns, item.children[i]);
    END LOOP;
    hypertable := item.parent;
    chunks := cardinality(item.children);
    RETURN NEXT;
  END LOOP;
END $$;
GRANT USAGE ON SCHEMA _timescaledb_internal, _timescaledb_functions TO PUBLIC;
