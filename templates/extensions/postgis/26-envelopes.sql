-- PostGIS's functions and operators on bounding boxes.

CREATE FUNCTION st_envelope(geometry) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN coalesce(pgkit.geometry_of(pgkit.box_shape(pgkit.wkb_box(pgkit.wkb($1)), false)), $1);
CREATE FUNCTION st_xmin(box3d) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN least((pgkit.bounds($1))[1], (pgkit.bounds($1))[4]);
CREATE FUNCTION st_ymin(box3d) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN least((pgkit.bounds($1))[2], (pgkit.bounds($1))[5]);
CREATE FUNCTION st_zmin(box3d) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN least((pgkit.bounds($1))[3], (pgkit.bounds($1))[6]);
CREATE FUNCTION st_xmax(box3d) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN greatest((pgkit.bounds($1))[1], (pgkit.bounds($1))[4]);
CREATE FUNCTION st_ymax(box3d) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN greatest((pgkit.bounds($1))[2], (pgkit.bounds($1))[5]);
CREATE FUNCTION st_zmax(box3d) RETURNS float8 IMMUTABLE STRICT PARALLEL SAFE
RETURN greatest((pgkit.bounds($1))[3], (pgkit.bounds($1))[6]);

CREATE FUNCTION st_expand(geom geometry, dx float8, dy float8) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.geometry_of(pgkit.expanded(pgkit.wkb($1), dx, dy));
CREATE FUNCTION st_expand(geometry, float8) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN st_expand($1, $2, $2);
CREATE FUNCTION st_expand(box box2d, dx float8, dy float8) RETURNS box2d IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.box2d_of(pgkit.box_expanded(pgkit.bounds($1), dx, dy, 0));
CREATE FUNCTION st_expand(box2d, float8) RETURNS box2d IMMUTABLE STRICT PARALLEL SAFE RETURN st_expand($1, $2, $2);
CREATE FUNCTION st_expand(box3d, float8) RETURNS box3d IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.box3d_of(pgkit.box_expanded(pgkit.bounds($1), $2, $2, $2));

CREATE FUNCTION pgkit.box_of_corners(a bytea, b bytea) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF pgkit.wkb_kind(a) <> 1 OR pgkit.wkb_kind(b) <> 1 OR pgkit.wkb_is_empty(a) OR pgkit.wkb_is_empty(b) THEN
    RAISE internal_error USING MESSAGE = 'the corners of a box must be points';
  END IF;
  PERFORM pgkit.common_srid(pgkit.wkb_srid(a), pgkit.wkb_srid(b));
  RETURN pgkit.box_union(pgkit.wkb_box(a), pgkit.wkb_box(b));
END $$;
CREATE FUNCTION st_makebox2d(geom1 geometry, geom2 geometry) RETURNS box2d IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.box2d_of(pgkit.box_of_corners(pgkit.wkb($1), pgkit.wkb($2)));

CREATE FUNCTION pgkit.box_with(box float8[], geometry) RETURNS float8[] IMMUTABLE PARALLEL SAFE
RETURN (SELECT pgkit.box_union(box, added) FROM pgkit.wkb_box(pgkit.wkb($2)) added);
CREATE AGGREGATE st_extent(geometry) (SFUNC = pgkit.box_with, STYPE = float8[], FINALFUNC = pgkit.box2d_of);
CREATE AGGREGATE st_3dextent(geometry) (SFUNC = pgkit.box_with, STYPE = float8[], FINALFUNC = pgkit.box3d_of);

CREATE FUNCTION pgkit.coarse_box(geometry) RETURNS float8[] IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN $1 IS NOT NULL THEN pgkit.coarse_box(pgkit.wkb_box(pgkit.wkb($1))) END;
CREATE FUNCTION pgkit.coarse_box(geography) RETURNS float8[] IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN $1 IS NOT NULL THEN pgkit.coarse_box(pgkit.globe_box(pgkit.wkb($1))) END;

-- These are not STRICT, so that they are inlined and the box of a constant is computed once. NULL still gives NULL.
DO $$
DECLARE
  item record;
BEGIN
  FOR item IN VALUES ('&&', 'overlaps'), ('~', 'contains'), ('@', 'within'), ('~=', 'same'), ('<<', 'left'),
    ('&<', 'overleft'), ('>>', 'right'), ('&>', 'overright'), ('<<|', 'below'), ('&<|', 'overbelow'), ('|>>', 'above'),
    ('|&>', 'overabove')
  LOOP
    EXECUTE format('CREATE OR REPLACE FUNCTION geometry_%s(geom1 geometry, geom2 geometry) RETURNS boolean
      IMMUTABLE PARALLEL SAFE RETURN pgkit.boxes_relate(pgkit.coarse_box($1), %L, pgkit.coarse_box($2))',
      item.column2, item.column1);
    CONTINUE WHEN to_regoperator(item.column1 || '(geometry, geometry)') IS NOT NULL;
    EXECUTE format('CREATE OPERATOR %s (LEFTARG = geometry, RIGHTARG = geometry, FUNCTION = geometry_%s)',
      item.column1, item.column2);
  END LOOP;
END $$;
CREATE FUNCTION geography_overlaps(geography, geography) RETURNS boolean IMMUTABLE PARALLEL SAFE
RETURN pgkit.boxes_relate(pgkit.coarse_box($1), '&&&', pgkit.coarse_box($2));
CREATE OPERATOR && (LEFTARG = geography, RIGHTARG = geography, FUNCTION = geography_overlaps);
