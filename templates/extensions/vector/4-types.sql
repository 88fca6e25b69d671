-- The three types, and the functions that differ with the way in which they are stored.

-- The dense types are not stored as text after all: their functions for reading, printing and comparing follow.
DO $$ BEGIN
  IF to_regprocedure('pgkit.as_vector(text)') IS NOT NULL THEN RETURN; END IF;
  CALL pgkit.create_text_type('vector', 'TYPMOD_IN = pgkit.vector_modifier', 'NULL', 'NULL::int');
  CALL pgkit.create_text_type('halfvec', 'TYPMOD_IN = pgkit.vector_modifier', 'NULL', 'NULL::int');
  CALL pgkit.create_text_type('sparsevec', 'TYPMOD_IN = pgkit.vector_modifier',
    'pgkit.parse_sparse(value, modifier)', 'pgkit.vector_order(a, b)');
END $$;

DO $$
DECLARE
  type text;
  item record;
  pure text := 'IMMUTABLE STRICT PARALLEL SAFE';
BEGIN
  FOREACH type IN ARRAY '{vector,halfvec}'::text[] LOOP
    EXECUTE format($sql$
      -- Compression gains little on floats, and costs more than a distance does.
      ALTER TYPE %1$s SET (STORAGE = external);
      CREATE OR REPLACE FUNCTION pgkit.stored(%1$s) RETURNS bytea LANGUAGE internal %2$s AS 'byteasend';
      CREATE OR REPLACE FUNCTION pgkit.stored_as_%1$s(bytea) RETURNS %1$s LANGUAGE internal %2$s AS 'byteasend';
      CREATE OR REPLACE FUNCTION pgkit.elements(%1$s) RETURNS real[] %2$s
        RETURN pgkit.stored_elements(pgkit.stored($1));
      CREATE OR REPLACE FUNCTION pgkit.to_%1$s(elements real[], modifier int DEFAULT -1) RETURNS %1$s %2$s
        RETURN pgkit.stored_as_%1$s(pgkit.stored_form('%1$s', elements, modifier));
      CREATE OR REPLACE FUNCTION pgkit.parse_%1$s(value text, modifier int) RETURNS %1$s %2$s
        RETURN pgkit.to_%1$s(pgkit.parse_elements('%1$s', value), modifier);
      CREATE OR REPLACE FUNCTION %1$s_cmp(%1$s, %1$s) RETURNS int %2$s
        RETURN btarraycmp(pgkit.elements($1), pgkit.elements($2));

      CREATE OR REPLACE FUNCTION vector_dims(%1$s) RETURNS int %2$s RETURN pgkit.stored_size(pgkit.stored($1));
      CREATE OR REPLACE FUNCTION %1$s(%1$s, int, boolean) RETURNS %1$s %2$s
        RETURN (SELECT $1 FROM pgkit.check_dimensions(vector_dims($1), $2));
      CREATE OR REPLACE FUNCTION %1$s_to_float4(%1$s, int, boolean) RETURNS real[] %2$s RETURN pgkit.elements($1);
      CREATE OR REPLACE FUNCTION %3$s(%1$s) RETURNS float8 %2$s
        RETURN (SELECT sqrt(sum(x::float8 * x)) FROM unnest(pgkit.elements($1)) x);
      CREATE OR REPLACE FUNCTION l2_normalize(%1$s) RETURNS %1$s %2$s
        RETURN pgkit.to_%1$s(ARRAY(SELECT (x / coalesce(nullif((SELECT %3$s($1)), 0), 1))::real
                                   FROM unnest(pgkit.elements($1)) x));
      CREATE OR REPLACE FUNCTION subvector(%1$s, int, int) RETURNS %1$s %2$s
        RETURN pgkit.to_%1$s((pgkit.elements($1))[$2 : greatest(least($2::bigint + $3 - 1, 16000), 0)]);
      CREATE OR REPLACE FUNCTION binary_quantize(%1$s) RETURNS bit %2$s
        RETURN (SELECT string_agg(CASE WHEN x > 0 THEN '1' ELSE '0' END, '')::varbit FROM unnest(pgkit.elements($1)) x);
      CREATE OR REPLACE FUNCTION %1$s_concat(%1$s, %1$s) RETURNS %1$s %2$s
        RETURN pgkit.to_%1$s(pgkit.elements($1) || pgkit.elements($2));

      -- The state is the count, and then the sum of each element.
      CREATE OR REPLACE FUNCTION %1$s_accum(state float8[], %1$s) RETURNS float8[] %2$s
        RETURN ARRAY(SELECT coalesce(total, 0) + x FROM pgkit.check_dimensions(vector_dims($2), cardinality(state) - 1),
                     unnest(state, 1::real || pgkit.elements($2)) sums (total, x));
      CREATE OR REPLACE FUNCTION %1$s_avg(state float8[]) RETURNS %1$s %2$s
        RETURN (SELECT pgkit.to_%1$s(array_agg((total / state[1])::real)) FROM unnest(state[2:]) total);
    $sql$, type, pure, CASE type WHEN 'vector' THEN 'vector_norm' ELSE 'l2_norm' END);

    FOR item IN SELECT * FROM (VALUES ('add', '+'), ('sub', '-'), ('mul', '*')) arithmetic (name, operator) LOOP
      EXECUTE format('CREATE OR REPLACE FUNCTION %1$s_%3$s(%1$s, %1$s) RETURNS %1$s %2$s
        RETURN pgkit.to_%1$s(pgkit.combine_elements(%1$L, %4$L, pgkit.elements($1), pgkit.elements($2)))',
        type, pure, item.name, item.operator);
    END LOOP;
  END LOOP;

  FOREACH type IN ARRAY '{vector,halfvec,sparsevec}'::text[] LOOP
    FOR item IN SELECT * FROM (VALUES
      ('l2_distance', '', 'l2', 'coalesce(sqrt(sum((x::float8 - y) * (x::float8 - y))), 0)'),
      ('inner_product', '', 'inner', 'coalesce(sum(x::float8 * y), 0)'),
      (type || '_negative_inner_product', '-', 'inner', 'coalesce(sum(x::float8 * y), 0)'),
      ('l1_distance', '', 'l1', 'coalesce(sum(abs(x::float8 - y)), 0)'),
      ('cosine_distance', '', 'cosine', $sql$CASE WHEN sum(x::float8 * x) * sum(y::float8 * y) > 0
         THEN 1 - greatest(-1, least(1, sum(x::float8 * y) / sqrt(sum(x::float8 * x) * sum(y::float8 * y))))
         ELSE 'NaN' END$sql$)
    ) distance (name, sign, measure, sparse_formula) LOOP
      EXECUTE format('CREATE OR REPLACE FUNCTION %3$s(%1$s, %1$s) RETURNS float8 %2$s RETURN %4$s %5$s',
        type, pure, item.name, item.sign, CASE type
          WHEN 'sparsevec' THEN format('(SELECT %s FROM (SELECT unnest(xs) AS x, unnest(ys) AS y
            FROM pgkit.align_vectors($1::text, $2::text, true)) pair)', item.sparse_formula)
          ELSE format('pgkit.dense_distance(%L, %L, pgkit.stored($1), pgkit.as_point(pgkit.stored($2)), %s)', type,
            item.measure, CASE WHEN item.measure LIKE 'l_' THEN '0' ELSE 'pgkit.squared_norm(pgkit.stored($2))' END)
        END);
    END LOOP;
  END LOOP;
END $$;

CREATE FUNCTION pgkit.elements(sparsevec) RETURNS real[] IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.vector_elements($1::text);
CREATE FUNCTION pgkit.to_sparsevec(elements real[], modifier int) RETURNS sparsevec IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.as_sparsevec(
  pgkit.sparse_text(pgkit.print_elements(pgkit.check_elements('sparsevec', elements)), modifier));
CREATE FUNCTION sparsevec(sparsevec, int, boolean) RETURNS sparsevec IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT $1 FROM pgkit.check_dimensions(pgkit.vector_size($1::text), $2));
CREATE FUNCTION l2_norm(sparsevec) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT coalesce(sqrt(sum(x::float8 * x)), 0) FROM pgkit.vector_entries($1::text));
CREATE FUNCTION l2_normalize(sparsevec) RETURNS sparsevec IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT ('{' || coalesce(string_agg(place || ':' || (x / norm)::real, ','), '')
                || '}/' || pgkit.vector_size($1::text))::sparsevec
        FROM pgkit.vector_entries($1::text), l2_norm($1) norm);

DO $$
DECLARE
  source text;
  target text;
BEGIN
  FOREACH target IN ARRAY '{vector,halfvec,sparsevec}'::text[] LOOP
    FOREACH source IN ARRAY
      array_remove('{vector,halfvec,sparsevec,int[],real[],float8[],numeric[]}'::text[], target)
    LOOP
      EXECUTE format('CREATE OR REPLACE FUNCTION %3$s_to_%2$s(%1$s, int, boolean) RETURNS %2$s
        IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.to_%2$s(%4$s, $2)', source, target,
        CASE WHEN source LIKE '%[]' THEN 'array' ELSE source END,
        CASE WHEN source LIKE '%[]' THEN '$1::real[]' ELSE 'pgkit.elements($1)' END);
    END LOOP;
  END LOOP;
END $$;

CREATE FUNCTION hamming_distance(bit, bit) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE RETURN bit_count($1 # $2);
CREATE FUNCTION jaccard_distance(bit, bit) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN 1 - bit_count($1 & $2)::float8 / greatest(bit_count($1 | $2), 1);
CREATE FUNCTION pgkit.hash_bits(bit) RETURNS int LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'hashvarlena';

-- The dense types do not compare as text.
DROP FUNCTION IF EXISTS pgkit.compare_vector, pgkit.compare_halfvec;
