-- Whether shapes on the globe meet, and their boxes.

-- Whether a point is plainly off a shape that spans few longitudes. An edge bulges towards the pole, but only so far.
CREATE FUNCTION pgkit.is_off_shape(outline float8[], x float8, y float8) RETURNS boolean
IMMUTABLE PARALLEL SAFE
RETURN outline[5] - outline[3] < 90 AND abs(x) < 179.9 AND abs(y) < 89.9 AND (
  x NOT BETWEEN outline[3] - 1e-9 AND outline[5] + 1e-9
  OR y > 1e-9 + greatest(outline[6], atand(tand(outline[6]) / cosd((outline[5] - outline[3]) / 2)))
  OR y < -1e-9 + least(outline[4], atand(tand(outline[4]) / cosd((outline[5] - outline[3]) / 2))));

CREATE FUNCTION pgkit.globe_intersects(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF a[1] <> b[1] THEN PERFORM pgkit.common_srid(a[1]::int, b[1]::int); END IF;
  IF a[2] < 0 OR b[2] < 0 OR pgkit.is_point(b) AND pgkit.is_off_shape(a, b[3], b[4])
     OR pgkit.is_point(a) AND pgkit.is_off_shape(b, a[3], a[4]) THEN
    RETURN false;
  END IF;
  RETURN pgkit.nearest_points(a, b) IS NULL;
END $$;

CREATE FUNCTION pgkit.globe_covers(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF a[1] <> b[1] THEN PERFORM pgkit.common_srid(a[1]::int, b[1]::int); END IF;
  IF a[2] < 0 OR b[2] < 0 THEN RETURN false; END IF;
  IF b[2] > 0 OR a[2] = 1 OR a[2] = 3 THEN
    PERFORM pgkit.needs_postgis('st_covers of geographies, other than of points by polygons or points,');
  END IF;
  FOR i IN 9 .. cardinality(b) BY 4 LOOP
    IF pgkit.is_off_shape(a, b[i], b[i + 1]) OR pgkit.nearest_points(a, b[1:8] || b[i:i + 1]) IS NOT NULL THEN
      RETURN false;
    END IF;
  END LOOP;
  RETURN true;
END $$;

-- The box in space around a point, line or polygon on the unit sphere, which is what && compares.
CREATE FUNCTION pgkit.globe_leaf_box(outline float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  box float8[];
  edge float8[];
  p float8[];
  straddles boolean[];
BEGIN
  IF pgkit.is_point(outline) THEN
    p := pgkit.globe_vector(outline[3], outline[4]);
    RETURN p || p;
  END IF;
  FOREACH edge SLICE 1 IN ARRAY pgkit.globe_edges(outline) LOOP
    -- An arc goes farthest along an axis where it is nearest to that axis's end.
    FOREACH p SLICE 1 IN ARRAY '{{1,0,0},{0,1,0},{0,0,1},{-1,0,0},{0,-1,0},{0,0,-1}}'::float8[] LOOP
      p := pgkit.nearest_on_edge(p, edge[1:3], edge[4:6], edge[7:9]);
      box := pgkit.box_union(box, p || p);
    END LOOP;
  END LOOP;
  IF outline[2] < 2 THEN RETURN box; END IF;
  -- A polygon around an axis bulges to its end.
  straddles := ARRAY[box[1] < 0 AND box[4] > 0, box[2] < 0 AND box[5] > 0, box[3] < 0 AND box[6] > 0];
  FOR axis IN 1 .. 3 LOOP
    CONTINUE WHEN NOT (straddles[axis % 3 + 1] AND straddles[(axis + 1) % 3 + 1]);
    IF box[axis] + box[axis + 3] > 0 OR straddles[axis] THEN box[axis + 3] := 1; END IF;
    IF box[axis] + box[axis + 3] <= 0 OR straddles[axis] THEN box[axis] := -1; END IF;
  END LOOP;
  RETURN box;
END $$;

CREATE FUNCTION pgkit.globe_box(wkb bytea) RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  leaf bytea;
  added float8[];
  box float8[];
BEGIN
  FOREACH leaf IN ARRAY pgkit.wkb_leaves(wkb) LOOP
    added := pgkit.globe_leaf_box(pgkit.outline(leaf));
    box := pgkit.box_union(box, added);
  END LOOP;
  RETURN box;
END $$;
