-- PostGIS's functions that read and write WKT, WKB and GeoJSON.

CREATE FUNCTION st_geomfromtext(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.read_wkt($1));
CREATE FUNCTION st_geomfromtext(text, int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb_with_srid(pgkit.read_wkt($1), $2));
CREATE FUNCTION st_geometryfromtext(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN st_geomfromtext($1);
CREATE FUNCTION st_geometryfromtext(text, int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN st_geomfromtext($1, $2);
CREATE FUNCTION st_wkttosql(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN st_geomfromtext($1);
CREATE FUNCTION st_geomfromewkt(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN geometry($1);
CREATE FUNCTION geomfromewkt(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN geometry($1);
CREATE FUNCTION st_geogfromtext(text) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geography_of(pgkit.read_wkt($1));
CREATE FUNCTION st_geographyfromtext(text) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE RETURN st_geogfromtext($1);

CREATE FUNCTION st_geomfromwkb(bytea) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN geometry($1);
CREATE FUNCTION st_geomfromwkb(bytea, int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb_with_srid(pgkit.wkb_of_bytes($1), $2));
CREATE FUNCTION st_geomfromewkb(bytea) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN geometry($1);
CREATE FUNCTION geomfromewkb(bytea) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN geometry($1);
CREATE FUNCTION st_geogfromwkb(bytea) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE RETURN geography($1);

-- ST_PointFromText and its like give NULL for a shape of another kind.
DO $$
DECLARE
  reader record;
BEGIN
  FOR reader IN SELECT * FROM
    (VALUES ('point', 1), ('line', 2), ('poly', 3), ('polygon', 3), ('mpoint', 4), ('mline', 5), ('mpoly', 6),
            ('multipolygon', 6), ('geomcoll', 7)) shapes (name, kind),
    (VALUES ('text', 'text', '$1'), ('text', 'text, int', '$1, $2'),
            ('wkb', 'bytea', '$1'), ('wkb', 'bytea, int', '$1, $2')) formats (format, parameters, arguments)
  LOOP
    EXECUTE format('CREATE OR REPLACE FUNCTION st_%sfrom%s(%s) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
      RETURN CASE geometrytype(st_geomfrom%2$s(%4$s)) WHEN %5$L THEN st_geomfrom%2$s(%4$s) END',
      reader.name, reader.format, reader.parameters, reader.arguments, upper((pgkit.shape_names())[reader.kind + 1]));
  END LOOP;
END $$;

CREATE FUNCTION st_geomfromgeojson(jsonb) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.read_geojson($1, 4326, false));
CREATE FUNCTION st_geomfromgeojson(json) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN st_geomfromgeojson($1::jsonb);
CREATE FUNCTION st_geomfromgeojson(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN st_geomfromgeojson($1::jsonb);

DO $$
DECLARE
  type text;
BEGIN
  FOREACH type IN ARRAY '{geometry,geography}'::text[] LOOP
    EXECUTE format($sql$
      CREATE OR REPLACE FUNCTION st_astext(%1$s, int) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
        RETURN pgkit.write_wkt(pgkit.wkb($1), $2, true, 7);
      CREATE OR REPLACE FUNCTION st_astext(%1$s) RETURNS text IMMUTABLE STRICT PARALLEL SAFE RETURN st_astext($1, 15);
      CREATE OR REPLACE FUNCTION st_asewkt(%1$s, int) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
        RETURN pgkit.write_ewkt(pgkit.wkb($1), $2);
      CREATE OR REPLACE FUNCTION st_asewkt(%1$s) RETURNS text IMMUTABLE STRICT PARALLEL SAFE RETURN st_asewkt($1, 15);
      CREATE OR REPLACE FUNCTION st_asbinary(%1$s, text) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE
        RETURN pgkit.write_wkb(pgkit.wkb($1), true, $2);
      CREATE OR REPLACE FUNCTION st_asbinary(%1$s) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE
        RETURN st_asbinary($1, 'NDR');
    $sql$, type);
  END LOOP;
END $$;
CREATE FUNCTION st_astext(text) RETURNS text IMMUTABLE STRICT PARALLEL SAFE RETURN st_astext(geometry($1));
CREATE FUNCTION st_asewkt(text) RETURNS text IMMUTABLE STRICT PARALLEL SAFE RETURN st_asewkt(geometry($1));

CREATE FUNCTION st_asewkb(geometry) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.wkb($1);
CREATE FUNCTION st_asewkb(geometry, text) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.write_wkb(pgkit.wkb($1), false, $2);
CREATE FUNCTION st_ashexewkb(geometry) RETURNS text IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.hex_of(st_asewkb($1));
CREATE FUNCTION st_ashexewkb(geometry, text) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.hex_of(st_asewkb($1, $2));

CREATE FUNCTION st_asgeojson(geom geometry, maxdecimaldigits int DEFAULT 9, options int DEFAULT 8) RETURNS text
IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.write_geojson(pgkit.wkb($1), $2, $3);
CREATE FUNCTION st_asgeojson(geog geography, maxdecimaldigits int DEFAULT 9, options int DEFAULT 0) RETURNS text
IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.write_geojson(pgkit.wkb($1), $2, $3);
CREATE FUNCTION st_asgeojson(text) RETURNS text IMMUTABLE STRICT PARALLEL SAFE RETURN st_asgeojson(geometry($1), 9, 0);
CREATE FUNCTION st_asgeojson(
  r record, geom_column text DEFAULT '', maxdecimaldigits int DEFAULT 9, pretty_bool boolean DEFAULT false
) RETURNS text LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
  fields json := to_json(r);
BEGIN
  IF pretty_bool THEN PERFORM pgkit.needs_postgis('st_asgeojson with pretty_bool'); END IF;
  -- Only its type shows whether a null is the geometry. Not every type has a binary form, so other rows do without.
  IF geom_column = '' AND EXISTS (SELECT FROM json_each(fields) WHERE json_typeof(value) = 'null') THEN
    geom_column := pgkit.first_shape_column(fields, record_send(r));
  END IF;
  RETURN pgkit.write_feature(fields, r::text, geom_column, maxdecimaldigits);
END $$;
