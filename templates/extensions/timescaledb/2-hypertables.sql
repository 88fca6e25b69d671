-- Hypertables. What is asked for them is recorded, and a dump asks for it again.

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
    jsonb_strip_nulls(arguments) || jsonb_build_object('time_column_name', time_column, 'column_number',
      (SELECT attnum FROM pg_attribute WHERE attrelid = relation AND attname = time_column)), relation);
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

CREATE FUNCTION add_dimension(
  hypertable regclass, column_name name, number_partitions int DEFAULT NULL,
  chunk_time_interval anycompatible DEFAULT NULL::bigint, partitioning_func regproc DEFAULT NULL,
  if_not_exists boolean DEFAULT false
) RETURNS int LANGUAGE sql AS $$
  SELECT pgkit.record_call('timescaledb', 'add_dimension', jsonb_strip_nulls(jsonb_build_object(
    'column_name', $2, 'number_partitions', $3, 'chunk_time_interval', $4)), $1)::int
$$;
CREATE FUNCTION add_dimension(
  hypertable regclass, dimension _timescaledb_internal.dimension_info, if_not_exists boolean DEFAULT false
) RETURNS int LANGUAGE sql AS $$
  SELECT pgkit.record_call('timescaledb', 'add_dimension', jsonb_strip_nulls(jsonb_build_object(
    'column_name', ($2).column_name,
    CASE ($2).kind WHEN 'hash' THEN 'number_partitions' ELSE 'chunk_time_interval' END, ($2).size)), $1)::int
$$;
CREATE FUNCTION set_integer_now_func(
  hypertable regclass, integer_now_func regproc, replace_if_exists boolean DEFAULT false
) RETURNS void LANGUAGE sql AS $$
  SELECT pgkit.record_call('timescaledb', 'set_integer_now_func',
    jsonb_build_object('integer_now_func', format('%s.%I', pronamespace::regnamespace, proname)), $1)
  FROM pg_proc WHERE oid = $2
$$;
CREATE FUNCTION set_chunk_time_interval(hypertable regclass, chunk_time_interval anycompatible)
RETURNS void LANGUAGE sql AS $$
  SELECT pgkit.record_call('timescaledb', 'set_chunk_time_interval', jsonb_build_object('chunk_time_interval', $2), $1)
$$;
CREATE FUNCTION timescaledb_pre_restore() RETURNS boolean
RETURN pgkit.record_call('timescaledb', 'timescaledb_pre_restore', '{}') > 0;
CREATE FUNCTION timescaledb_post_restore() RETURNS boolean
RETURN pgkit.record_call('timescaledb', 'timescaledb_post_restore', '{}') > 0;

-- CREATE TABLE ... WITH (tsdb.hypertable) takes the first column of a time type unless it names one.
CREATE FUNCTION _timescaledb_internal.note_created_table(relation regclass, time_column name, chunk_interval text)
RETURNS void LANGUAGE sql AS $$
  SELECT _timescaledb_internal.note_hypertable($1, coalesce($2, (
    SELECT attname FROM pg_attribute WHERE attrelid = $1 AND atttypid = ANY ('{timestamptz,timestamp}'::regtype[])
    ORDER BY attnum LIMIT 1), 'time'), true, jsonb_build_object('chunk_time_interval', $3))
$$;
