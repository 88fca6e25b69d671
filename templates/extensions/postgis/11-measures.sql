-- Length, area and centroid in the plane.

-- The length of the lines (dimension 1) or of the rings (dimension 2).
CREATE FUNCTION pgkit.plane_length(outline float8[], dimension int) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  place int := 7;
  total float8 := 0;
BEGIN
  WHILE place < cardinality(outline) LOOP
    IF least(outline[place], 2) = dimension THEN
      FOR i IN place + 4 .. pgkit.path_end(outline, place) BY 2 LOOP
        total := total + sqrt((outline[i] - outline[i - 2]) ^ 2 + (outline[i + 1] - outline[i - 1]) ^ 2);
      END LOOP;
    END IF;
    place := pgkit.path_end(outline, place) + 2;
  END LOOP;
  RETURN total;
END $$;

-- The weight of a shape's parts of one dimension, and its moments in x and y about the first vertex. Measuring from
-- there keeps the digits of a small shape that is far from the origin.
CREATE FUNCTION pgkit.plane_moments(outline float8[], dimension int) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  place int := 7;
  total float8[] := '{0,0,0}';
  path float8[];
  x1 float8;
  y1 float8;
  x2 float8;
  y2 float8;
  weight float8;
BEGIN
  WHILE place < cardinality(outline) LOOP
    IF least(outline[place], 2) >= dimension THEN
      x1 := outline[place + 2] - outline[9];
      y1 := outline[place + 3] - outline[10];
      path := CASE dimension WHEN 0 THEN ARRAY[1, x1, y1] ELSE '{0,0,0}' END;
      FOR i IN place + 4 .. CASE dimension WHEN 0 THEN 0 ELSE pgkit.path_end(outline, place) END BY 2 LOOP
        x2 := outline[i] - outline[9];
        y2 := outline[i + 1] - outline[10];
        weight := CASE dimension WHEN 2 THEN (x1 * y2 - x2 * y1) / 2 ELSE sqrt((x2 - x1) ^ 2 + (y2 - y1) ^ 2) END;
        path := ARRAY[path[1] + weight, path[2] + weight * (x1 + x2), path[3] + weight * (y1 + y2)];
        x1 := x2;
        y1 := y2;
      END LOOP;
      weight := sign(path[1]) * CASE WHEN dimension = 2 AND outline[place] = 3 THEN -1 ELSE 1 END;
      total := ARRAY[total[1] + weight * path[1], total[2] + weight * path[2], total[3] + weight * path[3]];
    END IF;
    place := pgkit.path_end(outline, place) + 2;
  END LOOP;
  RETURN total;
END $$;

-- Only the parts of the highest dimension that has any weight count.
CREATE FUNCTION pgkit.plane_centroid(outline float8[]) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  moments float8[];
BEGIN
  FOR dimension IN REVERSE 2 .. 0 LOOP
    moments := pgkit.plane_moments(outline, dimension);
    CONTINUE WHEN moments[1] = 0;
    RETURN pgkit.wkb_of_numbers(1, 0, outline[1]::int, ARRAY[
      (outline[9] * (dimension + 1) * moments[1] + moments[2]) / (dimension + 1) / moments[1],
      (outline[10] * (dimension + 1) * moments[1] + moments[3]) / (dimension + 1) / moments[1]]);
  END LOOP;
END $$;

CREATE FUNCTION pgkit.plane_azimuth(a float8[], b float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  angle float8 := atan2(b[9] - a[9], b[10] - a[10]);
BEGIN
  PERFORM pgkit.common_srid(a[1]::int, b[1]::int);
  IF NOT (pgkit.is_point(a) AND pgkit.is_point(b)) THEN
    RAISE internal_error USING MESSAGE = 'Argument must be POINT geometries';
  END IF;
  RETURN CASE WHEN a = b THEN NULL WHEN angle < 0 THEN angle + 2 * pi() ELSE angle END;
END $$;
