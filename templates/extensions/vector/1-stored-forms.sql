-- Stands in for pgvector. Every search is exact.
--
-- A sparsevec is stored as its text. A vector or halfvec is stored in one of three forms:
-- * narrow: a count and that many reals. Up to 680 of them fit into a B-tree, as with pgvector.
-- * wide: a point of contrib's cube, which is a flagged count and that many doubles. cube's C code measures it as it
--   lies, for only cube's constructors insist on 100 dimensions at most.
-- * its text, as version 0.1.0 stored it.
--
-- byteasend returns a copy of its argument, which changes the type and nothing else. Forged bytes could crash the C
-- code that reads them, so only SECURITY DEFINER functions that have checked the bytes may call what is revoked here.

CREATE FUNCTION pgkit.array_bytes(anyarray) RETURNS bytea
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'byteasend';
CREATE FUNCTION pgkit.bytes_as_reals(bytea) RETURNS real[]
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'byteasend';
CREATE FUNCTION pgkit.bytes_as_doubles(bytea) RETURNS float8[]
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'byteasend';
REVOKE ALL ON FUNCTION pgkit.bytes_as_reals, pgkit.bytes_as_doubles FROM PUBLIC;

-- The elements of a flat array without nulls, in the machine's byte order.
CREATE FUNCTION pgkit.element_bytes(anyarray) RETURNS bytea LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
AS 'SELECT pg_catalog.substr(pgkit.array_bytes($1), 21)';

CREATE FUNCTION pgkit.point_header(dimensions int) RETURNS bytea IMMUTABLE PARALLEL SAFE
RETURN pgkit.element_bytes(ARRAY[dimensions | (1 << 31)]);

CREATE FUNCTION pgkit.is_point(stored bytea) RETURNS boolean IMMUTABLE PARALLEL SAFE
RETURN length(stored) % 8 = 4 AND substr(stored, 1, 4) = pgkit.point_header(length(stored) / 8);

CREATE FUNCTION pgkit.is_narrow(stored bytea) RETURNS boolean IMMUTABLE PARALLEL SAFE
RETURN substr(stored, 1, 4) = pgkit.element_bytes(ARRAY[length(stored) / 4 - 1]);

CREATE FUNCTION pgkit.point_of(elements real[]) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN pgkit.point_header(cardinality(elements)) || pgkit.element_bytes(elements::float8[]);
END $$;

-- An array starts with its number of dimensions, the place of its nulls, its type, its length and its lower bound.
CREATE FUNCTION pgkit.stored_elements(stored bytea) RETURNS real[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  IF pgkit.is_narrow(stored) THEN
    RETURN pgkit.bytes_as_reals(
      pgkit.element_bytes(ARRAY[1, 0, 'real'::regtype::int, length(stored) / 4 - 1, 1]) || substr(stored, 5));
  ELSIF pgkit.is_point(stored) THEN
    RETURN pgkit.bytes_as_doubles(
      pgkit.element_bytes(ARRAY[1, 0, 'float8'::regtype::int, length(stored) / 8, 1]) || substr(stored, 5))::real[];
  END IF;
  RETURN string_to_array(btrim(encode(stored, 'escape'), '[]'), ',')::real[];
END $$;

CREATE FUNCTION pgkit.stored_size(stored bytea) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN CASE WHEN pgkit.is_point(stored) THEN length(stored) / 8
              WHEN pgkit.is_narrow(stored) THEN length(stored) / 4 - 1
              ELSE cardinality(pgkit.stored_elements(stored)) END;
END $$;

CREATE FUNCTION pgkit.check_dimensions(actual bigint, expected int) RETURNS void
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF expected <> -1 AND actual <> expected THEN
    RAISE data_exception USING MESSAGE = format('expected %s dimensions, not %s', expected, actual);
  END IF;
END $$;

-- Rounds to the 11 significant bits of a half-precision float, ties to even. Below 2^-14 the step is fixed. Above, the
-- product lifts the 11th bit to the end of a double, where the subtraction rounds.
CREATE FUNCTION pgkit.half_precision(x float8) RETURNS real IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(x) < 2::float8 ^ -14 THEN round(x * 2::float8 ^ 24) / 2::float8 ^ 24
            ELSE x * (2::float8 ^ 42 + 1) - (x * (2::float8 ^ 42 + 1) - x) END;

CREATE FUNCTION pgkit.check_elements(type text, elements real[]) RETURNS real[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF array_ndims(elements) > 1 THEN RAISE data_exception USING MESSAGE = 'array must be 1-D'; END IF;
  IF array_position(elements, NULL) IS NOT NULL THEN
    RAISE null_value_not_allowed USING MESSAGE = 'array must not contain nulls';
  END IF;
  IF cardinality(elements) = 0 THEN
    RAISE data_exception USING MESSAGE = type || ' must have at least 1 dimension';
  END IF;
  -- NaN sorts above infinity.
  IF real 'Infinity' <= ANY (elements) OR real '-Infinity' = ANY (elements) THEN
    RAISE data_exception USING MESSAGE =
      CASE WHEN real 'NaN' = ANY (elements) THEN 'NaN' ELSE 'infinite value' END || ' not allowed in ' || type;
  END IF;
  RETURN elements;
END $$;

CREATE FUNCTION pgkit.stored_form(type text, elements real[], modifier int) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  size int := cardinality(pgkit.check_elements(type, elements));
BEGIN
  IF size > 16000 THEN
    RAISE program_limit_exceeded USING MESSAGE = type || ' cannot have more than 16000 dimensions';
  END IF;
  IF size <> modifier THEN PERFORM pgkit.check_dimensions(size, modifier); END IF;
  IF type = 'halfvec' THEN
    IF real '65520' <= ANY (elements) OR real '-65520' >= ANY (elements) THEN
      RAISE numeric_value_out_of_range USING MESSAGE = 'value is out of range for type halfvec';
    END IF;
    elements := ARRAY(SELECT pgkit.half_precision(x) FROM (SELECT unnest(elements)::float8 AS x) element);
  ELSIF length(pgkit.array_bytes(elements)) <> 20 + 4 * size THEN
    -- An array that once held a null still has a bitmap before its elements.
    elements := ARRAY(SELECT unnest(elements));
  END IF;
  IF size > 680 THEN RETURN pgkit.point_of(elements); END IF;
  RETURN pgkit.element_bytes(ARRAY[size]) || pgkit.element_bytes(elements);
END $$;
