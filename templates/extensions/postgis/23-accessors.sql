-- PostGIS's functions that describe a shape or give a part of it.

CREATE FUNCTION st_srid(geom geometry) RETURNS int IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.wkb_srid(pgkit.wkb($1));
CREATE FUNCTION st_srid(geog geography) RETURNS int IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.wkb_srid(pgkit.wkb($1));
CREATE FUNCTION st_srid(text) RETURNS int IMMUTABLE STRICT PARALLEL SAFE RETURN st_srid(geometry($1));
CREATE FUNCTION st_ndims(geometry) RETURNS smallint IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.wkb_width(pgkit.wkb($1));
CREATE FUNCTION st_coorddim(geometry geometry) RETURNS smallint IMMUTABLE STRICT PARALLEL SAFE RETURN st_ndims($1);
CREATE FUNCTION st_zmflag(geometry) RETURNS smallint IMMUTABLE STRICT PARALLEL SAFE
RETURN ('{0,2,1,3}'::int[])[pgkit.wkb_axes(pgkit.wkb($1)) + 1];
CREATE FUNCTION st_dimension(geometry) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.wkb_dimension(pgkit.wkb($1));
CREATE FUNCTION st_geometrytype(geometry) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN 'ST_' || pgkit.shape_name(pgkit.wkb($1));
CREATE FUNCTION geometrytype(geometry) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN upper(pgkit.shape_name(pgkit.wkb($1)) COLLATE "C") || CASE st_zmflag($1) WHEN 1 THEN 'M' ELSE '' END;
CREATE FUNCTION geometrytype(geography) RETURNS text IMMUTABLE STRICT PARALLEL SAFE RETURN geometrytype(geometry($1));

CREATE FUNCTION st_x(geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.point_number(pgkit.wkb($1), 'X');
CREATE FUNCTION st_y(geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.point_number(pgkit.wkb($1), 'Y');
CREATE FUNCTION st_z(geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.point_number(pgkit.wkb($1), 'Z');
CREATE FUNCTION st_m(geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.point_number(pgkit.wkb($1), 'M');

CREATE FUNCTION st_isempty(geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.wkb_is_empty(pgkit.wkb($1));
CREATE FUNCTION st_isclosed(geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.wkb_is_closed(pgkit.wkb($1));
CREATE FUNCTION st_isvalid(geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.wkb_is_valid(pgkit.wkb($1));
CREATE FUNCTION st_iscollection(geometry) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.wkb_kind(pgkit.wkb($1)) NOT IN (1, 2, 3, 8, 17);

CREATE FUNCTION st_npoints(geometry) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT coalesce(sum(CASE pgkit.wkb_kind(path) WHEN 1 THEN 1 ELSE pgkit.wkb_count(path) END), 0)
        FROM unnest(pgkit.wkb_leaves(pgkit.wkb($1))) leaf, unnest(pgkit.leaf_paths(leaf)) path);
CREATE FUNCTION st_nrings(geometry) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT coalesce(sum(pgkit.wkb_count(pgkit.of_kind(leaf, 3))), 0)
        FROM unnest(pgkit.wkb_leaves(pgkit.wkb($1))) leaf);
CREATE FUNCTION st_numgeometries(geometry) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN st_isempty($1) THEN 0 WHEN st_iscollection($1) THEN pgkit.wkb_count(pgkit.wkb($1)) ELSE 1 END;
CREATE FUNCTION st_geometryn(geometry, int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN st_isempty($1) THEN NULL
  WHEN st_iscollection($1) THEN pgkit.geometry_of((pgkit.wkb_members(pgkit.straight(pgkit.wkb($1))))[$2])
  WHEN $2 = 1 THEN $1 END;

CREATE FUNCTION pgkit.line_of(geometry) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.of_kind(pgkit.straight(pgkit.wkb($1)), 2);
CREATE FUNCTION st_numpoints(geometry) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.wkb_count(pgkit.line_of($1));
CREATE FUNCTION st_pointn(geometry, int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.line_vertex(pgkit.line_of($1), $2));
CREATE FUNCTION st_startpoint(geometry) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.first_vertex(pgkit.wkb($1)));
CREATE FUNCTION st_endpoint(geometry) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN st_pointn($1, -1);

CREATE FUNCTION pgkit.rings_of(geometry) RETURNS bytea[] IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.wkb_members(pgkit.of_kind(pgkit.straight(pgkit.wkb($1)), 3));
CREATE FUNCTION st_exteriorring(geometry) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(CASE WHEN pgkit.rings_of($1) = '{}'
  THEN pgkit.wkb_empty(2, pgkit.wkb_axes(pgkit.wkb($1)), st_srid($1)) ELSE (pgkit.rings_of($1))[1] END);
CREATE FUNCTION st_interiorringn(geometry, int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(((pgkit.rings_of($1))[2:])[$2]);
CREATE FUNCTION st_numinteriorrings(geometry) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
RETURN cardinality((pgkit.rings_of($1))[2:]);
CREATE FUNCTION st_numinteriorring(geometry) RETURNS int IMMUTABLE STRICT PARALLEL SAFE RETURN st_numinteriorrings($1);

CREATE FUNCTION st_dump(geometry) RETURNS SETOF geometry_dump IMMUTABLE STRICT PARALLEL SAFE BEGIN ATOMIC
  SELECT path, pgkit.geometry_of(wkb) FROM pgkit.wkb_parts(pgkit.wkb($1), false, '{}') WHERE NOT st_isempty($1);
END;
CREATE FUNCTION st_dumppoints(geometry) RETURNS SETOF geometry_dump IMMUTABLE STRICT PARALLEL SAFE BEGIN ATOMIC
  SELECT path, pgkit.geometry_of(wkb) FROM pgkit.wkb_parts(pgkit.wkb($1), true, '{}');
END;
