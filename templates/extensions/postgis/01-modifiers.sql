-- Stands in for PostGIS. A value is stored as the hexadecimal EWKB that PostGIS prints.
-- Parts 01 to 19 are helpers, which know only bytea and arrays: PL/pgSQL looks names up when it runs, and the
-- extension's schema may not be on the search path then. The later parts give them PostGIS's types and names.

CREATE FUNCTION pgkit.needs_postgis(what text) RETURNS void LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
  RAISE feature_not_supported
    USING MESSAGE = what || ' needs the real extension "postgis", and this database has a stand-in',
          HINT = 'Use a PostgreSQL that has the extension: see pgkit engine list, or pass --url.';
END $$;

-- In the order of their codes in well-known binary, from 0.
CREATE FUNCTION pgkit.shape_names() RETURNS text[] IMMUTABLE PARALLEL SAFE
RETURN '{Geometry,Point,LineString,Polygon,MultiPoint,MultiLineString,MultiPolygon,GeometryCollection,
  CircularString,CompoundCurve,CurvePolygon,MultiCurve,MultiSurface,
  Curve,Surface,PolyhedralSurface,Tin,Triangle}'::text[];

-- A modifier is 128 times the SRID, plus 4 times the shape's code, plus its axes: 1 for Z and 2 for M.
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

-- A column gives its SRID to a value that has none, and refuses another SRID, shape or set of axes.
CREATE FUNCTION pgkit.fit_modifier(wkb bytea, modifier int) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  srid int := modifier / 128;
  kind int := modifier % 128 / 4;
  differing int := pgkit.wkb_axes(wkb) # (modifier % 4);
BEGIN
  IF modifier < 0 THEN RETURN wkb; END IF;
  IF kind = 1 AND pgkit.wkb_kind(wkb) = 4 AND pgkit.wkb_is_empty(wkb) THEN
    wkb := pgkit.wkb_empty(1, pgkit.wkb_axes(wkb), pgkit.wkb_srid(wkb));
  END IF;
  IF srid > 0 AND pgkit.wkb_srid(wkb) <> srid THEN
    IF pgkit.wkb_srid(wkb) > 0 THEN
      RAISE invalid_parameter_value
        USING MESSAGE = format('Geometry SRID (%s) does not match column SRID (%s)', pgkit.wkb_srid(wkb), srid);
    END IF;
    wkb := pgkit.wkb_with_srid(wkb, srid);
  END IF;
  IF kind NOT IN (0, pgkit.wkb_kind(wkb)) THEN
    RAISE invalid_parameter_value USING MESSAGE = format('Geometry type (%s) does not match column type (%s)',
      pgkit.shape_name(wkb), (pgkit.shape_names())[kind + 1]);
  ELSIF differing <> 0 THEN
    differing := differing & -differing;
    RAISE invalid_parameter_value USING MESSAGE = format(
      CASE modifier & differing WHEN 0 THEN 'Geometry has %s dimension but column does not'
        ELSE 'Column has %s dimension but geometry does not' END, substr('ZM', differing, 1));
  END IF;
  RETURN wkb;
END $$;
