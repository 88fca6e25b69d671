-- What pg_dump writes of hypertables and continuous aggregates becomes what a migration would have made.

-- An import puts some tables of TimescaleDB's catalog here for a while, with whichever columns their version has.
CREATE FUNCTION _timescaledb_internal.dumped_rows(name text) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
DECLARE
  source regclass;
BEGIN
  FOR source IN SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
                WHERE relname = name AND nspname IN ('_timescaledb_catalog', '_timescaledb_config') LOOP
    RETURN QUERY EXECUTE format('SELECT to_jsonb(dumped) FROM %s dumped', source);
  END LOOP;
END $$;

-- The view that the user knows, for a table of materialized rows.
CREATE FUNCTION _timescaledb_internal.view_over(materialized regclass) RETURNS regclass LANGUAGE sql STABLE AS $$
  SELECT min(ev_class)::regclass FROM pg_depend JOIN pg_rewrite r ON classid = r.tableoid AND objid = r.oid
  WHERE refclassid = 'pg_class'::regclass AND refobjid = $1
$$;

CREATE FUNCTION _timescaledb_internal.dumped_hypertables()
RETURNS TABLE (id text, stored regclass, relation regclass) LANGUAGE sql AS $$
  SELECT entry ->> 'id', c.oid::regclass, coalesce(
    CASE WHEN relname LIKE '\_materialized\_hypertable\_%' THEN _timescaledb_internal.view_over(c.oid) END, c.oid)
  FROM _timescaledb_internal.dumped_rows('hypertable') entry
  JOIN pg_namespace n ON nspname = entry ->> 'schema_name'
  JOIN pg_class c ON relnamespace = n.oid AND relname = entry ->> 'table_name'
  WHERE nspname <> '_timescaledb_internal' OR _timescaledb_internal.view_over(c.oid) IS NOT NULL
$$;

CREATE FUNCTION _timescaledb_internal.adopt_dimensions() RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  item record;
  size text;
BEGIN
  FOR item IN
    SELECT relation, entry, row_number() OVER (PARTITION BY relation ORDER BY (entry ->> 'id')::int) = 1 AS is_first
    FROM _timescaledb_internal.dumped_rows('dimension') entry
    JOIN _timescaledb_internal.dumped_hypertables() h ON h.id = entry ->> 'hypertable_id' AND relation = stored
    ORDER BY (entry ->> 'id')::int
  LOOP
    size := item.entry ->> 'interval_length';
    IF item.entry ->> 'column_type' ~ '^(time|date|uuid)' THEN
      size := justify_hours((size || ' microseconds')::interval);
    END IF;
    IF item.is_first THEN
      PERFORM _timescaledb_internal.note_hypertable(
        item.relation, (item.entry ->> 'column_name')::name, true, jsonb_build_object('chunk_time_interval', size));
    ELSE
      PERFORM @extschema@.add_dimension(
        item.relation, (item.entry ->> 'column_name')::name, (item.entry ->> 'num_slices')::int, size);
    END IF;
    PERFORM @extschema@.set_integer_now_func(item.relation, p.oid)
    FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
    WHERE (nspname, proname, pronargs)
      = (item.entry ->> 'integer_now_func_schema', item.entry ->> 'integer_now_func', 0);
  END LOOP;

  -- A dump of the schema alone has no catalog. There a trigger or an aggregate tells of a hypertable, and the index
  -- that TimescaleDB made tells of its column.
  PERFORM _timescaledb_internal.note_hypertable(t.oid, attname, true, '{}')
  FROM pg_class t JOIN pg_index ON indrelid = t.oid AND indnatts = 1 AND indoption[0] = 3
  JOIN pg_attribute ON attrelid = t.oid AND attnum = indkey[0] AND attnotnull
  JOIN pg_class i ON i.oid = indexrelid AND i.relname = (t.relname || '_' || attname || '_idx')::name
  WHERE t.relnamespace <> '_timescaledb_internal'::regnamespace AND t.oid IN (
    SELECT tgrelid FROM pg_trigger WHERE tgname = 'ts_insert_blocker'
    UNION SELECT refobjid FROM pg_depend JOIN pg_rewrite r ON classid = r.tableoid AND objid = r.oid
          WHERE ev_class::regclass::text LIKE '\_timescaledb\_internal.\_direct\_view\_%');
END $$;

CREATE FUNCTION _timescaledb_internal.adopt_compression() RETURNS void LANGUAGE sql AS $$
  WITH settings AS (
    SELECT relation, attname, segment_place, order_place, is_descending, nulls_first
    FROM _timescaledb_internal.dumped_rows('compression_settings') entry
    JOIN _timescaledb_internal.dumped_hypertables() ON stored = to_regclass(entry ->> 'relid'),
    LATERAL (
      SELECT *, NULL::bigint, NULL::boolean, NULL::boolean FROM unnest((entry ->> 'segmentby')::text[]) WITH ORDINALITY
      UNION ALL
      SELECT name, NULL, place, down, early FROM unnest((entry ->> 'orderby')::text[],
        (entry ->> 'orderby_desc')::boolean[], (entry ->> 'orderby_nullsfirst')::boolean[])
        WITH ORDINALITY ordering (name, down, early, place)
      UNION ALL SELECT NULL, NULL, NULL, NULL, NULL
    ) columns (attname, segment_place, order_place, is_descending, nulls_first)
    UNION ALL
    -- Until 2.14, the catalog had a row for each column.
    SELECT relation, entry ->> 'attname', (entry ->> 'segmentby_column_index')::int,
           (entry ->> 'orderby_column_index')::int, NOT (entry ->> 'orderby_asc')::boolean,
           (entry ->> 'orderby_nullsfirst')::boolean
    FROM _timescaledb_internal.dumped_rows('hypertable_compression') entry
    JOIN _timescaledb_internal.dumped_hypertables() h ON h.id = entry ->> 'hypertable_id')
  INSERT INTO pgkit.kept_options (relation, options)
  SELECT relation, concat_ws(', ', 'timescaledb.compress=''true''',
    'timescaledb.compress_segmentby=' || quote_literal(
      string_agg(quote_ident(attname), ', ' ORDER BY segment_place) FILTER (WHERE segment_place > 0)),
    'timescaledb.compress_orderby=' || quote_literal(string_agg(
      concat(quote_ident(attname), CASE WHEN is_descending THEN ' DESC' END, CASE WHEN nulls_first <> is_descending
        THEN CASE WHEN nulls_first THEN ' NULLS FIRST' ELSE ' NULLS LAST' END END),
      ', ' ORDER BY order_place) FILTER (WHERE order_place > 0)))
  FROM settings GROUP BY relation
$$;

CREATE FUNCTION _timescaledb_internal.adopt_policies() RETURNS void LANGUAGE sql AS $$
  SELECT _timescaledb_internal.add_policy(relation, kind, true,
    (SELECT jsonb_object_agg(key, value) FROM jsonb_each((entry ->> 'config')::jsonb)
     WHERE key ~ '_(after|offset|before)$') || jsonb_build_object('schedule_interval', entry -> 'schedule_interval'))
  FROM _timescaledb_internal.dumped_rows('bgw_job') entry
  JOIN _timescaledb_internal.dumped_hypertables() h ON h.id = entry ->> 'hypertable_id',
  substring(entry ->> 'proc_name' FROM '^policy_(?:refresh_)?(retention|compression|continuous_aggregate)$') kind
  WHERE kind IS NOT NULL
$$;
