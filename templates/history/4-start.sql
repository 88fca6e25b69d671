-- Closes the schema to other roles and to dumps, and starts to record.

-- Neither default privileges nor pg_read_all_data may open the log,
-- and a publication of all tables must not stop a write to it.
DO $$
DECLARE
  everyone text := (SELECT 'PUBLIC' || coalesce(string_agg(DISTINCT ', ' || grantee::regrole, ''), '')
                    FROM pg_default_acl, aclexplode(defaclacl)
                    WHERE grantee NOT IN (0, (SELECT oid FROM pg_roles WHERE rolname = current_user)));
  own regclass;
BEGIN
  EXECUTE format('REVOKE ALL ON ALL TABLES IN SCHEMA pg_kit_history FROM %1$s;
    REVOKE ALL ON ALL FUNCTIONS IN SCHEMA pg_kit_history FROM %1$s;
    REVOKE ALL ON SCHEMA pg_kit_history FROM %1$s', everyone);
  FOR own IN SELECT oid FROM pg_class WHERE relnamespace = 'pg_kit_history'::regnamespace AND relkind = 'r' LOOP
    EXECUTE format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY, REPLICA IDENTITY FULL', own);
  END LOOP;
END $$;
GRANT USAGE ON SCHEMA pg_kit_history TO PUBLIC;
GRANT EXECUTE ON FUNCTION began, obstacle, column_numbers, family(oid), field_sql, policy_sql, passes, deny TO PUBLIC;
GRANT SELECT ON versions TO PUBLIC;

CREATE EVENT TRIGGER pgkit_history_changes ON ddl_command_end EXECUTE FUNCTION follow_commands();
CREATE EVENT TRIGGER pgkit_history_drops ON sql_drop EXECUTE FUNCTION follow_commands();
ALTER EVENT TRIGGER pgkit_history_changes ENABLE ALWAYS;
ALTER EVENT TRIGGER pgkit_history_drops ENABLE ALWAYS;

-- No dump holds the members of an extension that every database has.
DO $$
DECLARE
  member record;
BEGIN
  FOR member IN
    SELECT id.* FROM pg_depend, pg_identify_object(classid, objid, 0) id
      WHERE refclassid = 'pg_namespace'::regclass AND refobjid = 'pg_kit_history'::regnamespace
    UNION ALL SELECT id.* FROM pg_event_trigger, pg_identify_object(tableoid, oid, 0) id
      WHERE evtfoid = 'follow_commands'::regproc
    UNION ALL SELECT * FROM pg_identify_object('pg_namespace'::regclass, 'pg_kit_history'::regnamespace, 0)
  LOOP
    EXECUTE format('ALTER EXTENSION plpgsql ADD %s %s', member.type, member.identity);
  END LOOP;
END $$;

INSERT INTO state VALUES (1, stamped_xid());
SELECT count(follow(oid, false)) FROM pg_class WHERE oid >= 16384 AND relkind IN ('r', 'p', 'm');
