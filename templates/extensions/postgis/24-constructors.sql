-- PostGIS's functions that make a shape from numbers or from other shapes.

CREATE FUNCTION st_point(float8, float8, srid int DEFAULT 0) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb_point($1, $2, srid));
CREATE FUNCTION st_makepoint(float8, float8) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN st_point($1, $2);
CREATE FUNCTION st_makepoint(float8, float8, float8) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb_of_numbers(1, 1, 0, ARRAY[$1, $2, $3]));
CREATE FUNCTION st_makepointm(float8, float8, float8) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb_of_numbers(1, 2, 0, ARRAY[$1, $2, $3]));
CREATE FUNCTION st_makepoint(float8, float8, float8, float8) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb_of_numbers(1, 3, 0, ARRAY[$1, $2, $3, $4]));
CREATE FUNCTION st_pointz(xcoordinate float8, ycoordinate float8, zcoordinate float8, srid int) RETURNS geometry
IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.geometry_of(pgkit.wkb_of_numbers(1, 1, srid, ARRAY[$1, $2, $3]));
CREATE FUNCTION st_pointz(xcoordinate float8, ycoordinate float8, zcoordinate float8) RETURNS geometry
IMMUTABLE STRICT PARALLEL SAFE RETURN st_makepoint($1, $2, $3);

CREATE FUNCTION st_setsrid(geom geometry, srid int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb_with_srid(pgkit.wkb($1), $2));
CREATE FUNCTION st_setsrid(geog geography, srid int) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geography_of(pgkit.wkb_with_srid(pgkit.wkb($1), $2));
CREATE FUNCTION st_transform(geometry, int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.transformed(pgkit.wkb($1), $2));

CREATE FUNCTION st_makeenvelope(float8, float8, float8, float8, int DEFAULT 0) RETURNS geometry
IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.geometry_of(pgkit.rectangle($1, $2, $3, $4, $5));
CREATE FUNCTION st_makepolygon(geometry, geometry[]) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.polygon_of(pgkit.wkb($1) || pgkit.wkbs($2)));
CREATE FUNCTION st_makepolygon(geometry) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN st_makepolygon($1, '{}');
CREATE FUNCTION st_polygon(geometry, int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN st_setsrid(st_makepolygon($1), $2);

CREATE FUNCTION st_makeline(geom1 geometry, geom2 geometry) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.line_between(pgkit.wkb($1), pgkit.wkb($2)));
CREATE FUNCTION st_makeline(geometry[]) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.line_through(pgkit.wkbs($1)));
CREATE AGGREGATE st_makeline(geometry) (SFUNC = array_append, STYPE = geometry[], FINALFUNC = st_makeline);

CREATE FUNCTION st_collect(geometry[]) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.collected(pgkit.wkbs($1)));
CREATE FUNCTION st_collect(geom1 geometry, geom2 geometry) RETURNS geometry IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN geom1 IS NULL OR geom2 IS NULL THEN coalesce(geom1, geom2) ELSE st_collect(ARRAY[geom1, geom2]) END;
CREATE AGGREGATE st_collect(geometry) (SFUNC = array_append, STYPE = geometry[], FINALFUNC = st_collect);
CREATE FUNCTION st_multi(geometry) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.as_multi(pgkit.wkb($1)));
CREATE FUNCTION st_makevalid(geometry) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.made_valid(pgkit.wkb($1)));

CREATE FUNCTION st_force2d(geometry) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb_mapped(pgkit.wkb($1), 0, 'keep', '{}'));
CREATE FUNCTION st_force3dz(geom geometry, zvalue float8) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb_mapped(pgkit.wkb($1), 1, 'keep', ARRAY[zvalue]));
CREATE FUNCTION st_force3dz(geom geometry) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN st_force3dz($1, 0);
CREATE FUNCTION st_force3d(geom geometry, zvalue float8) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN st_force3dz($1, $2);
CREATE FUNCTION st_force3d(geom geometry) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN st_force3dz($1, 0);
CREATE FUNCTION st_flipcoordinates(geometry) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb_mapped(pgkit.wkb($1), pgkit.wkb_axes(pgkit.wkb($1)), 'flip', '{}'));
CREATE FUNCTION st_translate(geometry, float8, float8, float8) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb_mapped(pgkit.wkb($1), pgkit.wkb_axes(pgkit.wkb($1)), 'move', ARRAY[$2, $3, $4]));
CREATE FUNCTION st_translate(geometry, float8, float8) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN st_translate($1, $2, $3, 0);
