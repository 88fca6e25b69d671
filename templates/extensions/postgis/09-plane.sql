-- Distances and relations in the plane.

-- A shape as one array, which the planner computes once for a constant: the SRID; the dimension, which is -1 if it is
-- empty and 3 for a collection of several shapes; xmin, ymin, xmax and ymax; and then its paths. A path is a role
-- (0 point, 1 line, 2 shell, 3 hole), a number of vertices, and their x and y.
CREATE FUNCTION pgkit.outline(wkb bytea) RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  outline float8[];
  leaves bytea[];
  leaf bytea;
  path bytea;
  role int;
  xy float8[];
  x float8;
  y float8;
BEGIN
  IF pgkit.wkb_kind(wkb) = 1 THEN
    role := pgkit.wkb_start(wkb);
    x := pgkit.float_at(wkb, role);
    y := pgkit.float_at(wkb, role + 8);
    IF x - x = y - y AND x - x = 0 THEN RETURN ARRAY[pgkit.wkb_srid(wkb), 0, x, y, x, y, 0, 1, x, y]; END IF;
  END IF;
  leaves := pgkit.wkb_leaves(wkb);
  outline := ARRAY[pgkit.wkb_srid(wkb), CASE WHEN pgkit.wkb_kind(wkb) = 7 AND cardinality(leaves) > 1 THEN 3
    ELSE coalesce(pgkit.wkb_kind(leaves[1]) - 1, -1) END, 'Infinity', 'Infinity', '-Infinity', '-Infinity']::float8[];
  FOREACH leaf IN ARRAY leaves LOOP
    role := pgkit.wkb_kind(leaf) - 1;
    FOREACH path IN ARRAY pgkit.leaf_paths(leaf) LOOP
      xy := pgkit.wkb_xy(path);
      IF role = 1 AND cardinality(xy) < 4 OR role > 1 AND (cardinality(xy) < 8 OR xy[1:2] <> xy[cardinality(xy) - 1:])
      THEN
        PERFORM pgkit.needs_postgis('computing with an open ring or a line of one point');
      END IF;
      outline := outline || role::float8;
      outline := outline || (cardinality(xy) / 2)::float8;
      FOR i IN 1 .. cardinality(xy) BY 2 LOOP
        x := xy[i];
        y := xy[i + 1];
        outline := outline || x;
        outline := outline || y;
        IF x < outline[3] THEN outline[3] := x; END IF;
        IF y < outline[4] THEN outline[4] := y; END IF;
        IF x > outline[5] THEN outline[5] := x; END IF;
        IF y > outline[6] THEN outline[6] := y; END IF;
      END LOOP;
      role := 3;
    END LOOP;
  END LOOP;
  IF cardinality(leaves) > 0 AND (outline[3] + outline[4] + outline[5] + outline[6]) * 0 <> 0 THEN
    PERFORM pgkit.needs_postgis('computing with a coordinate that is not finite');
  END IF;
  RETURN outline;
END $$;

CREATE FUNCTION pgkit.is_point(outline float8[]) RETURNS boolean IMMUTABLE PARALLEL SAFE
RETURN cardinality(outline) = 10;
-- Where the x of the last vertex of the path at `place` is.
CREATE FUNCTION pgkit.path_end(outline float8[], place int) RETURNS int IMMUTABLE PARALLEL SAFE
RETURN place + 2 * outline[place + 1]::int;

-- Rows of x1, y1, x2 and y2. A point is a segment without length.
CREATE FUNCTION pgkit.segments(outline float8[]) RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  place int := 7;
  step int;
  count int := 0;
  -- Arrays of two dimensions cannot grow.
  rows float8[] := array_fill(0::float8, ARRAY[cardinality(outline) / 2, 4]);
BEGIN
  WHILE place < cardinality(outline) LOOP
    step := CASE outline[place] WHEN 0 THEN 0 ELSE 2 END;
    FOR i IN place + 2 .. pgkit.path_end(outline, place) - step BY 2 LOOP
      count := count + 1;
      rows[count][1] := outline[i];
      rows[count][2] := outline[i + 1];
      rows[count][3] := outline[i + step];
      rows[count][4] := outline[i + step + 1];
    END LOOP;
    place := pgkit.path_end(outline, place) + 2;
  END LOOP;
  RETURN rows[1:count];
END $$;

-- 1 if (x, y) is left of the line from the first vertex to the second, -1 if right, and 0 if exactly on it.
CREATE FUNCTION pgkit.side(x1 float8, y1 float8, x2 float8, y2 float8, x float8, y float8) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  one float8 := (x2 - x1) * (y - y1);
  other float8 := (x - x1) * (y2 - y1);
BEGIN
  IF abs(one - other) >= 1e-15 * (abs(one) + abs(other)) THEN RETURN sign(one - other); END IF;
  IF x = x2 AND y = y2 THEN RETURN 0; END IF;
  RETURN sign((pgkit.exact_value(x2) - pgkit.exact_value(x1)) * (pgkit.exact_value(y) - pgkit.exact_value(y1))
    - (pgkit.exact_value(x) - pgkit.exact_value(x1)) * (pgkit.exact_value(y2) - pgkit.exact_value(y1)));
END $$;

-- 1 if (x, y) is inside the shape's polygons, 0 if on their boundary, and -1 if outside. Like PostGIS, it counts
-- windings in plain floating point.
CREATE FUNCTION pgkit.place_in_area(outline float8[], x float8, y float8) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  place int := 7;
  is_inside boolean := false;
  windings int;
  turn float8;
BEGIN
  IF outline[2] < 2 OR x < outline[3] OR y < outline[4] OR x > outline[5] OR y > outline[6] THEN RETURN -1; END IF;
  WHILE place < cardinality(outline) AND NOT (is_inside AND outline[place] <> 3) LOOP
    IF outline[place] = 2 OR is_inside THEN
      windings := 0;
      FOR i IN place + 3 .. pgkit.path_end(outline, place) BY 2 LOOP
        CONTINUE WHEN outline[i] < y AND outline[i + 2] < y OR outline[i] > y AND outline[i + 2] > y;
        turn := (outline[i + 1] - outline[i - 1]) * (y - outline[i])
          - (x - outline[i - 1]) * (outline[i + 2] - outline[i]);
        IF turn = 0 AND x BETWEEN SYMMETRIC outline[i - 1] AND outline[i + 1] THEN RETURN 0; END IF;
        windings := windings + (turn > 0 AND outline[i + 2] > y)::int - (turn < 0 AND outline[i] > y)::int;
      END LOOP;
      is_inside := (windings <> 0) = (outline[place] = 2);
    END IF;
    place := pgkit.path_end(outline, place) + 2;
  END LOOP;
  RETURN CASE WHEN is_inside THEN 1 ELSE -1 END;
END $$;

-- Whether some path of `b` begins in a polygon of `a`.
CREATE FUNCTION pgkit.begins_in_area(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  place int := 7;
BEGIN
  WHILE a[2] >= 2 AND place < cardinality(b) LOOP
    IF pgkit.place_in_area(a, b[place + 2], b[place + 3]) >= 0 THEN RETURN true; END IF;
    place := pgkit.path_end(b, place) + 2;
  END LOOP;
  RETURN false;
END $$;

-- 2 if two segments cross, 1 if they only touch or overlap, and 0 if they are apart.
CREATE FUNCTION pgkit.segments_meet(s float8[], t float8[]) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  t_sides int;
  s_sides int;
BEGIN
  IF greatest(s[1], s[3]) < least(t[1], t[3]) OR greatest(t[1], t[3]) < least(s[1], s[3])
     OR greatest(s[2], s[4]) < least(t[2], t[4]) OR greatest(t[2], t[4]) < least(s[2], s[4]) THEN
    RETURN 0;
  END IF;
  t_sides := pgkit.side(s[1], s[2], s[3], s[4], t[1], t[2]) * pgkit.side(s[1], s[2], s[3], s[4], t[3], t[4]);
  s_sides := pgkit.side(t[1], t[2], t[3], t[4], s[1], s[2]) * pgkit.side(t[1], t[2], t[3], t[4], s[3], s[4]);
  RETURN CASE WHEN t_sides > 0 OR s_sides > 0 THEN 0 WHEN t_sides < 0 AND s_sides < 0 THEN 2 ELSE 1 END;
END $$;

-- The highest segments_meet among the segments of two shapes, or the first that is `enough`.
CREATE FUNCTION pgkit.paths_meet(a float8[], b float8[], enough int) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  others float8[] := pgkit.segments(b);
  s float8[];
  t float8[];
  highest int := 0;
BEGIN
  FOREACH s SLICE 1 IN ARRAY pgkit.segments(a) LOOP
    CONTINUE WHEN greatest(s[1], s[3]) < b[3] OR least(s[1], s[3]) > b[5]
      OR greatest(s[2], s[4]) < b[4] OR least(s[2], s[4]) > b[6];
    FOREACH t SLICE 1 IN ARRAY others LOOP
      highest := greatest(highest, pgkit.segments_meet(s, t));
      IF highest >= enough THEN RETURN highest; END IF;
    END LOOP;
  END LOOP;
  RETURN highest;
END $$;

CREATE FUNCTION pgkit.plane_intersects(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF a[1] <> b[1] THEN PERFORM pgkit.common_srid(a[1]::int, b[1]::int); END IF;
  IF a[5] < b[3] OR b[5] < a[3] OR a[6] < b[4] OR b[6] < a[4] THEN RETURN false; END IF;
  IF pgkit.begins_in_area(a, b) OR pgkit.begins_in_area(b, a) THEN RETURN true; END IF;
  RETURN (a[2], b[2]) NOT IN ((0, 2), (2, 0)) AND pgkit.paths_meet(a, b, 1) > 0;
END $$;

CREATE FUNCTION pgkit.distance_to_segment(x float8, y float8, s float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  dx float8 := s[3] - s[1];
  dy float8 := s[4] - s[2];
  along float8 := (x - s[1]) * dx + (y - s[2]) * dy;
BEGIN
  IF along <= 0 THEN RETURN sqrt((x - s[1]) ^ 2 + (y - s[2]) ^ 2); END IF;
  IF along >= dx * dx + dy * dy THEN RETURN sqrt((x - s[3]) ^ 2 + (y - s[4]) ^ 2); END IF;
  RETURN abs((s[2] - y) * dx - (s[1] - x) * dy) / sqrt(dx * dx + dy * dy);
END $$;

CREATE FUNCTION pgkit.plane_distance(a float8[], b float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  others float8[];
  s float8[];
  t float8[];
  nearest float8;
BEGIN
  IF a[1] = b[1] AND pgkit.is_point(a) AND pgkit.is_point(b) THEN
    RETURN sqrt((a[3] - b[3]) * (a[3] - b[3]) + (a[4] - b[4]) * (a[4] - b[4]));
  END IF;
  IF pgkit.plane_intersects(a, b) THEN RETURN 0; END IF;
  IF a[2] < 0 OR b[2] < 0 THEN RETURN NULL; END IF;
  others := pgkit.segments(b);
  FOREACH s SLICE 1 IN ARRAY pgkit.segments(a) LOOP
    FOREACH t SLICE 1 IN ARRAY others LOOP
      CONTINUE WHEN nearest < greatest(
        least(s[1], s[3]) - greatest(t[1], t[3]), least(t[1], t[3]) - greatest(s[1], s[3]),
        least(s[2], s[4]) - greatest(t[2], t[4]), least(t[2], t[4]) - greatest(s[2], s[4]));
      nearest := least(nearest, pgkit.distance_to_segment(s[1], s[2], t), pgkit.distance_to_segment(s[3], s[4], t),
        pgkit.distance_to_segment(t[1], t[2], s), pgkit.distance_to_segment(t[3], t[4], s));
    END LOOP;
  END LOOP;
  RETURN nearest;
END $$;

CREATE FUNCTION pgkit.plane_within(a float8[], b float8[], tolerance float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF tolerance < 0 THEN RAISE internal_error USING MESSAGE = 'Tolerance cannot be less than zero'; END IF;
  IF a[1] = b[1] AND greatest(a[3] - b[5], b[3] - a[5], a[4] - b[6], b[4] - a[6]) > tolerance THEN RETURN false; END IF;
  RETURN coalesce(pgkit.plane_distance(a, b) <= tolerance, false);
END $$;
