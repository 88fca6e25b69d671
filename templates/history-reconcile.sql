-- Logs whatever a table's rows differ by from what the log leads to. It is part of history.sql, and stands apart so
-- that it can replace the one in a database whose history an earlier version turned on.
CREATE OR REPLACE FUNCTION pg_kit_history.reconcile(target oid) RETURNS void LANGUAGE plpgsql
  SET search_path = pg_kit_history, pg_temp SET datestyle = 'ISO' SET intervalstyle = 'postgres' SET timezone = 'UTC'
  SET extra_float_digits = 1 SET bytea_output = 'hex' SET lc_monetary = 'C' SET quote_all_identifiers = off
  SET row_security = off SET constraint_exclusion = off SET event_triggers = off AS $$
DECLARE
  known pg_class := (SELECT c FROM pg_class c WHERE oid = target);
  present text := format('SELECT %s FROM ONLY %s', fields_sql(target), target::regclass);
  -- The planner calls the functions in a table's index and statistics expressions, as whoever reads the table.
  plans_others_code boolean := known.relispopulated AND EXISTS (
    SELECT FROM (SELECT 'pg_class'::regclass, indexrelid FROM pg_index WHERE indrelid = target
                 UNION ALL SELECT tableoid, oid FROM pg_statistic_ext WHERE stxrelid = target) planned (classid, objid)
    JOIN pg_depend d USING (classid, objid)
    LEFT JOIN pg_operator o ON (o.tableoid, o.oid) = (d.refclassid, d.refobjid)
    JOIN pg_proc p ON (p.tableoid, p.oid) = (d.refclassid, d.refobjid) OR p.oid = o.oprcode
    JOIN pg_roles r ON r.oid = p.proowner WHERE NOT r.rolsuper);
  copy text := format('pg_kit_history.rows_%s', pg_backend_pid());
BEGIN
  -- A refresh runs as the view's owner, and takes back any setting that it changes.
  IF plans_others_code THEN
    EXECUTE format('CREATE MATERIALIZED VIEW %1$s (fields) USING heap AS %2$s WITH NO DATA;
      ALTER MATERIALIZED VIEW %1$s OWNER TO %3$s', copy, present, known.relowner::regrole);
    UPDATE pg_class SET relforcerowsecurity = false WHERE oid = target AND known.relforcerowsecurity;
    EXECUTE format('REFRESH MATERIALIZED VIEW %s', copy);
    UPDATE pg_class SET relforcerowsecurity = true WHERE oid = target AND known.relforcerowsecurity;
    present := format('TABLE %s', copy);
  END IF;
  EXECUTE format('INSERT INTO log SELECT $1, $2, surplus > 0, fields FROM (
      SELECT fields, sum(weight) AS surplus FROM (
        SELECT fields COLLATE "C", CASE WHEN is_added THEN -1 ELSE 1 END FROM entries WHERE via = $1 AND member = $1 %s
      ) weighed (fields, weight)
      GROUP BY 1 HAVING sum(weight) <> 0) differences, generate_series(1, abs(surplus))',
    CASE WHEN known.relispopulated THEN format('UNION ALL SELECT fields, 1 FROM (%s) present (fields)', present) END)
  USING target, stamped_xid();
  IF plans_others_code THEN EXECUTE format('DROP MATERIALIZED VIEW %s', copy); END IF;
END $$;
