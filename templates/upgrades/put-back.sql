-- Gives the user's functions and views their names again. A stand-in's function of the same name becomes a helper, on
-- which its operators and other functions can still build, and its view goes. `is_kept` tells where that happened.
ALTER TABLE pgkit_aside ADD is_kept boolean;

DO $$
DECLARE
  own record;
BEGIN
  FOR own IN
    SELECT kind, object, name, (pg_identify_object(catalog, object, 0)).identity, extname,
      (pg_identify_object(catalog, rival, 0)).identity AS rival
    FROM pgkit_aside
    LEFT JOIN LATERAL (
      SELECT other.oid FROM pg_proc mine, pg_proc other
      WHERE kind = 'ROUTINE' AND mine.oid = object
        AND (other.proname, other.proargtypes, other.pronamespace) = (name, mine.proargtypes, namespace)
      UNION ALL SELECT oid FROM pg_class WHERE kind = 'VIEW' AND (relname, relnamespace) = (name, namespace)
    ) rivals (rival) ON true
    LEFT JOIN pg_depend ON (classid, objid, deptype) = (catalog, rival, 'e')
    LEFT JOIN pg_extension e ON e.oid = refobjid
  LOOP
    IF own.rival IS NOT NULL THEN
      UPDATE pgkit_aside SET is_kept = true WHERE (kind, object) = (own.kind, own.object);
      EXECUTE format(CASE own.kind WHEN 'VIEW' THEN 'ALTER EXTENSION %1$I DROP VIEW %2$s; DROP VIEW %2$s'
        ELSE 'ALTER ROUTINE %2$s SET SCHEMA pgkit; CALL pgkit.release_helpers(%1$L)' END, own.extname, own.rival);
    END IF;
    EXECUTE format('ALTER %s %s RENAME TO %I', own.kind, own.identity, own.name);
  END LOOP;
END $$;

-- The casts that the script has not made again.
DO $$
DECLARE
  old record;
BEGIN
  FOR old IN
    SELECT * FROM pgkit_casts WHERE (castsource, casttarget) NOT IN (SELECT castsource, casttarget FROM pg_cast)
  LOOP
    EXECUTE format('CREATE %2$s WITH %3$s %4$s; ALTER EXTENSION %1$I ADD %2$s', old.extname, old.identity,
      CASE old.castmethod WHEN 'i' THEN 'INOUT' ELSE 'FUNCTION ' || old.castfunc::regprocedure END,
      CASE old.castcontext WHEN 'i' THEN 'AS IMPLICIT' WHEN 'a' THEN 'AS ASSIGNMENT' END);
  END LOOP;
END $$;
DROP TABLE pgkit_casts;
