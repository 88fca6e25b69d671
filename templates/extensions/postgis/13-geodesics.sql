-- The distance in metres between two points on the Earth, given in degrees.

CREATE FUNCTION pgkit.flattening(srid int) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF srid = 4326 THEN RETURN 1 / 298.257223563::float8; END IF;
  -- ETRS89, NAD83, GDA94, SIRGAS 2000 and GDA2020 are on GRS 80, which has the same equator.
  IF srid IN (4258, 4269, 4283, 4674, 7844) THEN RETURN 1 / 298.257222101::float8; END IF;
  PERFORM pgkit.needs_postgis(format('measuring a geography with SRID %s', srid));
END $$;

-- On the sphere of the spheroid's mean radius.
CREATE FUNCTION pgkit.sphere_distance(x1 float8, y1 float8, x2 float8, y2 float8, f float8) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN 6378137 * (1 - f / 3) * atan2(
  sqrt((cos(radians(y2)) * sin(radians(x2 - x1))) ^ 2
    + (cos(radians(y1)) * sin(radians(y2)) - sin(radians(y1)) * cos(radians(y2)) * cos(radians(x2 - x1))) ^ 2),
  sin(radians(y1)) * sin(radians(y2)) + cos(radians(y1)) * cos(radians(y2)) * cos(radians(x2 - x1)));

-- Vincenty's series (Survey Review 23, 1975) for a geodesic whose image on the auxiliary sphere is the arc `sigma`.
-- `sin_alpha` is the sine of its azimuth at the equator, and `cos_middle` the cosine of twice the arc from
-- there to its middle. This one is by how much the longitude on that sphere exceeds the true one.
CREATE FUNCTION pgkit.longitude_excess(f float8, sin_alpha float8, sigma float8, cos_middle float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  c float8 := f / 16 * (1 - sin_alpha * sin_alpha) * (4 + f * (1 + 3 * sin_alpha * sin_alpha));
BEGIN
  RETURN (1 - c) * f * sin_alpha
    * (sigma + c * sin(sigma) * (cos_middle + c * cos(sigma) * (2 * cos_middle * cos_middle - 1)));
END $$;

CREATE FUNCTION pgkit.geodesic_length(f float8, sin_alpha float8, sigma float8, cos_middle float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  root float8 := sqrt(1 + (1 - sin_alpha * sin_alpha) * f * (2 - f) / ((1 - f) * (1 - f)));
  k float8 := (root - 1) / (root + 1);
  b float8 := k * (1 - 3 * k * k / 8);
BEGIN
  RETURN 6378137 * (1 - f) * (1 + k * k / 4) / (1 - k) * (sigma - b * sin(sigma) * (cos_middle + b / 4
    * (cos(sigma) * (2 * cos_middle ^ 2 - 1)
       - b / 6 * cos_middle * (4 * sin(sigma) ^ 2 - 3) * (4 * cos_middle ^ 2 - 3))));
END $$;

-- Near the antipode Vincenty's iteration does not settle. With the first point in the south and no nearer the equator
-- than the second, the longitude that a geodesic gains grows with its first azimuth, so halving finds that.
CREATE FUNCTION pgkit.antipodal_distance(u1 float8, u2 float8, longitude float8, f float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  south float8 := -greatest(abs(u1), abs(u2));
  other float8 := least(abs(u1), abs(u2)) * CASE WHEN u1 * u2 < 0 THEN 1 ELSE -1 END;
  -- The azimuth less a right angle, which keeps its digits where the longitude is most sensitive to it.
  low float8 := -pi() / 2;
  high float8 := pi() / 2;
  turn float8;
  sin_alpha float8;
  north1 float8;
  north2 float8;
  sigma1 float8;
  sigma2 float8;
BEGIN
  -- Up to this longitude, the equator is the shortest way between two points on it.
  IF south > -1e-13 AND longitude <= (1 - f) * pi() THEN RETURN 6378137 * longitude; END IF;
  FOR step IN 1 .. 100 LOOP
    turn := (low + high) / 2;
    sin_alpha := cos(turn) * cos(south);
    north1 := -sin(turn) * cos(south);
    north2 := sqrt(north1 * north1 + sin(south + other) * sin(south - other));
    sigma1 := atan2(sin(south), north1);
    sigma2 := atan2(sin(other), north2);
    IF atan2(sin_alpha * sin(other), north2) - atan2(sin_alpha * sin(south), north1)
       - pgkit.longitude_excess(f, sin_alpha, sigma2 - sigma1, cos(sigma1 + sigma2)) < longitude
    THEN low := turn; ELSE high := turn; END IF;
  END LOOP;
  RETURN pgkit.geodesic_length(f, sin_alpha, sigma2 - sigma1, cos(sigma1 + sigma2));
END $$;

CREATE FUNCTION pgkit.spheroid_distance(x1 float8, y1 float8, x2 float8, y2 float8, f float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  longitude float8 := radians(least(abs(x2 - x1), 360 - abs(x2 - x1)));
  u1 float8 := atan((1 - f) * tan(radians(y1)));
  u2 float8 := atan((1 - f) * tan(radians(y2)));
  sines float8 := sin(u1) * sin(u2);
  cosines float8 := cos(u1) * cos(u2);
  lambda float8 := longitude;
  previous float8;
  sin_sigma float8;
  sigma float8;
  sin_alpha float8;
  cos_middle float8;
BEGIN
  FOR step IN 1 .. 30 LOOP
    sin_sigma := sqrt((cos(u2) * sin(lambda)) ^ 2 + (sin(u2 - u1) + 2 * sin(u1) * cos(u2) * sin(lambda / 2) ^ 2) ^ 2);
    sigma := atan2(sin_sigma, sines + cosines * cos(lambda));
    IF sigma = 0 THEN RETURN 0; END IF;
    EXIT WHEN sigma > 3.1;
    sin_alpha := least(cosines * sin(lambda) / sin_sigma, 1);
    cos_middle := CASE WHEN sin_alpha = 1 THEN 0
      ELSE greatest(least(cos(sigma) - 2 * sines / (1 - sin_alpha * sin_alpha), 1), -1) END;
    previous := lambda;
    lambda := longitude + pgkit.longitude_excess(f, sin_alpha, sigma, cos_middle);
    IF abs(lambda - previous) <= 1e-15 THEN RETURN pgkit.geodesic_length(f, sin_alpha, sigma, cos_middle); END IF;
  END LOOP;
  RETURN pgkit.antipodal_distance(u1, u2, longitude, f);
END $$;

CREATE FUNCTION pgkit.point_distance(x1 float8, y1 float8, x2 float8, y2 float8, f float8, use_spheroid boolean)
RETURNS float8 IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN use_spheroid THEN pgkit.spheroid_distance(x1, y1, x2, y2, f)
  ELSE pgkit.sphere_distance(x1, y1, x2, y2, f) END;

-- The length of all lines and rings, which climbs with their heights; 0 unless the shape's kind is among `kinds`.
CREATE FUNCTION pgkit.globe_length(wkb bytea, kinds int[], use_spheroid boolean) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  f float8 := pgkit.flattening(pgkit.wkb_srid(wkb));
  width int := pgkit.wkb_width(wkb);
  leaf bytea;
  path bytea;
  n float8[];
  step float8;
  total float8 := 0;
BEGIN
  IF pgkit.wkb_kind(wkb) <> ALL (kinds) THEN RETURN 0; END IF;
  FOREACH leaf IN ARRAY pgkit.wkb_leaves(wkb) LOOP
    FOREACH path IN ARRAY pgkit.leaf_paths(leaf) LOOP
      n := pgkit.wkb_numbers(path);
      FOR i IN 1 + width .. cardinality(n) BY width LOOP
        step := pgkit.point_distance(n[i - width], n[i - width + 1], n[i], n[i + 1], f, use_spheroid);
        total := total + CASE pgkit.wkb_axes(wkb) % 2 WHEN 0 THEN step
          ELSE sqrt(step ^ 2 + (n[i + 2] - n[i + 2 - width]) ^ 2) END;
      END LOOP;
    END LOOP;
  END LOOP;
  RETURN total;
END $$;
