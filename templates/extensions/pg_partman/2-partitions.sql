-- Making partitions.

-- Creates a partition with the keys and indexes of the template table. Only the suffix is sure to fit into its name.
CREATE FUNCTION pgkit.partman_attach(config part_config, suffix text, bound text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  parent regclass := pgkit.partman_table(config.parent_table);
  child text := (SELECT format('%s.%I', relnamespace::regnamespace, left(relname, 63 - length(suffix)) || suffix)
                 FROM pg_class WHERE oid = parent);
  item record;
BEGIN
  EXECUTE format('CREATE TABLE %s PARTITION OF %s %s', child, parent, bound);
  IF config.template_table IS NULL THEN RETURN; END IF;
  FOR item IN
    SELECT indisprimary, indisunique, pg_get_constraintdef(k.oid) AS key,
           substring(pg_get_indexdef(indexrelid) FROM ' USING .*') AS definition
    FROM pg_index LEFT JOIN pg_constraint k ON conindid = indexrelid AND contype = 'p'
    WHERE indrelid = pgkit.partman_table(config.template_table) ORDER BY indexrelid
  LOOP
    CONTINUE WHEN EXISTS (SELECT FROM pg_index i WHERE indrelid = child::regclass AND ((i.indisprimary
      AND item.indisprimary) OR (i.indisunique = item.indisunique
      AND substring(pg_get_indexdef(indexrelid) FROM ' USING .*') = item.definition)));
    EXECUTE CASE WHEN item.indisprimary THEN format('ALTER TABLE %s ADD %s', child, item.key) ELSE
      format('CREATE %s INDEX ON %s %s', CASE WHEN item.indisunique THEN 'UNIQUE' END, child, item.definition) END;
  END LOOP;
END $$;

-- Creates the partition that starts at `place`, unless another is in its way, or rows of the default one are.
CREATE FUNCTION pgkit.partman_create(config part_config, place numeric) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
  low text := pgkit.partman_value(config, place);
  suffix text := '_p' || CASE pgkit.partman_kind(config) WHEN 'id' THEN low
    ELSE to_char(to_timestamp(place), coalesce(config.datetime_string, 'YYYYMMDD_HH24MISS')) END;
  high numeric := pgkit.partman_step(config, place, 1);
BEGIN
  PERFORM pgkit.partman_attach(config, suffix, CASE config.partition_type
    WHEN 'list' THEN format('FOR VALUES IN (%L)', low)
    ELSE format('FOR VALUES FROM (%L) TO (%L)', low, pgkit.partman_value(config, high)) END);
  RETURN true;
EXCEPTION
  WHEN invalid_object_definition OR duplicate_table THEN RETURN false;
  WHEN check_violation THEN
    RAISE WARNING 'the partition % of % is not made: the default partition has rows for it', suffix, config.parent_table
      USING HINT = 'partition_data_proc moves them.';
    RETURN false;
END $$;

-- Where the partition for `place` starts, in step with those that exist.
CREATE FUNCTION pgkit.partman_start(config part_config, place numeric) RETURNS numeric LANGUAGE plpgsql STABLE AS $$
DECLARE
  anchor numeric := (SELECT max(low) FROM pgkit.partman_children(config));
  size interval;
  steps int;
BEGIN
  IF pgkit.partman_kind(config) = 'id' THEN
    RETURN floor(place / config.partition_interval::numeric) * config.partition_interval::numeric;
  END IF;
  size := pgkit.partman_interval(config.partition_interval);
  IF anchor IS NULL THEN
    anchor := extract(epoch FROM date_trunc(coalesce(config.date_trunc_interval, CASE
      WHEN config.datetime_string = 'IYYY"w"IW' THEN 'week' WHEN config.datetime_string = 'YYYY"q"Q' THEN 'quarter'
      WHEN size >= '100 years' THEN 'century' WHEN size >= '10 years' THEN 'decade' WHEN size >= '1 year' THEN 'year'
      WHEN size >= '1 month' THEN 'month' WHEN size >= '1 day' THEN 'day' WHEN size >= '1 minute' THEN 'hour'
      ELSE 'minute' END), to_timestamp(place)));
    RETURN anchor;
  END IF;
  steps := floor((place - anchor) / extract(epoch FROM size));
  WHILE pgkit.partman_step(config, anchor, steps) > place LOOP steps := steps - 1; END LOOP;
  WHILE pgkit.partman_step(config, anchor, steps + 1) <= place LOOP steps := steps + 1; END LOOP;
  RETURN pgkit.partman_step(config, anchor, steps);
END $$;

CREATE FUNCTION pgkit.partman_fill(config part_config, first numeric, last numeric) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
  made int := 0;
BEGIN
  IF pgkit.partman_step(config, first, 1) <= first THEN
    RAISE invalid_parameter_value USING MESSAGE = 'the partition interval must be positive';
  END IF;
  WHILE first <= last LOOP
    made := made + pgkit.partman_create(config, first)::int;
    first := pgkit.partman_step(config, first, 1);
  END LOOP;
  RETURN made;
END $$;

-- How a time is written in a partition's name. Version 4 knows the type `native`, and has words for some intervals.
CREATE FUNCTION pgkit.partman_name_format(type text, given text) RETURNS text LANGUAGE sql STABLE AS $$
  SELECT CASE
    WHEN $1 NOT IN ('native', 'partman') THEN CASE WHEN size < '1 day' THEN 'YYYYMMDD_HH24MISS' ELSE 'YYYYMMDD' END
    WHEN $2 = 'quarterly' THEN 'YYYY"q"Q' WHEN $2 = 'weekly' THEN 'IYYY"w"IW' WHEN size >= '1 year' THEN 'YYYY'
    WHEN size >= '1 month' THEN 'YYYY_MM' WHEN size >= '1 day' THEN 'YYYY_MM_DD'
    WHEN size >= '1 minute' THEN 'YYYY_MM_DD_HH24MI' ELSE 'YYYY_MM_DD_HH24MISS' END
  FROM CAST(pgkit.partman_interval($2) AS interval) size
$$;

CREATE FUNCTION pgkit.partman_set_up(config part_config, start text, has_default boolean) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
  parent regclass := pgkit.partman_table(config.parent_table);
  kind text := pgkit.partman_kind(config);
  template name := (SELECT 'template_' || nspname || '_' || relname
                    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = parent);
  now numeric := extract(epoch FROM now());
  first numeric;
BEGIN
  IF NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = parent AND attname = config.control) THEN
    RAISE undefined_column USING MESSAGE = format('%s has no column %s', config.parent_table, config.control);
  END IF;
  IF config.template_table IS NULL THEN
    EXECUTE format('CREATE TABLE IF NOT EXISTS @extschema@.%I (LIKE %s)', template, parent);
    config.template_table := btrim('@extschema@', '"') || '.' || template;
  ELSIF lower(config.template_table) IN ('false', 'f') THEN
    config.template_table := NULL;
  END IF;
  IF kind IN ('time', 'epoch') THEN
    config.datetime_string := pgkit.partman_name_format(config.partition_type, config.partition_interval);
    config.partition_interval := pgkit.partman_interval(config.partition_interval)::interval;
  END IF;
  INSERT INTO @extschema@.part_config SELECT config.*;

  IF kind = 'id' THEN
    first := pgkit.partman_start(config, coalesce(start::numeric, 0));
    PERFORM pgkit.partman_fill(config, first, pgkit.partman_step(config, first, config.premake));
  ELSIF kind IS NOT NULL THEN
    first := coalesce(extract(epoch FROM start::timestamptz), pgkit.partman_step(config, now, -config.premake));
    first := pgkit.partman_start(config, first);
    PERFORM pgkit.partman_fill(config, first, greatest(first, pgkit.partman_step(config, now, config.premake)));
  END IF;
  IF (has_default OR kind IS NULL) AND (SELECT partdefid = 0 FROM pg_partitioned_table WHERE partrelid = parent) THEN
    PERFORM pgkit.partman_attach(config, '_default', 'DEFAULT');
  END IF;
  RETURN true;
END $$;

-- Version 4 takes the type before the interval, and version 5 after it. 5.3 added the second name.
DO $$
DECLARE
  name text;
BEGIN
  FOREACH name IN ARRAY '{create_parent,create_partition}'::text[] LOOP
    EXECUTE format($sql$ CREATE OR REPLACE FUNCTION %s(
      p_parent_table text, p_control text, p_interval text, p_type text DEFAULT 'range', p_epoch text DEFAULT 'none',
      p_premake int DEFAULT 4, p_start_partition text DEFAULT NULL, p_default_table boolean DEFAULT true,
      p_automatic_maintenance text DEFAULT 'on', p_constraint_cols text[] DEFAULT NULL,
      p_template_table text DEFAULT NULL, p_jobmon boolean DEFAULT true, p_date_trunc_interval text DEFAULT NULL,
      p_control_not_null boolean DEFAULT true, p_time_encoder text DEFAULT NULL, p_time_decoder text DEFAULT NULL,
      p_offset_id bigint DEFAULT 0, p_inherit_fk boolean DEFAULT NULL, p_upsert text DEFAULT NULL,
      p_publications text[] DEFAULT NULL, p_trigger_return_null boolean DEFAULT NULL
    ) RETURNS boolean LANGUAGE sql AS $body$
      SELECT pgkit.partman_set_up(jsonb_populate_record(NULL::@extschema@.part_config, jsonb_build_object(
        'parent_table', $1, 'control', $2, 'partition_interval', CASE WHEN is_old THEN $4 ELSE $3 END,
        'partition_type', CASE WHEN is_old THEN $3 ELSE $4 END, 'premake', $6,
        'epoch', CASE WHEN $5 LIKE '%%seconds' THEN $5 ELSE 'none' END,
        'automatic_maintenance', CASE WHEN $7 IN ('on', 'off') THEN $7 ELSE $9 END,
        'constraint_cols', CASE WHEN $5 LIKE '{%%' THEN $5::text[] ELSE $10 END, 'template_table', $11, 'jobmon', $12,
        'date_trunc_interval', $13, 'time_encoder', $15, 'time_decoder', $16, 'inherit_fk', $18, 'upsert', $19,
        'publications', $20, 'trigger_return_null', $21, 'retention_keep_index', true, 'retention_keep_table', true,
        'infinite_time_partitions', false, 'inherit_privileges', false)), nullif(nullif($7, 'on'), 'off'), $8)
      FROM CAST($3 IN ('native', 'partman') AS boolean) is_old
    $body$ $sql$, name);
  END LOOP;
END $$;

-- Longer lists of arguments in version 4's order. The first ones have no names, so no call by name comes here.
CREATE FUNCTION create_parent(
  text, text, text, text, text[], p_premake int DEFAULT 4, p_automatic_maintenance text DEFAULT 'on',
  p_start_partition text DEFAULT NULL, p_inherit_fk boolean DEFAULT NULL, p_epoch text DEFAULT 'none',
  p_upsert text DEFAULT NULL, p_publications text[] DEFAULT NULL, p_trigger_return_null boolean DEFAULT NULL,
  p_template_table text DEFAULT NULL, p_jobmon boolean DEFAULT true, p_date_trunc_interval text DEFAULT NULL
) RETURNS boolean LANGUAGE sql AS $$
  SELECT @extschema@.create_partition($1, $2, $4, $3, $10, $6, $8, true, $7, $5, $14, $15, $16,
    p_inherit_fk => $9, p_upsert => $11, p_publications => $12, p_trigger_return_null => $13)
$$;
CREATE FUNCTION create_parent(
  text, text, text, text, text, int, text, text, p_inherit_fk boolean DEFAULT NULL, p_epoch text DEFAULT 'none',
  p_upsert text DEFAULT NULL, p_publications text[] DEFAULT NULL, p_trigger_return_null boolean DEFAULT NULL,
  p_template_table text DEFAULT NULL, p_jobmon boolean DEFAULT true, p_date_trunc_interval text DEFAULT NULL
) RETURNS boolean LANGUAGE sql AS $$
  SELECT @extschema@.create_parent($1, $2, $3, $4, $5::text[], $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16)
$$;

CREATE FUNCTION create_partition_time(
  p_parent_table text, p_partition_times timestamptz[], p_start_partition text DEFAULT NULL,
  p_analyze boolean DEFAULT NULL
) RETURNS boolean LANGUAGE sql AS $$
  SELECT bool_or(pgkit.partman_create(pgkit.partman_config($1), extract(epoch FROM start))) FROM unnest($2) start
$$;
CREATE FUNCTION create_partition_id(
  p_parent_table text, p_partition_ids bigint[], p_start_partition text DEFAULT NULL, p_analyze boolean DEFAULT NULL
) RETURNS boolean LANGUAGE sql AS $$
  SELECT bool_or(pgkit.partman_create(pgkit.partman_config($1), start)) FROM unnest($2) start
$$;

CREATE FUNCTION show_partitions(
  p_parent_table text, p_order text DEFAULT 'ASC', p_include_default boolean DEFAULT false
) RETURNS TABLE (partition_schemaname text, partition_tablename text) LANGUAGE sql STABLE AS $$
  SELECT nspname::text, relname::text
  FROM (SELECT child::oid, low FROM pgkit.partman_children(pgkit.partman_config($1))
        UNION ALL
        SELECT partdefid, NULL FROM pg_partitioned_table WHERE $3 AND partrelid = pgkit.partman_table($1)) part
  JOIN pg_class c ON c.oid = child JOIN pg_namespace n ON n.oid = relnamespace
  ORDER BY CASE upper($2) WHEN 'DESC' THEN -low ELSE low END NULLS FIRST
$$;
