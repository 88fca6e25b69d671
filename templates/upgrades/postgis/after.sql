DROP FUNCTION IF EXISTS pgkit.checked_shape, pgkit.wkb_number, pgkit.wkb_bytes, pgkit.shape_head, pgkit.with_srid,
  pgkit.wkb_list, pgkit.wkb_coordinates, pgkit.wkb_body, pgkit.as_wkb, pgkit.point_coordinate, pgkit.shape_order,
  pgkit.fit_shape;

-- Values are now sorted by what they mean, where the old stand-in went by their spelling.
DO $$
DECLARE
  index regclass;
BEGIN
  FOR index IN
    WITH RECURSIVE spatial (type) AS (
      SELECT unnest('{geometry,geography}'::regtype[])::oid
      UNION SELECT t.oid FROM spatial, pg_type t
      WHERE type IN (typelem, typbasetype) OR typrelid IN (SELECT attrelid FROM pg_attribute WHERE atttypid = type))
    SELECT DISTINCT c.oid FROM spatial JOIN pg_attribute ON atttypid = type JOIN pg_class c ON c.oid = attrelid
    WHERE relkind = 'i' AND relpersistence <> 't' AND relam = (SELECT oid FROM pg_am WHERE amname = 'btree')
  LOOP
    BEGIN
      EXECUTE format('REINDEX INDEX %s', index);
    EXCEPTION WHEN unique_violation THEN
      -- Two spellings of one shape. Both rows stay, and no query may rely on the index until REINDEX succeeds.
      UPDATE pg_index SET indisvalid = false WHERE indexrelid = index;
    END;
  END LOOP;
END $$;

-- GeoJSON was stored without the SRID of its column, and only the column knows that.
DO $$
DECLARE
  place record;
  address tid;
BEGIN
  FOR place IN
    SELECT attrelid::regclass AS relation, attname FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
    WHERE atttypid IN ('geometry'::regtype, 'geography'::regtype) AND postgis_typmod_srid(atttypmod) > 0
      AND relkind = 'r' AND relpersistence <> 't' AND attgenerated = ''
  LOOP
    FOR address IN EXECUTE format($sql$SELECT ctid FROM ONLY %s WHERE pgkit.stored_text(%I) ~ '^\s*\{'$sql$,
                                  place.relation, place.attname)
    LOOP
      BEGIN
        EXECUTE format('UPDATE ONLY %s SET %2$I = pgkit.stored_text(%2$I)::geometry WHERE ctid = $1',
          place.relation, place.attname) USING address;
      EXCEPTION WHEN data_exception OR integrity_constraint_violation OR feature_not_supported THEN
        -- What is malformed or does not fit stays as it is.
        NULL;
      END;
    END LOOP;
  END LOOP;
END $$;
