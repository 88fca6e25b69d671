-- pgvector's binary forms, which asyncpg, psycopg and COPY BINARY use.

-- Turns words of four bytes from the network's order into the machine's, or back. Shifting the whole as one string of
-- bits is many times faster than a row for each word.
CREATE FUNCTION pgkit.swap_words(words bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  bits varbit := ('x' || encode(words, 'hex'))::varbit;
  firsts varbit := ('x' || repeat('ff000000', length(words) / 4))::varbit;
BEGIN
  IF pgkit.element_bytes(ARRAY[1]) = int4send(1) THEN RETURN words; END IF;
  RETURN substr(varbit_send(((bits << 24) & firsts) | (((bits << 16) & firsts) >> 8)
                            | (((bits << 8) & firsts) >> 16) | ((bits & firsts) >> 24)), 5);
END $$;

CREATE FUNCTION pgkit.unsigned_at(data bytea, start int, size int) RETURNS bigint IMMUTABLE PARALLEL SAFE
RETURN ('x' || lpad(encode(substr(data, start + 1, size), 'hex'), 16, '0'))::bit(64)::bigint;

CREATE FUNCTION pgkit.reals_from_binary(data bytea) RETURNS real[] IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.stored_elements(pgkit.element_bytes(ARRAY[length(data) / 4]) || pgkit.swap_words(data));

-- A half-precision float has a sign, five bits of exponent and ten of fraction.
CREATE FUNCTION pgkit.half_from_bits(bits int) RETURNS real IMMUTABLE PARALLEL SAFE
RETURN (1 - 2 * (bits >> 15)) * CASE (bits >> 10) & 31
  WHEN 0 THEN (bits & 1023) * 2::float8 ^ -24
  WHEN 31 THEN CASE bits & 1023 WHEN 0 THEN float8 'Infinity' ELSE 'NaN' END
  ELSE (1024 + (bits & 1023)) * 2::float8 ^ (((bits >> 10) & 31) - 25) END;

CREATE FUNCTION pgkit.half_to_bits(x real) RETURNS int IMMUTABLE PARALLEL SAFE
RETURN (get_byte(float4send(x), 0) >> 7 << 15) + CASE WHEN abs(x) < 2::float8 ^ -14 THEN (abs(x) * 2::float8 ^ 24)::int
  ELSE (pgkit.unsigned_at(float4send(abs(x)), 0, 4) >> 13)::int - (112 << 10) END;

-- A dense form is a count and a zero, of two bytes each, and then the elements.
CREATE FUNCTION pgkit.dense_from_binary(data bytea, width int) RETURNS real[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF length(data) <> 4 + width * pgkit.unsigned_at(data, 0, 2) THEN
    RAISE invalid_binary_representation USING MESSAGE = 'incorrect binary data format';
  END IF;
  IF pgkit.unsigned_at(data, 2, 2) <> 0 THEN
    RAISE data_exception USING MESSAGE = format('expected unused to be 0, not %s', pgkit.unsigned_at(data, 2, 2));
  END IF;
  IF length(data) = 4 THEN RETURN '{}'; END IF;
  IF width = 4 THEN RETURN pgkit.reals_from_binary(substr(data, 5)); END IF;
  RETURN ARRAY(SELECT pgkit.half_from_bits(get_byte(data, place) * 256 + get_byte(data, place + 1))
               FROM generate_series(4, length(data) - 2, 2) place);
END $$;

-- The sparse form is the dimensions, a count and a zero, and then the places, counted from 0, and the elements.
CREATE FUNCTION pgkit.sparse_from_binary(data bytea) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
DECLARE
  entries bigint := pgkit.unsigned_at(data, 4, 4);
BEGIN
  IF length(data) <> 12 + 8 * entries OR pgkit.unsigned_at(data, 8, 4) <> 0 THEN
    RAISE invalid_binary_representation USING MESSAGE = 'incorrect binary data format';
  END IF;
  RETURN (SELECT format('{%s}/%s', string_agg(pgkit.unsigned_at(data, 8 + 4 * n::int, 4) + 1 || ':' || x, ','),
                        pgkit.unsigned_at(data, 0, 4))
          FROM unnest(pgkit.reals_from_binary(substr(data, 13 + 4 * entries::int))) WITH ORDINALITY element (x, n));
END $$;

CREATE FUNCTION vector_send(vector) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE
RETURN int4send(vector_dims($1) << 16) || pgkit.swap_words(pgkit.element_bytes(pgkit.elements($1)));
CREATE FUNCTION halfvec_send(halfvec) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT int4send(count(*)::int << 16) || string_agg(substr(int4send(pgkit.half_to_bits(x)), 3), '')
        FROM unnest(pgkit.elements($1)) x);
CREATE FUNCTION sparsevec_send(sparsevec) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT int4send(pgkit.vector_size($1::text)) || int4send(count(*)::int) || int4send(0)
               || coalesce(string_agg(int4send(place::int - 1), '') || string_agg(float4send(x), ''), '')
        FROM pgkit.vector_entries($1::text));
