-- Operators, casts, aggregates and indexes.

DO $$
DECLARE
  type text;
  other text;
  item record;
BEGIN
  IF EXISTS (SELECT FROM pg_am WHERE amname = 'hnsw') THEN RETURN; END IF;
  CREATE ACCESS METHOD hnsw TYPE INDEX HANDLER hashhandler;
  CREATE ACCESS METHOD ivfflat TYPE INDEX HANDLER hashhandler;

  FOREACH type IN ARRAY '{vector,halfvec,sparsevec}'::text[] LOOP
    EXECUTE format('
      CREATE CAST (%1$s AS %1$s) WITH FUNCTION %1$s(%1$s, int, boolean) AS IMPLICIT;
      CREATE OPERATOR CLASS %1$s_ops DEFAULT FOR TYPE %1$s USING btree AS
        OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 %1$s_cmp(%1$s, %1$s)', type);

    FOR item IN SELECT * FROM (VALUES ('l2_distance', '<->'), (type || '_negative_inner_product', '<#>'),
                                      ('l1_distance', '<+>'), ('cosine_distance', '<=>')) distance (name, operator) LOOP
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
      EXECUTE format('CREATE CAST (%2$s AS %1$s) WITH FUNCTION array_to_%1$s(%2$s, int, boolean) AS ASSIGNMENT',
        type, other);
    END LOOP;
    FOREACH other IN ARRAY array_remove('{vector,halfvec,sparsevec}'::text[], type) LOOP
      EXECUTE format('CREATE CAST (%1$s AS %2$s) WITH FUNCTION %1$s_to_%2$s(%1$s, int, boolean) AS %3$s',
        type, other, CASE WHEN type = 'vector' OR other = 'sparsevec' THEN 'IMPLICIT' ELSE 'ASSIGNMENT' END);
    END LOOP;
  END LOOP;

  FOREACH type IN ARRAY '{vector,halfvec}'::text[] LOOP
    EXECUTE format($sql$
      CREATE CAST (%1$s AS real[]) WITH FUNCTION %1$s_to_float4(%1$s, int, boolean) AS %2$s;
      CREATE OPERATOR || (LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = %1$s_concat);
      CREATE OPERATOR + (LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = %1$s_add);
      CREATE OPERATOR - (LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = %1$s_sub);
      CREATE OPERATOR * (LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = %1$s_mul);
      CREATE AGGREGATE avg(%1$s) (SFUNC = %1$s_accum, STYPE = float8[], FINALFUNC = %1$s_avg, INITCOND = '{}');
      CREATE AGGREGATE sum(%1$s) (SFUNC = %1$s_add, STYPE = %1$s);
    $sql$, type, CASE type WHEN 'vector' THEN 'IMPLICIT' ELSE 'ASSIGNMENT' END);
  END LOOP;

  CREATE OPERATOR <~> (LEFTARG = bit, RIGHTARG = bit, FUNCTION = hamming_distance, COMMUTATOR = <~>);
  CREATE OPERATOR <%> (LEFTARG = bit, RIGHTARG = bit, FUNCTION = jaccard_distance, COMMUTATOR = <%>);
  CREATE OPERATOR CLASS bit_hamming_ops FOR TYPE bit USING hnsw AS FUNCTION 1 pgkit.hash_bits(bit);
  CREATE OPERATOR CLASS bit_jaccard_ops FOR TYPE bit USING hnsw AS FUNCTION 1 pgkit.hash_bits(bit);
  CREATE OPERATOR CLASS bit_hamming_ops FOR TYPE bit USING ivfflat AS FUNCTION 1 pgkit.hash_bits(bit);
END $$;

CALL pgkit.release_helpers('vector');
