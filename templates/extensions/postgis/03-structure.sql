-- Taking a shape apart and putting one together. A kind is a code in WKB; see shape_names.
-- Kinds 1, 2 and 8 hold vertices, 3 and 17 hold rings, and the others hold shapes.

-- The kinds that a kind may hold. The first is written without its name in WKT.
CREATE FUNCTION pgkit.member_kinds(kind int) RETURNS int[] IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN kind IN (3, 5, 17) THEN '{2}'::int[] WHEN kind = 4 THEN '{1}' WHEN kind IN (6, 15) THEN '{3}'
  WHEN kind = 9 THEN '{2,8}' WHEN kind IN (10, 11) THEN '{2,8,9}' WHEN kind = 12 THEN '{3,10}'
  WHEN kind = 16 THEN '{17}' ELSE '{0,1,2,3,4,5,6,7,8,9,10,11,12,15,16,17}' END;

-- The coordinates of a point or a line, one vertex after the other. An empty point has NaN for them.
CREATE FUNCTION pgkit.wkb_numbers(wkb bytea) RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  start int := pgkit.wkb_start(wkb) + CASE pgkit.wkb_kind(wkb) WHEN 1 THEN 0 ELSE 4 END;
  numbers float8[] := '{}';
BEGIN
  FOR place IN start .. length(wkb) - 8 BY 8 LOOP numbers := numbers || pgkit.float_at(wkb, place); END LOOP;
  IF pgkit.wkb_kind(wkb) = 1 AND numbers[1] = 'NaN' AND numbers[2] = 'NaN' THEN RETURN '{}'; END IF;
  RETURN numbers;
END $$;

CREATE FUNCTION pgkit.wkb_of_numbers(kind int, axes int, srid int, numbers float8[]) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  parts bytea[] := ARRAY[pgkit.wkb_head(kind, axes, srid)];
  number float8;
BEGIN
  IF kind <> 1 THEN
    parts := parts || pgkit.int_bytes(cardinality(numbers) / pgkit.axes_width(axes));
  ELSIF cardinality(numbers) = 0 THEN
    numbers := array_fill('NaN'::float8, ARRAY[pgkit.axes_width(axes)]);
  END IF;
  FOREACH number IN ARRAY numbers LOOP parts := parts || pgkit.long_bytes(pgkit.bits_of_float(number)); END LOOP;
  RETURN pgkit.joined_bytes(parts);
END $$;

CREATE FUNCTION pgkit.wkb_point(x float8, y float8, srid int) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN pgkit.wkb_head(1, 0, srid)
    || pgkit.long_bytes(pgkit.bits_of_float(x)) || pgkit.long_bytes(pgkit.bits_of_float(y));
END $$;

CREATE FUNCTION pgkit.wkb_empty(kind int, axes int, srid int) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.wkb_of_numbers(kind, axes, srid, '{}');

-- Where the member that begins at `place` ends.
CREATE FUNCTION pgkit.member_end(wkb bytea, place int, vertex_size int) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  kind int := get_byte(wkb, place + 1);
  count int := pgkit.int_at(wkb, place + 5);
BEGIN
  IF kind = 1 THEN RETURN place + 5 + vertex_size; END IF;
  place := place + 9;
  IF kind IN (2, 8) THEN RETURN place + count * vertex_size; END IF;
  FOR member IN 1 .. count LOOP
    place := CASE WHEN kind IN (3, 17) THEN place + 4 + pgkit.int_at(wkb, place) * vertex_size
      ELSE pgkit.member_end(wkb, place, vertex_size) END;
  END LOOP;
  RETURN place;
END $$;

-- The members of a collection, or the rings of a polygon as lines. Each has the SRID of the whole.
CREATE FUNCTION pgkit.wkb_members(wkb bytea) RETURNS bytea[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  vertex_size int := 8 * pgkit.wkb_width(wkb);
  head bytea := substr(wkb, 1, pgkit.wkb_start(wkb));
  place int := length(head) + 4;
  finish int;
  members bytea[] := '{}';
BEGIN
  FOR member IN 1 .. pgkit.wkb_count(wkb) LOOP
    IF pgkit.wkb_kind(wkb) IN (3, 17) THEN
      finish := place + 4 + pgkit.int_at(wkb, place) * vertex_size;
      members := members || (set_byte(head, 1, 2) || substr(wkb, place + 1, finish - place));
    ELSE
      finish := pgkit.member_end(wkb, place, vertex_size);
      members := members || (set_byte(head, 1, get_byte(wkb, place + 1)) || substr(wkb, place + 6, finish - place - 5));
    END IF;
    place := finish;
  END LOOP;
  RETURN members;
END $$;

CREATE FUNCTION pgkit.wkb_of_members(kind int, axes int, srid int, members bytea[]) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  parts bytea[] := ARRAY[pgkit.wkb_head(kind, axes, srid), pgkit.int_bytes(cardinality(members))];
  member bytea;
BEGIN
  FOREACH member IN ARRAY members LOOP
    IF member IS NULL THEN RETURN NULL; END IF;
    IF pgkit.wkb_axes(member) <> axes THEN
      RAISE internal_error USING MESSAGE = 'can not mix dimensionality in a geometry';
    END IF;
    parts := parts || CASE WHEN kind IN (3, 17) THEN substr(member, pgkit.wkb_start(member) + 1)
      ELSE pgkit.wkb_with_srid(member, 0) END;
  END LOOP;
  RETURN pgkit.joined_bytes(parts);
END $$;

CREATE FUNCTION pgkit.wkb_is_empty(wkb bytea) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  member bytea;
BEGIN
  IF pgkit.wkb_kind(wkb) = 1 THEN RETURN cardinality(pgkit.wkb_numbers(wkb)) = 0; END IF;
  IF pgkit.wkb_kind(wkb) IN (2, 8) THEN RETURN pgkit.wkb_count(wkb) = 0; END IF;
  FOREACH member IN ARRAY pgkit.wkb_members(wkb) LOOP
    IF NOT pgkit.wkb_is_empty(member) THEN RETURN false; END IF;
  END LOOP;
  RETURN true;
END $$;

-- The points, lines and polygons in a shape that are not empty. All computation starts here, so it refuses curves.
CREATE FUNCTION pgkit.wkb_leaves(wkb bytea) RETURNS bytea[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  leaves bytea[] := '{}';
  member bytea;
  leaf bytea;
BEGIN
  IF pgkit.wkb_kind(wkb) > 7 THEN PERFORM pgkit.needs_postgis('computing with a ' || pgkit.shape_name(wkb)); END IF;
  IF pgkit.wkb_kind(wkb) <= 3 THEN RETURN CASE WHEN pgkit.wkb_is_empty(wkb) THEN leaves ELSE ARRAY[wkb] END; END IF;
  FOREACH member IN ARRAY pgkit.wkb_members(wkb) LOOP
    FOREACH leaf IN ARRAY pgkit.wkb_leaves(member) LOOP leaves := leaves || leaf; END LOOP;
  END LOOP;
  RETURN leaves;
END $$;

CREATE FUNCTION pgkit.leaf_paths(leaf bytea) RETURNS bytea[] IMMUTABLE PARALLEL SAFE
RETURN CASE pgkit.wkb_kind(leaf) WHEN 3 THEN pgkit.wkb_members(leaf) ELSE ARRAY[leaf] END;

-- The x and y of each vertex of a point or a line.
CREATE FUNCTION pgkit.wkb_xy(wkb bytea) RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  numbers float8[] := pgkit.wkb_numbers(wkb);
  xy float8[] := '{}';
BEGIN
  IF pgkit.wkb_axes(wkb) = 0 THEN RETURN numbers; END IF;
  FOR i IN 1 .. cardinality(numbers) BY pgkit.wkb_width(wkb) LOOP
    xy := xy || numbers[i];
    xy := xy || numbers[i + 1];
  END LOOP;
  RETURN xy;
END $$;

-- Whether a line ends where it began, going by the first `width` numbers of a vertex.
CREATE FUNCTION pgkit.line_is_closed(line bytea, width int) RETURNS boolean IMMUTABLE PARALLEL SAFE
RETURN pgkit.wkb_count(line) > 0 AND substr(line, pgkit.wkb_start(line) + 5, 8 * width)
  = substr(line, length(line) - 8 * pgkit.wkb_width(line) + 1, 8 * width);

-- Gives each vertex to `change` (see changed_vertex), and keeps the `axes` of the result.
CREATE FUNCTION pgkit.wkb_mapped(wkb bytea, axes int, change text, given float8[]) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  old_axes int := pgkit.wkb_axes(wkb);
  width int := pgkit.wkb_width(wkb);
  old float8[];
  new float8[] := '{}';
  vertex float8[];
  members bytea[];
BEGIN
  IF pgkit.wkb_kind(wkb) NOT IN (1, 2, 8) THEN
    members := CASE WHEN change = 'keep' AND pgkit.wkb_is_empty(wkb) THEN '{}' ELSE pgkit.wkb_members(wkb) END;
    FOR i IN 1 .. cardinality(members) LOOP members[i] := pgkit.wkb_mapped(members[i], axes, change, given); END LOOP;
    RETURN pgkit.wkb_of_members(pgkit.wkb_kind(wkb), axes, pgkit.wkb_srid(wkb), members);
  END IF;
  old := pgkit.wkb_numbers(wkb);
  FOR i IN 1 .. cardinality(old) BY width LOOP
    vertex := pgkit.changed_vertex(old[i], old[i + 1], CASE WHEN old_axes % 2 = 1 THEN old[i + 2] END, change, given);
    new := new || vertex[1];
    new := new || vertex[2];
    IF axes % 2 = 1 THEN new := new || vertex[3]; END IF;
    IF axes >= 2 THEN new := new || old[i + width - 1]; END IF;
  END LOOP;
  RETURN pgkit.wkb_of_numbers(pgkit.wkb_kind(wkb), axes, pgkit.wkb_srid(wkb), new);
END $$;
