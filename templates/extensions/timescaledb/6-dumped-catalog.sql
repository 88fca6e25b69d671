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

-- A dumped aggregate is a view of _materialized_hypertable_N, and _direct_view_N has its query. Retention may have
-- dropped the rows behind its oldest buckets. Those buckets stay in the table, and the view reads both.
CREATE FUNCTION _timescaledb_internal.adopt_aggregate(number text, OUT aggregate regclass, OUT kept_rows bigint)
LANGUAGE plpgsql AS $$
DECLARE
  direct text := '_timescaledb_internal._direct_view_' || number;
  stored regclass := to_regclass('_timescaledb_internal._materialized_hypertable_' || number);
  query text := rtrim(pg_get_viewdef(direct::regclass), ';');
  entry jsonb := (SELECT e FROM _timescaledb_internal.dumped_rows('continuous_agg') e
                  WHERE e ->> 'mat_hypertable_id' = number);
  named text;
  bucket name;
  columns text;
BEGIN
  aggregate := _timescaledb_internal.view_over(stored);
  -- Before 2.7 the table held states of aggregates, which only TimescaleDB can read, so the import left the view out.
  IF aggregate IS NULL THEN
    IF entry IS NULL THEN RETURN; END IF;
    named := format('%I.%I', entry ->> 'user_view_schema', entry ->> 'user_view_name');
    IF to_regclass(named) IS NOT NULL THEN RETURN; END IF;
    EXECUTE format('CREATE VIEW %s AS %s; DROP VIEW %s', named, query, direct);
    aggregate := named;
    INSERT INTO pgkit.kept_options (relation, options) VALUES (aggregate, 'timescaledb.continuous=''true''');
    RETURN;
  END IF;
  SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum) INTO columns FROM pg_attribute
  WHERE attrelid = aggregate AND attnum > 0;
  bucket := coalesce(
    (SELECT e ->> 'column_name' FROM _timescaledb_internal.dumped_rows('dimension') e
     WHERE e ->> 'hypertable_id' = number LIMIT 1),
    (SELECT attname FROM pg_attribute WHERE attrelid = stored AND attnum > 0
     ORDER BY attnotnull DESC, atttypid = ANY ('{timestamptz,timestamp,date}'::regtype[]) DESC, attnum LIMIT 1));
  EXECUTE format('SELECT count(*) FROM %1$s WHERE (%2$I >= (SELECT min(%2$I) FROM %3$s live (%4$s))) IS NOT TRUE',
    stored, bucket, direct, columns) INTO kept_rows;
  IF kept_rows > 0 THEN
    -- The first bucket that has rows may have lost some of them.
    EXECUTE format('DELETE FROM %1$s WHERE %2$I > (SELECT min(%2$I) FROM %3$s live (%4$s))',
      stored, bucket, direct, columns);
    query := format('SELECT %4$s FROM %1$s UNION ALL
      SELECT * FROM (%3$s) live (%4$s) WHERE %2$I > (SELECT max(%2$I) FROM %1$s)', stored, bucket, query, columns);
  END IF;
  EXECUTE format('CREATE OR REPLACE VIEW %s (%s) AS %s', aggregate, columns, query);
  EXECUTE format('DROP VIEW IF EXISTS %s, _timescaledb_internal._partial_view_%s', direct, number);
  IF kept_rows = 0 THEN EXECUTE format('DROP TABLE %s', stored); END IF;
  INSERT INTO pgkit.kept_options (relation, options) VALUES (aggregate, concat('timescaledb.continuous=''true''',
    ', timescaledb.materialized_only=' || quote_literal((entry ->> 'materialized_only')::boolean::text)));
END $$;

-- Runs at the end of an import, and tells what it has changed.
CREATE FUNCTION _timescaledb_internal.finish_import() RETURNS TABLE (kind text, name text, detail text)
LANGUAGE plpgsql SET client_min_messages = warning AS $$
DECLARE
  item record;
BEGIN
  PERFORM _timescaledb_internal.adopt_dimensions();
  PERFORM _timescaledb_internal.adopt_compression();
  PERFORM _timescaledb_internal.adopt_policies();
  RETURN QUERY SELECT 'hypertable', hypertable::text, 'an ordinary table with the rows of its ' || chunks || ' chunks'
    FROM _timescaledb_internal.merge_chunks() WHERE hypertable::text NOT LIKE '\_timescaledb\_%';
  FOR item IN SELECT substr(relname, 14) AS number FROM pg_class
              WHERE relnamespace = '_timescaledb_internal'::regnamespace AND relname ~ '^_direct_view_\d+$'
              ORDER BY length(relname), relname LOOP
    RETURN QUERY SELECT 'continuous aggregate', aggregate::text, 'a view, which is always current'
        || CASE WHEN kept_rows > 0 THEN '; buckets that have outlived their rows stay in a table' ELSE '' END
      FROM _timescaledb_internal.adopt_aggregate(item.number) WHERE aggregate IS NOT NULL;
  END LOOP;
  FOR item IN SELECT nspname FROM pg_namespace WHERE nspname IN ('_timescaledb_catalog', '_timescaledb_config')
                AND obj_description(oid, 'pg_namespace') = 'Read at the end of the import' LOOP
    EXECUTE format('DROP SCHEMA %I CASCADE', item.nspname);
  END LOOP;
END $$;
