-- What a rehearsal asks of its branch. It runs as the branch's own superuser, so a migration may switch roles.
-- The table `original` is made before this: the relations that were there when the rehearsal began.

GRANT USAGE ON SCHEMA pgkit_rehearsal_schema TO PUBLIC;

-- The relations that the session has locked, read or changed. The counters grow until the session is next idle.
CREATE FUNCTION pgkit_rehearsal_schema.probe() RETURNS json
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off AS $$
BEGIN
  RETURN json_build_object('transaction', pg_current_xact_id_if_assigned()::text, 'relations', ARRAY(
    SELECT to_json(state) FROM (
      SELECT o.oid::int8, coalesce(held.modes, '{}') AS locks, c.oid IS NULL AS "isDropped",
             coalesce(pg_relation_filenode(o.oid), 0)::int8 AS file,
             coalesce(gone.numbers, '{}') AS "droppedColumns",
             pg_stat_get_xact_numscans(o.oid) AS scans, pg_stat_get_xact_tuples_returned(o.oid) AS read,
             pg_stat_get_xact_tuples_inserted(o.oid) AS inserted, pg_stat_get_xact_tuples_updated(o.oid) AS updated,
             pg_stat_get_xact_tuples_deleted(o.oid) AS deleted, o.file::int8 AS "originalFile"
      FROM pgkit_rehearsal_schema.original o
      LEFT JOIN pg_class c ON c.oid = o.oid
      LEFT JOIN (SELECT relation, array_agg(mode) AS modes FROM pg_locks
                 WHERE pid = pg_backend_pid() AND locktype = 'relation' AND mode <> 'SIReadLock' GROUP BY 1) held
        ON held.relation = o.oid
      LEFT JOIN (SELECT attrelid, array_agg(attnum) AS numbers FROM pg_attribute WHERE attisdropped GROUP BY 1) gone
        ON gone.attrelid = o.oid
      WHERE o.table_oid IS NULL OR held.modes IS NOT NULL) state
    WHERE locks <> '{}' OR "isDropped" OR file <> "originalFile" OR "droppedColumns" <> '{}'
       OR scans + read + inserted + updated + deleted > 0));
END $$;

CREATE FUNCTION pgkit_rehearsal_schema.count_rows(relation regclass) RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  total bigint := 0;
BEGIN
  IF (SELECT relispopulated FROM pg_class WHERE oid = relation) THEN
    EXECUTE format('SELECT count(*) FROM ONLY %s', relation) INTO total;
  END IF;
  RETURN total;
END $$;

GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA pgkit_rehearsal_schema TO PUBLIC;

-- Locks each original table that nobody holds or awaits in a mode that conflicts.
CREATE FUNCTION pgkit_rehearsal_schema.lock_free_tables(mode text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  relation regclass;
BEGIN
  FOR relation IN SELECT oid FROM pgkit_rehearsal_schema.original JOIN pg_class USING (oid) WHERE relkind IN ('r', 'p')
  LOOP
    BEGIN
      EXECUTE format('LOCK TABLE ONLY %s IN %s MODE NOWAIT', relation, mode);
    EXCEPTION WHEN lock_not_available OR undefined_table THEN NULL;
    END;
  END LOOP;
END $$;
