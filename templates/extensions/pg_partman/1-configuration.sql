-- Stands in for pg_partman, versions 4 and 5. Partitions are real, and maintenance runs when it is called.

CREATE TABLE part_config (
  parent_table text PRIMARY KEY, control text, partition_interval text, partition_type text, premake int DEFAULT 4,
  automatic_maintenance text DEFAULT 'on', template_table text, retention text, retention_schema text,
  retention_keep_index boolean DEFAULT true, retention_keep_table boolean DEFAULT true, epoch text DEFAULT 'none',
  infinite_time_partitions boolean DEFAULT false, inherit_privileges boolean DEFAULT false, jobmon boolean DEFAULT true
);
CREATE TABLE part_config_sub (sub_parent text PRIMARY KEY);
SELECT pg_extension_config_dump('part_config', '');
SELECT pg_extension_config_dump('part_config_sub', '');

-- The columns of every version. They have no defaults, and a dump leaves out those that hold only nulls, so it names
-- none that the user's version lacks.
DO $$
DECLARE
  definition text;
  shared text[] := ARRAY['constraint_cols text[]', 'optimize_constraint int', 'constraint_valid boolean',
    'ignore_default_data boolean', 'date_trunc_interval text',
    'optimize_trigger int', 'inherit_fk boolean', 'trigger_exception_handling boolean', 'upsert text',
    'trigger_return_null boolean', 'subscription_refresh text',
    'default_table boolean', 'maintenance_order int', 'retention_keep_publication boolean', 'time_encoder text',
    'time_decoder text'];
BEGIN
  FOREACH definition IN ARRAY shared || ARRAY['datetime_string text', 'sub_partition_set_full boolean',
    'undo_in_progress boolean', 'publications text[]', 'drop_cascade_fk boolean', 'maintenance_last_run timestamptz',
    'async_partitioning_in_progress text']
  LOOP
    EXECUTE 'ALTER TABLE part_config ADD COLUMN IF NOT EXISTS ' || definition;
  END LOOP;
  FOREACH definition IN ARRAY shared || ARRAY['control text', 'partition_interval text', 'partition_type text',
    'premake int', 'automatic_maintenance text', 'template_table text', 'retention text', 'retention_schema text',
    'retention_keep_index boolean', 'retention_keep_table boolean', 'epoch text', 'infinite_time_partitions boolean',
    'inherit_privileges boolean', 'jobmon boolean', 'control_not_null boolean']
  LOOP
    EXECUTE 'ALTER TABLE part_config_sub ADD COLUMN IF NOT EXISTS sub_' || definition;
  END LOOP;
END $$;

-- pg_partman names a table with its schema, and without quotes.
CREATE FUNCTION pgkit.partman_table(name text) RETURNS regclass LANGUAGE plpgsql STABLE AS $$
DECLARE
  relation regclass := (SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
                        WHERE name IN (nspname || '.' || relname, format('%I.%I', nspname, relname)));
BEGIN
  IF relation IS NULL THEN
    RAISE undefined_table USING MESSAGE = format('there is no table %s, with its schema', name);
  END IF;
  RETURN relation;
END $$;

CREATE FUNCTION pgkit.partman_config(name text) RETURNS part_config LANGUAGE plpgsql STABLE AS $$
DECLARE
  config @extschema@.part_config;
BEGIN
  SELECT * INTO config FROM @extschema@.part_config WHERE parent_table = name;
  IF NOT FOUND THEN RAISE 'Given parent table not managed by pg_partman: %', name; END IF;
  RETURN config;
END $$;

-- What the partitions step through: `time`, an `epoch` or an `id`. Null if the stand-in makes none: for a table that
-- has triggers in place of partitions, or whose times are encoded in another type.
CREATE FUNCTION pgkit.partman_kind(config part_config) RETURNS text LANGUAGE sql STABLE AS $$
  SELECT CASE WHEN typcategory = 'D' THEN 'time' WHEN typcategory = 'N' AND $1.epoch = 'none' THEN 'id'
              WHEN typcategory = 'N' THEN 'epoch' END
  FROM pg_partitioned_table JOIN pg_attribute ON attrelid = partrelid AND attname = $1.control
  JOIN pg_type t ON t.oid = atttypid WHERE partrelid = pgkit.partman_table($1.parent_table)
$$;

CREATE FUNCTION pgkit.partman_interval(given text) RETURNS text IMMUTABLE RETURN CASE given
  WHEN 'yearly' THEN '1 year' WHEN 'quarterly' THEN '3 mons' WHEN 'monthly' THEN '1 mon' WHEN 'weekly' THEN '7 days'
  WHEN 'daily' THEN '1 day' WHEN 'hourly' THEN '01:00:00' WHEN 'half-hour' THEN '00:30:00'
  WHEN 'quarter-hour' THEN '00:15:00' ELSE given END;

-- A place is an id, or a time in seconds since 1970. These three read one, write one, and go `steps` partitions on.
CREATE FUNCTION pgkit.partman_place(config part_config, value text) RETURNS numeric LANGUAGE sql STABLE AS $$
  SELECT CASE pgkit.partman_kind($1) WHEN 'time' THEN extract(epoch FROM $2::timestamptz) ELSE $2::numeric
    / CASE $1.epoch WHEN 'milliseconds' THEN 1e3 WHEN 'microseconds' THEN 1e6 WHEN 'nanoseconds' THEN 1e9 ELSE 1 END END
$$;
CREATE FUNCTION pgkit.partman_value(config part_config, place numeric) RETURNS text LANGUAGE sql STABLE AS $$
  SELECT CASE pgkit.partman_kind($1) WHEN 'time' THEN to_json(to_timestamp($2)) #>> '{}' ELSE trim_scale($2
    * CASE $1.epoch WHEN 'milliseconds' THEN 1e3 WHEN 'microseconds' THEN 1e6 WHEN 'nanoseconds' THEN 1e9 ELSE 1 END
  )::text END
$$;
CREATE FUNCTION pgkit.partman_step(config part_config, place numeric, steps int) RETURNS numeric
LANGUAGE plpgsql STABLE AS $$
BEGIN
  IF pgkit.partman_kind(config) = 'id' THEN RETURN place + steps * config.partition_interval::numeric; END IF;
  RETURN extract(epoch FROM to_timestamp(place) + steps * pgkit.partman_interval(config.partition_interval)::interval);
END $$;

-- The partitions, but for the default one.
CREATE FUNCTION pgkit.partman_children(config part_config)
RETURNS TABLE (child regclass, low numeric, high numeric) LANGUAGE sql STABLE SET datestyle = iso AS $$
  SELECT c.oid::regclass, low, coalesce(pgkit.partman_place($1, bounds[2]), low + 1)
  FROM pg_inherits JOIN pg_class c ON c.oid = inhrelid,
       regexp_match(translate(pg_get_expr(relpartbound, c.oid), '''', ''),
         '(?:FROM|IN) \(([-\d][^,)]*)\)(?: TO \(([-\d][^,)]*)\))?$') bounds,
       pgkit.partman_place($1, bounds[1]) low
  WHERE inhparent = pgkit.partman_table($1.parent_table) AND bounds IS NOT NULL AND pgkit.partman_kind($1) IS NOT NULL
$$;
