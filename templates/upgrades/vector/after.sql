DROP FUNCTION IF EXISTS pgkit.parse_dense, pgkit.dense_text;

-- Vectors stored as text stay readable anywhere. Long ones in plain columns are rewritten, so that searches gain too.
DO $$
DECLARE
  item record;
BEGIN
  -- Columns follow their type, or a dump would spell the old storage out.
  WITH RECURSIVE dense (type) AS (
    SELECT unnest(ARRAY['vector', 'halfvec']::regtype[])::oid
    UNION SELECT oid FROM pg_type JOIN dense ON typbasetype = type
  ), domains AS (UPDATE pg_type SET typstorage = 'e' WHERE oid IN (TABLE dense) AND typstorage = 'x')
  UPDATE pg_attribute SET attstorage = 'e' WHERE atttypid IN (TABLE dense) AND attstorage = 'x';

  FOR item IN
    SELECT attrelid::regclass AS relation, attname, typname
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_type t ON t.oid = atttypid
    WHERE atttypid IN ('vector'::regtype, 'halfvec'::regtype) AND relkind = 'r' AND attgenerated = ''
      AND relpersistence <> 't' AND NOT relhasrules
      AND NOT EXISTS (SELECT FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid WHERE tgrelid = attrelid
                      AND tgenabled IN ('A', 'R') AND pronamespace::regnamespace::text <> 'pg_kit_history')
  LOOP
    BEGIN
      EXECUTE format('UPDATE ONLY %1$s SET %2$I = pgkit.to_%3$s(pgkit.elements(%2$I)) WHERE vector_dims(%2$I) > 100',
        item.relation, item.attname, item.typname);
    -- A check that was never validated, for one, may refuse the rows. They stay as they are.
    EXCEPTION WHEN OTHERS THEN NULL;
    END;
  END LOOP;
END $$;
