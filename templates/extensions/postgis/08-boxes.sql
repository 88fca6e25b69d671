-- Bounding boxes. A box is {xmin, ymin, zmin, xmax, ymax, zmax, SRID}, and an empty shape has none.

CREATE FUNCTION pgkit.wkb_box(wkb bytea) RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  width int := pgkit.wkb_width(wkb);
  has_z int := pgkit.wkb_axes(wkb) % 2;
  box float8[] := ARRAY[NULL, NULL, nullif(has_z, 1), NULL, NULL, nullif(has_z, 1), pgkit.wkb_srid(wkb)];
  leaf bytea;
  numbers float8[];
BEGIN
  FOREACH leaf IN ARRAY CASE pgkit.wkb_kind(wkb) WHEN 1 THEN ARRAY[wkb] ELSE pgkit.wkb_leaves(wkb) END LOOP
    numbers := pgkit.wkb_numbers((pgkit.leaf_paths(leaf))[1]);
    FOR axis IN 1 .. 2 + has_z LOOP
      FOR i IN axis .. cardinality(numbers) BY width LOOP
        box[axis] := least(box[axis], numbers[i]);
        box[axis + 3] := greatest(box[axis + 3], numbers[i]);
      END LOOP;
    END LOOP;
  END LOOP;
  RETURN CASE WHEN box[1] IS NOT NULL THEN box END;
END $$;

CREATE FUNCTION pgkit.box_union(a float8[], b float8[]) RETURNS float8[] IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN a IS NULL THEN b ELSE ARRAY[least(a[1], b[1]), least(a[2], b[2]), least(a[3], b[3]),
  greatest(a[4], b[4]), greatest(a[5], b[5]), greatest(a[6], b[6]), a[7]] END;

CREATE FUNCTION pgkit.box_expanded(box float8[], dx float8, dy float8, dz float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN ARRAY[box[1] - dx, box[2] - dy, box[3] - dz, box[4] + dx, box[5] + dy, box[6] + dz, box[7]];
END $$;

CREATE FUNCTION pgkit.rectangle(x1 float8, y1 float8, x2 float8, y2 float8, srid int) RETURNS bytea
IMMUTABLE PARALLEL SAFE
RETURN pgkit.wkb_of_members(
  3, 0, srid, ARRAY[pgkit.wkb_of_numbers(2, 0, 0, ARRAY[x1, y1, x1, y2, x2, y2, x2, y1, x1, y1])]);

-- A box as a polygon, or as a line or point if it has no area.
CREATE FUNCTION pgkit.box_shape(box float8[], has_z boolean) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  flat_sides int := (box[1] = box[4])::int + (box[2] = box[5])::int + (box[3] = box[6] OR NOT has_z)::int;
  width int := 2 + has_z::int;
BEGIN
  IF flat_sides = 3 THEN RETURN pgkit.wkb_of_numbers(1, has_z::int, box[7]::int, box[1:width]); END IF;
  IF flat_sides = 2 THEN
    RETURN pgkit.wkb_of_numbers(2, has_z::int, box[7]::int, box[1:width] || box[4:width + 3]);
  END IF;
  IF has_z AND box[3] <> box[6] THEN PERFORM pgkit.needs_postgis('the geometry of a box3d that has a height'); END IF;
  RETURN pgkit.wkb_mapped(pgkit.rectangle(box[1], box[2], box[4], box[5], box[7]::int), has_z::int, 'keep', box[3:3]);
END $$;

CREATE FUNCTION pgkit.expanded(wkb bytea, dx float8, dy float8) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  box float8[] := pgkit.box_expanded(pgkit.wkb_box(wkb), dx, dy, 0);
BEGIN
  IF box IS NULL THEN RETURN wkb; END IF;
  IF pgkit.wkb_axes(wkb) > 0 THEN PERFORM pgkit.needs_postgis('st_expand of a geometry with Z or M'); END IF;
  RETURN pgkit.rectangle(box[1], box[2], box[4], box[5], box[7]::int);
END $$;

-- PostGIS's operators compare boxes in single precision, rounded outwards.
CREATE FUNCTION pgkit.real_below(number float8) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  nearest float4;
BEGIN
  IF abs(number) > 3.4028234e38 THEN RETURN sign(number) * 3.4028234e38; END IF;
  IF abs(number) < 1e-44 THEN RETURN CASE WHEN number < 0 THEN -1e-44 ELSE 0 END; END IF;
  nearest := number;
  IF nearest <= number THEN RETURN nearest; END IF;
  RETURN pgkit.real_of_bits(pgkit.bits_of_real(nearest) - sign(number)::int);
END $$;

CREATE FUNCTION pgkit.coarse_box(box float8[]) RETURNS float8[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF box IS NULL THEN RETURN '{}'; END IF;
  RETURN ARRAY[pgkit.real_below(box[1]), pgkit.real_below(box[2]), pgkit.real_below(box[3]),
    -pgkit.real_below(-box[4]), -pgkit.real_below(-box[5]), -pgkit.real_below(-box[6])];
END $$;

-- How the coarse boxes `a` and `b` lie to each other, for the operator of that name.
CREATE FUNCTION pgkit.boxes_relate(a float8[], operator text, b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF cardinality(a) = 0 OR cardinality(b) = 0 THEN RETURN operator = '~=' AND a = b; END IF;
  RETURN CASE operator
    WHEN '&&' THEN a[1] <= b[4] AND b[1] <= a[4] AND a[2] <= b[5] AND b[2] <= a[5]
    WHEN '&&&' THEN a[1] <= b[4] AND b[1] <= a[4] AND a[2] <= b[5] AND b[2] <= a[5] AND a[3] <= b[6] AND b[3] <= a[6]
    WHEN '~' THEN a[1] <= b[1] AND a[4] >= b[4] AND a[2] <= b[2] AND a[5] >= b[5]
    WHEN '@' THEN a[1] >= b[1] AND a[4] <= b[4] AND a[2] >= b[2] AND a[5] <= b[5]
    WHEN '~=' THEN a[1:2] = b[1:2] AND a[4:5] = b[4:5]
    WHEN '<<' THEN a[4] < b[1] WHEN '&<' THEN a[4] <= b[4] WHEN '>>' THEN a[1] > b[4] WHEN '&>' THEN a[1] >= b[1]
    WHEN '<<|' THEN a[5] < b[2] WHEN '&<|' THEN a[5] <= b[5] WHEN '|>>' THEN a[2] > b[5] WHEN '|&>' THEN a[2] >= b[2]
  END;
END $$;

-- A box2d or box3d is stored as the text that it prints, which is rounded, then a zero byte, at which printing stops,
-- and then the exact numbers.
CREATE FUNCTION pgkit.write_box(box float8[], width int) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF width = 2 THEN box := ARRAY[box[1], box[2], 0, box[4], box[5], 0, 0]; END IF;
  RETURN convert_to(CASE width WHEN 2 THEN 'BOX(' ELSE 'BOX3D(' END
      || pgkit.vertices_text(box[1:6], 3, width, 15, ' ', ',') || ')', 'UTF8')
    || '\x00'::bytea || pgkit.wkb_of_numbers(1, 0, 0, box);
END $$;

CREATE FUNCTION pgkit.read_box(value text, width int) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  corner constant text := '\s*([^\s,()]+)\s+([^\s,()]+)(?:\s+([^\s,()]+))?\s*';
  n float8[] := regexp_match(value,
    format('^%s\(%2$s,%2$s\)', CASE width WHEN 2 THEN '(?:BOX|box)' ELSE 'BOX3D' END, corner));
BEGIN
  IF n IS NULL OR num_nulls(n[3], n[6]) = 1 OR width = 2 AND n[3] IS NOT NULL THEN
    PERFORM pgkit.refuse_shape(format('invalid box%sd: "%s"', width, left(value, 60)));
  END IF;
  RETURN ARRAY[least(n[1], n[4]), least(n[2], n[5]), coalesce(least(n[3], n[6]), 0),
    greatest(n[1], n[4]), greatest(n[2], n[5]), coalesce(greatest(n[3], n[6]), 0), 0];
END $$;

CREATE FUNCTION pgkit.stored_box(stored bytea) RETURNS float8[] IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.wkb_numbers(substr(stored, position('\x00'::bytea IN stored) + 1));
