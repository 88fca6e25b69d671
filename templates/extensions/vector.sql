-- Stands in for pgvector. Values are stored as their canonical text, and every search is exact.

CREATE FUNCTION pgkit.vector_modifier(modifiers cstring[]) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
  given int[] := modifiers::text::int[];
BEGIN
  IF cardinality(given) <> 1 OR given[1] < 1 THEN
    RAISE invalid_parameter_value USING MESSAGE = 'the dimensions of a vector must be one number, at least 1';
  END IF;
  RETURN given[1];
END $$;

-- Rounds to the 11 significant bits of a half-precision float, ties to even.
CREATE FUNCTION pgkit.half_precision(x float8) RETURNS real IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT round(x / step) * step
        FROM power(2::float8, floor(ln(greatest(abs(x), 2::float8 ^ -14)) / ln(2::float8)) - 10) step);

CREATE FUNCTION pgkit.check_dimensions(actual bigint, expected int) RETURNS void
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF expected <> -1 AND actual <> expected THEN
    RAISE data_exception USING MESSAGE = format('expected %s dimensions, not %s', expected, actual);
  END IF;
END $$;

CREATE FUNCTION pgkit.dense_text(type text, elements real[], modifier int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
  IF array_ndims(elements) > 1 THEN RAISE data_exception USING MESSAGE = 'array must be 1-D'; END IF;
  IF array_position(elements, NULL) > 0 THEN
    RAISE null_value_not_allowed USING MESSAGE = 'array must not contain nulls';
  END IF;
  IF cardinality(elements) = 0 THEN
    RAISE data_exception USING MESSAGE = type || ' must have at least 1 dimension';
  END IF;
  IF cardinality(elements) > 16000 THEN
    RAISE program_limit_exceeded USING MESSAGE = type || ' cannot have more than 16000 dimensions';
  END IF;
  IF elements && '{NaN,Infinity,-Infinity}' THEN
    RAISE data_exception USING MESSAGE = 'NaN and infinite values are not allowed in ' || type;
  END IF;
  PERFORM pgkit.check_dimensions(cardinality(elements), modifier);
  IF type = 'halfvec' THEN
    IF 65520 <= ANY (elements) OR -65520 >= ANY (elements) THEN
      RAISE numeric_value_out_of_range USING MESSAGE = 'value is out of range for type halfvec';
    END IF;
    elements := ARRAY(SELECT pgkit.half_precision(x) FROM unnest(elements) x);
  END IF;
  RETURN '[' || array_to_string(elements, ',') || ']';
END $$;

CREATE FUNCTION pgkit.dense_elements(value text) RETURNS real[] IMMUTABLE STRICT PARALLEL SAFE
RETURN string_to_array(btrim(value, '[]'), ',')::real[];

CREATE FUNCTION pgkit.parse_dense(type text, value text, modifier int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  trimmed text := btrim(value, E' \t\r\n');
BEGIN
  IF trimmed NOT LIKE '[%]' OR trimmed LIKE '[[%' OR trimmed LIKE '%]]' THEN
    RAISE invalid_text_representation USING MESSAGE = format('invalid input syntax for type %s: "%s"', type, value);
  END IF;
  RETURN pgkit.dense_text(type, pgkit.dense_elements(trimmed), modifier);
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

DO $$
DECLARE
  type text;
  other text;
  item record;
  -- How text in either form becomes each type.
  convert jsonb := jsonb_build_object(
    'vector', 'pgkit.dense_text(''vector'', pgkit.vector_elements(%s), $2)',
    'halfvec', 'pgkit.dense_text(''halfvec'', pgkit.vector_elements(%s), $2)',
    'sparsevec', 'pgkit.sparse_text(%s, $2)');
BEGIN
  CREATE ACCESS METHOD hnsw TYPE INDEX HANDLER hashhandler;
  CREATE ACCESS METHOD ivfflat TYPE INDEX HANDLER hashhandler;

  FOREACH type IN ARRAY '{vector,halfvec,sparsevec}'::text[] LOOP
    CALL pgkit.create_text_type(type, 'TYPMOD_IN = pgkit.vector_modifier',
      CASE type WHEN 'sparsevec' THEN 'pgkit.parse_sparse(value, modifier)'
                ELSE format('pgkit.parse_dense(%L, value, modifier)', type) END,
      'pgkit.vector_order(a, b)');
    EXECUTE format($sql$
      CREATE FUNCTION %1$s(%1$s, int, boolean) RETURNS %1$s IMMUTABLE STRICT PARALLEL SAFE
        RETURN (SELECT $1 FROM pgkit.check_dimensions(pgkit.vector_size($1::text), $2));
      CREATE CAST (%1$s AS %1$s) WITH FUNCTION %1$s(%1$s, int, boolean) AS IMPLICIT;
      CREATE OPERATOR CLASS %1$s_ops DEFAULT FOR TYPE %1$s USING btree AS
        OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 %1$s_cmp(%1$s, %1$s);
      CREATE FUNCTION %2$s(%1$s) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
        RETURN (SELECT coalesce(sqrt(sum(x::float8 * x)), 0) FROM pgkit.vector_entries($1::text));
    $sql$, type, CASE type WHEN 'vector' THEN 'vector_norm' ELSE 'l2_norm' END);

    FOR item IN SELECT * FROM (VALUES
      ('l2_distance', '<->', 'coalesce(sqrt(sum((x::float8 - y) * (x::float8 - y))), 0)'),
      ('inner_product', NULL, 'coalesce(sum(x::float8 * y), 0)'),
      (type || '_negative_inner_product', '<#>', '-coalesce(sum(x::float8 * y), 0)'),
      ('l1_distance', '<+>', 'coalesce(sum(abs(x::float8 - y)), 0)'),
      ('cosine_distance', '<=>', $sql$CASE WHEN sum(x::float8 * x) * sum(y::float8 * y) > 0
         THEN 1 - greatest(-1, least(1, sum(x::float8 * y) / sqrt(sum(x::float8 * x) * sum(y::float8 * y))))
         ELSE 'NaN' END$sql$)
    ) measure (name, operator, formula) LOOP
      EXECUTE format('CREATE FUNCTION %2$s(%1$s, %1$s) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
        RETURN (SELECT %3$s
                FROM (SELECT unnest(xs) AS x, unnest(ys) AS y
                      FROM pgkit.align_vectors($1::text, $2::text, true)) pair)',
        type, item.name, item.formula);
      CONTINUE WHEN item.operator IS NULL;
      EXECUTE format('CREATE OPERATOR %2$s (LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = %3$s, COMMUTATOR = %2$s)',
        type, item.operator, item.name);
    END LOOP;

    -- These are hash indexes with no operator, so the planner never uses them for a search.
    FOR item IN SELECT * FROM unnest('{hnsw,ivfflat}'::text[]) method, unnest('{l2,ip,cosine,l1}'::text[]) measure
                WHERE method = 'hnsw' OR (type <> 'sparsevec' AND measure <> 'l1') LOOP
      EXECUTE format('CREATE OPERATOR CLASS %1$s_%3$s_ops %4$s FOR TYPE %1$s USING %2$s AS FUNCTION 1 %1$s_hash(%1$s)',
        type, item.method, item.measure,
        CASE WHEN (type, item.method, item.measure) = ('vector', 'ivfflat', 'l2') THEN 'DEFAULT' END);
    END LOOP;

    FOREACH other IN ARRAY '{int[],real[],float8[],numeric[]}'::text[] LOOP
      EXECUTE format('
        CREATE FUNCTION array_to_%1$s(%2$s, int, boolean) RETURNS %1$s IMMUTABLE STRICT PARALLEL SAFE
          RETURN pgkit.as_%1$s(%3$s);
        CREATE CAST (%2$s AS %1$s) WITH FUNCTION array_to_%1$s(%2$s, int, boolean) AS ASSIGNMENT',
        type, other, format(convert ->> type, 'pgkit.dense_text(''vector'', $1::real[], -1)'));
    END LOOP;
  END LOOP;

  FOR item IN
    SELECT *
    FROM unnest('{vector,halfvec,sparsevec}'::text[]) source, unnest('{vector,halfvec,sparsevec}'::text[]) target
    WHERE source <> target
  LOOP
    EXECUTE format('
      CREATE FUNCTION %1$s_to_%2$s(%1$s, int, boolean) RETURNS %2$s IMMUTABLE STRICT PARALLEL SAFE
        RETURN pgkit.as_%2$s(%3$s);
      CREATE CAST (%1$s AS %2$s) WITH FUNCTION %1$s_to_%2$s(%1$s, int, boolean) AS %4$s',
      item.source, item.target, format(convert ->> item.target, '$1::text'),
      CASE WHEN item.source = 'vector' OR item.target = 'sparsevec' THEN 'IMPLICIT' ELSE 'ASSIGNMENT' END);
  END LOOP;

  FOREACH type IN ARRAY '{vector,halfvec}'::text[] LOOP
    EXECUTE format($sql$
      CREATE FUNCTION %1$s_to_float4(%1$s, int, boolean) RETURNS real[] IMMUTABLE STRICT PARALLEL SAFE
        RETURN pgkit.dense_elements($1::text);
      CREATE CAST (%1$s AS real[]) WITH FUNCTION %1$s_to_float4(%1$s, int, boolean) AS %2$s;
      CREATE FUNCTION vector_dims(%1$s) RETURNS int IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.vector_size($1::text);
      CREATE FUNCTION l2_normalize(%1$s) RETURNS %1$s IMMUTABLE STRICT PARALLEL SAFE
        RETURN ARRAY(SELECT x / coalesce(nullif(sqrt(sum(x::float8 * x) OVER ()), 0), 1)
                     FROM unnest($1::real[]) x)::%1$s;
      CREATE FUNCTION subvector(%1$s, int, int) RETURNS %1$s IMMUTABLE STRICT PARALLEL SAFE
        RETURN ($1::real[])[$2 : $2 + $3 - 1]::%1$s;
      CREATE FUNCTION binary_quantize(%1$s) RETURNS bit IMMUTABLE STRICT PARALLEL SAFE
        RETURN (SELECT string_agg((x > 0)::int::text, '')::varbit FROM unnest($1::real[]) x);
      CREATE FUNCTION %1$s_concat(%1$s, %1$s) RETURNS %1$s IMMUTABLE STRICT PARALLEL SAFE
        RETURN ($1::real[] || $2::real[])::%1$s;
      CREATE OPERATOR || (LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = %1$s_concat);

      -- The state is the count, and then the sum of each element.
      CREATE FUNCTION %1$s_accum(state float8[], %1$s) RETURNS float8[] IMMUTABLE STRICT PARALLEL SAFE
        RETURN ARRAY(SELECT coalesce(total, 0) + x FROM pgkit.check_dimensions(vector_dims($2), cardinality(state) - 1),
                     unnest(state, 1::real || $2::real[]) sums (total, x));
      CREATE FUNCTION %1$s_avg(state float8[]) RETURNS %1$s IMMUTABLE STRICT PARALLEL SAFE
        RETURN (SELECT array_agg(total / state[1])::%1$s FROM unnest(state[2:]) total);
      CREATE AGGREGATE avg(%1$s) (SFUNC = %1$s_accum, STYPE = float8[], FINALFUNC = %1$s_avg, INITCOND = '{}');
    $sql$, type, CASE type WHEN 'vector' THEN 'IMPLICIT' ELSE 'ASSIGNMENT' END);
    FOR item IN SELECT * FROM (VALUES ('add', '+'), ('sub', '-'), ('mul', '*')) arithmetic (name, operator) LOOP
      EXECUTE format('CREATE FUNCTION %1$s_%2$s(%1$s, %1$s) RETURNS %1$s IMMUTABLE STRICT PARALLEL SAFE
          RETURN ARRAY(SELECT unnest(xs) %3$s unnest(ys) FROM pgkit.align_vectors($1::text, $2::text, true))::%1$s;
        CREATE OPERATOR %3$s (LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = %1$s_%2$s)', type, item.name, item.operator);
    END LOOP;
    EXECUTE format('CREATE AGGREGATE sum(%1$s) (SFUNC = %1$s_add, STYPE = %1$s)', type);
  END LOOP;
END $$;

CREATE FUNCTION l2_normalize(sparsevec) RETURNS sparsevec IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT ('{' || coalesce(string_agg(place || ':' || (x / norm)::real, ','), '')
                || '}/' || pgkit.vector_size($1::text))::sparsevec
        FROM pgkit.vector_entries($1::text), l2_norm($1) norm);

CREATE FUNCTION vector_send(vector) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT int2send(count(*)::int2) || int2send(0::int2) || string_agg(float4send(x), '')
        FROM unnest($1::real[]) x);
ALTER TYPE vector SET (SEND = vector_send);

CREATE FUNCTION hamming_distance(bit, bit) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE RETURN bit_count($1 # $2);
CREATE FUNCTION jaccard_distance(bit, bit) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN 1 - bit_count($1 & $2)::float8 / greatest(bit_count($1 | $2), 1);
CREATE OPERATOR <~> (LEFTARG = bit, RIGHTARG = bit, FUNCTION = hamming_distance, COMMUTATOR = <~>);
CREATE OPERATOR <%> (LEFTARG = bit, RIGHTARG = bit, FUNCTION = jaccard_distance, COMMUTATOR = <%>);
CREATE FUNCTION pgkit.hash_bits(bit) RETURNS int LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'hashvarlena';
CREATE OPERATOR CLASS bit_hamming_ops FOR TYPE bit USING hnsw AS FUNCTION 1 pgkit.hash_bits(bit);
CREATE OPERATOR CLASS bit_jaccard_ops FOR TYPE bit USING hnsw AS FUNCTION 1 pgkit.hash_bits(bit);
CREATE OPERATOR CLASS bit_hamming_ops FOR TYPE bit USING ivfflat AS FUNCTION 1 pgkit.hash_bits(bit);

CALL pgkit.release_helpers('vector');
