-- The aggregates first and last were built on this, until the script replaced them.
DO $$ BEGIN
  ALTER EXTENSION timescaledb DROP FUNCTION _timescaledb_internal.first_or_last;
  DROP FUNCTION _timescaledb_internal.first_or_last;
EXCEPTION WHEN undefined_function OR dependent_objects_still_exist THEN NULL;
END $$;
