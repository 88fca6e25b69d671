-- Does for a stand-in's script what CREATE EXTENSION would do, where that command cannot run the script.

-- The objects of every kind that a script may make.
CREATE OR REPLACE FUNCTION pgkit.user_objects() RETURNS TABLE (catalog oid, object oid, made_in xid)
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
  SELECT * FROM (
    SELECT tableoid, oid, xmin FROM pg_namespace UNION ALL SELECT tableoid, oid, xmin FROM pg_proc
    UNION ALL SELECT tableoid, oid, xmin FROM pg_type UNION ALL SELECT tableoid, oid, xmin FROM pg_cast
    UNION ALL SELECT tableoid, oid, xmin FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'S', 'f')
    UNION ALL SELECT tableoid, oid, xmin FROM pg_operator UNION ALL SELECT tableoid, oid, xmin FROM pg_am
    UNION ALL SELECT tableoid, oid, xmin FROM pg_opclass UNION ALL SELECT tableoid, oid, xmin FROM pg_opfamily
    UNION ALL SELECT tableoid, oid, xmin FROM pg_event_trigger
  ) objects WHERE oid >= 16384
$$;

-- Whether a row that this session sees is its own work, and not what another has committed meanwhile.
CREATE OR REPLACE FUNCTION pgkit.is_uncommitted(made_in xid) RETURNS boolean
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
  SELECT CASE WHEN distance < 2 ^ 31 THEN pg_xact_status((own + distance)::text::xid8) = 'in progress' ELSE false END
  FROM (SELECT pg_current_xact_id()::text::bigint) current (own),
       LATERAL (SELECT (made_in::text::bigint - own) & 4294967295) later (distance)
$$;

-- Makes members of the objects that are not among `earlier`. Parts of another, such as an array type, go with that one.
CREATE OR REPLACE PROCEDURE pgkit.adopt_members(extension name, earlier oid[])
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  member record;
BEGIN
  FOR member IN
    SELECT id.type, id.identity
    FROM pgkit.user_objects(), pg_identify_object(catalog, object, 0) id
    WHERE CASE WHEN object IN (SELECT unnest(earlier)) THEN false ELSE pgkit.is_uncommitted(made_in) END
      AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, objsubid) = (catalog, object, 0)
                                              AND deptype IN ('i', 'e', 'x'))
  LOOP
    EXECUTE format('ALTER EXTENSION %I ADD %s %s', extension, member.type, member.identity);
  END LOOP;
  CALL pgkit.release_helpers(extension);
END $$;

-- In the place of pg_extension_config_dump, which only CREATE EXTENSION may call.
CREATE OR REPLACE FUNCTION pgkit.mark_config_table(extension name, relation regclass, condition text) RETURNS void
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
  UPDATE pg_extension
  SET extconfig = array_remove(extconfig, relation::oid) || relation::oid,
      extcondition = ARRAY(SELECT kept FROM unnest(extconfig, extcondition) config (other, kept)
                           WHERE other <> relation) || condition
  WHERE extname = extension
$$;
