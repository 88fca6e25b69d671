-- Ends the upgrade of a database that keeps its history. The log holds values as text, and finds the end of a row's
-- version by that text. So where a new stand-in prints a value in another way, the log has to do the same.
SET LOCAL search_path = pg_kit_history, pg_temp;

-- What the upgrade has rewritten is no change. Whatever does differ in the end, `follow` logs below.
DELETE FROM log WHERE xid = pg_current_xact_id();

-- The settings are those of reconcile. A value that the new stand-in would not take in stays as it is.
CREATE FUNCTION reprinted(field text, type text) RETURNS text STRICT LANGUAGE plpgsql
  SET datestyle = 'ISO' SET intervalstyle = 'postgres' SET timezone = 'UTC' SET extra_float_digits = 1
  SET bytea_output = 'hex' SET lc_monetary = 'C' AS $$
DECLARE
  printed text;
BEGIN
  EXECUTE format('SELECT format(''%%s'', %L::%s)', field, type) INTO printed;
  RETURN printed;
EXCEPTION WHEN data_exception OR integrity_constraint_violation OR feature_not_supported OR internal_error THEN
  RETURN field;
END $$;

DO $$
DECLARE
  -- The base types of stand-ins, and all that holds one: arrays, domains, composite types and ranges.
  types oid[] := ARRAY(
    WITH RECURSIVE used (type) AS (
      SELECT t.oid FROM pg_type t
      JOIN pg_depend ON (classid, objid, deptype) = (t.tableoid, t.oid, 'e')
      JOIN pg_extension e ON e.oid = refobjid WHERE extversion = 'stand-in' AND typtype = 'b'
      UNION
      SELECT coalesce(c.reltype, objid) FROM used
      JOIN pg_depend ON (refclassid, refobjid) = ('pg_type'::regclass, type)
      LEFT JOIN pg_class c ON (c.tableoid, c.oid) = (classid, objid)
      WHERE classid IN ('pg_type'::regclass, 'pg_class'::regclass))
    TABLE used);
  holder record;
  differing oid[];
BEGIN
  -- Event triggers were off, so history has yet to hear of the tables that were made, moved, changed and dropped.
  PERFORM follow(relation,
    EXISTS (SELECT FROM pg_attribute WHERE attrelid = relation AND atttypid = ANY (types))
    OR pg_stat_get_xact_tuples_inserted(relation) + pg_stat_get_xact_tuples_updated(relation)
       + pg_stat_get_xact_tuples_deleted(relation) > 0)
  FROM (SELECT relation FROM tables
        UNION SELECT oid FROM pg_class WHERE oid >= 16384 AND relkind IN ('r', 'p', 'm')) known;

  -- Only the texts that have just been found missing are printed anew. An old value may still print in its old way.
  differing := ARRAY(SELECT DISTINCT relation FROM log WHERE xid = pg_current_xact_id() AND NOT is_added);
  FOR holder IN
    SELECT attrelid AS relation, attnum, format_type(atttypid, -1) AS type
    FROM pg_attribute WHERE attrelid = ANY (differing) AND atttypid = ANY (types) AND attnum > 0
  LOOP
    UPDATE log SET fields[holder.attnum] = printed
    FROM (SELECT fields[holder.attnum], reprinted(fields[holder.attnum], holder.type) FROM log
          WHERE relation = holder.relation AND xid = pg_current_xact_id()
          GROUP BY 1 HAVING NOT bool_or(is_added)) missing (field, printed)
    WHERE relation = holder.relation AND fields[holder.attnum] = field;
  END LOOP;
  DELETE FROM log WHERE xid = pg_current_xact_id() AND relation = ANY (differing);
  PERFORM reconcile(relation) FROM unnest(differing) relation;
  DELETE FROM log WHERE relation NOT IN (SELECT relation FROM tables);
END $$;

DROP FUNCTION reprinted;
SET LOCAL search_path = pg_catalog, pg_temp;
