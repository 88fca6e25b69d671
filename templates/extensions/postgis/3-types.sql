-- The types, and the operator classes that let their indexes be created.

DO $$
DECLARE
  type text;
  item record;
BEGIN
  FOREACH type IN ARRAY '{geometry,geography}'::text[] LOOP
    CALL pgkit.create_text_type(type, format('TYPMOD_IN = pgkit.%s_modifier', type),
      'pgkit.fit_shape(pgkit.as_wkb(pgkit.checked_shape(value)), modifier)', 'pgkit.shape_order(a, b)');
    -- Real PostGIS separates the elements of an array with a colon.
    UPDATE pg_type SET typdelim = ':', typmodout = 'pgkit.spatial_modifier_text'
    WHERE oid IN (type::regtype, (type || '[]')::regtype);
    EXECUTE format('
      CREATE FUNCTION %1$s(%1$s, int, boolean) RETURNS %1$s IMMUTABLE STRICT PARALLEL SAFE
        RETURN pgkit.parse_%1$s($1::text, $2);
      CREATE CAST (%1$s AS %1$s) WITH FUNCTION %1$s(%1$s, int, boolean) AS IMPLICIT;
      CREATE FUNCTION pgkit.index_key(%1$s) RETURNS box IMMUTABLE STRICT PARALLEL SAFE
        RETURN box(point(%1$s_hash($1), 0));
      CREATE OPERATOR CLASS btree_%1$s_ops DEFAULT FOR TYPE %1$s USING btree AS
      OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 %1$s_cmp(%1$s, %1$s)', type);
  END LOOP;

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
