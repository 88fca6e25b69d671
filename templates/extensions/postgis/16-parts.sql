-- What the accessors and constructors do with a shape's parts.

-- A point's X, Y, Z or M.
CREATE FUNCTION pgkit.point_number(wkb bytea, name text) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF pgkit.wkb_kind(wkb) <> 1 THEN
    RAISE internal_error USING MESSAGE = format('Argument to ST_%s() must have type POINT', name);
  END IF;
  RETURN (pgkit.wkb_numbers(wkb))[CASE WHEN name = 'X' THEN 1 WHEN name = 'Y' THEN 2
    WHEN name = 'Z' AND pgkit.wkb_axes(wkb) % 2 = 1 THEN 3
    WHEN name = 'M' AND pgkit.wkb_axes(wkb) >= 2 THEN pgkit.wkb_width(wkb) END];
END $$;

CREATE FUNCTION pgkit.of_kind(wkb bytea, VARIADIC kinds int[]) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF pgkit.wkb_kind(wkb) = ANY (kinds) THEN RETURN wkb; END IF;
  RETURN NULL;
END $$;

-- For the functions whose answer for curves and surfaces has not been worked out.
CREATE FUNCTION pgkit.straight(wkb bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF pgkit.wkb_kind(wkb) > 6 THEN PERFORM pgkit.wkb_leaves(wkb); END IF;
  RETURN wkb;
END $$;

-- A negative number counts from the end.
CREATE FUNCTION pgkit.line_vertex(line bytea, number int) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  size int := 8 * pgkit.wkb_width(line);
BEGIN
  IF number < 0 THEN number := pgkit.wkb_count(line) + number + 1; END IF;
  IF number NOT BETWEEN 1 AND pgkit.wkb_count(line) THEN RETURN NULL; END IF;
  RETURN set_byte(substr(line, 1, pgkit.wkb_start(line)), 1, 1)
    || substr(line, pgkit.wkb_start(line) + 5 + (number - 1) * size, size);
END $$;

CREATE FUNCTION pgkit.first_vertex(wkb bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  path bytea := (pgkit.leaf_paths((pgkit.wkb_leaves(wkb))[1]))[1];
BEGIN
  RETURN CASE pgkit.wkb_kind(path) WHEN 1 THEN path ELSE pgkit.line_vertex(path, 1) END;
END $$;

CREATE FUNCTION pgkit.wkb_dimension(wkb bytea) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF pgkit.wkb_kind(pgkit.straight(wkb)) < 7 THEN RETURN (pgkit.wkb_kind(wkb) - 1) % 3; END IF;
  RETURN (SELECT coalesce(max(pgkit.wkb_dimension(member)), 0) FROM unnest(pgkit.wkb_members(wkb)) member);
END $$;

CREATE FUNCTION pgkit.wkb_is_closed(wkb bytea) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF pgkit.wkb_is_empty(pgkit.straight(wkb)) THEN RETURN false; END IF;
  IF pgkit.wkb_kind(wkb) = 1 THEN RETURN true; END IF;
  IF pgkit.wkb_kind(wkb) = 2 THEN RETURN pgkit.line_is_closed(wkb, 2 + pgkit.wkb_axes(wkb) % 2); END IF;
  RETURN (SELECT bool_and(pgkit.wkb_is_closed(member)) FROM unnest(pgkit.wkb_members(wkb)) member);
END $$;

-- The shapes in a collection, or with `to_vertices` their vertices, each with the numbers that lead to it.
CREATE FUNCTION pgkit.wkb_parts(whole bytea, to_vertices boolean, above int[]) RETURNS TABLE (path int[], wkb bytea)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF pgkit.wkb_kind(pgkit.straight(whole)) > (CASE WHEN to_vertices THEN 2 ELSE 3 END) THEN
    RETURN QUERY SELECT part.* FROM unnest(pgkit.wkb_members(whole)) WITH ORDINALITY members (member, number),
      pgkit.wkb_parts(member, to_vertices, above || number::int) part;
  ELSIF NOT to_vertices THEN
    RETURN QUERY SELECT above, whole;
  ELSIF pgkit.wkb_kind(whole) = 2 THEN
    RETURN QUERY SELECT above || number, pgkit.line_vertex(whole, number)
      FROM generate_series(1, pgkit.wkb_count(whole)) number;
  ELSIF NOT pgkit.wkb_is_empty(whole) THEN
    RETURN QUERY SELECT above || 1, whole;
  END IF;
END $$;

CREATE FUNCTION pgkit.as_multi(wkb bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF pgkit.wkb_kind(pgkit.straight(wkb)) > 3 THEN RETURN wkb; END IF;
  RETURN pgkit.wkb_of_members(pgkit.wkb_kind(wkb) + 3, pgkit.wkb_axes(wkb), pgkit.wkb_srid(wkb), pgkit.wkb_leaves(wkb));
END $$;

CREATE FUNCTION pgkit.collected(shapes bytea[]) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  shape bytea;
  srid int;
  kind int;
BEGIN
  shapes := array_remove(shapes, NULL);
  FOREACH shape IN ARRAY shapes LOOP
    srid := pgkit.common_srid(coalesce(srid, pgkit.wkb_srid(shape)), pgkit.wkb_srid(pgkit.straight(shape)));
    kind := CASE WHEN kind <> pgkit.wkb_kind(shape) + 3 THEN 7 ELSE least(pgkit.wkb_kind(shape) + 3, 7) END;
  END LOOP;
  RETURN pgkit.wkb_of_members(kind, pgkit.wkb_axes(shapes[1]), srid, shapes);
END $$;

-- The line through points. Where a line is joined on at its own first vertex, that vertex is not repeated.
CREATE FUNCTION pgkit.line_through(shapes bytea[]) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  shape bytea;
  leaf bytea;
  srid int;
  axes int;
  numbers float8[] := '{}';
  added float8[];
  number float8;
BEGIN
  FOREACH shape IN ARRAY shapes LOOP
    CONTINUE WHEN shape IS NULL OR pgkit.wkb_kind(shape) NOT IN (1, 2, 4);
    srid := pgkit.common_srid(coalesce(srid, pgkit.wkb_srid(shape)), pgkit.wkb_srid(shape));
    IF axes <> pgkit.wkb_axes(shape) THEN
      PERFORM pgkit.needs_postgis('st_makeline of shapes with different axes');
    END IF;
    axes := pgkit.wkb_axes(shape);
    FOREACH leaf IN ARRAY pgkit.wkb_leaves(shape) LOOP
      added := pgkit.wkb_numbers(leaf);
      IF pgkit.wkb_kind(leaf) = 2 AND added[1] = numbers[cardinality(numbers) - pgkit.axes_width(axes) + 1]
         AND added[2] = numbers[cardinality(numbers) - pgkit.axes_width(axes) + 2] THEN
        added := added[pgkit.axes_width(axes) + 1:];
      END IF;
      FOREACH number IN ARRAY added LOOP numbers := numbers || number; END LOOP;
    END LOOP;
  END LOOP;
  RETURN pgkit.wkb_of_numbers(2, axes, srid, numbers);
END $$;

CREATE FUNCTION pgkit.line_between(a bytea, b bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF pgkit.wkb_kind(a) > 2 OR pgkit.wkb_kind(b) > 2 THEN
    RAISE internal_error USING MESSAGE = 'Input geometries must be points or lines';
  END IF;
  RETURN pgkit.line_through(ARRAY[a, b]);
END $$;

CREATE FUNCTION pgkit.polygon_of(rings bytea[]) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  ring bytea;
BEGIN
  FOREACH ring IN ARRAY rings LOOP
    IF pgkit.wkb_kind(ring) <> 2 OR pgkit.wkb_count(ring) < 4
       OR NOT pgkit.line_is_closed(ring, 2 + pgkit.wkb_axes(ring) % 2) THEN
      RAISE internal_error USING MESSAGE = 'a ring must be a closed line of at least 4 points';
    END IF;
    PERFORM pgkit.common_srid(pgkit.wkb_srid(rings[1]), pgkit.wkb_srid(ring));
  END LOOP;
  RETURN pgkit.wkb_of_members(3, pgkit.wkb_axes(rings[1]), pgkit.wkb_srid(rings[1]), rings);
END $$;

-- Only a shape that is valid already.
CREATE FUNCTION pgkit.made_valid(wkb bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF pgkit.wkb_axes(wkb) >= 2 OR pgkit.wkb_axes(wkb) = 1 AND pgkit.wkb_is_empty(wkb)
     OR pgkit.wkb_kind(wkb) > 3 AND cardinality(pgkit.wkb_leaves(wkb)) <> pgkit.wkb_count(wkb)
     OR NOT pgkit.wkb_is_valid(wkb) THEN
    PERFORM pgkit.needs_postgis('st_makevalid of an invalid geometry');
  END IF;
  RETURN wkb;
END $$;
