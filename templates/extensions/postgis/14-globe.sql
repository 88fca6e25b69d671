-- Lines and polygons on the globe. Their edges are arcs of great circles, and a vertex is a unit vector.
-- As in PostGIS, the nearest points of two shapes are found on the sphere, and then measured on the spheroid.

CREATE FUNCTION pgkit.globe_vector(x float8, y float8) RETURNS float8[] IMMUTABLE PARALLEL SAFE
RETURN ARRAY[cos(radians(y)) * cos(radians(x)), cos(radians(y)) * sin(radians(x)), sin(radians(y))];
CREATE FUNCTION pgkit.dot_product(a float8[], b float8[]) RETURNS float8 IMMUTABLE PARALLEL SAFE
RETURN a[1] * b[1] + a[2] * b[2] + a[3] * b[3];
CREATE FUNCTION pgkit.cross_product(a float8[], b float8[]) RETURNS float8[] IMMUTABLE PARALLEL SAFE
RETURN ARRAY[a[2] * b[3] - a[3] * b[2], a[3] * b[1] - a[1] * b[3], a[1] * b[2] - a[2] * b[1]];
CREATE FUNCTION pgkit.plus_times(a float8[], factor float8, b float8[]) RETURNS float8[] IMMUTABLE PARALLEL SAFE
RETURN ARRAY[a[1] + factor * b[1], a[2] + factor * b[2], a[3] + factor * b[3]];
CREATE FUNCTION pgkit.squared_chord(a float8[], b float8[]) RETURNS float8 IMMUTABLE PARALLEL SAFE
RETURN (a[1] - b[1]) ^ 2 + (a[2] - b[2]) ^ 2 + (a[3] - b[3]) ^ 2;

CREATE FUNCTION pgkit.unit_vector(a float8[]) RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  size float8 := sqrt(pgkit.dot_product(a, a));
BEGIN
  RETURN CASE WHEN size > 1e-15 THEN ARRAY[a[1] / size, a[2] / size, a[3] / size] END;
END $$;

-- The pole of an edge's great circle, or NULL if the edge has no length.
CREATE FUNCTION pgkit.edge_pole(a float8[], b float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  chord float8[] := pgkit.plus_times(b, -1, a);
BEGIN
  IF pgkit.dot_product(a, b) < -1 + 1e-12 THEN PERFORM pgkit.needs_postgis('an edge between antipodes'); END IF;
  RETURN pgkit.unit_vector(pgkit.cross_product(a, chord));
END $$;

CREATE FUNCTION pgkit.nearest_on_edge(p float8[], a float8[], b float8[], pole float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  ahead float8[] := pgkit.cross_product(pole, a);
  behind float8[] := pgkit.cross_product(b, pole);
BEGIN
  IF pgkit.dot_product(p, ahead) > 0 AND pgkit.dot_product(p, behind) > 0 THEN
    RETURN coalesce(pgkit.unit_vector(pgkit.plus_times(p, -pgkit.dot_product(p, pole), pole)), a);
  END IF;
  RETURN CASE WHEN pgkit.squared_chord(p, a) <= pgkit.squared_chord(p, b) THEN a ELSE b END;
END $$;

-- Rows of an edge's two ends and its pole.
CREATE FUNCTION pgkit.globe_edges(outline float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  segments float8[] := pgkit.segments(outline);
BEGIN
  RETURN ARRAY(
    SELECT a || b || coalesce(pgkit.edge_pole(a, b), '{0,0,0}')
    FROM (SELECT pgkit.globe_vector(segments[i][1], segments[i][2]), pgkit.globe_vector(segments[i][3], segments[i][4])
          FROM generate_subscripts(segments, 1) i OFFSET 0) ends (a, b));
END $$;

-- Whether the ring at `place` winds around `p`. Which side is inside is plain only if it fits in a hemisphere.
CREATE FUNCTION pgkit.globe_ring_holds(outline float8[], place int, p float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  a float8[] := pgkit.globe_vector(outline[place + 2], outline[place + 3]);
  b float8[];
  normal float8[];
  middle float8[] := '{0,0,0}';
  angle float8 := 0;
BEGIN
  FOR i IN place + 4 .. pgkit.path_end(outline, place) BY 2 LOOP
    b := pgkit.globe_vector(outline[i], outline[i + 1]);
    middle := pgkit.plus_times(middle, sqrt(pgkit.squared_chord(a, b)), pgkit.plus_times(a, 1, b));
    -- Seen from `p`, so that the digits of a small ring are kept.
    a := pgkit.cross_product(p, a);
    normal := pgkit.cross_product(p, b);
    angle := angle + atan2(pgkit.dot_product(p, pgkit.cross_product(a, normal)), pgkit.dot_product(a, normal));
    a := b;
  END LOOP;
  FOR i IN place + 4 .. CASE WHEN outline[5] - outline[3] < 60 AND outline[6] - outline[4] < 60 THEN 0
                          ELSE pgkit.path_end(outline, place) END BY 2 LOOP
    b := pgkit.globe_vector(outline[i], outline[i + 1]);
    IF pgkit.dot_product(b, middle) < 0 THEN PERFORM pgkit.needs_postgis('a polygon larger than a hemisphere'); END IF;
  END LOOP;
  RETURN abs(angle) > pi() AND pgkit.dot_product(p, middle) > 0;
END $$;

-- Whether some path of `b` begins inside a polygon of `a`. On the boundary, the answer may be either.
CREATE FUNCTION pgkit.begins_in_globe_area(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  path int := 7;
  place int;
  p float8[];
  is_inside boolean := false;
BEGIN
  WHILE a[2] >= 2 AND path < cardinality(b) AND NOT is_inside LOOP
    p := pgkit.globe_vector(b[path + 2], b[path + 3]);
    place := 7;
    WHILE place < cardinality(a) AND NOT (is_inside AND a[place] <> 3) LOOP
      IF a[place] = 2 OR is_inside THEN is_inside := pgkit.globe_ring_holds(a, place, p) = (a[place] = 2); END IF;
      place := pgkit.path_end(a, place) + 2;
    END LOOP;
    path := pgkit.path_end(b, path) + 2;
  END LOOP;
  RETURN is_inside;
END $$;

CREATE FUNCTION pgkit.globe_edges_cross(s float8[], t float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  meeting float8[] := pgkit.cross_product(s[7:9], t[7:9]);
BEGIN
  RETURN pgkit.dot_product(s[7:9], t[1:3]) * pgkit.dot_product(s[7:9], t[4:6]) < 0
    AND pgkit.dot_product(t[7:9], s[1:3]) * pgkit.dot_product(t[7:9], s[4:6]) < 0
    AND pgkit.dot_product(meeting, meeting) > 1e-24
    AND (pgkit.dot_product(meeting, s[1:3]) + pgkit.dot_product(meeting, s[4:6]))
      * (pgkit.dot_product(meeting, t[1:3]) + pgkit.dot_product(meeting, t[4:6])) > 0;
END $$;

-- The longitudes and latitudes of the nearest points of two shapes, or NULL if the shapes meet.
CREATE FUNCTION pgkit.nearest_points(a float8[], b float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  others float8[];
  s float8[];
  t float8[];
  edge float8[];
  p float8[];
  q float8[];
  best float8[];
  shortest float8 := 5;
BEGIN
  IF pgkit.is_point(a) AND NOT pgkit.is_point(b) THEN RETURN pgkit.nearest_points(b, a); END IF;
  IF pgkit.begins_in_globe_area(a, b) OR pgkit.begins_in_globe_area(b, a) THEN RETURN NULL; END IF;
  others := pgkit.globe_edges(b);
  FOREACH s SLICE 1 IN ARRAY pgkit.globe_edges(a) LOOP
    FOREACH t SLICE 1 IN ARRAY others LOOP
      IF b[2] > 0 AND pgkit.globe_edges_cross(s, t) THEN RETURN NULL; END IF;
      FOR i IN 1 .. CASE b[2] WHEN 0 THEN 1 ELSE 4 END LOOP
        p := CASE i WHEN 1 THEN t[1:3] WHEN 2 THEN t[4:6] WHEN 3 THEN s[1:3] ELSE s[4:6] END;
        edge := CASE WHEN i <= 2 THEN s ELSE t END;
        q := pgkit.nearest_on_edge(p, edge[1:3], edge[4:6], edge[7:9]);
        CONTINUE WHEN pgkit.squared_chord(p, q) >= shortest;
        shortest := pgkit.squared_chord(p, q);
        best := p || q;
      END LOOP;
    END LOOP;
  END LOOP;
  IF shortest < 1e-28 THEN RETURN NULL; END IF;
  RETURN ARRAY[degrees(atan2(best[2], best[1])), degrees(atan2(best[3], sqrt(best[1] ^ 2 + best[2] ^ 2))),
               degrees(atan2(best[5], best[4])), degrees(atan2(best[6], sqrt(best[4] ^ 2 + best[5] ^ 2)))];
END $$;

CREATE FUNCTION pgkit.globe_distance(a float8[], b float8[], use_spheroid boolean) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  f float8 := pgkit.flattening(CASE WHEN a[1] = b[1] THEN a[1]::int ELSE pgkit.common_srid(a[1]::int, b[1]::int) END);
  ends float8[];
BEGIN
  IF pgkit.is_point(a) AND pgkit.is_point(b) THEN
    RETURN pgkit.point_distance(a[3], a[4], b[3], b[4], f, use_spheroid);
  END IF;
  IF a[2] < 0 OR b[2] < 0 THEN RETURN NULL; END IF;
  ends := pgkit.nearest_points(a, b);
  RETURN coalesce(pgkit.point_distance(ends[1], ends[2], ends[3], ends[4], f, use_spheroid), 0);
END $$;

CREATE FUNCTION pgkit.globe_within(a float8[], b float8[], tolerance float8, use_spheroid boolean) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  rough float8 := pgkit.globe_distance(a, b, false);
BEGIN
  -- The sphere is never off by more than 0.6%, which settles most rows.
  IF rough IS NULL OR NOT use_spheroid OR abs(rough - tolerance) > rough / 100 THEN
    RETURN coalesce(rough <= tolerance, false);
  END IF;
  RETURN pgkit.globe_distance(a, b, true) <= tolerance;
END $$;
