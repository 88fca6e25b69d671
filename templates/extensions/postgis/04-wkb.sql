-- Reading and writing well-known binary.

-- Little-endian EWKB from WKB of any dialect and byte order, or NULL if it is malformed. It looks at no coordinate,
-- and gives back the very bytes of a dump.
CREATE FUNCTION pgkit.read_wkb(bytes bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  place int := 0;
  parts bytea[] := '{}';
  is_same boolean := true;
  -- The shapes that are open, and how many members or rings each still expects.
  kinds int[] := '{7}';
  expected int[] := '{1}';
  depth int := 1;
  is_little boolean;
  flags int;
  kind int;
  axes int;
  all_axes int;
  srid int;
  count int;
  size bigint;
  head bytea;
BEGIN
  WHILE depth > 0 LOOP
    expected[depth] := expected[depth] - 1;
    IF kinds[depth] IN (3, 17) THEN
      kind := 2;
    ELSE
      IF place + 9 > length(bytes) OR get_byte(bytes, place) > 1 OR depth > 200 THEN RETURN NULL; END IF;
      is_little := get_byte(bytes, place) = 1;
      flags := pgkit.ordered_int_at(bytes, place + 1, is_little);
      kind := (flags & 268435455) % 1000;
      axes := (flags >> 31 & 1) | (flags >> 29 & 2) | ((flags & 268435455) / 1000);
      all_axes := coalesce(all_axes, axes);
      IF kind = 0 OR axes > 3 OR axes <> all_axes OR kind <> ALL (pgkit.member_kinds(kinds[depth])) THEN
        RETURN NULL;
      END IF;
      size := 5 + (flags >> 27 & 4);
      srid := CASE WHEN size = 9 AND depth = 1 THEN pgkit.ordered_int_at(bytes, place + 5, is_little) ELSE 0 END;
      head := pgkit.wkb_head(kind, axes, srid);
      is_same := is_same AND head = substr(bytes, place + 1, size::int);
      parts := parts || head;
      place := place + size;
    END IF;
    count := 1;
    IF kind <> 1 THEN
      IF place + 4 > length(bytes) THEN RETURN NULL; END IF;
      count := pgkit.ordered_int_at(bytes, place, is_little);
      IF count < 0 THEN RETURN NULL; END IF;
      parts := parts || pgkit.int_bytes(count);
      place := place + 4;
    END IF;
    IF kind IN (1, 2, 8) THEN
      size := 8::bigint * count * pgkit.axes_width(axes);
      IF place + size > length(bytes) THEN RETURN NULL; END IF;
      parts := parts || CASE WHEN is_little THEN substr(bytes, place + 1, size::int)
        ELSE pgkit.swapped_floats(substr(bytes, place + 1, size::int)) END;
      place := place + size;
    ELSE
      depth := depth + 1;
      kinds[depth] := kind;
      expected[depth] := count;
    END IF;
    WHILE expected[depth] = 0 LOOP depth := depth - 1; END LOOP;
  END LOOP;
  RETURN CASE WHEN is_same THEN substr(bytes, 1, place) ELSE pgkit.joined_bytes(parts) END;
END $$;

CREATE FUNCTION pgkit.ordered_int_at(bytes bytea, place int, is_little boolean) RETURNS int IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN is_little THEN pgkit.int_at(bytes, place) ELSE (get_byte(bytes, place) << 24)
  | (get_byte(bytes, place + 1) << 16) | (get_byte(bytes, place + 2) << 8) | get_byte(bytes, place + 3) END;

-- PostGIS says XX000. This class tells an import or a load that one row is at fault.
CREATE FUNCTION pgkit.refuse_shape(reason text) RETURNS void LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
  RAISE invalid_text_representation USING MESSAGE = reason;
END $$;

-- Refuses lines that are too short and rings that are open. PostGIS asks this of WKT and bytea, but not of
-- hexadecimal text or GeoJSON. Only the ring of a plain polygon need not close in height.
CREATE FUNCTION pgkit.checked_wkb(wkb bytea, is_face boolean DEFAULT false) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  kind int := pgkit.wkb_kind(wkb);
  member bytea;
  closed_width int := CASE WHEN is_face OR kind <> 3 THEN 2 + pgkit.wkb_axes(wkb) % 2 ELSE 2 END;
  arcs bytea[];
  last_vertex float8[];
  xy float8[];
BEGIN
  IF kind = 1 OR pgkit.wkb_count(wkb) = 0 THEN RETURN wkb; END IF;
  IF kind IN (2, 8) THEN
    IF pgkit.wkb_count(wkb) < (CASE kind WHEN 2 THEN 2 ELSE 3 END) THEN
      PERFORM pgkit.refuse_shape('geometry requires more points');
    ELSIF kind = 8 AND pgkit.wkb_count(wkb) % 2 = 0 THEN
      PERFORM pgkit.refuse_shape('geometry must have an odd number of points');
    END IF;
    RETURN wkb;
  END IF;
  FOREACH member IN ARRAY pgkit.wkb_members(wkb) LOOP
    IF kind IN (3, 17) OR kind = 10 AND pgkit.wkb_kind(member) = 2 THEN
      IF pgkit.wkb_count(member) < 4 THEN PERFORM pgkit.refuse_shape('geometry requires more points'); END IF;
      IF kind = 17 AND (pgkit.wkb_count(member) > 4 OR pgkit.wkb_count(wkb) > 1) THEN
        PERFORM pgkit.refuse_shape('triangle must have exactly 4 points');
      END IF;
      IF NOT pgkit.line_is_closed(member, closed_width) THEN
        PERFORM pgkit.refuse_shape('geometry contains non-closed rings');
      END IF;
      CONTINUE;
    END IF;
    member := pgkit.checked_wkb(member, kind = 15);
    IF kind = 9 THEN
      xy := pgkit.wkb_xy(member);
      IF xy[1:2] <> last_vertex THEN PERFORM pgkit.refuse_shape('incontinuous compound curve'); END IF;
      last_vertex := xy[cardinality(xy) - 1:];
    ELSIF kind = 10 THEN
      arcs := CASE pgkit.wkb_kind(member) WHEN 9 THEN pgkit.wkb_members(member) ELSE ARRAY[member] END;
      IF substr(pgkit.line_vertex(arcs[1], 1), pgkit.wkb_start(wkb) + 1, 8 * closed_width)
         <> substr(pgkit.line_vertex(arcs[cardinality(arcs)], -1), pgkit.wkb_start(wkb) + 1, 8 * closed_width) THEN
        PERFORM pgkit.refuse_shape('geometry contains non-closed rings');
      END IF;
    END IF;
  END LOOP;
  RETURN wkb;
END $$;

-- A reader that works `quietly` gives NULL for what it cannot read. See shape_key.
CREATE FUNCTION pgkit.unreadable(quietly boolean, reason text) RETURNS bytea LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
  IF NOT quietly THEN PERFORM pgkit.refuse_shape(reason); END IF;
  RETURN NULL;
END $$;

CREATE FUNCTION pgkit.wkb_of_bytes(bytes bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  wkb bytea := pgkit.read_wkb(bytes);
BEGIN
  IF wkb IS NULL THEN PERFORM pgkit.refuse_shape('invalid WKB structure'); END IF;
  RETURN pgkit.checked_wkb(wkb);
END $$;

-- ISO's dialect has no SRID, counts the axes in thousands, and leaves out the members of an empty collection.
CREATE FUNCTION pgkit.write_wkb(wkb bytea, is_iso boolean, byte_order text) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  kind int := pgkit.wkb_kind(wkb);
  is_little boolean := byte_order NOT IN ('xdr', 'XDR');
  srid int := CASE WHEN is_iso THEN 0 ELSE pgkit.wkb_srid(wkb) END;
  members bytea[] := CASE WHEN kind IN (1, 2, 8) OR is_iso AND pgkit.wkb_is_empty(wkb) THEN '{}'
    ELSE pgkit.wkb_members(wkb) END;
  parts bytea[] := ARRAY[CASE WHEN is_little THEN '\x01'::bytea ELSE '\x00' END];
  number int;
  part bytea;
BEGIN
  FOREACH number IN ARRAY array_remove(ARRAY[
    CASE WHEN is_iso THEN kind + 1000 * pgkit.wkb_axes(wkb) ELSE pgkit.int_at(wkb, 1) END, nullif(srid, 0),
    CASE WHEN kind IN (2, 8) THEN pgkit.wkb_count(wkb) WHEN kind <> 1 THEN cardinality(members) END], NULL)
  LOOP
    parts := parts || CASE WHEN is_little THEN pgkit.int_bytes(number) ELSE int4send(number) END;
  END LOOP;
  IF kind IN (1, 2, 8) THEN
    part := substr(wkb, pgkit.wkb_start(wkb) + CASE kind WHEN 1 THEN 1 ELSE 5 END);
    parts := parts || CASE WHEN is_little THEN part ELSE pgkit.swapped_floats(part) END;
  END IF;
  FOREACH part IN ARRAY members LOOP
    part := pgkit.write_wkb(pgkit.wkb_with_srid(part, 0), is_iso, byte_order);
    parts := parts || CASE WHEN kind IN (3, 17) THEN substr(part, 6) ELSE part END;
  END LOOP;
  RETURN pgkit.joined_bytes(parts);
END $$;
