-- Stands in for PostGIS. A value is kept as text that real PostGIS can read later:
-- hexadecimal WKB, or else as it came in.

CREATE TABLE spatial_ref_sys (
  srid int PRIMARY KEY CHECK (srid > 0 AND srid <= 998999),
  auth_name varchar(256),
  auth_srid int,
  srtext varchar(2048),
  proj4text varchar(2048)
);
GRANT SELECT ON spatial_ref_sys TO PUBLIC;
SELECT pg_extension_config_dump('spatial_ref_sys', '');

-- In the order of their codes in well-known binary, from 0.
CREATE FUNCTION pgkit.shape_names() RETURNS text[] IMMUTABLE PARALLEL SAFE
RETURN '{Geometry,Point,LineString,Polygon,MultiPoint,MultiLineString,MultiPolygon,GeometryCollection,
  CircularString,CompoundCurve,CurvePolygon,MultiCurve,MultiSurface,
  Curve,Surface,PolyhedralSurface,Tin,Triangle}'::text[];

-- A modifier is 128 times the SRID, plus 4 times the shape's code, plus 1 for Z and 2 for M.
CREATE FUNCTION pgkit.spatial_modifier(given text[], default_srid int) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
  srid int := coalesce(nullif(greatest(given[2]::int, 0), 0), default_srid);
  shape int;
BEGIN
  SELECT 4 * (code - 1) + axes - 1 INTO shape
  FROM unnest(pgkit.shape_names()) WITH ORDINALITY shapes (name, code),
       unnest('{"",Z,M,ZM}'::text[]) WITH ORDINALITY suffixes (suffix, axes)
  WHERE lower(name || suffix) = lower(replace(given[1], ' ', ''));
  IF shape IS NULL OR cardinality(given) > 2 OR srid > 999999 THEN
    RAISE invalid_parameter_value USING MESSAGE = 'invalid geometry type modifier: ' || array_to_string(given, ',');
  END IF;
  RETURN 128 * srid + shape;
END $$;

CREATE FUNCTION pgkit.geometry_modifier(cstring[]) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT
AS 'BEGIN RETURN pgkit.spatial_modifier($1::text::text[], 0); END';
CREATE FUNCTION pgkit.geography_modifier(cstring[]) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT
AS 'BEGIN RETURN pgkit.spatial_modifier($1::text::text[], 4326); END';

CREATE FUNCTION postgis_typmod_srid(int) RETURNS int IMMUTABLE STRICT PARALLEL SAFE RETURN greatest($1, 0) / 128;
CREATE FUNCTION postgis_typmod_dims(int) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN $1 >= 0 THEN 2 + $1 % 2 + $1 % 4 / 2 END;
CREATE FUNCTION postgis_typmod_type(int) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN (pgkit.shape_names())[greatest($1, 0) % 128 / 4 + 1] || ('{"",Z,M,ZM}'::text[])[greatest($1, 0) % 4 + 1];

-- PostgreSQL wants a C string, which SQL cannot return; a name is laid out as one.
CREATE FUNCTION pgkit.spatial_modifier_text(int) RETURNS name IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN $1 = 0 THEN ''
  ELSE '(' || postgis_typmod_type($1) || coalesce(',' || nullif(postgis_typmod_srid($1), 0)::text, '') || ')' END;
