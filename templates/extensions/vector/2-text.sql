-- The text forms. A sparsevec has no other.

CREATE FUNCTION pgkit.vector_modifier(modifiers cstring[]) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
  given int[] := modifiers::text::int[];
BEGIN
  IF cardinality(given) <> 1 OR given[1] < 1 THEN
    RAISE invalid_parameter_value USING MESSAGE = 'the dimensions of a vector must be one number, at least 1';
  END IF;
  RETURN given[1];
END $$;

-- btrim of a long text costs as much as parsing its numbers. That of bytes costs nothing.
CREATE FUNCTION pgkit.trim_ascii(value text, characters bytea) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN encode(btrim(convert_to(value, 'SQL_ASCII'), characters), 'escape');

CREATE FUNCTION pgkit.dense_elements(value text) RETURNS real[] IMMUTABLE STRICT PARALLEL SAFE
RETURN string_to_array(pgkit.trim_ascii(value, '[]'), ',')::real[];

CREATE FUNCTION pgkit.parse_elements(type text, value text) RETURNS real[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  trimmed text := pgkit.trim_ascii(value, decode('20090a0b0c0d', 'hex'));
BEGIN
  IF NOT starts_with(trimmed, '[') OR starts_with(trimmed, '[[') OR trimmed NOT LIKE '%]' OR trimmed LIKE '%]]' THEN
    RAISE invalid_text_representation USING MESSAGE = format('invalid input syntax for type %s: "%s"', type, value);
  END IF;
  RETURN CASE WHEN pgkit.trim_ascii(trimmed, '[ ]') = '' THEN '{}' ELSE pgkit.dense_elements(trimmed) END;
END $$;

-- JSON has the same brackets and commas, and is the quickest way to them.
CREATE FUNCTION pgkit.print_elements(elements real[]) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
  RETURN to_json(elements)::text;
END $$;

-- The entries of either form, with positions counted from 1.
CREATE FUNCTION pgkit.vector_entries(value text) RETURNS TABLE (place bigint, x real) IMMUTABLE STRICT PARALLEL SAFE
BEGIN ATOMIC
  SELECT place, x
  FROM unnest(CASE WHEN value LIKE '[%' THEN pgkit.dense_elements(value) END) WITH ORDINALITY dense (x, place)
  UNION ALL
  SELECT split_part(entry, ':', 1)::bigint, split_part(entry, ':', 2)::real
  FROM string_to_table(substring(value FROM '^\s*\{\s*(.*)\}'), ',') entry;
END;

CREATE FUNCTION pgkit.vector_size(value text) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN value LIKE '[%' THEN cardinality(string_to_array(value, ',')) ELSE split_part(value, '/', 2)::int END;

CREATE FUNCTION pgkit.sparse_text(value text, modifier int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
DECLARE
  size int := pgkit.vector_size(value);
  seen record;
BEGIN
  SELECT string_agg(place || ':' || x, ',' ORDER BY place) FILTER (WHERE x <> 0) AS entries,
         count(*) > count(DISTINCT place) AS repeats,
         bool_or(place NOT BETWEEN 1 AND size) AS outside, bool_or(x IN ('NaN', 'Infinity', '-Infinity')) AS infinite
  INTO seen FROM pgkit.vector_entries(value);
  IF size < 1 THEN RAISE data_exception USING MESSAGE = 'sparsevec must have at least 1 dimension'; END IF;
  IF seen.outside THEN RAISE data_exception USING MESSAGE = 'sparsevec index out of bounds'; END IF;
  IF seen.repeats THEN RAISE data_exception USING MESSAGE = 'sparsevec indices must not contain duplicates'; END IF;
  IF seen.infinite THEN
    RAISE data_exception USING MESSAGE = 'NaN and infinite values are not allowed in sparsevec';
  END IF;
  PERFORM pgkit.check_dimensions(size, modifier);
  RETURN format('{%s}/%s', seen.entries, size);
END $$;

CREATE FUNCTION pgkit.parse_sparse(value text, modifier int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF value !~ '^\s*\{\s*(\d+\s*:[^,:{}]+(,\s*\d+\s*:[^,:{}]+)*)?\}\s*/\s*\d+\s*$' THEN
    RAISE invalid_text_representation USING MESSAGE = format('invalid input syntax for type sparsevec: "%s"', value);
  END IF;
  RETURN pgkit.sparse_text(value, modifier);
END $$;

-- Any form as an array with every element.
CREATE FUNCTION pgkit.vector_elements(value text) RETURNS real[] IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN value LIKE '[%' THEN pgkit.dense_elements(value) ELSE ARRAY(
  SELECT coalesce(x, 0)
  FROM generate_series(1, pgkit.vector_size(value)) place LEFT JOIN pgkit.vector_entries(value) USING (place)
  ORDER BY place) END;

-- Two vectors as arrays that line up. For sparse ones, places where both are zero are left out.
CREATE FUNCTION pgkit.align_vectors(a text, b text, same_size boolean, OUT xs real[], OUT ys real[])
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  sizes int[];
BEGIN
  IF a LIKE '[%' THEN
    xs := pgkit.dense_elements(a);
    ys := pgkit.dense_elements(b);
    sizes := ARRAY[cardinality(xs), cardinality(ys)];
  ELSE
    SELECT array_agg(coalesce(l.x, 0) ORDER BY place), array_agg(coalesce(r.x, 0) ORDER BY place) INTO xs, ys
    FROM pgkit.vector_entries(a) l FULL JOIN pgkit.vector_entries(b) r USING (place);
    sizes := ARRAY[pgkit.vector_size(a), pgkit.vector_size(b)];
  END IF;
  IF same_size AND sizes[1] <> sizes[2] THEN
    RAISE data_exception USING MESSAGE = format('different vector dimensions %s and %s', sizes[1], sizes[2]);
  END IF;
END $$;

CREATE FUNCTION pgkit.vector_order(a text, b text) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT coalesce(nullif(btarraycmp(xs, ys), 0), btint4cmp(pgkit.vector_size(a), pgkit.vector_size(b)))
        FROM pgkit.align_vectors(a, b, false));
