-- Maintenance: partitions ahead of the rows, retention, and moving rows out of the default partition.

-- Detaches, moves or drops the partitions that end at `before` or earlier. The last one always stays.
CREATE FUNCTION pgkit.partman_retire(config part_config, before numeric) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
  old regclass;
  retired int := 0;
BEGIN
  FOR old IN SELECT child FROM pgkit.partman_children(config)
             WHERE high <= before AND low < (SELECT max(low) FROM pgkit.partman_children(config)) ORDER BY low LOOP
    EXECUTE format('ALTER TABLE %s DETACH PARTITION %s', pgkit.partman_table(config.parent_table), old);
    IF config.retention_schema IS NOT NULL THEN
      EXECUTE format('ALTER TABLE %s SET SCHEMA %I', old, config.retention_schema);
    ELSIF NOT config.retention_keep_table THEN
      EXECUTE format('DROP TABLE %s', old);
    END IF;
    retired := retired + 1;
  END LOOP;
  RETURN retired;
END $$;

CREATE FUNCTION pgkit.partman_maintain(config part_config) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  kind text := pgkit.partman_kind(config);
  part regclass;
  newest numeric;
  last_end numeric := (SELECT max(high) FROM pgkit.partman_children(config));
BEGIN
  IF last_end IS NULL THEN RETURN; END IF;
  FOR part IN SELECT child FROM pgkit.partman_children(config) ORDER BY low DESC LOOP
    EXECUTE format('SELECT pgkit.partman_place($1, max(%I)::text) FROM %s', config.control, part)
      INTO newest USING config;
    EXIT WHEN newest IS NOT NULL;
  END LOOP;
  IF config.retention IS NOT NULL AND kind = 'id' THEN
    PERFORM pgkit.partman_retire(config, newest - config.retention::numeric);
  ELSIF config.retention IS NOT NULL THEN
    PERFORM pgkit.partman_retire(config, extract(epoch FROM now() - config.retention::interval));
  END IF;
  IF kind <> 'id' AND config.infinite_time_partitions THEN
    newest := greatest(newest, extract(epoch FROM now()));
  END IF;
  PERFORM pgkit.partman_fill(config, last_end, pgkit.partman_step(config, newest, config.premake));
END $$;

CREATE FUNCTION run_maintenance(
  p_parent_table text DEFAULT NULL, p_analyze boolean DEFAULT false, p_jobmon boolean DEFAULT true
) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  config @extschema@.part_config;
BEGIN
  IF p_parent_table IS NOT NULL THEN PERFORM pgkit.partman_config(p_parent_table); END IF;
  FOR config IN SELECT * FROM @extschema@.part_config
                WHERE coalesce(parent_table = p_parent_table, automatic_maintenance = 'on') ORDER BY parent_table LOOP
    PERFORM pgkit.partman_maintain(config);
  END LOOP;
END $$;
CREATE PROCEDURE run_maintenance_proc(
  p_wait int DEFAULT 0, p_analyze boolean DEFAULT false, p_jobmon boolean DEFAULT true
) LANGUAGE sql AS 'SELECT @extschema@.run_maintenance()';

-- Moves the rows for up to `batches` partitions out of the default partition or `source`, and counts them.
CREATE FUNCTION pgkit.partman_move(config part_config, source text, batches int, direction text, ignored text[])
RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
  parent regclass := pgkit.partman_table(config.parent_table);
  origin regclass := (SELECT nullif(partdefid, 0) FROM pg_partitioned_table WHERE partrelid = parent);
  columns text := (SELECT string_agg(quote_ident(attname), ', ') FROM pg_attribute WHERE attrelid = parent
                   AND attnum > 0 AND NOT attisdropped AND attgenerated = '' AND (attname = ANY (ignored)) IS NOT TRUE);
  place numeric;
  batch bigint;
  moved bigint := 0;
BEGIN
  IF pgkit.partman_kind(config) IS NULL THEN
    RAISE feature_not_supported
      USING MESSAGE = format('the stand-in for "pg_partman" cannot partition %s', config.parent_table);
  END IF;
  IF source IS NOT NULL THEN origin := pgkit.partman_table(source); END IF;
  IF origin IS NULL THEN RETURN 0; END IF;
  EXECUTE format('CREATE TEMPORARY TABLE partman_batch AS SELECT %s FROM %s LIMIT 0', columns, parent);
  FOR round IN 1 .. coalesce(batches, 2147483647) LOOP
    EXECUTE format('SELECT pgkit.partman_start($1, pgkit.partman_place($1, %s(%I)::text)) FROM ONLY %s',
      CASE upper(direction) WHEN 'DESC' THEN 'max' ELSE 'min' END, config.control, origin) INTO place USING config;
    EXIT WHEN place IS NULL;
    EXECUTE format('WITH taken AS (DELETE FROM ONLY %1$s WHERE %2$I >= %3$L AND %2$I < %4$L RETURNING %5$s)
      INSERT INTO pg_temp.partman_batch TABLE taken', origin, config.control, pgkit.partman_value(config, place),
      pgkit.partman_value(config, pgkit.partman_step(config, place, 1)), columns);
    GET DIAGNOSTICS batch = ROW_COUNT;
    IF batch = 0 OR NOT (pgkit.partman_create(config, place) OR source IS NOT NULL) THEN
      RAISE 'no partition of % can be made from %', config.parent_table, pgkit.partman_value(config, place);
    END IF;
    EXECUTE format('INSERT INTO %s (%s) OVERRIDING SYSTEM VALUE TABLE pg_temp.partman_batch', parent, columns);
    TRUNCATE pg_temp.partman_batch;
    moved := moved + batch;
  END LOOP;
  DROP TABLE pg_temp.partman_batch;
  RETURN moved;
END $$;

CREATE FUNCTION partition_data_time(
  p_parent_table text, p_batch_count int DEFAULT 1, p_batch_interval interval DEFAULT NULL,
  p_lock_wait numeric DEFAULT 0, p_order text DEFAULT 'ASC', p_analyze boolean DEFAULT true,
  p_source_table text DEFAULT NULL, p_ignored_columns text[] DEFAULT NULL
) RETURNS bigint LANGUAGE sql AS 'SELECT pgkit.partman_move(pgkit.partman_config($1), $7, $2, $5, $8)';
CREATE FUNCTION partition_data_id(
  p_parent_table text, p_batch_count int DEFAULT 1, p_batch_interval bigint DEFAULT NULL,
  p_lock_wait numeric DEFAULT 0, p_order text DEFAULT 'ASC', p_analyze boolean DEFAULT true,
  p_source_table text DEFAULT NULL, p_ignored_columns text[] DEFAULT NULL
) RETURNS bigint LANGUAGE sql AS 'SELECT pgkit.partman_move(pgkit.partman_config($1), $7, $2, $5, $8)';
-- Version 4 calls the number of batches p_batch.
CREATE PROCEDURE partition_data_proc(
  p_parent_table text, p_loop_count int DEFAULT NULL, p_interval text DEFAULT NULL, p_lock_wait int DEFAULT 0,
  p_lock_wait_tries int DEFAULT 10, p_wait int DEFAULT 1, p_order text DEFAULT 'ASC', p_source_table text DEFAULT NULL,
  p_ignored_columns text[] DEFAULT NULL, p_quiet boolean DEFAULT false, p_batch int DEFAULT NULL
) LANGUAGE sql AS 'SELECT pgkit.partman_move(pgkit.partman_config($1), $8, coalesce($2, $11), $7, $9)';

CREATE FUNCTION partition_gap_fill(p_parent_table text) RETURNS int LANGUAGE sql AS $$
  SELECT pgkit.partman_fill(pgkit.partman_config($1), min(low), max(low))
  FROM pgkit.partman_children(pgkit.partman_config($1))
$$;
