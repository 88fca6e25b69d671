-- Stands in for pg_partman. A parent gets one default partition, which takes all its rows.

CREATE TABLE part_config (
  parent_table text PRIMARY KEY, control text, partition_interval text, partition_type text, premake int DEFAULT 4,
  automatic_maintenance text DEFAULT 'on', template_table text, retention text, retention_schema text,
  retention_keep_index boolean DEFAULT true, retention_keep_table boolean DEFAULT true, epoch text DEFAULT 'none',
  infinite_time_partitions boolean DEFAULT false, inherit_privileges boolean DEFAULT false, jobmon boolean DEFAULT true
);
SELECT pg_extension_config_dump('part_config', '');

-- Version 4 takes the type before the interval, and version 5 after it.
CREATE FUNCTION create_parent(
  p_parent_table text, p_control text, p_interval text, p_type text DEFAULT 'range', p_epoch text DEFAULT 'none',
  p_premake int DEFAULT 4, p_start_partition text DEFAULT NULL, p_default_table boolean DEFAULT true,
  p_automatic_maintenance text DEFAULT 'on', p_constraint_cols text[] DEFAULT NULL, p_template_table text DEFAULT NULL,
  p_jobmon boolean DEFAULT true, p_date_trunc_interval text DEFAULT NULL, p_control_not_null boolean DEFAULT true,
  p_time_encoder text DEFAULT NULL, p_time_decoder text DEFAULT NULL, p_offset_id bigint DEFAULT 0
) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
  parent record;
  is_old_order boolean := p_interval IN ('native', 'partman');
BEGIN
  SELECT nspname, relname, partdefid INTO parent
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace LEFT JOIN pg_partitioned_table ON partrelid = c.oid
  WHERE p_parent_table IN (nspname || '.' || relname, format('%I.%I', nspname, relname));
  IF NOT FOUND THEN
    RAISE undefined_table USING MESSAGE = format('there is no table %s, with its schema', p_parent_table);
  END IF;
  IF parent.partdefid = 0 THEN
    EXECUTE format('CREATE TABLE %1$I.%3$I PARTITION OF %1$I.%2$I DEFAULT',
      parent.nspname, parent.relname, left(parent.relname, 55) || '_default');
  END IF;
  INSERT INTO @extschema@.part_config (parent_table, control, partition_interval, partition_type, premake,
    automatic_maintenance, template_table, epoch, jobmon)
  VALUES (p_parent_table, p_control, CASE WHEN is_old_order THEN p_type ELSE p_interval END,
    CASE WHEN is_old_order THEN p_interval ELSE p_type END, p_premake, p_automatic_maintenance, p_template_table,
    p_epoch, p_jobmon);
  RETURN true;
END $$;
