-- One shape within another in the plane: settled for points, and for other shapes unless their boundaries touch.

-- 1 if (x, y) is in the shape's interior, 0 if on its boundary, and -1 if outside.
CREATE FUNCTION pgkit.place_in_shape(outline float8[], x float8, y float8) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  place int := 7;
  finish int;
  line_ends int := 0;
BEGIN
  IF outline[2] = 2 THEN RETURN pgkit.place_in_area(outline, x, y); END IF;
  IF pgkit.paths_meet(outline, ARRAY[0, 0, x, y, x, y, 0, 1, x, y], 1) = 0 THEN RETURN -1; END IF;
  -- The boundary of lines is where an odd number of them end.
  WHILE place < cardinality(outline) LOOP
    finish := pgkit.path_end(outline, place);
    line_ends := line_ends + (outline[place + 2] = x AND outline[place + 3] = y)::int
      + (outline[finish] = x AND outline[finish + 1] = y)::int;
    place := finish + 2;
  END LOOP;
  RETURN 1 - line_ends % 2;
END $$;

-- The lowest and the highest place_in_shape among the vertices of `b`.
CREATE FUNCTION pgkit.vertex_places(a float8[], b float8[], OUT lowest int, OUT highest int)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  place int := 7;
  found_at int;
BEGIN
  WHILE place < cardinality(b) LOOP
    FOR i IN place + 2 .. pgkit.path_end(b, place) BY 2 LOOP
      found_at := pgkit.place_in_shape(a, b[i], b[i + 1]);
      lowest := least(lowest, found_at);
      highest := greatest(highest, found_at);
    END LOOP;
    place := pgkit.path_end(b, place) + 2;
  END LOOP;
END $$;

-- `relation` is covers, contains or containsproperly.
CREATE FUNCTION pgkit.plane_holds(a float8[], relation text, b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  places record;
BEGIN
  IF a[1] <> b[1] THEN PERFORM pgkit.common_srid(a[1]::int, b[1]::int); END IF;
  IF b[3] < a[3] OR b[4] < a[4] OR b[5] > a[5] OR b[6] > a[6] OR a[2] < 0 OR b[2] < 0 THEN RETURN false; END IF;
  IF a[2] = 3 OR b[2] = 3 THEN PERFORM pgkit.needs_postgis(format('st_%s of a GeometryCollection', relation)); END IF;
  IF pgkit.is_point(b) THEN RETURN pgkit.place_in_shape(a, b[3], b[4]) >= (relation <> 'covers')::int; END IF;
  places := pgkit.vertex_places(a, b);
  IF places.lowest < (relation = 'containsproperly')::int THEN RETURN false; END IF;
  IF b[2] = 0 THEN RETURN relation = 'covers' OR places.highest = 1; END IF;
  IF a = b THEN RETURN true; END IF;
  IF a[2] = 2 THEN
    CASE pgkit.paths_meet(a, b, 2)
    WHEN 0 THEN RETURN NOT pgkit.begins_in_area(b, a);
    WHEN 2 THEN RETURN false;
    ELSE IF relation = 'containsproperly' THEN RETURN false; END IF;
    END CASE;
  END IF;
  PERFORM pgkit.needs_postgis(format('st_%s of lines or polygons whose edges touch', relation));
END $$;

CREATE FUNCTION pgkit.plane_touches(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF NOT pgkit.plane_intersects(a, b) THEN RETURN false; END IF;
  IF b[2] = 0 AND a[2] < 3 THEN RETURN (pgkit.vertex_places(a, b)).highest = 0; END IF;
  IF a[2] = 0 AND b[2] < 3 THEN RETURN (pgkit.vertex_places(b, a)).highest = 0; END IF;
  PERFORM pgkit.needs_postgis('st_touches of lines or polygons that meet');
END $$;

CREATE FUNCTION pgkit.plane_equals(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF a[1] <> b[1] THEN PERFORM pgkit.common_srid(a[1]::int, b[1]::int); END IF;
  RETURN a = b OR a[3:6] = b[3:6] AND pgkit.plane_holds(a, 'covers', b) AND pgkit.plane_holds(b, 'covers', a);
END $$;
