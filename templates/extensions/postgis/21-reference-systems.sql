-- The table of reference systems, with the two that the stand-in transforms between. Their figures are EPSG's.

CREATE TABLE spatial_ref_sys (
  srid int PRIMARY KEY CHECK (srid > 0 AND srid <= 998999),
  auth_name varchar(256),
  auth_srid int,
  srtext varchar(2048),
  proj4text varchar(2048)
);
GRANT SELECT ON spatial_ref_sys TO PUBLIC;
-- Real PostGIS has these rows, and would refuse them in a dump.
SELECT pg_extension_config_dump('spatial_ref_sys', 'WHERE srid NOT IN (3857, 4326)');

INSERT INTO spatial_ref_sys
SELECT srid, 'EPSG', srid, format(srtext,
  'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563,AUTHORITY["EPSG","7030"]],'
  'AUTHORITY["EPSG","6326"]],PRIMEM["Greenwich",0,AUTHORITY["EPSG","8901"]],'
  'UNIT["degree",0.0174532925199433,AUTHORITY["EPSG","9122"]],AUTHORITY["EPSG","4326"]]', proj4text), proj4text
FROM (VALUES
  (4326, '%s', '+proj=longlat +datum=WGS84 +no_defs '),
  (3857,
   'PROJCS["WGS 84 / Pseudo-Mercator",%s,PROJECTION["Mercator_1SP"],PARAMETER["central_meridian",0],'
   'PARAMETER["scale_factor",1],PARAMETER["false_easting",0],PARAMETER["false_northing",0],'
   'UNIT["metre",1,AUTHORITY["EPSG","9001"]],AXIS["X",EAST],AXIS["Y",NORTH],EXTENSION["PROJ4","%s"],'
   'AUTHORITY["EPSG","3857"]]',
   '+proj=merc +a=6378137 +b=6378137 +lat_ts=0.0 +lon_0=0.0 +x_0=0.0 +y_0=0 +k=1.0 +units=m +nadgrids=@null '
   '+wktext +no_defs')
) systems (srid, srtext, proj4text)
WHERE srid NOT IN (SELECT srid FROM spatial_ref_sys);

-- A dump that brings the whole table replaces the two rows.
CREATE FUNCTION pgkit.make_room_for_system() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE format('DELETE FROM %s WHERE srid = $1', TG_RELID::regclass) USING NEW.srid;
  RETURN NEW;
END $$;
CREATE TRIGGER make_room BEFORE INSERT ON spatial_ref_sys FOR EACH ROW WHEN (NEW.srid IN (3857, 4326))
EXECUTE FUNCTION pgkit.make_room_for_system();
ALTER TABLE spatial_ref_sys ENABLE ALWAYS TRIGGER make_room;

-- The name of a system in GeoJSON, and back. Numbers in EPSG's range that the table lacks are taken to be EPSG's.
CREATE FUNCTION pgkit.listed_crs(int) RETURNS text STABLE STRICT PARALLEL SAFE
RETURN (SELECT auth_name || ':' || auth_srid::text FROM spatial_ref_sys WHERE srid = $1);
CREATE FUNCTION pgkit.listed_srid(crs text) RETURNS int STABLE STRICT PARALLEL SAFE
RETURN (SELECT min(srid) FROM spatial_ref_sys WHERE auth_name || ':' || auth_srid::text = crs);

CREATE FUNCTION pgkit.crs_of_srid(srid int) RETURNS text LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
  crs text := CASE WHEN srid BETWEEN 2000 AND 32766 THEN 'EPSG:' || srid::text ELSE pgkit.listed_crs(srid) END;
BEGIN
  IF crs IS NULL THEN PERFORM pgkit.needs_postgis(format('naming SRID %s in GeoJSON', srid)); END IF;
  RETURN crs;
END $$;

CREATE FUNCTION pgkit.srid_of_crs(crs text) RETURNS int LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
  parts text[] := regexp_match(crs, '^(?:urn:ogc:def:crs:)?([A-Za-z]+):(?:[0-9.]*:)?([0-9]{1,6})$');
BEGIN
  IF upper(parts[1]) = 'EPSG' AND parts[2]::int BETWEEN 2000 AND 32766 THEN RETURN parts[2]; END IF;
  RETURN coalesce(pgkit.listed_srid(parts[1] || ':' || parts[2]), 0);
END $$;
