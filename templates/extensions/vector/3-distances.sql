-- Distances between vectors in their stored forms.

-- cube's functions under names of our own, which leaves the extension to the user. Some installations have no contrib.
DO $$
DECLARE
  item record;
  head text;
BEGIN
  FOR item IN SELECT * FROM (VALUES ('point_l2', 'cube_distance', 'sqrt(sum(gap * gap))'),
                                    ('point_l1', 'distance_taxicab', 'sum(abs(gap))')) each (name, symbol, formula) LOOP
    head := format('FUNCTION pgkit.%s(bytea, bytea)', item.name);
    BEGIN
      EXECUTE format('CREATE OR REPLACE %s RETURNS float8 LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS %L, %L',
        head, '$libdir/cube', item.symbol);
    EXCEPTION WHEN undefined_file THEN
      EXECUTE format('CREATE OR REPLACE %s RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE RETURN (SELECT %s FROM
        unnest(pgkit.stored_elements($1), pgkit.stored_elements($2)) pair (x, y),
        LATERAL (SELECT x::float8 - coalesce(y, 0) AS gap) gaps)', head, item.formula);
    END;
    EXECUTE format('REVOKE ALL ON %s FROM PUBLIC', head);
  END LOOP;
END $$;

-- The operators call these two for their right side, so the planner works them out once for a query's vector.
CREATE FUNCTION pgkit.as_point(stored bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN CASE WHEN pgkit.is_point(stored) THEN stored ELSE pgkit.point_of(pgkit.stored_elements(stored)) END;
END $$;

-- A point without dimensions is the origin.
CREATE FUNCTION pgkit.squared_norm(stored bytea) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
  RETURN pgkit.point_l2(pgkit.as_point(stored), pgkit.point_header(0)) ^ 2;
END $$;

-- `measure` is l1, l2, inner or cosine. Only the last two need `b_squared`.
CREATE FUNCTION pgkit.dense_distance(type text, measure text, a bytea, b bytea, b_squared float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  a_squared float8;
  product float8;
BEGIN
  IF NOT pgkit.is_point(a) THEN a := pgkit.point_of(pgkit.stored_elements(a)); END IF;
  IF NOT pgkit.is_point(b) THEN b := pgkit.point_of(pgkit.stored_elements(b)); END IF;
  IF length(a) <> length(b) THEN
    RAISE data_exception
      USING MESSAGE = format('different %s dimensions %s and %s', type, length(a) / 8, length(b) / 8);
  END IF;
  IF measure = 'l2' THEN RETURN pgkit.point_l2(a, b); END IF;
  IF measure = 'l1' THEN RETURN pgkit.point_l1(a, b); END IF;

  -- cube has no inner product, so it comes from the law of cosines.
  a_squared := pgkit.point_l2(a, pgkit.point_header(0)) ^ 2;
  product := (a_squared + b_squared - pgkit.point_l2(a, b) ^ 2) / 2;
  -- Where the subtraction has cancelled too many digits, the products are added up one by one.
  IF abs(product) < 1e-6::float8 * (a_squared + b_squared) THEN
    SELECT sum(x::float8 * y) INTO product
    FROM (SELECT unnest(pgkit.stored_elements(a)) AS x, unnest(pgkit.stored_elements(b)) AS y) pair;
  END IF;
  -- pgvector has these three as reals. Rounding to that removes the noise of the roots, so that 11 is 11.
  IF least(a_squared, b_squared) > 1e-30::float8 AND greatest(a_squared, b_squared) < 1e30::float8 THEN
    a_squared := a_squared::real;
    b_squared := b_squared::real;
    product := CASE WHEN abs(product) > 1e-37::float8 THEN product::real ELSE product END;
  END IF;
  RETURN CASE WHEN measure = 'inner' THEN product
              WHEN a_squared = 0 OR b_squared = 0 THEN 'NaN'
              ELSE 1 - greatest(-1, least(1, product / sqrt(a_squared * b_squared))) END;
END $$;

-- The elements of `a` and `b` under +, - or *.
CREATE FUNCTION pgkit.combine_elements(type text, operator text, a real[], b real[]) RETURNS real[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF cardinality(a) <> cardinality(b) THEN
    RAISE data_exception
      USING MESSAGE = format('different %s dimensions %s and %s', type, cardinality(a), cardinality(b));
  END IF;
  IF operator = '+' THEN RETURN ARRAY(SELECT unnest(a) + unnest(b)); END IF;
  IF operator = '-' THEN RETURN ARRAY(SELECT unnest(a) - unnest(b)); END IF;
  RETURN ARRAY(SELECT unnest(a) * unnest(b));
END $$;
