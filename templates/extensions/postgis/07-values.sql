-- From a value's text to EWKB. Stored values are read as leniently as input, because the stand-in of version 0.1.0
-- stored WKT, GeoJSON and any dialect of WKB as they came, and geographies without an SRID.

CREATE FUNCTION pgkit.shape_of_text(value text, quietly boolean DEFAULT false) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  wkb bytea;
BEGIN
  IF starts_with(value, '0') THEN
    wkb := decode(value, 'hex');
    -- Most values are points with an SRID.
    IF length(wkb) = 25 AND starts_with(value, '0101000020') AND pgkit.int_at(wkb, 5) BETWEEN 1 AND 999999 THEN
      RETURN wkb;
    END IF;
    wkb := pgkit.read_wkb(wkb);
    RETURN coalesce(wkb, pgkit.unreadable(quietly OR wkb IS NOT NULL, 'invalid WKB structure: ' || left(value, 60)));
  END IF;
  IF value ~* '^srid=-?[0-9]{1,9};0' THEN
    RETURN pgkit.wkb_with_srid(pgkit.shape_of_text(substr(value, strpos(value, ';') + 1), quietly),
      substr(split_part(value, ';', 1), 6)::int);
  END IF;
  -- A number beyond the range of floats.
  IF quietly AND value ~* 'e[-+]?0*(?:[3-9]|[1-9][0-9])[0-9]{2}|[0-9]{40}' THEN RETURN NULL; END IF;
  IF value !~ '^\s*\{' THEN RETURN pgkit.read_wkt(value, quietly); END IF;
  IF quietly THEN
    -- Only 0.1.0 stored GeoJSON, and it ran on PostgreSQL 18, which has this function.
    IF NOT pg_input_is_valid(value, 'jsonb') THEN RETURN NULL; END IF;
  END IF;
  RETURN pgkit.read_geojson(value::jsonb, 0, quietly);
END $$;

-- A geography is in WGS 84 unless it says otherwise, and its coordinates are wrapped into the range of degrees.
CREATE FUNCTION pgkit.on_globe(wkb bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF pgkit.wkb_srid(wkb) = 0 THEN wkb := pgkit.wkb_with_srid(wkb, 4326); END IF;
  IF pgkit.is_in_degrees(wkb) THEN RETURN wkb; END IF;
  RETURN pgkit.wkb_mapped(wkb, pgkit.wkb_axes(wkb), 'wrap', '{}');
END $$;

CREATE FUNCTION pgkit.is_in_degrees(wkb bytea) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  member bytea;
BEGIN
  IF pgkit.wkb_kind(wkb) = 1 THEN
    RETURN abs(pgkit.float_at(wkb, 9)) <= 180 AND abs(pgkit.float_at(wkb, 17)) <= 90;
  END IF;
  IF pgkit.wkb_kind(wkb) IN (2, 8) THEN
    FOR place IN 13 .. length(wkb) - 16 BY 8 * pgkit.wkb_width(wkb) LOOP
      IF abs(pgkit.float_at(wkb, place)) > 180 OR abs(pgkit.float_at(wkb, place + 8)) > 90 THEN RETURN false; END IF;
    END LOOP;
    RETURN true;
  END IF;
  FOREACH member IN ARRAY pgkit.wkb_members(wkb) LOOP
    IF NOT pgkit.is_in_degrees(member) THEN RETURN false; END IF;
  END LOOP;
  RETURN true;
END $$;

-- No one arc joins antipodes. PostGIS notices when it makes a shape's box, which a line of two points does not get.
CREATE FUNCTION pgkit.has_antipodal_edge(wkb bytea) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  leaves bytea[] := pgkit.wkb_leaves(wkb);
  size int := 8 * pgkit.wkb_width(wkb);
  leaf bytea;
  path bytea;
BEGIN
  IF pgkit.wkb_kind(wkb) IN (2, 5) AND cardinality(leaves) = 1 AND pgkit.wkb_count(leaves[1]) = 2 THEN
    RETURN false;
  END IF;
  FOREACH leaf IN ARRAY leaves LOOP
    FOREACH path IN ARRAY pgkit.leaf_paths(leaf) LOOP
      FOR place IN 13 .. length(path) - 2 * size BY size LOOP
        CONTINUE WHEN pgkit.float_at(path, place + 8) <> -pgkit.float_at(path, place + size + 8);
        IF abs(pgkit.float_at(path, place + 8)) = 90
           OR abs(pgkit.float_at(path, place) - pgkit.float_at(path, place + size)) = 180 THEN
          RETURN true;
        END IF;
      END LOOP;
    END LOOP;
  END LOOP;
  RETURN false;
END $$;

CREATE FUNCTION pgkit.checked_geography(wkb bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  srid int := pgkit.wkb_srid(wkb);
BEGIN
  -- EPSG gives these ranges to projections. The stand-in knows nothing of other numbers, and carries them.
  IF srid BETWEEN 2000 AND 3818 OR srid BETWEEN 20000 AND 32766 OR srid IN (3857, 900913) THEN
    RAISE invalid_parameter_value USING MESSAGE = 'Only lon/lat coordinate systems are supported in geography.';
  ELSIF pgkit.wkb_kind(wkb) > 7 THEN
    RAISE invalid_parameter_value USING MESSAGE = 'Geography type does not support ' || pgkit.shape_name(wkb);
  END IF;
  wkb := pgkit.on_globe(wkb);
  IF pgkit.wkb_kind(wkb) NOT IN (1, 4) AND pgkit.has_antipodal_edge(wkb) THEN
    RAISE invalid_parameter_value USING MESSAGE = 'Antipodal (180 degrees long) edge detected!';
  END IF;
  RETURN wkb;
END $$;

CREATE FUNCTION pgkit.text_to_store(value text, modifier int, is_geography boolean) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  wkb bytea;
BEGIN
  -- What most dumps hold: a point in WGS 84, for a column that takes one.
  IF octet_length(value) = 50 AND starts_with(value, '0101000020E6100000')
     AND modifier IN (-1, 0, 4, 128 * 4326, 128 * 4326 + 4) THEN
    wkb := decode(value, 'hex');
    IF length(wkb) = 25 AND (NOT is_geography OR pgkit.is_in_degrees(wkb)) THEN RETURN upper(value COLLATE "C"); END IF;
  END IF;
  wkb := pgkit.shape_of_text(value);
  IF is_geography THEN wkb := pgkit.checked_geography(wkb); END IF;
  RETURN pgkit.hex_of(pgkit.fit_modifier(wkb, modifier));
END $$;

-- What a value is sorted and hashed by. Text that 0.1.0 should have refused equals only itself. No error may be caught
-- here: that would release the locks of the index that is comparing.
CREATE FUNCTION pgkit.shape_key(value text, is_geography boolean) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  wkb bytea := pgkit.shape_of_text(value, true);
BEGIN
  RETURN coalesce(CASE WHEN is_geography THEN pgkit.on_globe(wkb) ELSE wkb END, convert_to(value, 'UTF8'));
END $$;

CREATE FUNCTION pgkit.changed_vertex(x float8, y float8, z float8, change text, given float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  radius constant float8 := 6378137;
BEGIN
  CASE change
  WHEN 'keep' THEN RETURN ARRAY[x, y, coalesce(z, given[1])];
  WHEN 'flip' THEN RETURN ARRAY[y, x, z];
  WHEN 'move' THEN RETURN ARRAY[x + given[1], y + given[2], z + given[3]];
  WHEN 'wrap' THEN
    -- What rounding has pushed over the edge is put back on it.
    IF abs(x) > 180 AND abs(x) - 180 <= 1e-10 THEN x := 180 * sign(x); END IF;
    IF abs(y) > 90 AND abs(y) - 90 <= 1e-10 THEN y := 90 * sign(y); END IF;
    IF abs(x) <= 180 AND abs(y) <= 90 OR x = 'NaN' OR y = 'NaN' THEN RETURN ARRAY[x, y, z]; END IF;
    IF abs(x) > 360 THEN x := pgkit.less_whole_turns(x); END IF;
    IF abs(x) > 180 THEN x := x - 360 * sign(x); END IF;
    IF abs(y) > 360 THEN y := pgkit.less_whole_turns(y); END IF;
    IF abs(y) > 180 THEN y := 180 * sign(y) - y; END IF;
    IF abs(y) > 90 THEN y := 180 * sign(y) - y; END IF;
    RETURN ARRAY[CASE x WHEN -180 THEN 180 ELSE x END, y, z];
  WHEN 'to mercator' THEN
    IF abs(y) > 90 OR abs(radians(x)) > 10 THEN
      RAISE internal_error USING MESSAGE = 'transform: latitude or longitude exceeded limits';
    END IF;
    RETURN ARRAY[radius * pgkit.wrapped_radians(radians(x)), radius * asinh(tan(radians(y))), z];
  WHEN 'from mercator' THEN
    RETURN ARRAY[degrees(pgkit.wrapped_radians(x / radius)), degrees(atan(sinh(y / radius))), z];
  END CASE;
END $$;

-- C's remainder(angle, 360), which is exact and keeps the sign of a zero.
CREATE FUNCTION pgkit.less_whole_turns(angle float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  rest float8 := pgkit.exact_value(abs(angle)) % 720;
BEGIN
  RETURN sign(angle) * (rest - 360 * round(rest / 360));
END $$;

CREATE FUNCTION pgkit.wrapped_radians(angle float8) RETURNS float8 IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(angle) < pi() + 1e-12 THEN angle ELSE angle - 2 * pi() * floor((angle + pi()) / (2 * pi())) END;

CREATE FUNCTION pgkit.transformed(wkb bytea, srid int) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  source int := pgkit.wkb_srid(wkb);
BEGIN
  IF srid <= 0 THEN
    RAISE internal_error USING MESSAGE = format('ST_Transform: %s is an invalid target SRID', srid);
  END IF;
  IF source = 0 THEN RAISE internal_error USING MESSAGE = 'ST_Transform: Input geometry has unknown (0) SRID'; END IF;
  IF source = srid THEN RETURN wkb; END IF;
  IF (source, srid) NOT IN ((4326, 3857), (3857, 4326), (4326, 900913), (900913, 4326)) THEN
    PERFORM pgkit.needs_postgis(format('st_transform from SRID %s to %s', source, srid));
  END IF;
  RETURN pgkit.wkb_with_srid(pgkit.wkb_mapped(
    wkb, pgkit.wkb_axes(wkb), CASE source WHEN 4326 THEN 'to mercator' ELSE 'from mercator' END, '{}'), srid);
END $$;
