-- A user may have written a function or view that the old stand-in lacked and the new one has. So that its script
-- replaces none of them, all go by other names until put-back.sql.
CREATE TEMPORARY TABLE pgkit_aside AS
  SELECT * FROM (
    SELECT tableoid, oid, 'ROUTINE', pronamespace, proname FROM pg_proc
    UNION ALL SELECT tableoid, oid, 'VIEW', relnamespace, relname FROM pg_class WHERE relkind = 'v'
  ) objects (catalog, object, kind, namespace, name)
  WHERE object >= 16384 AND namespace NOT IN (SELECT oid FROM pg_namespace WHERE nspname ~ '^pg_(toast|temp)')
    AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid) = (catalog, object) AND deptype IN ('e', 'i'));

DO $$
DECLARE
  own record;
BEGIN
  FOR own IN SELECT kind, object, (pg_identify_object(catalog, object, 0)).identity FROM pgkit_aside LOOP
    EXECUTE format('ALTER %s %s RENAME TO %I', own.kind, own.identity, 'pgkit_aside_' || own.object);
  END LOOP;
END $$;

-- A body that converts from or to text does so through the type's input or output, until there is a cast. The function
-- that such a cast is built on would now find the cast, and call itself.
CREATE TEMPORARY TABLE pgkit_casts AS
  SELECT extname, format('CAST (%s AS %s)', castsource::regtype, casttarget::regtype) AS identity,
    castsource, casttarget, castfunc, castmethod, castcontext
  FROM pg_cast c JOIN pg_depend ON (classid, objid, deptype) = (c.tableoid, c.oid, 'e')
  JOIN pg_extension e ON e.oid = refobjid
  WHERE extname = '@extension@' AND castmethod <> 'b'
    AND EXISTS (SELECT FROM pg_type t WHERE t.oid IN (castsource, casttarget) AND typcategory = 'S');

DO $$
DECLARE
  old record;
BEGIN
  FOR old IN TABLE pgkit_casts LOOP
    EXECUTE format('ALTER EXTENSION %1$I DROP %2$s; DROP %2$s', old.extname, old.identity);
  END LOOP;
END $$;
