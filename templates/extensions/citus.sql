-- Stands in for Citus. Every table stays an ordinary one. How it was to be distributed is recorded for dumps.

-- The real one installs citus_columnar, which has this.
DO $$ BEGIN
  IF NOT EXISTS (SELECT FROM pg_am WHERE amname = 'columnar') THEN
    CREATE ACCESS METHOD columnar TYPE TABLE HANDLER heap_tableam_handler;
  END IF;
END $$;

-- The last call that distributed each table, unless a later one has undone it.
CREATE FUNCTION pgkit.distributions() RETURNS TABLE (relation regclass, function text, arguments jsonb)
STABLE SECURITY DEFINER
BEGIN ATOMIC
  SELECT * FROM (
    SELECT DISTINCT ON (c.relation) c.relation, c.function, c.arguments
    FROM pgkit.calls c JOIN pg_class t ON t.oid = c.relation
    WHERE c.extension = 'citus' AND c.function <> 'alter_columnar_table_set' ORDER BY c.relation, c.id DESC) latest
  WHERE latest.function <> 'undistribute_table';
END;

CREATE FUNCTION pgkit.distribute(function text, relation regclass, arguments jsonb) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  column_name text := arguments ->> 'distribution_column';
  column_number int := (SELECT attnum FROM pg_attribute WHERE attrelid = relation AND attname = column_name);
  partner text := nullif(arguments ->> 'colocate_with', 'default');
BEGIN
  IF NOT pg_has_role((SELECT relowner FROM pg_class WHERE oid = relation), 'USAGE') THEN
    RAISE insufficient_privilege USING MESSAGE = format('must be owner of table %s', relation);
  END IF;
  IF column_name IS NOT NULL AND column_number IS NULL THEN
    RAISE undefined_column USING MESSAGE = format('column "%s" of relation "%s" does not exist', column_name, relation);
  END IF;
  -- Numbers outlast a change of name.
  arguments := arguments || jsonb_build_object('column_number', column_number, 'colocate_with', partner,
    'partner', nullif(partner, 'none')::regclass::oid);
  PERFORM pgkit.record_call('citus', function, jsonb_strip_nulls(arguments), relation);
END $$;

CREATE FUNCTION create_distributed_table(
  table_name regclass, distribution_column text, distribution_type text DEFAULT 'hash',
  colocate_with text DEFAULT 'default', shard_count int DEFAULT NULL
) RETURNS void LANGUAGE sql AS $$
  SELECT pgkit.distribute('create_distributed_table', $1, jsonb_build_object(
    'distribution_column', $2, 'distribution_type', nullif($3, 'hash'), 'colocate_with', $4,
    'shard_count', coalesce($5, CASE WHEN $2 IS NOT NULL AND $3 = 'hash' AND $4 IN ('default', 'none')
                                     THEN nullif(current_setting('citus.shard_count', true), '')::int END)))
$$;
CREATE FUNCTION create_distributed_table_concurrently(
  table_name regclass, distribution_column text, distribution_type text DEFAULT 'hash',
  colocate_with text DEFAULT 'default', shard_count int DEFAULT NULL
) RETURNS void LANGUAGE sql AS 'SELECT create_distributed_table($1, $2, $3, $4, $5)';
CREATE FUNCTION create_reference_table(table_name regclass) RETURNS void
LANGUAGE sql AS $$ SELECT pgkit.distribute('create_reference_table', $1, '{}') $$;
CREATE FUNCTION citus_add_local_table_to_metadata(table_name regclass, cascade_via_foreign_keys boolean DEFAULT false)
RETURNS void LANGUAGE sql AS $$ SELECT pgkit.distribute('citus_add_local_table_to_metadata', $1, '{}') $$;
CREATE FUNCTION undistribute_table(table_name regclass, cascade_via_foreign_keys boolean DEFAULT false) RETURNS void
LANGUAGE sql AS $$
  WITH RECURSIVE linked (relation) AS (
    SELECT $1::oid
    UNION SELECT CASE relation WHEN conrelid THEN confrelid ELSE conrelid END
          FROM linked JOIN pg_constraint ON $2 AND contype = 'f' AND relation IN (conrelid, confrelid))
  SELECT count(pgkit.distribute('undistribute_table', relation, '{}')) FROM linked
$$;

CREATE FUNCTION alter_distributed_table(
  table_name regclass, distribution_column text DEFAULT NULL, shard_count int DEFAULT NULL,
  colocate_with text DEFAULT NULL, cascade_to_colocated boolean DEFAULT NULL
) RETURNS void LANGUAGE sql AS $$
  SELECT pgkit.distribute('create_distributed_table', $1, jsonb_build_object(
    'distribution_column', coalesce($2, (SELECT attname::text FROM pg_attribute
                                         WHERE attrelid = $1 AND attnum = (arguments ->> 'column_number')::int)),
    'shard_count', coalesce($3, CASE WHEN coalesce($4, 'none') = 'none' THEN (arguments ->> 'shard_count')::int END),
    'colocate_with', coalesce($4, CASE WHEN $2 IS NULL AND $3 IS NULL THEN arguments ->> 'colocate_with' END)))
  FROM pgkit.distributions() WHERE relation = $1
$$;
CREATE FUNCTION update_distributed_table_colocation(table_name regclass, colocate_with text) RETURNS void
LANGUAGE sql AS 'SELECT alter_distributed_table($1, colocate_with => $2)';

CREATE FUNCTION create_distributed_function(
  function_name regprocedure, distribution_arg_name text DEFAULT NULL, colocate_with text DEFAULT 'default',
  force_delegation boolean DEFAULT NULL
) RETURNS void LANGUAGE sql AS $$
  SELECT pgkit.record_call('citus', 'create_distributed_function', jsonb_strip_nulls(jsonb_build_object(
    'routine', $1::oid, 'distribution_arg_name', $2, 'force_delegation', $4,
    'partner', nullif(nullif($3, 'default'), 'none')::regclass::oid)))
$$;
CREATE FUNCTION citus_schema_distribute(schemaname regnamespace) RETURNS void LANGUAGE sql AS $$
  SELECT pgkit.record_call('citus', 'citus_schema_distribute', jsonb_build_object('schema', $1::oid))
$$;
CREATE FUNCTION citus_schema_undistribute(schemaname regnamespace) RETURNS void LANGUAGE sql AS $$
  SELECT pgkit.record_call('citus', 'citus_schema_undistribute', jsonb_build_object('schema', $1::oid))
$$;

CREATE FUNCTION alter_columnar_table_set(
  table_name regclass, chunk_group_row_limit int DEFAULT NULL, stripe_row_limit int DEFAULT NULL,
  compression name DEFAULT NULL, compression_level int DEFAULT NULL
) RETURNS void LANGUAGE sql AS $$
  SELECT pgkit.record_call('citus', 'alter_columnar_table_set', jsonb_strip_nulls(jsonb_build_object(
    'chunk_group_row_limit', $2, 'stripe_row_limit', $3, 'compression', $4, 'compression_level', $5)), $1)
$$;
CREATE FUNCTION alter_table_set_access_method(table_name regclass, access_method text) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
  IF current_setting('server_version_num')::int < 150000 THEN
    RAISE feature_not_supported USING MESSAGE = 'the stand-in for "citus" changes access methods from PostgreSQL 15 on';
  END IF;
  EXECUTE format('ALTER TABLE %s SET ACCESS METHOD %I', table_name, access_method);
END $$;

-- There are no other nodes, and no dump names any: they belong to one installation.
CREATE FUNCTION citus_add_node(
  nodename text, nodeport int, groupid int DEFAULT -1, noderole text DEFAULT 'primary',
  nodecluster name DEFAULT 'default'
) RETURNS int LANGUAGE sql AS $$
  SELECT pgkit.record_call('citus', 'citus_add_node', jsonb_build_object('nodename', $1, 'nodeport', $2))::int
$$;
CREATE FUNCTION master_add_node(nodename text, nodeport int) RETURNS int
LANGUAGE sql AS 'SELECT citus_add_node($1, $2)';
CREATE FUNCTION citus_set_coordinator_host(
  host text, port int DEFAULT 5432, node_role text DEFAULT 'primary', node_cluster name DEFAULT 'default'
) RETURNS void LANGUAGE sql AS $$
  SELECT pgkit.record_call('citus', 'citus_set_coordinator_host', jsonb_build_object('host', $1, 'port', $2))
$$;
CREATE FUNCTION citus_get_active_worker_nodes(OUT node_name text, OUT node_port bigint) RETURNS SETOF record
LANGUAGE sql AS 'SELECT NULL::text, NULL::bigint WHERE false';
CREATE FUNCTION run_command_on_workers(
  command text, parallel boolean DEFAULT true, OUT nodename text, OUT nodeport int, OUT success boolean, OUT result text
) RETURNS SETOF record LANGUAGE sql AS 'SELECT NULL::text, NULL::int, NULL::boolean, NULL::text WHERE false';
CREATE FUNCTION truncate_local_data_after_distributing_table(function_name regclass) RETURNS void LANGUAGE sql AS '';

-- Migrations look here to see whether a table is distributed already. A view can only be moved into pg_catalog.
DO $$ BEGIN
  IF to_regclass('pg_catalog.pg_dist_partition') IS NOT NULL THEN RETURN; END IF;
  CREATE VIEW pgkit.pg_dist_partition AS
    SELECT relation AS logicalrelid,
           (CASE WHEN arguments ? 'distribution_column' THEN coalesce(arguments ->> 'distribution_type', 'h')
                 ELSE 'n' END)::"char" AS partmethod,
           (CASE function WHEN 'create_reference_table' THEN 't' ELSE 's' END)::"char" AS repmodel
    FROM pgkit.distributions();
  CREATE VIEW pgkit.citus_tables AS
    SELECT relation AS table_name,
           CASE function WHEN 'create_distributed_table' THEN 'distributed'
                         WHEN 'create_reference_table' THEN 'reference' ELSE 'local' END AS citus_table_type,
           coalesce(attname::text, '<none>') AS distribution_column
    FROM pgkit.distributions()
    LEFT JOIN pg_attribute ON attrelid = relation AND attnum = (arguments ->> 'column_number')::int;
  GRANT SELECT ON pgkit.pg_dist_partition, pgkit.citus_tables TO PUBLIC;
  ALTER VIEW pgkit.pg_dist_partition SET SCHEMA pg_catalog;
  ALTER VIEW pgkit.citus_tables SET SCHEMA pg_catalog;
END $$;
