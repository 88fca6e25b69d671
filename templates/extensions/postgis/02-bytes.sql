-- The numbers and the head of little-endian EWKB. The functions in SQL are not STRICT, so that they are inlined.

-- int8up and int4up return their argument, which here changes the type and keeps the bits.
CREATE FUNCTION pgkit.float_of_bits(bigint) RETURNS float8 LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'int8up';
CREATE FUNCTION pgkit.bits_of_float(float8) RETURNS bigint LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'int8up';
CREATE FUNCTION pgkit.real_of_bits(int) RETURNS float4 LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'int4up';
CREATE FUNCTION pgkit.bits_of_real(float4) RETURNS int LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'int4up';

CREATE FUNCTION pgkit.int_at(bytes bytea, place int) RETURNS int IMMUTABLE PARALLEL SAFE
RETURN get_byte(bytes, place) | (get_byte(bytes, place + 1) << 8)
  | (get_byte(bytes, place + 2) << 16) | (get_byte(bytes, place + 3) << 24);
CREATE FUNCTION pgkit.float_at(bytes bytea, place int) RETURNS float8 IMMUTABLE PARALLEL SAFE
RETURN pgkit.float_of_bits(
  (pgkit.int_at(bytes, place)::bigint & 4294967295) | (pgkit.int_at(bytes, place + 4)::bigint << 32));

CREATE FUNCTION pgkit.long_bytes(n bigint) RETURNS bytea IMMUTABLE PARALLEL SAFE
RETURN int8send((n << 56) | ((n >> 8 & 255) << 48) | ((n >> 16 & 255) << 40) | ((n >> 24 & 255) << 32)
  | ((n >> 32 & 255) << 24) | ((n >> 40 & 255) << 16) | ((n >> 48 & 255) << 8) | (n >> 56 & 255));
CREATE FUNCTION pgkit.int_bytes(n int) RETURNS bytea IMMUTABLE PARALLEL SAFE
RETURN int4send((n << 24) | ((n >> 8 & 255) << 16) | ((n >> 16 & 255) << 8) | (n >> 24 & 255));

CREATE FUNCTION pgkit.joined_bytes(parts bytea[]) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  whole bytea := '';
  part bytea;
BEGIN
  IF cardinality(parts) > 16 THEN RETURN (SELECT string_agg(piece, '') FROM unnest(parts) piece); END IF;
  FOREACH part IN ARRAY parts LOOP whole := whole || part; END LOOP;
  RETURN whole;
END $$;

-- Turns each group of eight bytes around.
CREATE FUNCTION pgkit.swapped_floats(bytes bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN (SELECT coalesce(string_agg(float8send(pgkit.float_at(bytes, place)), ''), '')
          FROM generate_series(0, length(bytes) - 8, 8) place);
END $$;

-- The value of a float to the last digit, where a cast would keep 15.
CREATE FUNCTION pgkit.exact_value(number float8) RETURNS numeric LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  bits bigint := pgkit.bits_of_float(abs(number));
  exponent int := greatest(bits >> 52, 1) - 1075;
  mantissa numeric := sign(number)::int * ((bits & 4503599627370495) + (least(bits >> 52, 1) << 52));
BEGIN
  IF number = 0 OR exponent >= 0 THEN RETURN mantissa * trunc(2::numeric ^ greatest(exponent, 0)); END IF;
  RETURN mantissa * trunc(5::numeric ^ -exponent) * ('1e' || exponent::text)::numeric;
END $$;

CREATE FUNCTION pgkit.wkb_kind(wkb bytea) RETURNS int IMMUTABLE PARALLEL SAFE RETURN get_byte(wkb, 1);
CREATE FUNCTION pgkit.shape_name(wkb bytea) RETURNS text IMMUTABLE PARALLEL SAFE
RETURN (pgkit.shape_names())[pgkit.wkb_kind(wkb) + 1];
CREATE FUNCTION pgkit.wkb_axes(wkb bytea) RETURNS int IMMUTABLE PARALLEL SAFE
RETURN (get_byte(wkb, 4) >> 7) | (get_byte(wkb, 4) >> 5 & 2);
-- How many numbers a vertex has.
CREATE FUNCTION pgkit.axes_width(axes int) RETURNS int IMMUTABLE PARALLEL SAFE RETURN 2 + (axes + 1) / 2;
CREATE FUNCTION pgkit.wkb_width(wkb bytea) RETURNS int IMMUTABLE PARALLEL SAFE
RETURN pgkit.axes_width(pgkit.wkb_axes(wkb));
-- Where the head ends.
CREATE FUNCTION pgkit.wkb_start(wkb bytea) RETURNS int IMMUTABLE PARALLEL SAFE RETURN 5 + (get_byte(wkb, 4) >> 3 & 4);
CREATE FUNCTION pgkit.wkb_srid(wkb bytea) RETURNS int IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN get_byte(wkb, 4) & 32 = 0 THEN 0 ELSE pgkit.int_at(wkb, 5) END;
-- Of vertices, rings or members. A point has no count.
CREATE FUNCTION pgkit.wkb_count(wkb bytea) RETURNS int IMMUTABLE PARALLEL SAFE
RETURN pgkit.int_at(wkb, pgkit.wkb_start(wkb));

CREATE FUNCTION pgkit.wkb_head(kind int, axes int, srid int) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  flags int := (kind << 24) | (axes % 2 * 128) | (axes / 2 * 64);
BEGIN
  IF srid <= 0 THEN RETURN '\x01'::bytea || int4send(flags); END IF;
  -- PostGIS folds numbers that are too large into a reserved range.
  IF srid > 999999 THEN srid := 999000 + srid % 999; END IF;
  RETURN '\x01'::bytea || int4send(flags | 32) || pgkit.int_bytes(srid);
END $$;

CREATE FUNCTION pgkit.wkb_with_srid(wkb bytea, srid int) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN pgkit.wkb_head(pgkit.wkb_kind(wkb), pgkit.wkb_axes(wkb), srid) || substr(wkb, pgkit.wkb_start(wkb) + 1);
END $$;

CREATE FUNCTION pgkit.hex_of(bytes bytea) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN upper(encode(bytes, 'hex') COLLATE "C");

CREATE FUNCTION pgkit.common_srid(a int, b int) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF a = b THEN RETURN a; END IF;
  RAISE internal_error USING MESSAGE = format('Operation on mixed SRID geometries (%s != %s)', a, b);
END $$;
