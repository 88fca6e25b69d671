-- PostGIS's functions that measure shapes and say how they lie to each other. The overloads for text settle calls
-- whose arguments are all literals or parameters.

CREATE FUNCTION st_distance(geom1 geometry, geom2 geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.plane_distance(pgkit.outline($1), pgkit.outline($2));
-- PostGIS rounds to a hundredth of a micrometre.
CREATE FUNCTION st_distance(geog1 geography, geog2 geography, use_spheroid boolean DEFAULT true) RETURNS float8
IMMUTABLE STRICT PARALLEL SAFE RETURN round(pgkit.globe_distance(pgkit.outline($1), pgkit.outline($2), $3) * 1e8) / 1e8;
CREATE FUNCTION st_distance(text, text) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN st_distance(geometry($1), geometry($2));
CREATE FUNCTION st_distancesphere(geom1 geometry, geom2 geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN st_distance(geography($1), geography($2), false);
CREATE FUNCTION st_distancespheroid(geom1 geometry, geom2 geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.globe_distance(pgkit.outline(geography($1)), pgkit.outline(geography($2)), true);

CREATE FUNCTION pgkit.is_wgs84(spheroid text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF spheroid !~ ',\s*6378137(\.0*)?\s*,\s*298\.257223563\s*[])]$' THEN
    PERFORM pgkit.needs_postgis('measuring on a spheroid other than WGS 84');
  END IF;
  RETURN true;
END $$;
CREATE FUNCTION st_distancespheroid(geom1 geometry, geom2 geometry, spheroid) RETURNS float8
IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN pgkit.is_wgs84($3::text) THEN st_distancespheroid($1, $2) END;
CREATE FUNCTION st_lengthspheroid(geometry, spheroid) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.globe_length(
  pgkit.wkb_with_srid(pgkit.straight(pgkit.wkb($1)), 4326), '{2,3,5,6,7}', pgkit.is_wgs84($2::text));

CREATE FUNCTION geometry_distance_centroid(geom1 geometry, geom2 geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN st_distance($1, $2);
CREATE FUNCTION geography_distance_knn(geography, geography) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.globe_distance(pgkit.outline($1), pgkit.outline($2), false);
CREATE OPERATOR <-> (LEFTARG = geometry, RIGHTARG = geometry, FUNCTION = geometry_distance_centroid);
CREATE OPERATOR <-> (LEFTARG = geography, RIGHTARG = geography, FUNCTION = geography_distance_knn);

CREATE FUNCTION st_dwithin(geom1 geometry, geom2 geometry, float8) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.plane_within(pgkit.outline($1), pgkit.outline($2), $3);
CREATE FUNCTION st_dwithin(geog1 geography, geog2 geography, tolerance float8, use_spheroid boolean DEFAULT true)
RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.globe_within(pgkit.outline($1), pgkit.outline($2), $3, $4);
CREATE FUNCTION st_dwithin(text, text, float8) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN st_dwithin(geometry($1), geometry($2), $3);

CREATE FUNCTION st_length(geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.plane_length(pgkit.outline($1), 1);
CREATE FUNCTION st_length(geog geography, use_spheroid boolean DEFAULT true) RETURNS float8
IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.globe_length(pgkit.wkb($1), '{2,5,7}', $2);
CREATE FUNCTION st_length(text) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE RETURN st_length(geometry($1));
CREATE FUNCTION st_length2d(geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE RETURN st_length($1);
CREATE FUNCTION st_perimeter(geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.plane_length(pgkit.outline($1), 2);
CREATE FUNCTION st_perimeter(geog geography, use_spheroid boolean DEFAULT true) RETURNS float8
IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.globe_length(pgkit.wkb($1), '{3,6,7}', $2);
CREATE FUNCTION st_area(geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN (pgkit.plane_moments(pgkit.outline($1), 2))[1];
CREATE FUNCTION st_area(text) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE RETURN st_area(geometry($1));
CREATE FUNCTION st_centroid(geometry) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(CASE WHEN st_isempty($1) THEN pgkit.wkb_empty(1, pgkit.wkb_axes(pgkit.wkb($1)), st_srid($1))
  ELSE pgkit.plane_centroid(pgkit.outline($1)) END);
CREATE FUNCTION st_centroid(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN st_centroid(geometry($1));
CREATE FUNCTION st_azimuth(geom1 geometry, geom2 geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.plane_azimuth(pgkit.outline($1), pgkit.outline($2));

CREATE FUNCTION st_intersects(geom1 geometry, geom2 geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.plane_intersects(pgkit.outline($1), pgkit.outline($2));
CREATE FUNCTION st_intersects(geog1 geography, geog2 geography) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.globe_intersects(pgkit.outline($1), pgkit.outline($2));
CREATE FUNCTION st_intersects(text, text) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN st_intersects(geometry($1), geometry($2));
CREATE FUNCTION st_disjoint(geom1 geometry, geom2 geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN NOT st_intersects($1, $2);
CREATE FUNCTION st_contains(geom1 geometry, geom2 geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.plane_holds(pgkit.outline($1), 'contains', pgkit.outline($2));
CREATE FUNCTION st_within(geom1 geometry, geom2 geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN st_contains($2, $1);
CREATE FUNCTION st_containsproperly(geom1 geometry, geom2 geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.plane_holds(pgkit.outline($1), 'containsproperly', pgkit.outline($2));
CREATE FUNCTION st_covers(geom1 geometry, geom2 geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.plane_holds(pgkit.outline($1), 'covers', pgkit.outline($2));
CREATE FUNCTION st_covers(geog1 geography, geog2 geography) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.globe_covers(pgkit.outline($1), pgkit.outline($2));
CREATE FUNCTION st_covers(text, text) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN st_covers(geometry($1), geometry($2));
CREATE FUNCTION st_coveredby(geom1 geometry, geom2 geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN st_covers($2, $1);
CREATE FUNCTION st_coveredby(geog1 geography, geog2 geography) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN st_covers($2, $1);
CREATE FUNCTION st_coveredby(text, text) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE RETURN st_covers($2, $1);
CREATE FUNCTION st_touches(geom1 geometry, geom2 geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.plane_touches(pgkit.outline($1), pgkit.outline($2));
CREATE FUNCTION st_equals(geom1 geometry, geom2 geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.plane_equals(pgkit.outline($1), pgkit.outline($2));
CREATE FUNCTION st_orderingequals(geom1 geometry, geom2 geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN $1 = $2;
