-- Moves what stand-ins share out of the schema that the first release kept it in. The user's own objects stay there.
DO $$
DECLARE
  former regnamespace := to_regnamespace('@former@');
  stand_ins oid[] := ARRAY(SELECT oid FROM pg_extension WHERE extversion = 'stand-in');
  ours oid[];
  routine regprocedure;
BEGIN
  IF to_regprocedure('@former@.give_sql_body(regproc, text)') IS NULL THEN RETURN; END IF;
  SET LOCAL allow_system_table_mods = on;
  CREATE SCHEMA pgkit;
  SET LOCAL allow_system_table_mods = off;

  -- Only scripts call these, and support.sql makes them anew.
  DROP PROCEDURE IF EXISTS @former@.declare_unsupported(text, text, text[]), @former@.give_sql_body(regproc, text),
    @former@.create_text_type(text, text, text, text), @former@.release_helpers(text), @former@.ensure_schema(text);
  ALTER TABLE IF EXISTS @former@.calls SET SCHEMA pgkit;
  ALTER TABLE IF EXISTS @former@.kept_options SET SCHEMA pgkit;

  ours := ARRAY(SELECT objid FROM pg_depend
                WHERE classid = 'pg_proc'::regclass AND refclassid = 'pg_extension'::regclass
                  AND refobjid = ANY (stand_ins) AND deptype IN ('e', 'x'))
          || to_regprocedure('@former@.record_call(text, text, jsonb, regclass)')::oid;
  FOR routine IN SELECT oid FROM pg_proc WHERE oid = ANY (ours) AND pronamespace = former LOOP
    EXECUTE format('ALTER ROUTINE %s SET SCHEMA pgkit', routine);
  END LOOP;
  -- Values are read by the old functions until the scripts have replaced them, and their bodies name the schema.
  UPDATE pg_proc SET prosrc = regexp_replace(prosrc, '\m@former@\.', 'pgkit' || '.', 'g')
  WHERE oid = ANY (ours) AND prosrc ~ '\m@former@\.';

  -- A comment or another owner shows that the user made the schema, and has yet to fill it.
  IF NOT EXISTS (SELECT FROM pg_depend WHERE (refclassid, refobjid) = ('pg_namespace'::regclass, former))
     AND obj_description(former, 'pg_namespace') IS NULL
     AND (SELECT nspowner FROM pg_namespace WHERE oid = former)
         = (SELECT relowner FROM pg_class WHERE oid = to_regclass('pgkit.calls')) THEN
    DROP SCHEMA @former@;
  END IF;
END $$;
