-- The types, and the operator classes that let their indexes be created.

DO $$
DECLARE
  is_upgrade boolean := to_regtype('geometry') IS NOT NULL;
  type text;
  item record;
BEGIN
  CALL pgkit.create_text_type('geometry', 'TYPMOD_IN = pgkit.geometry_modifier',
    'pgkit.text_to_store(value, modifier, false)',
    'byteacmp(pgkit.shape_key(a, false), pgkit.shape_key(b, false))');
  CALL pgkit.create_text_type('geography', 'TYPMOD_IN = pgkit.geography_modifier',
    'pgkit.text_to_store(value, modifier, true)',
    'byteacmp(pgkit.shape_key(a, true), pgkit.shape_key(b, true))');
  FOREACH type IN ARRAY '{geometry,geography}'::text[] LOOP
    -- Real PostGIS separates the elements of an array with a colon.
    UPDATE pg_type SET typdelim = ':', typmodout = 'pgkit.spatial_modifier_text'
    WHERE oid IN (type::regtype, (type || '[]')::regtype);
    EXECUTE format($sql$
      CREATE OR REPLACE FUNCTION pgkit.stored_text(%1$s) RETURNS text
        LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'byteasend';
      CREATE OR REPLACE FUNCTION %1$s(%1$s, int, boolean) RETURNS %1$s IMMUTABLE STRICT PARALLEL SAFE
        RETURN pgkit.parse_%1$s(pgkit.stored_text($1), $2);
      CREATE OR REPLACE FUNCTION pgkit.index_key(%1$s) RETURNS box IMMUTABLE STRICT PARALLEL SAFE
        RETURN box(point(%1$s_hash($1), 0))$sql$, type);
    CONTINUE WHEN is_upgrade;
    EXECUTE format('
      CREATE CAST (%1$s AS %1$s) WITH FUNCTION %1$s(%1$s, int, boolean) AS IMPLICIT;
      CREATE OPERATOR CLASS btree_%1$s_ops DEFAULT FOR TYPE %1$s USING btree AS
      OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 %1$s_cmp(%1$s, %1$s)', type);
  END LOOP;
  IF is_upgrade THEN RETURN; END IF;

  -- These classes have no operator, so the planner never searches with them. GiST borrows the support of inet, whose
  -- key is made from a value's first six bytes and so fits however large the value is.
  FOR item IN SELECT * FROM (VALUES
    ('gist_geometry_ops_2d', 'DEFAULT', 'geometry'),
    ('gist_geometry_ops_nd', '', 'geometry'),
    ('gist_geography_ops', 'DEFAULT', 'geography')
  ) classes (name, is_default, type) LOOP
    EXECUTE format('CREATE OPERATOR CLASS %s %s FOR TYPE %s USING gist AS STORAGE inet,
      FUNCTION 1 inet_gist_consistent, FUNCTION 2 inet_gist_union, FUNCTION 3 inet_gist_compress,
      FUNCTION 5 inet_gist_penalty, FUNCTION 6 inet_gist_picksplit, FUNCTION 7 inet_gist_same',
      item.name, item.is_default, item.type);
  END LOOP;
  FOR item IN SELECT * FROM (VALUES
    ('spgist_geometry_ops_2d', 'DEFAULT', 'geometry'),
    ('spgist_geometry_ops_nd', '', 'geometry'),
    ('spgist_geography_ops_nd', 'DEFAULT', 'geography')
  ) classes (name, is_default, type) LOOP
    EXECUTE format('CREATE OPERATOR CLASS %s %s FOR TYPE %s USING spgist AS STORAGE box,
      FUNCTION 1 spg_bbox_quad_config, FUNCTION 2 spg_box_quad_choose, FUNCTION 3 spg_box_quad_picksplit,
      FUNCTION 4 spg_box_quad_inner_consistent, FUNCTION 5 spg_box_quad_leaf_consistent,
      FUNCTION 6 pgkit.index_key(%3$s)',
      item.name, item.is_default, item.type);
  END LOOP;
  FOR item IN SELECT * FROM (VALUES
    ('brin_geometry_inclusion_ops_2d', 'geometry'),
    ('brin_geography_inclusion_ops', 'geography')
  ) classes (name, type) LOOP
    EXECUTE format('CREATE OPERATOR CLASS %1$s DEFAULT FOR TYPE %2$s USING brin AS
      FUNCTION 1 brin_bloom_opcinfo, FUNCTION 2 brin_bloom_add_value, FUNCTION 3 brin_bloom_consistent,
      FUNCTION 4 brin_bloom_union, FUNCTION 5 brin_bloom_options, FUNCTION 11 %2$s_hash', item.name, item.type);
  END LOOP;
END $$;

CREATE FUNCTION pgkit.wkb(geometry) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.shape_of_text(pgkit.stored_text($1));
CREATE FUNCTION pgkit.wkb(geography) RETURNS bytea IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.on_globe(pgkit.shape_of_text(pgkit.stored_text($1)));
CREATE FUNCTION pgkit.geometry_of(wkb bytea) RETURNS geometry IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.as_geometry(pgkit.hex_of(wkb));
CREATE FUNCTION pgkit.geography_of(wkb bytea) RETURNS geography IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.as_geography(pgkit.hex_of(pgkit.checked_geography(wkb)));
CREATE FUNCTION pgkit.wkbs(geometry[]) RETURNS bytea[] IMMUTABLE STRICT PARALLEL SAFE
RETURN ARRAY(SELECT pgkit.wkb(shape) FROM unnest($1) shape);
CREATE FUNCTION pgkit.outline(geometry) RETURNS float8[] IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.outline(pgkit.wkb($1));
CREATE FUNCTION pgkit.outline(geography) RETURNS float8[] IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.outline(pgkit.wkb($1));

CREATE FUNCTION pgkit.shape_hash(geometry) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
RETURN hashtext(encode(pgkit.shape_key(pgkit.stored_text($1), false), 'hex') COLLATE "C");
CREATE OPERATOR CLASS hash_geometry_ops DEFAULT FOR TYPE geometry USING hash AS
OPERATOR 1 =, FUNCTION 1 pgkit.shape_hash(geometry);

DO $$
DECLARE
  type text;
BEGIN
  FOREACH type IN ARRAY '{box2d,box3d,spheroid}'::text[] LOOP
    CONTINUE WHEN to_regtype(type) IS NOT NULL;
    EXECUTE format($sql$
      CREATE TYPE %1$s;
      CREATE FUNCTION %1$s_in(cstring) RETURNS %1$s LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textin';
      CREATE FUNCTION %1$s_out(%1$s) RETURNS cstring LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textout';
      CREATE TYPE %1$s (INPUT = %1$s_in, OUTPUT = %1$s_out, STORAGE = extended)$sql$, type);
  END LOOP;
  FOR width IN 2 .. 3 LOOP
    EXECUTE format($sql$
      CREATE OR REPLACE FUNCTION pgkit.stored_bytes(box%1$sd) RETURNS bytea
        LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'byteasend';
      CREATE OR REPLACE FUNCTION pgkit.as_box%1$sd(bytea) RETURNS box%1$sd
        LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'byteasend';
      CREATE OR REPLACE FUNCTION pgkit.bounds(box%1$sd) RETURNS float8[] IMMUTABLE STRICT PARALLEL SAFE
        RETURN pgkit.stored_box(pgkit.stored_bytes($1));
      CREATE OR REPLACE FUNCTION pgkit.box%1$sd_of(float8[]) RETURNS box%1$sd IMMUTABLE STRICT PARALLEL SAFE
        RETURN pgkit.as_box%1$sd(pgkit.write_box($1, %1$s));
      CALL pgkit.give_sql_body('box%1$sd_in', 'SELECT pgkit.box%1$sd_of(pgkit.read_box($1::pg_catalog.text, %1$s))')
    $sql$, width);
  END LOOP;
END $$;

CREATE TYPE geometry_dump AS (path int[], geom geometry);
