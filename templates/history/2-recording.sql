-- The triggers that fill the log, and that follow tables as they are created, changed and dropped.

-- The settings are those of reconcile: a row must have the same text whoever writes it.
CREATE FUNCTION record() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_kit_history, pg_temp SET datestyle = 'ISO' SET intervalstyle = 'postgres' SET timezone = 'UTC'
  SET extra_float_digits = 1 SET bytea_output = 'hex' SET lc_monetary = 'C' SET quote_all_identifiers = off AS $$
DECLARE
  entry text := 'SELECT $1, $2, %L::boolean, %s FROM %s';
  removed text := format(entry, false, TG_ARGV[0],
                         CASE TG_LEVEL WHEN 'ROW' THEN '(SELECT ($3).*) changed' ELSE 'old_rows' END);
  added text := format(entry, true, TG_ARGV[0],
                       CASE TG_LEVEL WHEN 'ROW' THEN '(SELECT ($4).*) changed' ELSE 'new_rows' END);
BEGIN
  IF TG_OP = 'TRUNCATE' THEN
    PERFORM reconcile(TG_RELID);
  ELSE
    EXECUTE 'INSERT INTO log ' ||
      CASE TG_OP WHEN 'INSERT' THEN added WHEN 'DELETE' THEN removed ELSE removed || ' UNION ALL ' || added END
      USING TG_RELID, stamped_xid(), OLD, NEW;
  END IF;
  RETURN NULL;
END $$;

-- A statement on a parent fires none of its children's statement triggers, so tables in a family are watched by row.
CREATE FUNCTION watch(target oid) RETURNS void LANGUAGE plpgsql
  SET search_path = pg_kit_history, pg_temp SET event_triggers = off AS $$
DECLARE
  by_row boolean := EXISTS (SELECT FROM pg_inherits WHERE inhrelid = target)
                 OR EXISTS (SELECT FROM pg_inherits WHERE inhparent = target);
  fields text := fields_sql(target);
  item record;
BEGIN
  IF 4 = (SELECT count(*) FROM pg_trigger
          WHERE tgrelid = target AND tgfoid = 'record'::regproc AND tgenabled = 'A'
            AND tgargs = convert_to(fields, getdatabaseencoding()) || '\x00'::bytea
            AND (tgtype & 32 <> 0 OR (tgtype & 1 = 1) = by_row)) THEN
    RETURN;
  END IF;
  FOR item IN SELECT tgname FROM pg_trigger WHERE tgrelid = target AND tgfoid = 'record'::regproc LOOP
    EXECUTE format('DROP TRIGGER %I ON %s', item.tgname, target::regclass);
  END LOOP;
  FOR item IN SELECT * FROM (VALUES ('insert', 'NEW TABLE AS new_rows'), ('delete', 'OLD TABLE AS old_rows'),
      ('update', 'OLD TABLE AS old_rows NEW TABLE AS new_rows'), ('truncate', NULL)) events (event, transition) LOOP
    EXECUTE format('CREATE TRIGGER %1$I AFTER %2$s ON %3$s %4$s EXECUTE FUNCTION record(%5$L)',
      'pgkit_history_' || item.event, item.event, target::regclass,
      CASE WHEN by_row AND item.transition IS NOT NULL THEN 'FOR EACH ROW' ELSE 'REFERENCING ' || item.transition END,
      fields);
  END LOOP;
  -- Tools and dumps pass over internal triggers, as over those of foreign keys.
  UPDATE pg_trigger SET tgisinternal = true, tgenabled = 'A' WHERE tgrelid = target AND tgfoid = 'record'::regproc;
  UPDATE pg_class SET relhastriggers = true WHERE oid = target;
END $$;

-- Brings all that is kept about a table up to date, whether it is new, changed or gone.
CREATE FUNCTION follow(target oid, may_have_changed boolean) RETURNS void LANGUAGE plpgsql
  SET search_path = pg_kit_history, pg_temp AS $$
DECLARE
  known tables;
  present tables;
  kind "char";
BEGIN
  SELECT * INTO known FROM tables WHERE relation = target;
  SELECT oid, oid::regclass,
         concat(relfilenode, fields_sql(oid),
                ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = c.oid ORDER BY attnum)),
         ARRAY(SELECT member FROM family(oid) member WHERE member <> c.oid ORDER BY 1), known.regrouped_in
    INTO present FROM pg_class c
    WHERE oid = target AND oid >= 16384 AND relkind IN ('r', 'p', 'm') AND relpersistence <> 't'
      AND relnamespace <> 'pg_kit_history'::regnamespace;
  IF known.name IS DISTINCT FROM present.name AND known.name IS NOT NULL THEN
    INSERT INTO former_names VALUES (target, known.name, stamped_xid());
  END IF;
  IF present.relation IS NULL THEN
    DELETE FROM tables WHERE relation = target;
    RETURN;
  END IF;
  IF known.children <> present.children AND EXISTS (SELECT FROM log WHERE relation IN (
       SELECT child FROM unnest(known.children || present.children) child GROUP BY 1 HAVING count(*) = 1)) THEN
    present.regrouped_in := stamped_xid();
  END IF;
  SELECT relkind INTO kind FROM pg_class WHERE oid = target;
  IF kind = 'r' THEN PERFORM watch(target); END IF;
  -- ALTER TYPE does not wait for those who are writing values of the type.
  IF kind = 'r' AND may_have_changed THEN
    EXECUTE format('LOCK ONLY %s IN SHARE ROW EXCLUSIVE MODE', target::regclass);
  END IF;
  IF kind <> 'p' AND (may_have_changed OR known.signature IS DISTINCT FROM present.signature) THEN
    PERFORM reconcile(target);
  END IF;
  IF known IS DISTINCT FROM present THEN
    DELETE FROM tables WHERE relation = target;
    INSERT INTO tables SELECT present.*;
  END IF;
END $$;

-- pgkit makes functions for reading a view's past as its owner. One must not outlive a definition that went into it.
CREATE FUNCTION drop_view_functions(changed oid[]) RETURNS void LANGUAGE plpgsql
  SET search_path = pg_kit_history, pg_temp SET event_triggers = off AS $$
DECLARE
  routine text;
BEGIN
  FOR routine IN
    WITH RECURSIVE views (view) AS (
      SELECT unnest(changed)
      UNION
      SELECT ev_class FROM views
      JOIN pg_depend ON (refclassid, refobjid) = ('pg_class'::regclass, view)
      JOIN pg_rewrite r ON (r.tableoid, r.oid) = (classid, objid))
    SELECT oid::regprocedure
    FROM views JOIN pg_proc ON proname > format('view_%s_', view)::name AND proname < format('view_%s_g', view)::name
    WHERE pronamespace = 'pg_kit_history'::regnamespace
  LOOP
    EXECUTE format('DROP FUNCTION IF EXISTS %s', routine);
  END LOOP;
END $$;

-- The tables that hold values of these types, or of composite types' relations, however deep inside others.
CREATE FUNCTION tables_using(types oid[]) RETURNS SETOF oid STABLE BEGIN ATOMIC
  WITH RECURSIVE used (type) AS (
    SELECT oid FROM pg_type WHERE oid = ANY (types) OR typrelid = ANY (types)
    UNION
    SELECT coalesce(c.reltype, objid) FROM used
    JOIN pg_depend ON (refclassid, refobjid) = ('pg_type'::regclass, type)
    LEFT JOIN pg_class c ON (c.tableoid, c.oid) = (classid, objid)
    WHERE classid IN ('pg_type'::regclass, 'pg_class'::regclass))
  SELECT typrelid FROM used JOIN pg_type ON oid = type WHERE typrelid <> 0;
END;

CREATE FUNCTION follow_commands() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_kit_history, pg_temp AS $$
DECLARE
  named oid[];
  gone oid[];
  target oid;
BEGIN
  IF TG_EVENT = 'sql_drop' THEN
    named := ARRAY(SELECT objid FROM pg_event_trigger_dropped_objects() WHERE classid = 'pg_class'::regclass
      UNION SELECT to_regclass(format('%I.%I', address_names[1], address_names[2]))
            FROM pg_event_trigger_dropped_objects() WHERE object_type = 'trigger');
  ELSIF TG_TAG = 'ALTER SCHEMA' THEN
    named := ARRAY(SELECT c.oid FROM pg_event_trigger_ddl_commands() JOIN pg_class c ON relnamespace = objid);
  ELSIF TG_TAG = 'ALTER TYPE' THEN
    -- Renaming a label, or changing a composite type, changes the text of values. A new label or owner does not.
    IF current_query() ~* 'add\s+value|owner\s+to' AND current_query() !~* 'rename\s+value|attribute' THEN
      RETURN;
    END IF;
    named := ARRAY(SELECT tables_using(ARRAY(SELECT objid FROM pg_event_trigger_ddl_commands())));
  ELSE
    named := ARRAY(SELECT objid FROM pg_event_trigger_ddl_commands() WHERE classid = 'pg_class'::regclass
      UNION SELECT tgrelid FROM pg_event_trigger_ddl_commands() JOIN pg_trigger ON (tableoid, oid) = (classid, objid));
  END IF;
  IF named = '{}' THEN RETURN; END IF;
  gone := ARRAY(SELECT relation FROM unnest(named) relation
                WHERE NOT EXISTS (SELECT FROM pg_class WHERE oid = relation));
  PERFORM drop_view_functions(gone || ARRAY(SELECT oid FROM pg_class WHERE oid = ANY (named) AND relkind = 'v'));
  -- Relatives come along, those of a moment ago too.
  FOR target IN
    WITH RECURSIVE ancestors (relation) AS (
      SELECT unnest(named) UNION SELECT inhparent FROM ancestors JOIN pg_inherits ON inhrelid = relation)
    SELECT relation FROM ancestors
    UNION SELECT family(relation) FROM unnest(named) relation
    UNION SELECT relation FROM tables WHERE children && named
    UNION SELECT unnest(children) FROM tables WHERE relation = ANY (named)
  LOOP
    PERFORM follow(target, TG_TAG IN ('REFRESH MATERIALIZED VIEW', 'ALTER TYPE'));
  END LOOP;
  IF gone <> '{}' THEN DELETE FROM log WHERE relation = ANY (gone); END IF;
END $$;
