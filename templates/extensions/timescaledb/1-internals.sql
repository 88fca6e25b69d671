-- Stands in for TimescaleDB. A hypertable is an ordinary table, and no policy ever runs.

CALL pgkit.ensure_schema('_timescaledb_internal');
CALL pgkit.ensure_schema('_timescaledb_functions');

-- Dumps put these triggers on hypertables. Both schemas have held them, depending on the version.
DO $$
DECLARE
  schema text;
  name text;
BEGIN
  FOREACH schema IN ARRAY '{_timescaledb_internal,_timescaledb_functions}'::text[] LOOP
    FOREACH name IN ARRAY '{insert_blocker,continuous_agg_invalidation_trigger}'::text[] LOOP
      EXECUTE format('CREATE OR REPLACE FUNCTION %s.%s() RETURNS trigger
        LANGUAGE plpgsql AS ''BEGIN RETURN NEW; END''', schema, name);
    END LOOP;
    CALL pgkit.declare_unsupported('timescaledb', 'STABLE',
      schema || '.cagg_watermark(int) bigint', schema || '.to_date(bigint) date',
      schema || '.to_timestamp(bigint) timestamptz', schema || '.to_timestamp_without_timezone(bigint) timestamp');
    -- Only the checks of chunks call this, and chunks are merged away.
    EXECUTE format('CREATE OR REPLACE FUNCTION %s.get_partition_hash(anyelement) RETURNS int
      LANGUAGE sql IMMUTABLE AS ''SELECT NULL::int''', schema);
  END LOOP;
END $$;

-- Empty tables for compressed chunks can be created, but their rows cannot be read, so they are refused.
CREATE FUNCTION _timescaledb_internal.refuse_compressed(value text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
  RAISE feature_not_supported
    USING MESSAGE = 'compressed chunks need the real extension "timescaledb", and this database has a stand-in',
    HINT = 'Decompress them at the source with decompress_chunk() and dump again, or use --url.';
END $$;
CREATE DOMAIN _timescaledb_internal.compressed_data AS text CHECK (_timescaledb_internal.refuse_compressed(VALUE));

GRANT USAGE ON SCHEMA _timescaledb_internal, _timescaledb_functions TO PUBLIC;
