-- Reading and writing GeoJSON.

-- PostGIS refuses some of these, and makes zeros or empty shapes of others.
CREATE FUNCTION pgkit.misnested(quietly boolean) RETURNS bytea LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
  IF NOT quietly THEN PERFORM pgkit.needs_postgis('GeoJSON that is nested wrongly'); END IF;
  RETURN NULL;
END $$;

CREATE FUNCTION pgkit.read_geojson_coordinates(kind int, axes int, coordinates jsonb, quietly boolean) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  numbers float8[] := '{}';
  members bytea[] := '{}';
  item jsonb;
BEGIN
  IF jsonb_typeof(coordinates) <> 'array' THEN RETURN pgkit.misnested(quietly); END IF;
  IF kind = 1 THEN coordinates := jsonb_build_array(coordinates); END IF;
  FOR i IN 0 .. jsonb_array_length(coordinates) - 1 LOOP
    item := coordinates -> i;
    IF kind > 2 THEN
      EXIT WHEN kind = 3 AND i = 0 AND item = '[]';
      CONTINUE WHEN kind = 3 AND item = '[]';
      members := members || pgkit.read_geojson_coordinates((pgkit.member_kinds(kind))[1], axes, item, quietly);
    ELSIF jsonb_typeof(item) <> 'array' THEN
      RETURN pgkit.unreadable(quietly, 'The ''coordinates'' in GeoJSON are not sufficiently nested');
    ELSIF item <> '[]' THEN
      IF jsonb_array_length(item) < 2 THEN RETURN pgkit.unreadable(quietly, 'Too few ordinates in GeoJSON'); END IF;
      FOR axis IN 0 .. 1 + axes LOOP
        IF jsonb_typeof(item -> axis) IN ('array', 'object', 'boolean')
           OR quietly AND item ->> axis !~ '^-?[0-9]+(\.[0-9]+)?$' THEN
          RETURN pgkit.misnested(quietly);
        END IF;
        numbers := numbers || coalesce((item ->> axis)::float8, 0);
      END LOOP;
    END IF;
  END LOOP;
  RETURN CASE WHEN kind > 2 THEN pgkit.wkb_of_members(kind, axes, 0, members)
    ELSE pgkit.wkb_of_numbers(kind, axes, 0, numbers) END;
END $$;

-- PostGIS ignores the case of keys.
CREATE FUNCTION pgkit.geojson_field(object jsonb, name text) RETURNS jsonb
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF object ? name OR jsonb_typeof(object) <> 'object' THEN RETURN object -> name; END IF;
  IF name = 'crs' AND object - '{type,coordinates}'::text[] = '{}' THEN RETURN NULL; END IF;
  RETURN (SELECT value FROM jsonb_each(object) WHERE lower(key COLLATE "C") = name LIMIT 1);
END $$;

CREATE FUNCTION pgkit.read_geojson_shape(object jsonb, axes int, quietly boolean) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  kind int := array_position(lower((pgkit.shape_names())[2:8]::text COLLATE "C")::text[],
                             lower(pgkit.geojson_field(object, 'type') #>> '{}' COLLATE "C"));
  field text := CASE kind WHEN 7 THEN 'geometries' ELSE 'coordinates' END;
  content jsonb := pgkit.geojson_field(object, field);
  wkb bytea;
BEGIN
  IF kind IS NULL THEN RETURN pgkit.unreadable(quietly, 'invalid GeoJson representation'); END IF;
  IF jsonb_typeof(content) IS DISTINCT FROM 'array' THEN
    RETURN pgkit.unreadable(quietly, format('Unable to find %L in GeoJSON string', field));
  END IF;
  IF kind < 7 THEN
    wkb := pgkit.read_geojson_coordinates(kind, axes, content, quietly);
  ELSE
    wkb := pgkit.wkb_of_members(7, axes, 0,
      ARRAY(SELECT pgkit.read_geojson_shape(member, axes, quietly) FROM jsonb_array_elements(content) member));
  END IF;
  RETURN CASE WHEN kind > 3 AND axes = 0 AND pgkit.wkb_is_empty(wkb) THEN pgkit.wkb_empty(kind, 0, 0) ELSE wkb END;
END $$;

CREATE FUNCTION pgkit.read_geojson(object jsonb, default_srid int, quietly boolean) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  crs text := pgkit.geojson_field(object, 'crs') #>> '{properties,name}';
  -- One vertex with a height gives all of them one.
  has_z boolean := jsonb_path_exists(object - '{bbox,crs}'::text[],
    'strict $.** ? (exists (@.keyvalue())).keyvalue() ? (@.key like_regex "^coordinates$" flag "i")
       .value.** ? (@.type() == "array" && @.size() > 2 && @[0].type() != "array")');
BEGIN
  RETURN pgkit.wkb_with_srid(pgkit.read_geojson_shape(object, has_z::int, quietly),
    CASE WHEN crs IS NULL THEN default_srid ELSE pgkit.srid_of_crs(crs) END);
END $$;

CREATE FUNCTION pgkit.geojson_coordinates(wkb bytea, digits int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  parts text[] := '{}';
  member bytea;
  body text;
BEGIN
  IF pgkit.wkb_kind(wkb) <= 2 THEN
    body := pgkit.vertices_text(
      pgkit.wkb_numbers(wkb), pgkit.wkb_width(wkb), 2 + pgkit.wkb_axes(wkb) % 2, digits, ',', '],[');
    RETURN CASE WHEN pgkit.wkb_kind(wkb) = 1 OR body = '' THEN '[' || body || ']' ELSE '[[' || body || ']]' END;
  END IF;
  IF pgkit.wkb_is_empty(wkb) THEN RETURN '[]'; END IF;
  FOREACH member IN ARRAY pgkit.wkb_members(wkb) LOOP
    parts := parts || pgkit.geojson_coordinates(member, digits);
  END LOOP;
  RETURN '[' || array_to_string(parts, ',') || ']';
END $$;

-- `options` adds up 1 for a box, 2 for a short CRS, 4 for a long one, and 8 for a short one unless it is WGS 84.
CREATE FUNCTION pgkit.write_geojson(wkb bytea, digits int, options int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  srid int := pgkit.wkb_srid(wkb);
  head text := '{"type":"' || pgkit.shape_name(wkb) || '",';
  parts text[] := '{}';
  member bytea;
BEGIN
  IF pgkit.wkb_kind(wkb) > 7 THEN PERFORM pgkit.needs_postgis('GeoJSON of a ' || pgkit.shape_name(wkb)); END IF;
  IF srid > 0 AND (options & 6 <> 0 OR options & 8 <> 0 AND srid <> 4326) THEN
    head := head || '"crs":{"type":"name","properties":{"name":"' || CASE WHEN options & 4 = 0
      THEN pgkit.crs_of_srid(srid) ELSE 'urn:ogc:def:crs:' || replace(pgkit.crs_of_srid(srid), ':', '::') END || '"}},';
  END IF;
  IF options & 1 <> 0 AND NOT (pgkit.wkb_kind(wkb) = 7 AND pgkit.wkb_is_empty(wkb)) THEN
    head := head || '"bbox":[' || (
      SELECT string_agg(CASE WHEN bound < 0 THEN '-' ELSE '' END
        || pgkit.round_half_even(pgkit.exact_value(abs(bound)), greatest(digits, 0))::text, ',')
      FROM unnest(coalesce(pgkit.wkb_box(wkb), '{0,0,0,0,0,0}')) WITH ORDINALITY bounds (bound, place)
      WHERE place <= 6 AND (place % 3 <> 0 OR pgkit.wkb_axes(wkb) % 2 = 1)) || '],';
  END IF;
  IF pgkit.wkb_kind(wkb) < 7 THEN
    RETURN head || '"coordinates":' || pgkit.geojson_coordinates(wkb, digits) || '}';
  END IF;
  IF NOT pgkit.wkb_is_empty(wkb) THEN
    FOREACH member IN ARRAY pgkit.wkb_members(wkb) LOOP
      IF pgkit.wkb_kind(member) = 7 THEN
        RAISE internal_error USING MESSAGE = 'GeoJson: geometry not supported.';
      END IF;
      parts := parts || pgkit.write_geojson(member, digits, 0);
    END LOOP;
  END IF;
  RETURN head || '"geometries":[' || array_to_string(parts, ',') || ']}';
END $$;

-- The name of a row's first geometry or geography, from the row's binary form: a count, and then each column's type,
-- length and bytes.
CREATE FUNCTION pgkit.first_shape_column(fields json, row_bytes bytea) RETURNS text
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
  place int := 5;
  name text;
  head bigint;
BEGIN
  FOR name IN SELECT json_object_keys(fields) LOOP
    head := ('x' || encode(substr(row_bytes, place, 8), 'hex'))::bit(64)::bigint;
    IF EXISTS (SELECT FROM pg_catalog.pg_type
               WHERE oid = (head >> 32)::int::oid AND typname IN ('geometry', 'geography')) THEN
      RETURN name;
    END IF;
    place := place + 8 + greatest(head::bit(32)::int, 0);
  END LOOP;
  RETURN '';
END $$;

-- PL/pgSQL cannot ask for the types of an anonymous row's columns, so the geometry is known by its JSON. That is
-- rounded, and the row's text has the exact value.
CREATE FUNCTION pgkit.write_feature(fields json, row_text text, geometry_column text, digits int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  field record;
  shape text;
  properties text[] := '{}';
BEGIN
  FOR field IN SELECT key, value::text FROM json_each(fields) LOOP
    IF shape IS NULL AND geometry_column IN ('', field.key)
       AND field.value ~ '^(?:\{"type":"\w+","(?:crs|coordinates|geometries)":|"010[1-7]0000[2A6E]0[0-9A-F]{16,}"$)'
    THEN
      shape := pgkit.write_geojson(coalesce(
        (SELECT wkb FROM unnest(string_to_array(btrim(row_text, '()'), ',')) part,
           pgkit.read_wkb(decode(substring(part FROM '^01(?:[0-9A-F]{2})+$'), 'hex')) wkb
         WHERE pgkit.write_geojson(pgkit.of_kind(wkb, 1, 2, 3, 4, 5, 6, 7), 15, 2) = field.value LIMIT 1),
        pgkit.shape_of_text(btrim(field.value, '"'))), digits, 8);
    ELSIF field.key = geometry_column AND field.value = 'null' THEN
      shape := '{"type": null}';
    ELSE
      properties := properties || (to_json(field.key)::text || ': ' || field.value);
    END IF;
  END LOOP;
  IF shape IS NULL THEN PERFORM pgkit.needs_postgis('st_asgeojson of a row in which no geometry is found'); END IF;
  RETURN format('{"type": "Feature", "geometry": %s, "properties": {%s}}', shape, array_to_string(properties, ', '));
END $$;
