-- Stands in for PostGIS. A value is kept as text that real PostGIS can read later: hexadecimal WKB, or else as it came in.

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
RETURN '{Geometry,Point,LineString,Polygon,MultiPoint,MultiLineString,MultiPolygon,GeometryCollection,CircularString,CompoundCurve,CurvePolygon,MultiCurve,MultiSurface,Curve,Surface,PolyhedralSurface,Tin,Triangle}'::text[];

-- A modifier is 128 times the SRID, plus 4 times the shape's code, plus 1 for Z and 2 for M.
CREATE FUNCTION pgkit.spatial_modifier(given text[], default_srid int) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
  srid int := coalesce(nullif(greatest(given[2]::int, 0), 0), default_srid);
  shape int;
BEGIN
  SELECT 4 * (code - 1) + axes - 1 INTO shape
  FROM unnest(pgkit.shape_names()) WITH ORDINALITY shapes (name, code), unnest('{"",Z,M,ZM}'::text[]) WITH ORDINALITY suffixes (suffix, axes)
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
CREATE FUNCTION postgis_typmod_dims(int) RETURNS int IMMUTABLE STRICT PARALLEL SAFE RETURN CASE WHEN $1 >= 0 THEN 2 + $1 % 2 + $1 % 4 / 2 END;
CREATE FUNCTION postgis_typmod_type(int) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN (pgkit.shape_names())[greatest($1, 0) % 128 / 4 + 1] || ('{"",Z,M,ZM}'::text[])[greatest($1, 0) % 4 + 1];

-- PostgreSQL wants a C string, which SQL cannot return; a name is laid out as one.
CREATE FUNCTION pgkit.spatial_modifier_text(int) RETURNS name IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN $1 = 0 THEN '' ELSE '(' || postgis_typmod_type($1) || coalesce(',' || nullif(postgis_typmod_srid($1), 0)::text, '') || ')' END;

-- Checks only that it looks like hexadecimal WKB, WKT or GeoJSON. Each of those is longer than the index support reads.
CREATE FUNCTION pgkit.checked_shape(value text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF (value ~* '^(srid=-?\d+;)?0[01][0-9a-f]{16,}$' AND length(value) % 2 = length(coalesce(substring(value FROM '^.*;'), '')) % 2
      AND NOT (value ~ '^0101000000' AND length(value) <> 42) AND NOT (value ~ '^0101000020' AND length(value) <> 50))
     OR value ~* '^\s*(srid=-?\d+\s*;)?\s*[a-z ]{3,}(empty|\(([-+.,()\d\se]|empty|[a-z ]{3,}(\(|empty))+\))\s*$' AND length(value) >= 10
     OR value ~ '^\s*\{\s*"type"'
  THEN RETURN value; END IF;
  RAISE invalid_text_representation USING MESSAGE = format('invalid geometry: "%s"', left(value, 60));
END $$;

-- Reads a number of `size` bytes at `place` in hexadecimal WKB, whose first byte gives the byte order.
CREATE FUNCTION pgkit.wkb_number(wkb text, place int, size int) RETURNS bigint IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT ('x' || lpad(string_agg(substr(wkb, 2 * i + 1, 2), '' ORDER BY CASE WHEN wkb LIKE '01%' THEN -i ELSE i END), 16, '0'))::bit(64)::bigint
        FROM generate_series(place, place + size - 1) i);

CREATE FUNCTION pgkit.wkb_bytes(big_endian bytea, little boolean DEFAULT true) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN upper(encode(CASE WHEN little THEN reverse(big_endian) ELSE big_endian END, 'hex'));

-- What the head of a value says. `body` is the value without an SRID= prefix; `flags` is NULL unless it is WKB.
CREATE FUNCTION pgkit.shape_head(value text, OUT srid int, OUT shape text, OUT has_z boolean, OUT has_m boolean, OUT flags bigint, OUT body text)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  parts text[] := regexp_match(value, '^\s*(?:srid=(-?\d+)\s*;)?\s*(.*)', 'i');
  axes int;
BEGIN
  srid := greatest(parts[1]::int, 0);
  body := parts[2];
  IF body LIKE '{%' THEN
    RAISE feature_not_supported USING MESSAGE = 'reading GeoJSON needs the real extension "postgis", and this database has a stand-in';
  ELSIF body LIKE '0%' THEN
    flags := pgkit.wkb_number(body, 1, 4);
    IF flags & 0x20000000 <> 0 THEN srid := pgkit.wkb_number(body, 5, 4); END IF;
    shape := upper((pgkit.shape_names())[(flags & 0xFFFF) % 1000 + 1]);
    has_z := flags & 0x80000000 <> 0 OR (flags & 0xFFFF) / 1000 IN (1, 3);
    has_m := flags & 0x40000000 <> 0 OR (flags & 0xFFFF) / 1000 IN (2, 3);
  ELSE
    -- The pattern tries each length of the name in turn, so it is kept from a run of letters too long to be one.
    parts := regexp_match(CASE WHEN length(body) < 200 OR left(body, 200) ~ '[^A-Za-z]' THEN upper(body) END, '^([A-Z]+?)\s*(ZM|Z|M)?\s*(?:\(|EMPTY)');
    axes := array_length(regexp_split_to_array(btrim(substring(body FROM '\(\s*([-+.\d][^,()]*)')), '\s+'), 1);
    shape := parts[1];
    has_m := coalesce(parts[2] LIKE '%M', axes = 4, false);
    has_z := coalesce(parts[2] LIKE 'Z%', axes >= 3, false);
  END IF;
END $$;

CREATE FUNCTION pgkit.with_srid(value text, new_srid int) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT CASE
  WHEN flags IS NULL THEN CASE WHEN new_srid > 0 THEN 'SRID=' || new_srid::text || ';' ELSE '' END || body
  ELSE left(body, 2)
    || pgkit.wkb_bytes(substr(int8send(CASE WHEN new_srid > 0 THEN flags | 0x20000000 ELSE flags & ~0x20000000::bigint END), 5), body LIKE '01%')
    || CASE WHEN new_srid > 0 THEN pgkit.wkb_bytes(int4send(new_srid), body LIKE '01%') ELSE '' END
    || substr(body, CASE WHEN flags & 0x20000000 <> 0 THEN 19 ELSE 11 END) END
  FROM pgkit.shape_head(value));

-- A count, and then each of `parts` after a `head`.
CREATE FUNCTION pgkit.wkb_list(head text, parts text[]) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.wkb_bytes(int4send(cardinality(parts))) || coalesce((SELECT string_agg(head || part, '') FROM unnest(parts) part), '');

CREATE FUNCTION pgkit.wkb_coordinates(numbers text) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT upper(encode(string_agg(reverse(float8send(number::float8)), ''), 'hex')) FROM string_to_table(translate(numbers, ',', ' '), ' ') number);

-- What follows the head in the WKB of a shape with this code, from its WKT without the name and the outer parentheses.
CREATE FUNCTION pgkit.wkb_body(code int, axes bigint, wkt text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF code = 1 THEN RETURN pgkit.wkb_coordinates(wkt); END IF;
  IF code = 2 THEN RETURN pgkit.wkb_bytes(int4send(cardinality(string_to_array(wkt, ',')))) || pgkit.wkb_coordinates(wkt); END IF;
  RETURN pgkit.wkb_list(CASE WHEN code = 3 THEN '' ELSE '01' || pgkit.wkb_bytes(substr(int8send(axes + code - 3), 5)) END, ARRAY(
    SELECT pgkit.wkb_body(CASE WHEN code = 3 THEN 2 ELSE code - 3 END, axes, part)
    FROM unnest(CASE code WHEN 4 THEN string_to_array(translate(wkt, '()', ''), ',')
      WHEN 6 THEN string_to_array(replace(substr(wkt, 2, length(wkt) - 2), ')),((', ');('), ';')
      ELSE string_to_array(btrim(wkt, '()'), '),(') END) part));
END $$;

-- Clients decode a geometry as the WKB that PostGIS prints. Collections, curves and empty members are left as they are.
CREATE FUNCTION pgkit.as_wkb(value text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  head record;
  code int;
  size int;
  axes bigint;
  wkt text;
  point text;
  line text;
  polygon text;
BEGIN
  IF value LIKE '0%' OR value ~* '^\s*(srid=-?\d+\s*;\s*)?[0{]' THEN RETURN value; END IF;
  head := pgkit.shape_head(value);
  code := array_position(upper(pgkit.shape_names()::text)::text[], head.shape) - 1;
  IF code IS NULL OR code NOT BETWEEN 1 AND 6 THEN RETURN value; END IF;
  size := 2 + head.has_z::int + head.has_m::int;
  axes := 0x80000000 * head.has_z::int + 0x40000000 * head.has_m::int;
  wkt := btrim(regexp_replace(regexp_replace(upper(head.body), '^[A-Z\s]*', ''), '\s+', ' ', 'g'));
  wkt := replace(replace(replace(replace(replace(replace(wkt, ' (', '('), '( ', '('), ' )', ')'), ') ', ')'), ' ,', ','), ', ', ',');
  point := rtrim(repeat('[-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)? ', size));
  line := format('\(%1$s(?:,%1$s)*\)', point);
  polygon := format('\(%1$s(?:,%1$s)*\)', line);
  IF wkt = '' THEN
    -- An empty point has NaN for coordinates.
    wkt := CASE WHEN code = 1 THEN repeat('000000000000F87F', size) ELSE '00000000' END;
  ELSIF wkt ~ ('^' || (ARRAY['\(' || point || '\)', line, polygon, format('\((?:%1$s|\(%1$s\))(?:,(?:%1$s|\(%1$s\)))*\)', point),
                             polygon, format('\(%1$s(?:,%1$s)*\)', polygon)])[code] || '$') THEN
    wkt := pgkit.wkb_body(code, axes, substr(wkt, 2, length(wkt) - 2));
  ELSE
    RETURN value;
  END IF;
  RETURN '01' || pgkit.wkb_bytes(substr(int8send(axes + code + CASE WHEN head.srid > 0 THEN 0x20000000 ELSE 0 END), 5))
    || CASE WHEN head.srid > 0 THEN pgkit.wkb_bytes(int4send(head.srid)) ELSE '' END || wkt;
END $$;

-- The x (0) or y (1) of a point.
CREATE FUNCTION pgkit.point_coordinate(value text, axis int) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  head record := pgkit.shape_head(value);
  bits bigint;
  exponent int;
BEGIN
  IF head.shape <> 'POINT' THEN RAISE invalid_parameter_value USING MESSAGE = 'the argument must have type POINT'; END IF;
  IF head.flags IS NULL THEN RETURN (regexp_split_to_array(btrim(substring(head.body FROM '\((.*)\)')), '\s+'))[axis + 1]; END IF;
  bits := pgkit.wkb_number(head.body, CASE WHEN head.flags & 0x20000000 <> 0 THEN 9 ELSE 5 END + 8 * axis, 8);
  exponent := (bits >> 52) & 0x7FF;
  -- An empty point has NaN for coordinates.
  IF exponent = 0x7FF THEN RETURN NULL; END IF;
  RETURN CASE WHEN bits < 0 THEN -1 ELSE 1 END * ((bits & 0xFFFFFFFFFFFFF) + CASE WHEN exponent > 0 THEN 0x10000000000000 ELSE 0 END)::float8
    * 2::float8 ^ (greatest(exponent, 1) - 1075);
END $$;

-- Binary values are equal when their bytes are, and text ones when they are spelt alike. One of each, of one shape, cannot be compared.
CREATE FUNCTION pgkit.shape_order(a text, b text) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF (a LIKE '0%') <> (b LIKE '0%') AND (pgkit.shape_head(a)).shape = (pgkit.shape_head(b)).shape THEN
    RAISE feature_not_supported USING MESSAGE = 'comparing WKT with WKB needs the real extension "postgis", and this database has a stand-in';
  END IF;
  RETURN bttextcmp(upper(a) COLLATE "C", upper(b));
END $$;

-- A column gives its SRID to a value that has none, and refuses another SRID or shape.
CREATE FUNCTION pgkit.fit_shape(value text, modifier int) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  srid int := modifier / 128;
  shape text := upper((pgkit.shape_names())[modifier % 128 / 4 + 1]);
  head record;
BEGIN
  IF modifier <= 0 OR value ~ '^\s*\{' THEN RETURN value; END IF;
  -- What a dump holds: little-endian WKB that has the column's own shape and SRID.
  IF starts_with(value, '01' || pgkit.wkb_bytes(int4send(0x20000000 + modifier % 128 / 4)) || pgkit.wkb_bytes(int4send(srid))) THEN RETURN value; END IF;
  head := pgkit.shape_head(left(value, 200));
  IF srid > 0 AND head.srid NOT IN (0, srid) THEN
    RAISE invalid_parameter_value USING MESSAGE = format('Geometry SRID (%s) does not match column SRID (%s)', head.srid, srid);
  ELSIF shape NOT IN ('GEOMETRY', 'GEOMETRYCOLLECTION', head.shape, 'MULTI' || head.shape) THEN
    RAISE invalid_parameter_value USING MESSAGE = format('Geometry type (%s) does not match column type (%s)', head.shape, shape);
  ELSIF value !~* 'empty' AND (head.has_z, head.has_m) <> (modifier % 2 = 1, modifier % 4 >= 2) THEN
    RAISE invalid_parameter_value USING MESSAGE = 'Geometry dimensions do not match the column';
  END IF;
  RETURN CASE WHEN srid > 0 AND head.srid = 0 THEN pgkit.with_srid(value, srid) ELSE value END;
END $$;

DO $$
DECLARE
  type text;
  item record;
BEGIN
  FOREACH type IN ARRAY '{geometry,geography}'::text[] LOOP
    CALL pgkit.create_text_type(type, format('TYPMOD_IN = pgkit.%s_modifier', type),
      'pgkit.fit_shape(pgkit.as_wkb(pgkit.checked_shape(value)), modifier)', 'pgkit.shape_order(a, b)');
    -- Real PostGIS separates the elements of an array with a colon.
    UPDATE pg_type SET typdelim = ':', typmodout = 'pgkit.spatial_modifier_text' WHERE oid IN (type::regtype, (type || '[]')::regtype);
    EXECUTE format('CREATE FUNCTION %1$s(%1$s, int, boolean) RETURNS %1$s IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.parse_%1$s($1::text, $2);
      CREATE CAST (%1$s AS %1$s) WITH FUNCTION %1$s(%1$s, int, boolean) AS IMPLICIT;
      CREATE FUNCTION pgkit.index_key(%1$s) RETURNS box IMMUTABLE STRICT PARALLEL SAFE RETURN box(point(%1$s_hash($1), 0));
      CREATE OPERATOR CLASS btree_%1$s_ops DEFAULT FOR TYPE %1$s USING btree AS
      OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 %1$s_cmp(%1$s, %1$s)', type);
  END LOOP;

  -- These classes have no operator, so the planner never searches with them. GiST borrows the support of inet, whose
  -- key is made from a value's first six bytes and so fits however large the value is.
  FOR item IN SELECT * FROM (VALUES
    ('gist_geometry_ops_2d', 'DEFAULT', 'geometry'), ('gist_geometry_ops_nd', '', 'geometry'), ('gist_geography_ops', 'DEFAULT', 'geography')
  ) classes (name, is_default, type) LOOP
    EXECUTE format('CREATE OPERATOR CLASS %s %s FOR TYPE %s USING gist AS STORAGE inet,
      FUNCTION 1 inet_gist_consistent, FUNCTION 2 inet_gist_union, FUNCTION 3 inet_gist_compress,
      FUNCTION 5 inet_gist_penalty, FUNCTION 6 inet_gist_picksplit, FUNCTION 7 inet_gist_same', item.name, item.is_default, item.type);
  END LOOP;
  FOR item IN SELECT * FROM (VALUES
    ('spgist_geometry_ops_2d', 'DEFAULT', 'geometry'), ('spgist_geometry_ops_nd', '', 'geometry'), ('spgist_geography_ops_nd', 'DEFAULT', 'geography')
  ) classes (name, is_default, type) LOOP
    EXECUTE format('CREATE OPERATOR CLASS %s %s FOR TYPE %s USING spgist AS STORAGE box,
      FUNCTION 1 spg_bbox_quad_config, FUNCTION 2 spg_box_quad_choose, FUNCTION 3 spg_box_quad_picksplit,
      FUNCTION 4 spg_box_quad_inner_consistent, FUNCTION 5 spg_box_quad_leaf_consistent, FUNCTION 6 pgkit.index_key(%3$s)',
      item.name, item.is_default, item.type);
  END LOOP;
  FOR item IN SELECT * FROM (VALUES ('brin_geometry_inclusion_ops_2d', 'geometry'), ('brin_geography_inclusion_ops', 'geography')) classes (name, type) LOOP
    EXECUTE format('CREATE OPERATOR CLASS %1$s DEFAULT FOR TYPE %2$s USING brin AS
      FUNCTION 1 brin_bloom_opcinfo, FUNCTION 2 brin_bloom_add_value, FUNCTION 3 brin_bloom_consistent,
      FUNCTION 4 brin_bloom_union, FUNCTION 5 brin_bloom_options, FUNCTION 11 %2$s_hash', item.name, item.type);
  END LOOP;
END $$;

CREATE FUNCTION st_srid(geometry) RETURNS int IMMUTABLE STRICT PARALLEL SAFE RETURN (pgkit.shape_head($1::text)).srid;
CREATE FUNCTION st_srid(text) RETURNS int IMMUTABLE STRICT PARALLEL SAFE RETURN st_srid($1::geometry);
CREATE FUNCTION st_setsrid(geometry, int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.with_srid($1::text, $2)::geometry;
CREATE FUNCTION st_ndims(geometry) RETURNS smallint IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT 2 + has_z::int + has_m::int FROM pgkit.shape_head($1::text));
CREATE FUNCTION geometrytype(geometry) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT shape || CASE WHEN has_m AND NOT has_z THEN 'M' ELSE '' END FROM pgkit.shape_head($1::text));
CREATE FUNCTION st_geometrytype(geometry) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT 'ST_' || name FROM pgkit.shape_head($1::text), unnest(pgkit.shape_names()) name WHERE upper(name) = shape);
CREATE FUNCTION st_x(geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.point_coordinate($1::text, 0);
CREATE FUNCTION st_y(geometry) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.point_coordinate($1::text, 1);
CREATE FUNCTION st_makepoint(float8, float8) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN ('0101000000' || pgkit.wkb_bytes(float8send($1)) || pgkit.wkb_bytes(float8send($2)))::geometry;
CREATE FUNCTION st_point(float8, float8, srid int DEFAULT 0) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN st_setsrid(st_makepoint($1, $2), srid);
CREATE FUNCTION st_geomfromewkt(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN $1::geometry;
CREATE FUNCTION st_geomfromtext(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN $1::geometry;
CREATE FUNCTION st_geomfromtext(text, int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN st_setsrid($1::geometry, $2);
CREATE FUNCTION st_geogfromtext(text) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE RETURN $1::geography;
CREATE FUNCTION st_geographyfromtext(text) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE RETURN $1::geography;

-- A geography without an SRID is in WGS 84.
CREATE FUNCTION geometry(geography) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN CASE WHEN st_srid($1::text::geometry) = 0 THEN st_setsrid($1::text::geometry, 4326) ELSE $1::text::geometry END;
CREATE FUNCTION geography(geometry) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE RETURN geometry($1::text::geography)::text::geography;
CREATE FUNCTION geometry(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN $1::geometry;
CREATE CAST (geography AS geometry) WITH FUNCTION geometry(geography);
CREATE CAST (geometry AS geography) WITH FUNCTION geography(geometry) AS IMPLICIT;
CREATE CAST (text AS geometry) WITH FUNCTION geometry(text) AS IMPLICIT;

CREATE FUNCTION st_srid(geography) RETURNS int IMMUTABLE STRICT PARALLEL SAFE RETURN st_srid(geometry($1));

CREATE FUNCTION addgeometrycolumn(schema_name varchar, table_name varchar, column_name varchar, new_srid int, new_type varchar, new_dim int)
RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  target text := concat_ws('.', quote_ident(nullif(schema_name, '')), quote_ident(table_name));
  shape text := new_type || CASE WHEN new_dim = 4 THEN 'ZM' WHEN new_dim = 3 AND new_type !~* 'm$' THEN 'Z' ELSE '' END;
BEGIN
  EXECUTE format('ALTER TABLE %s ADD %I %s(%L, %s)', target, column_name, pg_typeof(st_point(0, 0)), shape, greatest(new_srid, 0));
  RETURN format('%s.%s SRID:%s TYPE:%s DIMS:%s', target, column_name, new_srid, new_type, new_dim);
END $$;
CREATE FUNCTION addgeometrycolumn(table_name varchar, column_name varchar, new_srid int, new_type varchar, new_dim int)
RETURNS text RETURN addgeometrycolumn('', table_name, column_name, new_srid, new_type, new_dim);

CREATE VIEW geometry_columns AS
SELECT current_database()::varchar(256) AS f_table_catalog, n.nspname AS f_table_schema, c.relname AS f_table_name, a.attname AS f_geometry_column,
       coalesce(postgis_typmod_dims(a.atttypmod), 2) AS coord_dimension, postgis_typmod_srid(a.atttypmod) AS srid,
       regexp_replace(upper(postgis_typmod_type(a.atttypmod)), 'ZM?$', '')::varchar(30) AS type
FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE a.atttypid = 'geometry'::regtype AND NOT a.attisdropped AND c.relkind IN ('r', 'v', 'm', 'f', 'p') AND has_table_privilege(c.oid, 'SELECT');

CREATE VIEW geography_columns AS
SELECT current_database() AS f_table_catalog, n.nspname AS f_table_schema, c.relname AS f_table_name, a.attname AS f_geography_column,
       postgis_typmod_dims(a.atttypmod) AS coord_dimension, postgis_typmod_srid(a.atttypmod) AS srid, postgis_typmod_type(a.atttypmod) AS type
FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE a.atttypid = 'geography'::regtype AND NOT a.attisdropped AND c.relkind IN ('r', 'v', 'm', 'f', 'p') AND has_table_privilege(c.oid, 'SELECT');
GRANT SELECT ON geometry_columns, geography_columns TO PUBLIC;

DO $$
DECLARE
  signatures text[] :=
  ARRAY(SELECT format('st_%s(geometry, geometry) boolean', name)
        FROM unnest('{intersects,contains,within,covers,coveredby,crosses,touches,overlaps,disjoint,equals}'::text[]) name)
  || ARRAY(SELECT format('st_%s(geometry, geometry) geometry', name)
           FROM unnest('{union,intersection,difference,collect,makeline,closestpoint}'::text[]) name)
  || ARRAY(SELECT format('st_%s(geometry) geometry', name)
           FROM unnest('{centroid,envelope,multi,force2d,makevalid,pointonsurface,startpoint,endpoint,convexhull,boundary,linemerge}'::text[]) name)
  || ARRAY(SELECT format('st_%s(geometry) float8', name) FROM unnest('{area,length,perimeter,z}'::text[]) name)
  || ARRAY(SELECT format('st_%s(geography, use_spheroid boolean DEFAULT true) float8', name) FROM unnest('{area,length,perimeter}'::text[]) name)
  || ARRAY[
    'st_isvalid(geometry) boolean', 'st_isempty(geometry) boolean', 'st_npoints(geometry) int',
    'st_distance(geometry, geometry) float8', 'st_distance(geography, geography, use_spheroid boolean DEFAULT true) float8',
    'st_distancesphere(geometry, geometry) float8', 'st_dwithin(geometry, geometry, float8) boolean',
    'st_dwithin(geography, geography, float8, use_spheroid boolean DEFAULT true) boolean',
    'st_intersects(geography, geography) boolean', 'st_covers(geography, geography) boolean',
    'st_transform(geometry, int) geometry', 'st_simplify(geometry, float8) geometry',
    'st_buffer(geometry, float8, options text DEFAULT '''') geometry', 'st_buffer(geography, float8) geography',
    'st_makeenvelope(float8, float8, float8, float8, int DEFAULT 0) geometry', 'st_geomfromgeojson(text) geometry',
    'st_astext(geometry) text', 'st_astext(geography) text', 'st_asewkt(geometry) text', 'st_asbinary(geometry) bytea', 'st_asewkb(geometry) bytea',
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
