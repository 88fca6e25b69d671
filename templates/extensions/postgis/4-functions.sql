-- PostGIS's own functions and views: first those that work, then those that only exist.

CREATE FUNCTION st_srid(geometry) RETURNS int IMMUTABLE STRICT PARALLEL SAFE RETURN (pgkit.shape_head($1::text)).srid;
CREATE FUNCTION st_srid(text) RETURNS int IMMUTABLE STRICT PARALLEL SAFE RETURN st_srid($1::geometry);
CREATE FUNCTION st_setsrid(geometry, int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.with_srid($1::text, $2)::geometry;
CREATE FUNCTION st_ndims(geometry) RETURNS smallint IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT 2 + has_z::int + has_m::int FROM pgkit.shape_head($1::text));
CREATE FUNCTION geometrytype(geometry) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT shape || CASE WHEN has_m AND NOT has_z THEN 'M' ELSE '' END FROM pgkit.shape_head($1::text));
CREATE FUNCTION st_geometrytype(geometry) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT 'ST_' || name FROM pgkit.shape_head($1::text), unnest(pgkit.shape_names()) name
        WHERE upper(name) = shape);
CREATE FUNCTION st_x(geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.point_coordinate($1::text, 0);
CREATE FUNCTION st_y(geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.point_coordinate($1::text, 1);
CREATE FUNCTION st_makepoint(float8, float8) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN ('0101000000' || pgkit.wkb_bytes(float8send($1)) || pgkit.wkb_bytes(float8send($2)))::geometry;
CREATE FUNCTION st_point(float8, float8, srid int DEFAULT 0) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN st_setsrid(st_makepoint($1, $2), srid);
CREATE FUNCTION st_geomfromewkt(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN $1::geometry;
CREATE FUNCTION st_geomfromtext(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN $1::geometry;
CREATE FUNCTION st_geomfromtext(text, int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN st_setsrid($1::geometry, $2);
CREATE FUNCTION st_geogfromtext(text) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE RETURN $1::geography;
CREATE FUNCTION st_geographyfromtext(text) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE RETURN $1::geography;

-- A geography without an SRID is in WGS 84.
CREATE FUNCTION geometry(geography) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN st_srid($1::text::geometry) = 0 THEN st_setsrid($1::text::geometry, 4326) ELSE $1::text::geometry END;
CREATE FUNCTION geography(geometry) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE
RETURN geometry($1::text::geography)::text::geography;
CREATE FUNCTION geometry(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN $1::geometry;
CREATE CAST (geography AS geometry) WITH FUNCTION geometry(geography);
CREATE CAST (geometry AS geography) WITH FUNCTION geography(geometry) AS IMPLICIT;
CREATE CAST (text AS geometry) WITH FUNCTION geometry(text) AS IMPLICIT;

CREATE FUNCTION st_srid(geography) RETURNS int IMMUTABLE STRICT PARALLEL SAFE RETURN st_srid(geometry($1));

CREATE FUNCTION addgeometrycolumn(
  schema_name varchar, table_name varchar, column_name varchar, new_srid int, new_type varchar, new_dim int
)
RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  target text := concat_ws('.', quote_ident(nullif(schema_name, '')), quote_ident(table_name));
  shape text := new_type || CASE WHEN new_dim = 4 THEN 'ZM' WHEN new_dim = 3 AND new_type !~* 'm$' THEN 'Z' ELSE '' END;
BEGIN
  EXECUTE format('ALTER TABLE %s ADD %I %s(%L, %s)',
    target, column_name, pg_typeof(st_point(0, 0)), shape, greatest(new_srid, 0));
  RETURN format('%s.%s SRID:%s TYPE:%s DIMS:%s', target, column_name, new_srid, new_type, new_dim);
END $$;
CREATE FUNCTION addgeometrycolumn(table_name varchar, column_name varchar, new_srid int, new_type varchar, new_dim int)
RETURNS text RETURN addgeometrycolumn('', table_name, column_name, new_srid, new_type, new_dim);

CREATE VIEW geometry_columns AS
SELECT current_database()::varchar(256) AS f_table_catalog, n.nspname AS f_table_schema,
       c.relname AS f_table_name, a.attname AS f_geometry_column,
       coalesce(postgis_typmod_dims(a.atttypmod), 2) AS coord_dimension, postgis_typmod_srid(a.atttypmod) AS srid,
       regexp_replace(upper(postgis_typmod_type(a.atttypmod)), 'ZM?$', '')::varchar(30) AS type
FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE a.atttypid = 'geometry'::regtype AND NOT a.attisdropped AND c.relkind IN ('r', 'v', 'm', 'f', 'p')
  AND has_table_privilege(c.oid, 'SELECT');

CREATE VIEW geography_columns AS
SELECT current_database() AS f_table_catalog, n.nspname AS f_table_schema,
       c.relname AS f_table_name, a.attname AS f_geography_column,
       postgis_typmod_dims(a.atttypmod) AS coord_dimension, postgis_typmod_srid(a.atttypmod) AS srid,
       postgis_typmod_type(a.atttypmod) AS type
FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE a.atttypid = 'geography'::regtype AND NOT a.attisdropped AND c.relkind IN ('r', 'v', 'm', 'f', 'p')
  AND has_table_privilege(c.oid, 'SELECT');
GRANT SELECT ON geometry_columns, geography_columns TO PUBLIC;

DO $$
DECLARE
  signatures text[] :=
  ARRAY(SELECT format('st_%s(geometry, geometry) boolean', name)
        FROM unnest('{intersects,contains,within,covers,coveredby,crosses,touches,overlaps,
                    disjoint,equals}'::text[]) name)
  || ARRAY(SELECT format('st_%s(geometry, geometry) geometry', name)
           FROM unnest('{union,intersection,difference,collect,makeline,closestpoint}'::text[]) name)
  || ARRAY(SELECT format('st_%s(geometry) geometry', name)
           FROM unnest('{centroid,envelope,multi,force2d,makevalid,pointonsurface,
                         startpoint,endpoint,convexhull,boundary,linemerge}'::text[]) name)
  || ARRAY(SELECT format('st_%s(geometry) float8', name) FROM unnest('{area,length,perimeter,z}'::text[]) name)
  || ARRAY(SELECT format('st_%s(geography, use_spheroid boolean DEFAULT true) float8', name)
           FROM unnest('{area,length,perimeter}'::text[]) name)
  || ARRAY[
    'st_isvalid(geometry) boolean', 'st_isempty(geometry) boolean', 'st_npoints(geometry) int',
    'st_distance(geometry, geometry) float8',
    'st_distance(geography, geography, use_spheroid boolean DEFAULT true) float8',
    'st_distancesphere(geometry, geometry) float8', 'st_dwithin(geometry, geometry, float8) boolean',
    'st_dwithin(geography, geography, float8, use_spheroid boolean DEFAULT true) boolean',
    'st_intersects(geography, geography) boolean', 'st_covers(geography, geography) boolean',
    'st_transform(geometry, int) geometry', 'st_simplify(geometry, float8) geometry',
    'st_buffer(geometry, float8, options text DEFAULT '''') geometry', 'st_buffer(geography, float8) geography',
    'st_makeenvelope(float8, float8, float8, float8, int DEFAULT 0) geometry', 'st_geomfromgeojson(text) geometry',
    'st_astext(geometry) text', 'st_astext(geography) text', 'st_asewkt(geometry) text',
    'st_asbinary(geometry) bytea', 'st_asewkb(geometry) bytea',
    'st_asgeojson(geometry, maxdecimaldigits int DEFAULT 9, options int DEFAULT 8) text',
    'st_asgeojson(geography, maxdecimaldigits int DEFAULT 9, options int DEFAULT 0) text',
    'geometry_overlaps(geometry, geometry) boolean', 'geography_overlaps(geography, geography) boolean',
    'geometry_distance_centroid(geometry, geometry) float8', 'geography_distance_knn(geography, geography) float8'];
BEGIN
  CALL pgkit.declare_unsupported('postgis', 'IMMUTABLE STRICT', VARIADIC signatures);
END $$;
CREATE OPERATOR && (LEFTARG = geometry, RIGHTARG = geometry, FUNCTION = geometry_overlaps);
CREATE OPERATOR && (LEFTARG = geography, RIGHTARG = geography, FUNCTION = geography_overlaps);
CREATE OPERATOR <-> (LEFTARG = geometry, RIGHTARG = geometry, FUNCTION = geometry_distance_centroid);
CREATE OPERATOR <-> (LEFTARG = geography, RIGHTARG = geography, FUNCTION = geography_distance_knn);
CREATE AGGREGATE st_union(geometry) (SFUNC = st_union, STYPE = geometry, FINALFUNC = st_makevalid);

CREATE AGGREGATE st_collect(geometry) (SFUNC = st_collect, STYPE = geometry, FINALFUNC = st_multi);

CALL pgkit.release_helpers('postgis');
