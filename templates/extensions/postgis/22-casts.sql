-- PostGIS's casts. Together with the overloads for text, they decide which function a call means.

CREATE FUNCTION geometry(geography) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb($1));
CREATE FUNCTION geography(geometry) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geography_of(pgkit.wkb($1));
CREATE CAST (geography AS geometry) WITH FUNCTION geometry(geography);
CREATE CAST (geometry AS geography) WITH FUNCTION geography(geometry) AS IMPLICIT;

CREATE FUNCTION geometry(text) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.parse_geometry($1, -1);
CREATE FUNCTION text(geometry) RETURNS text IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.stored_text($1);
CREATE CAST (text AS geometry) WITH FUNCTION geometry(text) AS IMPLICIT;
CREATE CAST (geometry AS text) WITH FUNCTION text(geometry) AS IMPLICIT;

CREATE FUNCTION geometry(bytea) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb_of_bytes($1));
CREATE FUNCTION geography(bytea) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geography_of(pgkit.wkb_of_bytes($1));
CREATE FUNCTION bytea(geometry) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.wkb($1);
CREATE FUNCTION bytea(geography) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.wkb($1);
CREATE CAST (bytea AS geometry) WITH FUNCTION geometry(bytea) AS IMPLICIT;
CREATE CAST (bytea AS geography) WITH FUNCTION geography(bytea) AS IMPLICIT;
CREATE CAST (geometry AS bytea) WITH FUNCTION bytea(geometry) AS IMPLICIT;
CREATE CAST (geography AS bytea) WITH FUNCTION bytea(geography) AS IMPLICIT;

-- to_json and its relatives use the first of these. PostGIS has none for a geography, which stays hexadecimal.
CREATE FUNCTION "json"(geometry) RETURNS json IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.write_geojson(pgkit.wkb($1), 15, 2)::json;
CREATE FUNCTION jsonb(geometry) RETURNS jsonb IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.write_geojson(pgkit.wkb($1), 15, 2)::jsonb;
CREATE CAST (geometry AS json) WITH FUNCTION "json"(geometry);
CREATE CAST (geometry AS jsonb) WITH FUNCTION jsonb(geometry);

CREATE FUNCTION box2d(geometry) RETURNS box2d IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.box2d_of(pgkit.wkb_box(pgkit.wkb($1)));
CREATE FUNCTION box3d(geometry) RETURNS box3d IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.box3d_of(pgkit.wkb_box(pgkit.wkb($1)));
CREATE FUNCTION box2d(box3d) RETURNS box2d IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.box2d_of(pgkit.bounds($1));
CREATE FUNCTION box3d(box2d) RETURNS box3d IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.box3d_of(pgkit.bounds($1));
CREATE FUNCTION geometry(box2d) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.box_shape(pgkit.bounds($1), false));
CREATE FUNCTION geometry(box3d) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.box_shape(pgkit.bounds($1), true));
CREATE CAST (geometry AS box2d) WITH FUNCTION box2d(geometry) AS IMPLICIT;
CREATE CAST (geometry AS box3d) WITH FUNCTION box3d(geometry) AS IMPLICIT;
CREATE CAST (box3d AS box2d) WITH FUNCTION box2d(box3d) AS IMPLICIT;
CREATE CAST (box2d AS box3d) WITH FUNCTION box3d(box2d) AS IMPLICIT;
CREATE CAST (box2d AS geometry) WITH FUNCTION geometry(box2d) AS IMPLICIT;
CREATE CAST (box3d AS geometry) WITH FUNCTION geometry(box3d) AS IMPLICIT;

CREATE FUNCTION geometry(point) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.wkb_of_numbers(1, 0, 0, ARRAY[$1[0], $1[1]]));
CREATE FUNCTION point(geometry) RETURNS point IMMUTABLE STRICT PARALLEL SAFE
RETURN point(pgkit.point_number(pgkit.wkb($1), 'X'), pgkit.point_number(pgkit.wkb($1), 'Y'));
CREATE CAST (point AS geometry) WITH FUNCTION geometry(point);
CREATE CAST (geometry AS point) WITH FUNCTION point(geometry);

-- Binary input and output, which are WKB.

CREATE FUNCTION geometry_send(geometry) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.wkb($1);
CREATE FUNCTION geography_send(geography) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE RETURN pgkit.wkb($1);
CREATE FUNCTION pgkit.receive_geometry(pgkit.buffer, oid, int) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.parse_geometry(upper(encode(pgkit.read_buffer($1), 'hex')), $3);
CREATE FUNCTION pgkit.receive_geography(pgkit.buffer, oid, int) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.parse_geography(upper(encode(pgkit.read_buffer($1), 'hex')), $3);

CALL pgkit.give_binary_form('geometry');
CALL pgkit.give_binary_form('geography');
