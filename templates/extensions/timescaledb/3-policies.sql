-- Policies, which are recorded and never run, and continuous aggregates, which are views.

-- A policy holds until a call has removed it. `kind` is retention, compression or continuous_aggregate.
CREATE FUNCTION _timescaledb_internal.has_policy(relation regclass, kind text) RETURNS boolean LANGUAGE sql STABLE AS $$
  SELECT coalesce((SELECT c.function LIKE 'add%' FROM pgkit.calls c
    WHERE c.relation = $1 AND c.function IN ('add_' || $2 || '_policy', 'remove_' || $2 || '_policy')
    ORDER BY id DESC LIMIT 1), false)
$$;

CREATE FUNCTION _timescaledb_internal.add_policy(relation regclass, kind text, if_not_exists boolean, arguments jsonb)
RETURNS int LANGUAGE sql AS $$
  SELECT CASE WHEN $3 AND _timescaledb_internal.has_policy($1, $2) THEN -1
    ELSE pgkit.record_call('timescaledb', 'add_' || $2 || '_policy', jsonb_strip_nulls($4), $1)::int END
$$;

CREATE FUNCTION _timescaledb_internal.remove_policy(relation regclass, kind text, if_exists boolean) RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
  IF _timescaledb_internal.has_policy(relation, kind) THEN
    RETURN pgkit.record_call('timescaledb', 'remove_' || kind || '_policy', '{}', relation) > 0;
  END IF;
  -- The policies of an imported schema are unknown, so a missing one is no proof of a mistake.
  IF NOT if_exists THEN RAISE NOTICE 'no % policy is recorded for %', replace(kind, '_', ' '), relation; END IF;
  RETURN false;
END $$;

CREATE FUNCTION add_retention_policy(
  relation regclass, drop_after anycompatible DEFAULT NULL::interval, if_not_exists boolean DEFAULT false,
  schedule_interval interval DEFAULT NULL, initial_start timestamptz DEFAULT NULL, timezone text DEFAULT NULL,
  drop_created_before interval DEFAULT NULL
) RETURNS int LANGUAGE sql AS $$
  SELECT _timescaledb_internal.add_policy($1, 'retention', $3, jsonb_build_object(
    'drop_after', $2, 'schedule_interval', $4, 'initial_start', $5, 'timezone', $6, 'drop_created_before', $7))
$$;
CREATE FUNCTION add_compression_policy(
  hypertable regclass, compress_after anycompatible DEFAULT NULL::interval, if_not_exists boolean DEFAULT false,
  schedule_interval interval DEFAULT NULL, initial_start timestamptz DEFAULT NULL, timezone text DEFAULT NULL,
  compress_created_before interval DEFAULT NULL
) RETURNS int LANGUAGE sql AS $$
  SELECT _timescaledb_internal.add_policy($1, 'compression', $3, jsonb_build_object(
    'compress_after', $2, 'schedule_interval', $4, 'initial_start', $5, 'timezone', $6, 'compress_created_before', $7))
$$;
CREATE PROCEDURE add_columnstore_policy(
  hypertable regclass, after anycompatible DEFAULT NULL::interval, if_not_exists boolean DEFAULT false,
  schedule_interval interval DEFAULT NULL, initial_start timestamptz DEFAULT NULL, timezone text DEFAULT NULL,
  created_before interval DEFAULT NULL
) LANGUAGE sql AS 'SELECT @extschema@.add_compression_policy($1, $2, $3, $4, $5, $6, $7)';
CREATE FUNCTION add_continuous_aggregate_policy(
  continuous_aggregate regclass, start_offset anycompatible, end_offset anycompatible,
  schedule_interval interval DEFAULT NULL, if_not_exists boolean DEFAULT false, initial_start timestamptz DEFAULT NULL,
  timezone text DEFAULT NULL, include_tiered_data boolean DEFAULT NULL, buckets_per_batch int DEFAULT NULL,
  max_batches_per_execution int DEFAULT NULL, refresh_newest_first boolean DEFAULT NULL
) RETURNS int LANGUAGE sql AS $$
  SELECT _timescaledb_internal.add_policy($1, 'continuous_aggregate', $5, jsonb_build_object(
    'start_offset', $2, 'end_offset', $3, 'schedule_interval', $4, 'initial_start', $6, 'timezone', $7,
    'include_tiered_data', $8, 'buckets_per_batch', $9, 'max_batches_per_execution', $10, 'refresh_newest_first', $11))
$$;

CREATE FUNCTION remove_retention_policy(relation regclass, if_exists boolean DEFAULT false) RETURNS void
LANGUAGE sql AS $$ SELECT _timescaledb_internal.remove_policy($1, 'retention', $2) $$;
CREATE FUNCTION remove_compression_policy(hypertable regclass, if_exists boolean DEFAULT false) RETURNS boolean
LANGUAGE sql AS $$ SELECT _timescaledb_internal.remove_policy($1, 'compression', $2) $$;
CREATE PROCEDURE remove_columnstore_policy(hypertable regclass, if_exists boolean DEFAULT false)
LANGUAGE sql AS $$ SELECT _timescaledb_internal.remove_policy($1, 'compression', $2) $$;
CREATE FUNCTION remove_continuous_aggregate_policy(
  continuous_aggregate regclass, if_not_exists boolean DEFAULT false, if_exists boolean DEFAULT NULL
) RETURNS void LANGUAGE sql AS $$
  SELECT _timescaledb_internal.remove_policy($1, 'continuous_aggregate', coalesce($3, $2))
$$;

-- A view with kept options is a continuous aggregate.
CREATE FUNCTION _timescaledb_internal.is_continuous(relation regclass) RETURNS boolean LANGUAGE sql STABLE AS $$
  SELECT EXISTS (SELECT FROM pgkit.kept_options k JOIN pg_class c ON c.oid = k.relation AND c.relkind = 'v'
                 WHERE k.relation = $1)
$$;

-- A view is always current. Older data folders have materialized views, which are refreshed whole.
CREATE PROCEDURE refresh_continuous_aggregate(
  continuous_aggregate regclass, window_start anycompatible, window_end anycompatible, force boolean DEFAULT false,
  options jsonb DEFAULT NULL
) LANGUAGE plpgsql AS $$
BEGIN
  IF (SELECT relkind FROM pg_class WHERE oid = continuous_aggregate) = 'm' THEN
    EXECUTE 'REFRESH MATERIALIZED VIEW ' || continuous_aggregate;
  ELSIF NOT _timescaledb_internal.is_continuous(continuous_aggregate) THEN
    RAISE invalid_parameter_value
      USING MESSAGE = format('relation "%s" is not a continuous aggregate', continuous_aggregate);
  END IF;
END $$;
