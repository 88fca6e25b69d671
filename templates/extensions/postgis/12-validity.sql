-- Whether a shape is valid by the rules of OGC's simple features.

CREATE FUNCTION pgkit.wkb_is_valid(wkb bytea) RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  leaf bytea;
  path bytea;
  xy float8[];
  corners int;
BEGIN
  IF pgkit.wkb_kind(wkb) = 7 THEN
    RETURN NOT EXISTS (SELECT FROM unnest(pgkit.wkb_members(wkb)) member WHERE NOT pgkit.wkb_is_valid(member));
  END IF;
  FOREACH leaf IN ARRAY pgkit.wkb_leaves(wkb) LOOP
    FOREACH path IN ARRAY pgkit.leaf_paths(leaf) LOOP
      xy := pgkit.wkb_xy(path);
      IF xy && '{NaN,Infinity,-Infinity}' THEN RETURN false; END IF;
      corners := 1;
      FOR i IN 3 .. cardinality(xy) BY 2 LOOP
        corners := corners + (xy[i] <> xy[i - 2] OR xy[i + 1] <> xy[i - 1])::int;
        EXIT WHEN corners = 4;
      END LOOP;
      IF corners < 2 ^ (pgkit.wkb_kind(leaf) - 1) THEN RETURN false; END IF;
      IF pgkit.wkb_kind(leaf) = 3 AND xy[1:2] <> xy[cardinality(xy) - 1:] THEN RETURN false; END IF;
    END LOOP;
  END LOOP;
  RETURN pgkit.wkb_kind(wkb) NOT IN (3, 6) OR leaf IS NULL OR pgkit.rings_are_valid(pgkit.outline(wkb));
END $$;

-- Rows of x1, y1, x2, y2, the places in the outline of the ring and of its shell, the edge's number, and the number
-- of the edge before it. Edges without length are left out, and the others are sorted by their lowest x.
CREATE FUNCTION pgkit.ring_edges(outline float8[], rings int[], shells int[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN ARRAY(
    SELECT ARRAY[outline[i], outline[i + 1], outline[i + 2], outline[i + 3], ring, shell, i,
                 coalesce(lag(i) OVER (PARTITION BY ring ORDER BY i), max(i) OVER (PARTITION BY ring))]
    FROM unnest(rings, shells) paths (ring, shell), generate_series(ring + 2, pgkit.path_end(outline, ring) - 2, 2) i
    WHERE outline[i] <> outline[i + 2] OR outline[i + 1] <> outline[i + 3]
    ORDER BY least(outline[i], outline[i + 2]));
END $$;

-- The one point that two edges share if they meet without crossing, or NULL if they overlap.
CREATE FUNCTION pgkit.touching_point(s float8[], t float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  shared float8[];
  vertex float8[];
  edge float8[];
BEGIN
  FOR i IN 0 .. 3 LOOP
    vertex := (s[1:4] || t[1:4])[2 * i + 1:2 * i + 2];
    edge := CASE WHEN i < 2 THEN t ELSE s END;
    CONTINUE WHEN vertex[1] NOT BETWEEN SYMMETRIC edge[1] AND edge[3]
      OR vertex[2] NOT BETWEEN SYMMETRIC edge[2] AND edge[4]
      OR pgkit.side(edge[1], edge[2], edge[3], edge[4], vertex[1], vertex[2]) <> 0;
    IF shared <> vertex THEN RETURN NULL; END IF;
    shared := vertex;
  END LOOP;
  RETURN shared;
END $$;

CREATE FUNCTION pgkit.rings_are_valid(outline float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  place int := 7;
  rings int[] := '{}';
  shells int[] := '{}';
  edges float8[];
  s float8[];
  t float8[];
  number int := 0;
  point float8[];
  touches jsonb[] := '{}';
BEGIN
  WHILE place < cardinality(outline) LOOP
    rings := rings || place;
    shells := shells || CASE outline[place] WHEN 2 THEN place ELSE shells[cardinality(shells)] END;
    place := pgkit.path_end(outline, place) + 2;
  END LOOP;
  edges := pgkit.ring_edges(outline, rings, shells);
  FOREACH s SLICE 1 IN ARRAY edges LOOP
    number := number + 1;
    FOR j IN number + 1 .. array_length(edges, 1) LOOP
      EXIT WHEN least(edges[j][1], edges[j][3]) > greatest(s[1], s[3]);
      CONTINUE WHEN least(edges[j][2], edges[j][4]) > greatest(s[2], s[4])
        OR greatest(edges[j][2], edges[j][4]) < least(s[2], s[4]);
      t := ARRAY[edges[j][1], edges[j][2], edges[j][3], edges[j][4], edges[j][5], edges[j][6]];
      IF s[7] = edges[j][8] OR s[8] = edges[j][7] THEN
        -- Neighbours may not fold back on each other.
        IF (s[3] - s[1]) * (t[3] - t[1]) + (s[4] - s[2]) * (t[4] - t[2]) < 0
           AND pgkit.side(s[1], s[2], s[3], s[4], t[1], t[2]) = 0 AND pgkit.side(s[1], s[2], s[3], s[4], t[3], t[4]) = 0
        THEN RETURN false; END IF;
        CONTINUE;
      END IF;
      CONTINUE WHEN pgkit.segments_meet(s, t) = 0;
      point := pgkit.touching_point(s, t);
      IF point IS NULL OR s[5] = t[5] THEN RETURN false; END IF;
      touches := touches || pgkit.touch(point, s, t) || pgkit.touch(point, t, s);
    END LOOP;
  END LOOP;
  RETURN cardinality(rings) = 1
    OR (cardinality(touches) = 0 OR pgkit.touches_are_valid(touches)) AND pgkit.rings_nest(outline, rings, shells);
END $$;

-- That the ring of `edge` meets that of `other` at `point`, and the directions in which the edge leaves there.
CREATE FUNCTION pgkit.touch(point float8[], edge float8[], other float8[]) RETURNS jsonb IMMUTABLE PARALLEL SAFE
RETURN jsonb_build_object(
  'spot', float8send(point[1] + 0) || float8send(point[2] + 0), 'ring', edge[5], 'shell', edge[6], 'other', other[5],
  'directions', array_remove(ARRAY[
    CASE WHEN edge[1:2] <> point THEN atan2(edge[2] - point[2] + 0, edge[1] - point[1]) END,
    CASE WHEN edge[3:4] <> point THEN atan2(edge[4] - point[2] + 0, edge[3] - point[1]) END], NULL));

-- Rings may not cross where they touch, nor cut a polygon's interior in two, as a cycle of touching rings does.
CREATE FUNCTION pgkit.touches_are_valid(touches jsonb[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  meeting record;
  -- For a ring that has been joined to another, that other.
  joined int[] := '{}';
  root int;
  first_root int;
BEGIN
  IF EXISTS (
    WITH wedges AS (
      SELECT spot, ring, other, min(direction) AS low, max(direction) AS high
      FROM jsonb_to_recordset(to_jsonb(touches)) touch (spot text, ring int, other int, directions float8[]),
           unnest(directions) direction
      GROUP BY 1, 2, 3)
    SELECT FROM wedges a JOIN wedges b ON (a.spot, a.ring, a.other) = (b.spot, b.other, b.ring)
    WHERE (b.low BETWEEN a.low AND a.high) <> (b.high BETWEEN a.low AND a.high)
  ) THEN RETURN false; END IF;
  FOR meeting IN
    SELECT array_agg(DISTINCT ring) AS rings
    FROM jsonb_to_recordset(to_jsonb(touches)) touch (spot text, ring int, shell int) GROUP BY spot, shell
  LOOP
    first_root := NULL;
    FOREACH root IN ARRAY meeting.rings LOOP
      WHILE joined[root] IS NOT NULL LOOP root := joined[root]; END LOOP;
      IF root = first_root THEN RETURN false; END IF;
      joined[root] := first_root;
      first_root := coalesce(first_root, root);
    END LOOP;
  END LOOP;
  RETURN true;
END $$;

-- Of two rings that neither cross nor overlap, whether the first is around the second.
CREATE FUNCTION pgkit.ring_surrounds(outline float8[], outer_ring int, inner_ring int) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  area float8[] := '{0,2,-Infinity,-Infinity,Infinity,Infinity,2}'::float8[]
    || outline[outer_ring + 1:pgkit.path_end(outline, outer_ring) + 1];
  share float8;
  found_at int;
BEGIN
  -- If every vertex is on the other ring, a point between two of them tells.
  FOREACH share IN ARRAY '{0,0.5,0.25}'::float8[] LOOP
    FOR i IN inner_ring + 2 .. pgkit.path_end(outline, inner_ring) - 2 BY 2 LOOP
      found_at := pgkit.place_in_area(area, outline[i] + share * (outline[i + 2] - outline[i]),
                                      outline[i + 1] + share * (outline[i + 3] - outline[i + 1]));
      IF found_at <> 0 THEN RETURN found_at > 0; END IF;
    END LOOP;
  END LOOP;
  PERFORM pgkit.needs_postgis('st_isvalid of rings that touch everywhere');
END $$;

-- Among the rings of its own polygon, only the shell is around a hole. A shell inside another shell is in a hole of it.
CREATE FUNCTION pgkit.rings_nest(outline float8[], rings int[], shells int[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN (
    WITH boxes AS MATERIALIZED (
      SELECT ring, shell,
        min(outline[i]) AS x1, min(outline[i + 1]) AS y1, max(outline[i]) AS x2, max(outline[i + 1]) AS y2
      FROM unnest(rings, shells) paths (ring, shell), generate_series(ring + 2, pgkit.path_end(outline, ring), 2) i
      GROUP BY 1, 2),
    around AS (
      SELECT b.ring, b.shell = a.shell AS is_own, count(*) AS count, bool_or(a.ring = a.shell) AS has_shell
      FROM boxes a JOIN boxes b ON a.ring <> b.ring AND a.x1 <= b.x1 AND a.y1 <= b.y1 AND a.x2 >= b.x2 AND a.y2 >= b.y2
      WHERE (a.shell = b.shell OR b.ring = b.shell) AND pgkit.ring_surrounds(outline, a.ring, b.ring)
      GROUP BY b.ring, b.shell, a.shell)
    SELECT coalesce(bool_and(has_shell AND count = CASE WHEN is_own THEN 1 ELSE 2 END), true)
      AND count(*) FILTER (WHERE is_own) = (SELECT count(*) FROM boxes WHERE ring <> shell)
    FROM around);
END $$;
