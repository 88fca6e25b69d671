-- Takes a stand-in's old routines out of the way of new ones. One that something depends on only changes its name.
-- `names` is matched against a routine's name and result, with a space between them.
CREATE OR REPLACE PROCEDURE pg_temp.retire_routines(extension text, names text) LANGUAGE plpgsql AS $$
DECLARE
  old record;
BEGIN
  FOR old IN
    SELECT p.oid::regprocedure AS routine, proname FROM pg_proc p
    JOIN pg_depend ON classid = p.tableoid AND objid = p.oid AND deptype = 'e'
    JOIN pg_extension e ON e.oid = refobjid AND extname = extension
    WHERE proname || ' ' || prorettype::regtype ~ names
  LOOP
    BEGIN
      EXECUTE format('ALTER EXTENSION %1$I DROP ROUTINE %2$s; DROP ROUTINE %2$s', extension, old.routine);
    EXCEPTION WHEN dependent_objects_still_exist THEN
      EXECUTE format('ALTER ROUTINE %s RENAME TO %I', old.routine, old.proname || '_before_upgrade');
    END;
  END LOOP;
END $$;
