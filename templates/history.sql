-- A database's history. Each row that a transaction adds or removes is logged as the texts of its columns, by column
-- number. So a table needs no key, and nothing here depends on a user's tables or types, which migrations may drop.
SET LOCAL search_path = pg_kit_history;

CREATE TABLE state (format int NOT NULL, began_in xid8 NOT NULL, pruned_before timestamptz);
CREATE TABLE commits (xid xid8 PRIMARY KEY, at timestamptz);
CREATE TABLE log (relation oid NOT NULL, xid xid8 NOT NULL, is_added boolean NOT NULL, fields text[] COLLATE "C" NOT NULL);
CREATE INDEX ON log (relation);
CREATE TABLE tables (
  relation oid PRIMARY KEY,
  name text NOT NULL,
  -- When this changes, rows may have changed without a trigger.
  signature text NOT NULL,
  -- Its partitions or children, and when one with rows last came or went.
  children oid[] NOT NULL,
  regrouped_in xid8
);
CREATE INDEX ON tables USING gin (children);
CREATE TABLE former_names (relation oid NOT NULL, name text NOT NULL, until_in xid8 NOT NULL);

-- All of a transaction gets one time, as it commits. Upserts take no predicate locks, which would make serializable
-- transactions conflict here.
CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_kit_history, pg_temp AS $$
BEGIN
  INSERT INTO commits VALUES (NEW.xid, clock_timestamp()) ON CONFLICT (xid) DO UPDATE SET at = excluded.at;
  RETURN NULL;
END $$;
CREATE CONSTRAINT TRIGGER stamp AFTER INSERT OR UPDATE ON commits DEFERRABLE INITIALLY DEFERRED
  FOR EACH ROW WHEN (NEW.at IS NULL) EXECUTE FUNCTION stamp();
ALTER TABLE commits ENABLE ALWAYS TRIGGER stamp;

CREATE FUNCTION stamped_xid() RETURNS xid8 LANGUAGE plpgsql AS $$
BEGIN
  SET CONSTRAINTS pg_kit_history.stamp DEFERRED;
  INSERT INTO pg_kit_history.commits VALUES (pg_current_xact_id(), NULL)
    ON CONFLICT (xid) DO UPDATE SET at = NULL WHERE commits.at IS NOT NULL;
  RETURN pg_current_xact_id();
END $$;

-- The expression that gives a row's fields. It calls no cast, which a user could have written.
CREATE FUNCTION fields_sql(target oid) RETURNS text STABLE BEGIN ATOMIC
  SELECT format('ARRAY[%s]::text[]', string_agg(CASE WHEN attisdropped THEN 'NULL'
    ELSE format('CASE num_nulls(%1$s) WHEN 0 THEN format(''%%s'', %1$s) END',
                CASE attgenerated WHEN 'v' THEN format('(%s)::%s', pg_get_expr(adbin, adrelid), format_type(atttypid, atttypmod)) ELSE quote_ident(attname) END)
    END, ', ' ORDER BY attnum))
  FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) WHERE attrelid = target AND attnum > 0;
END;

-- For each column number of `via`, that of the same column in `member`; null for one that was dropped.
CREATE FUNCTION column_numbers(via oid, member oid) RETURNS int2[] STABLE RETURN ARRAY(
  SELECT (SELECT m.attnum FROM pg_attribute m WHERE m.attrelid = member AND m.attname = v.attname AND NOT v.attisdropped)
  FROM pg_attribute v WHERE v.attrelid = via AND v.attnum > 0 ORDER BY v.attnum);

CREATE FUNCTION family(target oid) RETURNS SETOF oid STABLE ROWS 1 BEGIN ATOMIC
  WITH RECURSIVE tree (relation) AS (SELECT target UNION SELECT inhrelid FROM tree JOIN pg_inherits ON inhparent = relation)
  TABLE tree;
END;

-- The log of each table's family, with rows in that table's present columns, so that a row's two entries are equal.
CREATE VIEW entries WITH (security_invoker) AS
  SELECT via.oid AS via, member, log.ctid AS entry, xid, is_added,
    CASE WHEN is_same AND cardinality(fields) = cardinality(numbers) THEN fields ELSE ARRAY(SELECT fields[number] FROM unnest(numbers) number) END AS fields
  FROM pg_class via, family(via.oid) member, column_numbers(via.oid, member) numbers,
    LATERAL (SELECT numbers = ARRAY(SELECT generate_series(1, cardinality(numbers))::int2) OFFSET 0) layout (is_same),
    LATERAL (SELECT ctid, * FROM log WHERE relation = member OFFSET 0) log;

-- The settings are those of reconcile: a row must have the same text whoever writes it.
CREATE FUNCTION record() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_kit_history, pg_temp SET datestyle = 'ISO' SET intervalstyle = 'postgres' SET timezone = 'UTC'
  SET extra_float_digits = 1 SET bytea_output = 'hex' SET lc_monetary = 'C' SET quote_all_identifiers = off AS $$
DECLARE
  entry text := 'SELECT $1, $2, %L::boolean, %s FROM %s';
  removed text := format(entry, false, TG_ARGV[0], CASE TG_LEVEL WHEN 'ROW' THEN '(SELECT ($3).*) changed' ELSE 'old_rows' END);
  added text := format(entry, true, TG_ARGV[0], CASE TG_LEVEL WHEN 'ROW' THEN '(SELECT ($4).*) changed' ELSE 'new_rows' END);
BEGIN
  IF TG_OP = 'TRUNCATE' THEN
    PERFORM reconcile(TG_RELID);
  ELSE
    EXECUTE 'INSERT INTO log ' || CASE TG_OP WHEN 'INSERT' THEN added WHEN 'DELETE' THEN removed ELSE removed || ' UNION ALL ' || added END
      USING TG_RELID, stamped_xid(), OLD, NEW;
  END IF;
  RETURN NULL;
END $$;

-- A statement on a parent fires none of its children's statement triggers, so tables in a family are watched by row.
CREATE FUNCTION watch(target oid) RETURNS void LANGUAGE plpgsql SET search_path = pg_kit_history, pg_temp SET event_triggers = off AS $$
DECLARE
  by_row boolean := EXISTS (SELECT FROM pg_inherits WHERE inhrelid = target) OR EXISTS (SELECT FROM pg_inherits WHERE inhparent = target);
  fields text := fields_sql(target);
  item record;
BEGIN
  IF 4 = (SELECT count(*) FROM pg_trigger WHERE tgrelid = target AND tgfoid = 'record'::regproc AND tgenabled = 'A'
            AND tgargs = convert_to(fields, getdatabaseencoding()) || '\x00'::bytea AND (tgtype & 32 <> 0 OR (tgtype & 1 = 1) = by_row)) THEN
    RETURN;
  END IF;
  FOR item IN SELECT tgname FROM pg_trigger WHERE tgrelid = target AND tgfoid = 'record'::regproc LOOP
    EXECUTE format('DROP TRIGGER %I ON %s', item.tgname, target::regclass);
  END LOOP;
  FOR item IN SELECT * FROM (VALUES ('insert', 'NEW TABLE AS new_rows'), ('delete', 'OLD TABLE AS old_rows'),
      ('update', 'OLD TABLE AS old_rows NEW TABLE AS new_rows'), ('truncate', NULL)) events (event, transition) LOOP
    EXECUTE format('CREATE TRIGGER %1$I AFTER %2$s ON %3$s %4$s EXECUTE FUNCTION record(%5$L)', 'pgkit_history_' || item.event, item.event,
      target::regclass, CASE WHEN by_row AND item.transition IS NOT NULL THEN 'FOR EACH ROW' ELSE 'REFERENCING ' || item.transition END, fields);
  END LOOP;
  -- Tools and dumps pass over internal triggers, as over those of foreign keys.
  UPDATE pg_trigger SET tgisinternal = true, tgenabled = 'A' WHERE tgrelid = target AND tgfoid = 'record'::regproc;
  UPDATE pg_class SET relhastriggers = true WHERE oid = target;
END $$;

-- Brings all that is kept about a table up to date, whether it is new, changed or gone.
CREATE FUNCTION follow(target oid, may_have_changed boolean) RETURNS void LANGUAGE plpgsql SET search_path = pg_kit_history, pg_temp AS $$
DECLARE
  known tables;
  present tables;
  kind "char";
BEGIN
  SELECT * INTO known FROM tables WHERE relation = target;
  SELECT oid, oid::regclass, concat(relfilenode, fields_sql(oid), ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = c.oid ORDER BY attnum)),
         ARRAY(SELECT member FROM family(oid) member WHERE member <> c.oid ORDER BY 1), known.regrouped_in
    INTO present FROM pg_class c
    WHERE oid = target AND oid >= 16384 AND relkind IN ('r', 'p', 'm') AND relpersistence <> 't' AND relnamespace <> 'pg_kit_history'::regnamespace;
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
  IF kind = 'r' AND may_have_changed THEN EXECUTE format('LOCK ONLY %s IN SHARE ROW EXCLUSIVE MODE', target::regclass); END IF;
  IF kind <> 'p' AND (may_have_changed OR known.signature IS DISTINCT FROM present.signature) THEN PERFORM reconcile(target); END IF;
  IF known IS DISTINCT FROM present THEN
    DELETE FROM tables WHERE relation = target;
    INSERT INTO tables SELECT present.*;
  END IF;
END $$;

-- pgkit makes functions for reading a view's past as its owner. One must not outlive a definition that went into it.
CREATE FUNCTION drop_view_functions(changed oid[]) RETURNS void LANGUAGE plpgsql SET search_path = pg_kit_history, pg_temp SET event_triggers = off AS $$
DECLARE
  routine text;
BEGIN
  FOR routine IN WITH RECURSIVE views (view) AS (
      SELECT unnest(changed) UNION SELECT ev_class FROM views JOIN pg_depend ON (refclassid, refobjid) = ('pg_class'::regclass, view)
      JOIN pg_rewrite r ON (r.tableoid, r.oid) = (classid, objid))
    SELECT oid::regprocedure FROM views JOIN pg_proc ON proname > format('view_%s_', view)::name AND proname < format('view_%s_g', view)::name
    WHERE pronamespace = 'pg_kit_history'::regnamespace
  LOOP
    EXECUTE format('DROP FUNCTION IF EXISTS %s', routine);
  END LOOP;
END $$;

-- The tables that hold values of these types, or of composite types' relations, however deep inside others.
CREATE FUNCTION tables_using(types oid[]) RETURNS SETOF oid STABLE BEGIN ATOMIC
  WITH RECURSIVE used (type) AS (
    SELECT oid FROM pg_type WHERE oid = ANY (types) OR typrelid = ANY (types)
    UNION SELECT coalesce(c.reltype, objid) FROM used JOIN pg_depend ON (refclassid, refobjid) = ('pg_type'::regclass, type)
      LEFT JOIN pg_class c ON (c.tableoid, c.oid) = (classid, objid) WHERE classid IN ('pg_type'::regclass, 'pg_class'::regclass))
  SELECT typrelid FROM used JOIN pg_type ON oid = type WHERE typrelid <> 0;
END;

CREATE FUNCTION follow_commands() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_kit_history, pg_temp AS $$
DECLARE
  named oid[];
  gone oid[];
  target oid;
BEGIN
  IF TG_EVENT = 'sql_drop' THEN
    named := ARRAY(SELECT objid FROM pg_event_trigger_dropped_objects() WHERE classid = 'pg_class'::regclass
      UNION SELECT to_regclass(format('%I.%I', address_names[1], address_names[2])) FROM pg_event_trigger_dropped_objects() WHERE object_type = 'trigger');
  ELSIF TG_TAG = 'ALTER SCHEMA' THEN
    named := ARRAY(SELECT c.oid FROM pg_event_trigger_ddl_commands() JOIN pg_class c ON relnamespace = objid);
  ELSIF TG_TAG = 'ALTER TYPE' THEN
    -- Renaming a label, or changing a composite type, changes the text of values. A new label or owner does not.
    IF current_query() ~* 'add\s+value|owner\s+to' AND current_query() !~* 'rename\s+value|attribute' THEN RETURN; END IF;
    named := ARRAY(SELECT tables_using(ARRAY(SELECT objid FROM pg_event_trigger_ddl_commands())));
  ELSE
    named := ARRAY(SELECT objid FROM pg_event_trigger_ddl_commands() WHERE classid = 'pg_class'::regclass
      UNION SELECT tgrelid FROM pg_event_trigger_ddl_commands() JOIN pg_trigger ON (tableoid, oid) = (classid, objid));
  END IF;
  IF named = '{}' THEN RETURN; END IF;
  gone := ARRAY(SELECT relation FROM unnest(named) relation WHERE NOT EXISTS (SELECT FROM pg_class WHERE oid = relation));
  PERFORM drop_view_functions(gone || ARRAY(SELECT oid FROM pg_class WHERE oid = ANY (named) AND relkind = 'v'));
  -- Relatives come along, those of a moment ago too.
  FOR target IN WITH RECURSIVE ancestors (relation) AS (SELECT unnest(named) UNION SELECT inhparent FROM ancestors JOIN pg_inherits ON inhrelid = relation)
    SELECT relation FROM ancestors UNION SELECT family(relation) FROM unnest(named) relation
    UNION SELECT relation FROM tables WHERE children && named UNION SELECT unnest(children) FROM tables WHERE relation = ANY (named)
  LOOP
    PERFORM follow(target, TG_TAG IN ('REFRESH MATERIALIZED VIEW', 'ALTER TYPE'));
  END LOOP;
  IF gone <> '{}' THEN DELETE FROM log WHERE relation = ANY (gone); END IF;
END $$;

CREATE FUNCTION began() RETURNS timestamptz STABLE SECURITY DEFINER
  RETURN (SELECT greatest(at, pruned_before) FROM state JOIN commits ON xid = began_in);

-- Why a table's rows of that time cannot be told; empty if they can.
CREATE FUNCTION obstacle(target oid, moment timestamptz) RETURNS text STABLE SECURITY DEFINER RETURN coalesce((
  SELECT CASE
    WHEN (SELECT coalesce(at > moment, true) FROM commits WHERE xid = regrouped_in) THEN 'a partition or child with rows has been attached, detached or dropped since'
    WHEN EXISTS (SELECT FROM former_names f JOIN commits ON xid = until_in WHERE f.name = t.name AND f.relation <> target AND coalesce(at > moment, true))
      THEN 'another table has had its name since'
    ELSE '' END
  FROM tables t WHERE relation = target AND NOT EXISTS (SELECT FROM unnest(children) child WHERE child NOT IN (SELECT relation FROM tables))),
  'it is not recorded');

-- What a field is read as: without a modifier or a domain, whose present rules an old value may break.
CREATE FUNCTION field_sql(target oid, number int2, fields text) RETURNS text STABLE RETURN (
  WITH RECURSIVE chain (type) AS (
    SELECT atttypid FROM pg_attribute WHERE (attrelid, attnum) = (target, number)
    UNION SELECT typbasetype FROM chain JOIN pg_type ON oid = type AND typtype = 'd')
  SELECT format('(%s)[%s]::%s', fields, number, format_type(t.oid, -1)) || CASE WHEN attcollation = 0 THEN '' ELSE ' COLLATE ' || attcollation::regcollation END
  FROM chain JOIN pg_type t ON t.oid = type AND typtype <> 'd', pg_attribute WHERE (attrelid, attnum) = (target, number));

-- The query that tells whether the present policies show the caller a row, given its fields; null if they hide none.
CREATE FUNCTION policy_sql(target oid) RETURNS text STABLE LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
  SELECT format('SELECT (%s) AND %s FROM (SELECT %s) %I',
    coalesce(string_agg(condition, ' OR ') FILTER (WHERE polpermissive), 'false'),
    coalesce(string_agg(condition, ' AND ') FILTER (WHERE NOT polpermissive), 'true'),
    (SELECT string_agg(format('%s AS %I', pg_kit_history.field_sql(target, attnum, '$1'), attname), ', ')
     FROM pg_attribute WHERE attrelid = target AND attnum > 0 AND NOT attisdropped),
    (SELECT relname FROM pg_class WHERE oid = target))
  FROM pg_policy, LATERAL (SELECT '(' || pg_get_expr(polqual, polrelid) || ')') written (condition)
  WHERE polrelid = target AND polcmd IN ('r', '*')
    AND EXISTS (SELECT FROM unnest(polroles) role WHERE CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END)
  HAVING row_security_active(target)
$$;

-- A caller's own search path could put an operator of theirs into the policy. Its functions may count on the usual one.
CREATE FUNCTION passes(policy text, fields text[]) RETURNS boolean STABLE LANGUAGE plpgsql COST 1000
  SET search_path = pg_catalog, public, extensions, pg_temp AS $$
DECLARE
  verdict boolean;
BEGIN
  EXECUTE policy INTO verdict USING fields;
  RETURN verdict;
END $$;

CREATE FUNCTION deny(name text) RETURNS text[] STABLE LANGUAGE plpgsql AS $$
BEGIN
  RAISE insufficient_privilege USING MESSAGE = pg_catalog.format('permission denied for table %s', name);
END $$;

-- Every version of the rows that are read through the table `via`: the only way in for users, and so where privileges
-- and policies are enforced. Among equal rows, the first to be added is taken to be the first that was removed.
-- It spells `entries` out, to read the log with its owner's rights.
DO $$ BEGIN EXECUTE format($view$
CREATE VIEW versions WITH (security_barrier) AS
  SELECT via.oid AS via, member, began, ended,
    CASE WHEN has_table_privilege(via.oid, 'SELECT') THEN fields
      ELSE ARRAY(SELECT CASE WHEN has_column_privilege(via.oid, number::int2, 'SELECT') THEN fields[number] END FROM generate_subscripts(fields, 1) number) END AS fields
  FROM pg_class via, policy_sql(via.oid) policy, LATERAL (
    SELECT member, fields, max(at) FILTER (WHERE is_added) AS began, max(at) FILTER (WHERE NOT is_added) AS ended
    FROM (SELECT member, fields, is_added, at, row_number() OVER (PARTITION BY member, fields, is_added ORDER BY at) AS turn
          FROM (%s) entries JOIN commits USING (xid) WHERE entries.via = via.oid AND at IS NOT NULL) turns
    GROUP BY member, fields, turn) version
  WHERE has_any_column_privilege(via.oid, 'SELECT') AND began IS DISTINCT FROM ended AND began IS NOT NULL
    AND CASE WHEN policy IS NULL THEN true ELSE passes(policy, fields) END
$view$, rtrim(pg_get_viewdef('entries'), ';')); END $$;

-- Forgets the versions that had ended by then, and gives their number.
CREATE FUNCTION prune(moment timestamptz) RETURNS bigint LANGUAGE plpgsql SET search_path = pg_kit_history, pg_temp AS $$
DECLARE
  forgotten bigint;
BEGIN
  LOCK TABLE state IN EXCLUSIVE MODE;
  IF moment <= began() THEN RETURN 0; END IF;
  UPDATE state SET pruned_before = moment;
  DELETE FROM log WHERE ctid = ANY (ARRAY(
    SELECT entry FROM tables, LATERAL (
      SELECT entry, row_number() OVER (PARTITION BY fields, is_added ORDER BY at) <= count(*) FILTER (WHERE NOT is_added) OVER (PARTITION BY fields)
      FROM entries JOIN commits USING (xid) WHERE via = relation AND member = relation AND at <= moment) judged (entry, has_ended)
    WHERE has_ended));
  GET DIAGNOSTICS forgotten = ROW_COUNT;
  DELETE FROM former_names USING commits WHERE xid = until_in AND at <= moment;
  DELETE FROM commits c WHERE at <= moment AND NOT EXISTS (SELECT FROM log WHERE xid = c.xid) AND xid <> (SELECT began_in FROM state)
    AND NOT EXISTS (SELECT FROM tables WHERE regrouped_in = c.xid);
  RETURN forgotten / 2;
END $$;

-- Neither default privileges nor pg_read_all_data may open the log, and a publication of all tables must not stop a write to it.
DO $$
DECLARE
  everyone text := (SELECT 'PUBLIC' || coalesce(string_agg(DISTINCT ', ' || grantee::regrole, ''), '')
                    FROM pg_default_acl, aclexplode(defaclacl) WHERE grantee NOT IN (0, (SELECT oid FROM pg_roles WHERE rolname = current_user)));
  own regclass;
BEGIN
  EXECUTE format('REVOKE ALL ON ALL TABLES IN SCHEMA pg_kit_history FROM %1$s; REVOKE ALL ON ALL FUNCTIONS IN SCHEMA pg_kit_history FROM %1$s;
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
    UNION ALL SELECT id.* FROM pg_event_trigger, pg_identify_object(tableoid, oid, 0) id WHERE evtfoid = 'follow_commands'::regproc
    UNION ALL SELECT * FROM pg_identify_object('pg_namespace'::regclass, 'pg_kit_history'::regnamespace, 0)
  LOOP
    EXECUTE format('ALTER EXTENSION plpgsql ADD %s %s', member.type, member.identity);
  END LOOP;
END $$;

INSERT INTO state VALUES (1, stamped_xid());
SELECT count(follow(oid, false)) FROM pg_class WHERE oid >= 16384 AND relkind IN ('r', 'p', 'm');
