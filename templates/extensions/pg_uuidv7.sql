-- Stands in for pg_uuidv7. A UUID of version 7 is 48 bits of milliseconds since 1970, and then random bits.

-- A random UUID has the same variant, so only its version changes.
CREATE FUNCTION uuid_timestamptz_to_v7(timestamptz, zero boolean DEFAULT false) RETURNS uuid
VOLATILE STRICT PARALLEL SAFE
RETURN (encode(substr(int8send(floor(extract(epoch FROM $1) * 1000)::bigint), 3), 'hex') || '7' || CASE
  WHEN zero THEN '0008000000000000000' ELSE substr(encode(uuid_send(gen_random_uuid()), 'hex'), 14) END)::uuid;

CREATE FUNCTION uuid_timestamp_to_v7(timestamp, zero boolean DEFAULT false) RETURNS uuid VOLATILE STRICT PARALLEL SAFE
RETURN uuid_timestamptz_to_v7($1 AT TIME ZONE 'UTC', zero);

CREATE FUNCTION uuid_generate_v7() RETURNS uuid VOLATILE STRICT PARALLEL SAFE
RETURN uuid_timestamptz_to_v7(clock_timestamp());

-- Whole days come first, since an interval is multiplied in floating point.
CREATE FUNCTION uuid_v7_to_timestamp(uuid) RETURNS timestamp IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT date '1970-01-01' + (milliseconds / 86400000)::int + milliseconds % 86400000 * interval '1 millisecond'
        FROM CAST(('x' || encode(substr(uuid_send($1), 1, 6), 'hex'))::bit(48) AS bigint) milliseconds);

CREATE FUNCTION uuid_v7_to_timestamptz(uuid) RETURNS timestamptz IMMUTABLE STRICT PARALLEL SAFE
RETURN uuid_v7_to_timestamp($1) AT TIME ZONE 'UTC';
