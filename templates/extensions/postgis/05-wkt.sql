-- Reading and writing well-known text.

-- Reads the shape at `place`, which has its name unless `parent` implies one. A token is a name, EMPTY, a
-- parenthesis, a comma, or a run of vertices.
CREATE FUNCTION pgkit.read_wkt_shape(tokens text[], parent int, axes int, INOUT place int, OUT wkb bytea)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  kind int := array_position(upper(pgkit.shape_names()::text COLLATE "C")::text[], rtrim(tokens[place], 'ZM ')) - 1;
  members bytea[] := '{}';
  member record;
  vertex text;
BEGIN
  IF kind IS NULL THEN
    kind := (pgkit.member_kinds(parent))[1];
  ELSIF kind = ANY ((pgkit.member_kinds(parent))[2:]) OR kind = 2 AND parent IN (9, 10, 11) OR kind = 3 AND parent = 12
  THEN
    place := place + 1;
  ELSE
    RETURN;
  END IF;
  IF kind = 0 THEN RETURN; END IF;
  IF tokens[place] = 'EMPTY' AND parent NOT IN (3, 17) THEN
    wkb := pgkit.wkb_empty(kind, axes, 0);
  ELSIF tokens[place] IS DISTINCT FROM '(' THEN
    RETURN;
  ELSIF kind IN (1, 2, 8) THEN
    place := place + 2;
    IF tokens[place] = ')' AND (kind <> 1 OR strpos(tokens[place - 1], ',') = 0) THEN
      wkb := pgkit.wkb_of_numbers(kind, axes, 0, pgkit.read_wkt_vertices(tokens[place - 1], axes));
    END IF;
  ELSE
    LOOP
      place := place + 1;
      IF kind = 4 AND tokens[place] NOT IN ('(', 'EMPTY') THEN
        FOREACH vertex IN ARRAY string_to_array(tokens[place], ',') LOOP
          members := members || pgkit.wkb_of_numbers(1, axes, 0, pgkit.read_wkt_vertices(vertex, axes));
        END LOOP;
        place := place + 1;
      ELSE
        member := pgkit.read_wkt_shape(tokens, kind, axes, place);
        IF member.wkb IS NULL THEN RETURN; END IF;
        members := members || member.wkb;
        place := member.place;
      END IF;
      EXIT WHEN tokens[place] IS DISTINCT FROM ',';
    END LOOP;
    IF tokens[place] = ')' THEN
      wkb := pgkit.wkb_of_members(kind, axes, 0, members);
    END IF;
  END IF;
  place := place + 1;
END $$;

CREATE FUNCTION pgkit.read_wkt_vertices(vertices text, axes int) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  number constant text := '(?:-?(?:[0-9]+\.?|[0-9]*\.?[0-9]+(?:E[-+]?[0-9]+)?)|NAN)';
  vertex text := number || repeat(' ' || number, pgkit.axes_width(axes) - 1);
BEGIN
  IF vertices !~ ('^' || vertex || '(?:,' || vertex || ')*$') THEN RETURN NULL; END IF;
  RETURN string_to_array(replace(vertices, ',', ' '), ' ')::float8[];
END $$;

CREATE FUNCTION pgkit.read_wkt(value text, quietly boolean DEFAULT false) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  wkt text := btrim(translate(upper(value COLLATE "C"), E'\t\n\r', '   '));
  srid int := 0;
  tokens text[];
  token text;
  tag text;
  axes int;
  width int;
  has_bare_empty boolean := false;
  shape record;
BEGIN
  IF wkt ~ '^SRID=-?[0-9]{1,9} *;' THEN
    srid := substr(split_part(wkt, ';', 1), 6);
    wkt := ltrim(substr(wkt, strpos(wkt, ';') + 1));
  END IF;
  WHILE strpos(wkt, '  ') > 0 LOOP wkt := replace(wkt, '  ', ' '); END LOOP;
  -- Line breaks come between the tokens. A comma is one unless it has a vertex on each side.
  wkt := replace(replace(replace(replace(wkt, ' ,', ','), ', ', ','), 'EMPTY', E'\nEMPTY\n'), '(', E'\n(\n');
  wkt := replace(replace(replace(wkt, ')', E'\n)\n'), E' \n', E'\n'), E'\n ', E'\n');
  wkt := replace(replace(wkt, E'\n,', E'\n,\n'), E',\n', E'\n,\n');
  tokens := array_remove(string_to_array(wkt, E'\n'), '');
  FOR i IN 1 .. cardinality(tokens) LOOP
    token := tokens[i];
    CONTINUE WHEN token IN ('(', ')', ',', 'EMPTY');
    IF ascii(token) < 65 OR starts_with(token, 'NAN') THEN
      width := coalesce(width, cardinality(string_to_array(split_part(token, ',', 1), ' ')));
      CONTINUE;
    END IF;
    tag := ltrim(substr(token, length(rtrim(token, 'ZM ')) + 1));
    has_bare_empty := has_bare_empty OR tag = '' AND tokens[i + 1] = 'EMPTY';
    CONTINUE WHEN tag = '';
    IF tag NOT IN ('Z', 'M', 'ZM') THEN RETURN pgkit.unreadable(quietly, 'parse error - invalid geometry'); END IF;
    IF axes <> array_position('{Z,M,ZM}', tag) THEN
      RETURN pgkit.unreadable(quietly, 'can not mix dimensionality in a geometry');
    END IF;
    axes := array_position('{Z,M,ZM}', tag);
  END LOOP;
  IF axes IS NULL AND width > 2 AND has_bare_empty THEN
    RETURN pgkit.unreadable(quietly, 'can not mix dimensionality in a geometry');
  END IF;
  shape := pgkit.read_wkt_shape(tokens, 7, coalesce(axes, CASE width WHEN 3 THEN 1 WHEN 4 THEN 3 ELSE 0 END), 1);
  IF shape.wkb IS NULL OR shape.place <= cardinality(tokens) THEN
    RETURN pgkit.unreadable(quietly, format('parse error - invalid geometry: "%s"', left(value, 60)));
  END IF;
  RETURN pgkit.wkb_with_srid(CASE WHEN quietly THEN shape.wkb ELSE pgkit.checked_wkb(shape.wkb) END, srid);
END $$;

CREATE FUNCTION pgkit.round_half_even(number numeric, digits int) RETURNS numeric IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN abs(number - trunc(number, digits)) * trunc(10::numeric ^ digits) = 0.5
  AND trunc(number * trunc(10::numeric ^ digits)) % 2 = 0 THEN trunc(number, digits) ELSE round(number, digits) END;

-- The shortest digits that identify a number, cut to `digits` decimals. The caller sets extra_float_digits.
CREATE FUNCTION pgkit.coordinate_text(number float8, digits int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  shortest text := number::text;
  shorter text;
BEGIN
  IF number = 0 THEN RETURN '0'; END IF;
  IF strpos(shortest, 'e') = 0 AND length(split_part(shortest, '.', 2)) <= digits OR number - number <> 0 THEN
    RETURN shortest;
  END IF;
  digits := least(greatest(digits, 0), 30);
  IF abs(number) > 1e-8 AND abs(number) < 1e15 THEN
    RETURN trim_scale(pgkit.round_half_even(shortest::numeric, digits))::text;
  END IF;
  -- PostgreSQL passes over digits that lie just halfway to the next float, and PostGIS takes them.
  FOR places IN REVERSE 15 .. 14 LOOP
    shorter := round(split_part(shortest, 'e', 1)::numeric, places)::text || 'e' || split_part(shortest, 'e', 2);
    IF abs(number) < 1e300 AND shorter::float8 = number THEN shortest := shorter; END IF;
  END LOOP;
  RETURN trim_scale(pgkit.round_half_even(split_part(shortest, 'e', 1)::numeric, digits))::text
    || CASE WHEN abs(number) > 1 THEN 'e+' ELSE 'e' END || split_part(shortest, 'e', 2)::int::text;
END $$;

-- The first `shown` numbers of each vertex.
CREATE FUNCTION pgkit.vertices_text(numbers float8[], width int, shown int, digits int, gap text, between_vertices text)
RETURNS text LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
DECLARE
  parts text[] := '{}';
BEGIN
  FOR i IN 0 .. cardinality(numbers) - 1 LOOP
    CONTINUE WHEN i % width >= shown;
    parts := parts || (CASE WHEN i = 0 THEN '' WHEN i % width = 0 THEN between_vertices ELSE gap END
      || pgkit.coordinate_text(numbers[i + 1], digits));
  END LOOP;
  RETURN array_to_string(parts, '');
END $$;

CREATE FUNCTION pgkit.write_wkt(wkb bytea, digits int, is_iso boolean, parent int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  kind int := pgkit.wkb_kind(wkb);
  axes int := pgkit.wkb_axes(wkb);
  name text := '';
  parts text[] := '{}';
  member bytea;
  body text;
BEGIN
  IF kind <> (pgkit.member_kinds(parent))[1] THEN
    name := upper(pgkit.shape_name(wkb) COLLATE "C")
      || CASE WHEN is_iso THEN ('{""," Z "," M "," ZM "}'::text[])[axes + 1] WHEN axes = 2 THEN 'M' ELSE '' END;
  END IF;
  IF kind IN (1, 2, 8) THEN
    body := pgkit.vertices_text(pgkit.wkb_numbers(wkb), pgkit.axes_width(axes), 4, digits, ' ', ',');
  ELSE
    FOREACH member IN ARRAY pgkit.wkb_members(wkb) LOOP
      parts := parts || pgkit.write_wkt(member, digits, is_iso, kind);
    END LOOP;
    body := array_to_string(parts, ',');
  END IF;
  IF body = '' THEN RETURN ltrim(rtrim(name) || ' EMPTY'); END IF;
  RETURN CASE WHEN parent = 4 AND NOT is_iso THEN body ELSE name || '(' || body || ')' END;
END $$;

CREATE FUNCTION pgkit.write_ewkt(wkb bytea, digits int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN coalesce('SRID=' || nullif(pgkit.wkb_srid(wkb), 0)::text || ';', '') || pgkit.write_wkt(wkb, digits, false, 7);
END $$;
