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
    BEGIN
      RETURN QUERY SELECT 'continuous aggregate', aggregate::text, 'a view, which is always current'
          || CASE WHEN kept_rows > 0 THEN '; buckets that have outlived their rows stay in a table' ELSE '' END
        FROM _timescaledb_internal.adopt_aggregate(item.number) WHERE aggregate IS NOT NULL;
    -- Its query may call what another stand-in lacks, or the user's own objects may read its table.
    EXCEPTION WHEN feature_not_supported OR dependent_objects_still_exist OR invalid_table_definition THEN
      RETURN QUERY SELECT 'continuous aggregate', _timescaledb_internal.view_over(
        to_regclass('_timescaledb_internal._materialized_hypertable_' || item.number))::text,
        'it stays as it was dumped, and is never refreshed: ' || SQLERRM;
    END;
  END LOOP;
  FOR item IN SELECT id.type, id.identity FROM pg_description, pg_identify_object(classoid, objoid, 0) id
              WHERE description = 'Read at the end of the import' AND id.identity LIKE '\_timescaledb\_%'
              ORDER BY id.type DESC LOOP
    BEGIN
      EXECUTE format('DROP %s %s', item.type, item.identity);
    -- The import has supplied something else in the schema.
    EXCEPTION WHEN dependent_objects_still_exist THEN NULL;
    END;
  END LOOP;
END $$;
