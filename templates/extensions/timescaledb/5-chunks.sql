-- A dump holds a hypertable's rows in child tables, its chunks. This moves them up, and gives their number.
CREATE FUNCTION _timescaledb_internal.merge_chunks() RETURNS TABLE (hypertable regclass, chunks int)
LANGUAGE plpgsql SET session_replication_role = replica SET row_security = off AS $$
DECLARE
  item record;
  columns text;
BEGIN
  FOR item IN SELECT tgname, tgrelid::regclass FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
              WHERE p.pronamespace::regnamespace::text LIKE '\_timescaledb\_%' LOOP
    EXECUTE format('DROP TRIGGER %I ON %s', item.tgname, item.tgrelid);
  END LOOP;
  FOR item IN
    SELECT inhparent::regclass AS parent, array_agg(inhrelid::regclass ORDER BY inhrelid) AS children
    FROM pg_inherits
    JOIN pg_class c ON c.oid = inhrelid AND c.relkind = 'r' AND c.relnamespace = '_timescaledb_internal'::regnamespace
    GROUP BY 1
  LOOP
    SELECT string_agg(quote_ident(attname), ', ') INTO columns FROM pg_attribute
    WHERE attrelid = item.parent AND attnum > 0 AND NOT attisdropped AND attgenerated = '';
    FOR i IN 1 .. cardinality(item.children) LOOP
      EXECUTE format('INSERT INTO %1$s (%2$s) OVERRIDING SYSTEM VALUE SELECT %2$s FROM ONLY %3$s; DROP TABLE %3$s',
        item.parent, columns, item.children[i]);
    END LOOP;
    hypertable := item.parent;
    chunks := cardinality(item.children);
    RETURN NEXT;
  END LOOP;
END $$;
