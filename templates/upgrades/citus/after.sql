-- Calls were recorded with numbered arguments, and without their table. Dumps give back those that have one.
UPDATE pgkit.calls SET relation = to_regclass(table_name),
  arguments = jsonb_strip_nulls(jsonb_build_object(
    'distribution_column', column_name, 'shard_count', arguments -> 'shard_count',
    'column_number',
    (SELECT attnum FROM pg_attribute WHERE attrelid = to_regclass(table_name) AND attname = column_name),
    'colocate_with', partner, 'partner', to_regclass(partner)::oid))
FROM (SELECT id, coalesce(arguments ->> '1', arguments ->> 'table_name') AS given,
             coalesce(arguments ->> '2', arguments ->> 'distribution_column') AS column_name,
             coalesce(arguments ->> '4', arguments ->> 'colocate_with') AS partner_given
      FROM pgkit.calls WHERE extension = 'citus' AND relation IS NULL
        AND function IN ('create_distributed_table', 'create_reference_table', 'undistribute_table')) earlier,
     LATERAL (SELECT CASE WHEN given ~ '[.]' THEN '' ELSE 'public.' END || given,
                     CASE WHEN partner_given ~ '[.]|^none$' THEN '' ELSE 'public.' END || partner_given)
       names (table_name, partner)
WHERE calls.id = earlier.id;
