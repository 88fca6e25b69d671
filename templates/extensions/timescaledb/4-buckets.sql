-- Buckets start on Monday 2000-01-03, and buckets of months on 2000-01-01, in UTC.
CREATE FUNCTION time_bucket(bucket_width interval, ts timestamp) RETURNS timestamp IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT CASE
          WHEN months = 0 OR bucket_width <> make_interval(months => months)
            THEN date_bin(bucket_width, ts, '2000-01-03')
          ELSE timestamp '2000-01-01' + make_interval(months =>
            months * floor((12 * (extract(year FROM ts) - 2000) + extract(month FROM ts) - 1) / months)::int)
        END
        FROM CAST(12 * extract(year FROM bucket_width) + extract(month FROM bucket_width) AS int) months);
CREATE FUNCTION time_bucket(bucket_width interval, ts timestamptz) RETURNS timestamptz IMMUTABLE STRICT PARALLEL SAFE
RETURN time_bucket(bucket_width, ts AT TIME ZONE 'UTC') AT TIME ZONE 'UTC';
CREATE FUNCTION time_bucket(bucket_width interval, ts date) RETURNS date IMMUTABLE STRICT PARALLEL SAFE
RETURN time_bucket(bucket_width, ts::timestamp)::date;
CREATE FUNCTION time_bucket(bucket_width bigint, ts bigint) RETURNS bigint IMMUTABLE STRICT PARALLEL SAFE
RETURN ts - (ts % bucket_width + bucket_width) % bucket_width;
CREATE FUNCTION time_bucket(bucket_width int, ts int) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
RETURN time_bucket(bucket_width::bigint, ts::bigint);
CREATE FUNCTION time_bucket(bucket_width interval, ts timestamptz, timezone text) RETURNS timestamptz
IMMUTABLE STRICT PARALLEL SAFE RETURN time_bucket(bucket_width, ts AT TIME ZONE timezone) AT TIME ZONE timezone;
CREATE FUNCTION time_bucket(bucket_width interval, ts timestamp, "offset" interval) RETURNS timestamp
IMMUTABLE STRICT PARALLEL SAFE RETURN time_bucket(bucket_width, ts - "offset") + "offset";
CREATE FUNCTION time_bucket(bucket_width interval, ts timestamptz, "offset" interval) RETURNS timestamptz
IMMUTABLE STRICT PARALLEL SAFE RETURN time_bucket(bucket_width, ts AT TIME ZONE 'UTC', "offset") AT TIME ZONE 'UTC';

-- The state is the best row's value and time as text, since an array cannot hold two types.
CREATE FUNCTION _timescaledb_internal.keep_best(state text[], value anyelement, moment anycompatible, is_first boolean)
RETURNS text[] LANGUAGE plpgsql STABLE AS $$
DECLARE
  best moment%TYPE := state[2];
BEGIN
  IF moment IS NULL OR (CASE WHEN is_first THEN moment >= best ELSE moment <= best END) THEN RETURN state; END IF;
  RETURN ARRAY[value::text, moment::text];
END $$;
CREATE FUNCTION _timescaledb_internal.keep_first(text[], anyelement, anycompatible) RETURNS text[]
LANGUAGE sql STABLE AS 'SELECT _timescaledb_internal.keep_best($1, $2, $3, true)';
CREATE FUNCTION _timescaledb_internal.keep_last(text[], anyelement, anycompatible) RETURNS text[]
LANGUAGE sql STABLE AS 'SELECT _timescaledb_internal.keep_best($1, $2, $3, false)';
CREATE FUNCTION _timescaledb_internal.best_value(state text[], anyelement, anycompatible) RETURNS anyelement
LANGUAGE plpgsql STABLE AS $$
DECLARE
  result ALIAS FOR $0;
BEGIN
  result := state[1];
  RETURN result;
END $$;
CREATE AGGREGATE first(anyelement, anycompatible) (SFUNC = _timescaledb_internal.keep_first, STYPE = text[],
  FINALFUNC = _timescaledb_internal.best_value, FINALFUNC_EXTRA);
CREATE AGGREGATE last(anyelement, anycompatible) (SFUNC = _timescaledb_internal.keep_last, STYPE = text[],
  FINALFUNC = _timescaledb_internal.best_value, FINALFUNC_EXTRA);
