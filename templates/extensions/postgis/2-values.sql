-- Reading, converting and comparing a shape's text.

-- Checks only that it looks like hexadecimal WKB, WKT or GeoJSON. Each of those is longer than the index support reads.
CREATE FUNCTION pgkit.checked_shape(value text) RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF (value ~* '^(srid=-?\d+;)?0[01][0-9a-f]{16,}$'
      AND length(value) % 2 = length(coalesce(substring(value FROM '^.*;'), '')) % 2
      AND NOT (value ~ '^0101000000' AND length(value) <> 42)
      AND NOT (value ~ '^0101000020' AND length(value) <> 50))
     OR value ~* '^\s*(srid=-?\d+\s*;)?\s*[a-z ]{3,}(empty|\(([-+.,()\d\se]|empty|[a-z ]{3,}(\(|empty))+\))\s*$'
        AND length(value) >= 10
     OR value ~ '^\s*\{\s*"type"'
  THEN RETURN value; END IF;
  RAISE invalid_text_representation USING MESSAGE = format('invalid geometry: "%s"', left(value, 60));
END $$;

-- Reads a number of `size` bytes at `place` in hexadecimal WKB, whose first byte gives the byte order.
CREATE FUNCTION pgkit.wkb_number(wkb text, place int, size int) RETURNS bigint IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT ('x' || lpad(string_agg(substr(wkb, 2 * i + 1, 2), ''
                                      ORDER BY CASE WHEN wkb LIKE '01%' THEN -i ELSE i END),
                           16, '0'))::bit(64)::bigint
        FROM generate_series(place, place + size - 1) i);

CREATE FUNCTION pgkit.wkb_bytes(big_endian bytea, little boolean DEFAULT true) RETURNS text
IMMUTABLE STRICT PARALLEL SAFE
RETURN upper(encode(CASE WHEN little THEN reverse(big_endian) ELSE big_endian END, 'hex'));

-- What the head of a value says. `body` is the value without an SRID= prefix; `flags` is NULL unless it is WKB.
CREATE FUNCTION pgkit.shape_head(
  value text, OUT srid int, OUT shape text, OUT has_z boolean, OUT has_m boolean, OUT flags bigint, OUT body text
)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  parts text[] := regexp_match(value, '^\s*(?:srid=(-?\d+)\s*;)?\s*(.*)', 'i');
  axes int;
BEGIN
  srid := greatest(parts[1]::int, 0);
  body := parts[2];
  IF body LIKE '{%' THEN
    RAISE feature_not_supported
      USING MESSAGE = 'reading GeoJSON needs the real extension "postgis", and this database has a stand-in';
  ELSIF body LIKE '0%' THEN
    flags := pgkit.wkb_number(body, 1, 4);
    IF flags & 0x20000000 <> 0 THEN srid := pgkit.wkb_number(body, 5, 4); END IF;
    shape := upper((pgkit.shape_names())[(flags & 0xFFFF) % 1000 + 1]);
    has_z := flags & 0x80000000 <> 0 OR (flags & 0xFFFF) / 1000 IN (1, 3);
    has_m := flags & 0x40000000 <> 0 OR (flags & 0xFFFF) / 1000 IN (2, 3);
  ELSE
    -- The pattern tries each length of the name in turn, so it is kept from a run of letters too long to be one.
    parts := regexp_match(CASE WHEN length(body) < 200 OR left(body, 200) ~ '[^A-Za-z]' THEN upper(body) END,
                          '^([A-Z]+?)\s*(ZM|Z|M)?\s*(?:\(|EMPTY)');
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
    || pgkit.wkb_bytes(
       substr(int8send(CASE WHEN new_srid > 0 THEN flags | 0x20000000 ELSE flags & ~0x20000000::bigint END), 5),
       body LIKE '01%')
    || CASE WHEN new_srid > 0 THEN pgkit.wkb_bytes(int4send(new_srid), body LIKE '01%') ELSE '' END
    || substr(body, CASE WHEN flags & 0x20000000 <> 0 THEN 19 ELSE 11 END) END
  FROM pgkit.shape_head(value));

-- A count, and then each of `parts` after a `head`.
CREATE FUNCTION pgkit.wkb_list(head text, parts text[]) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.wkb_bytes(int4send(cardinality(parts)))
  || coalesce((SELECT string_agg(head || part, '') FROM unnest(parts) part), '');

CREATE FUNCTION pgkit.wkb_coordinates(numbers text) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN (SELECT upper(encode(string_agg(reverse(float8send(number::float8)), ''), 'hex'))
        FROM string_to_table(translate(numbers, ',', ' '), ' ') number);

-- What follows the head in the WKB of a shape with this code, from its WKT without the name and the outer parentheses.
CREATE FUNCTION pgkit.wkb_body(code int, axes bigint, wkt text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF code = 1 THEN RETURN pgkit.wkb_coordinates(wkt); END IF;
  IF code = 2 THEN
    RETURN pgkit.wkb_bytes(int4send(cardinality(string_to_array(wkt, ',')))) || pgkit.wkb_coordinates(wkt);
  END IF;
  RETURN pgkit.wkb_list(
    CASE WHEN code = 3 THEN '' ELSE '01' || pgkit.wkb_bytes(substr(int8send(axes + code - 3), 5)) END,
    ARRAY(SELECT pgkit.wkb_body(CASE WHEN code = 3 THEN 2 ELSE code - 3 END, axes, part)
          FROM unnest(CASE code
            WHEN 4 THEN string_to_array(translate(wkt, '()', ''), ',')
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
  wkt := replace(replace(replace(replace(replace(replace(wkt,
    ' (', '('), '( ', '('), ' )', ')'), ') ', ')'), ' ,', ','), ', ', ',');
  point := rtrim(repeat('[-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)? ', size));
  line := format('\(%1$s(?:,%1$s)*\)', point);
  polygon := format('\(%1$s(?:,%1$s)*\)', line);
  IF wkt = '' THEN
    -- An empty point has NaN for coordinates.
    wkt := CASE WHEN code = 1 THEN repeat('000000000000F87F', size) ELSE '00000000' END;
  ELSIF wkt ~ ('^' || (ARRAY['\(' || point || '\)', line, polygon,
                             format('\((?:%1$s|\(%1$s\))(?:,(?:%1$s|\(%1$s\)))*\)', point),
                             polygon, format('\(%1$s(?:,%1$s)*\)', polygon)])[code] || '$') THEN
    wkt := pgkit.wkb_body(code, axes, substr(wkt, 2, length(wkt) - 2));
  ELSE
    RETURN value;
  END IF;
  RETURN '01' || pgkit.wkb_bytes(substr(int8send(axes + code + CASE WHEN head.srid > 0 THEN 0x20000000 ELSE 0 END), 5))
    || CASE WHEN head.srid > 0 THEN pgkit.wkb_bytes(int4send(head.srid)) ELSE '' END || wkt;
END $$;

-- The x (0) or y (1) of a point.
CREATE FUNCTION pgkit.point_coordinate(value text, axis int) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  head record := pgkit.shape_head(value);
  bits bigint;
  exponent int;
BEGIN
  IF head.shape <> 'POINT' THEN
    RAISE invalid_parameter_value USING MESSAGE = 'the argument must have type POINT';
  END IF;
  IF head.flags IS NULL THEN
    RETURN (regexp_split_to_array(btrim(substring(head.body FROM '\((.*)\)')), '\s+'))[axis + 1];
  END IF;
  bits := pgkit.wkb_number(head.body, CASE WHEN head.flags & 0x20000000 <> 0 THEN 9 ELSE 5 END + 8 * axis, 8);
  exponent := (bits >> 52) & 0x7FF;
  -- An empty point has NaN for coordinates.
  IF exponent = 0x7FF THEN RETURN NULL; END IF;
  RETURN CASE WHEN bits < 0 THEN -1 ELSE 1 END
    * ((bits & 0xFFFFFFFFFFFFF) + CASE WHEN exponent > 0 THEN 0x10000000000000 ELSE 0 END)::float8
    * 2::float8 ^ (greatest(exponent, 1) - 1075);
END $$;

-- Binary values are equal when their bytes are, and text ones when they are spelt alike.
-- One of each, of one shape, cannot be compared.
CREATE FUNCTION pgkit.shape_order(a text, b text) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF (a LIKE '0%') <> (b LIKE '0%') AND (pgkit.shape_head(a)).shape = (pgkit.shape_head(b)).shape THEN
    RAISE feature_not_supported
      USING MESSAGE = 'comparing WKT with WKB needs the real extension "postgis", and this database has a stand-in';
  END IF;
  RETURN bttextcmp(upper(a) COLLATE "C", upper(b));
END $$;

-- A column gives its SRID to a value that has none, and refuses another SRID or shape.
CREATE FUNCTION pgkit.fit_shape(value text, modifier int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  srid int := modifier / 128;
  shape text := upper((pgkit.shape_names())[modifier % 128 / 4 + 1]);
  head record;
BEGIN
  IF modifier <= 0 OR value ~ '^\s*\{' THEN RETURN value; END IF;
  -- What a dump holds: little-endian WKB that has the column's own shape and SRID.
  IF starts_with(value, '01' || pgkit.wkb_bytes(int4send(0x20000000 + modifier % 128 / 4))
                             || pgkit.wkb_bytes(int4send(srid))) THEN
    RETURN value;
  END IF;
  head := pgkit.shape_head(left(value, 200));
  IF srid > 0 AND head.srid NOT IN (0, srid) THEN
    RAISE invalid_parameter_value
      USING MESSAGE = format('Geometry SRID (%s) does not match column SRID (%s)', head.srid, srid);
  ELSIF shape NOT IN ('GEOMETRY', 'GEOMETRYCOLLECTION', head.shape, 'MULTI' || head.shape) THEN
    RAISE invalid_parameter_value
      USING MESSAGE = format('Geometry type (%s) does not match column type (%s)', head.shape, shape);
  ELSIF value !~* 'empty' AND (head.has_z, head.has_m) <> (modifier % 2 = 1, modifier % 4 >= 2) THEN
    RAISE invalid_parameter_value USING MESSAGE = 'Geometry dimensions do not match the column';
  END IF;
  RETURN CASE WHEN srid > 0 AND head.srid = 0 THEN pgkit.with_srid(value, srid) ELSE value END;
END $$;
