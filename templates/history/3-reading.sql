-- Reading the past under the caller's privileges and policies, and forgetting it.

CREATE FUNCTION began() RETURNS timestamptz STABLE SECURITY DEFINER
  RETURN (SELECT greatest(at, pruned_before) FROM state JOIN commits ON xid = began_in);

-- Why a table's rows of that time cannot be told; empty if they can.
CREATE FUNCTION obstacle(target oid, moment timestamptz) RETURNS text STABLE SECURITY DEFINER RETURN coalesce((
  SELECT CASE
    WHEN (SELECT coalesce(at > moment, true) FROM commits WHERE xid = regrouped_in)
      THEN 'a partition or child with rows has been attached, detached or dropped since'
    WHEN EXISTS (SELECT FROM former_names f JOIN commits ON xid = until_in
                 WHERE f.name = t.name AND f.relation <> target AND coalesce(at > moment, true))
      THEN 'another table has had its name since'
    ELSE '' END
  FROM tables t
  WHERE relation = target
    AND NOT EXISTS (SELECT FROM unnest(children) child WHERE child NOT IN (SELECT relation FROM tables))),
  'it is not recorded');

-- What a field is read as: without a modifier or a domain, whose present rules an old value may break.
CREATE FUNCTION field_sql(target oid, number int2, fields text) RETURNS text STABLE RETURN (
  WITH RECURSIVE chain (type) AS (
    SELECT atttypid FROM pg_attribute WHERE (attrelid, attnum) = (target, number)
    UNION SELECT typbasetype FROM chain JOIN pg_type ON oid = type AND typtype = 'd')
  -- The PostGIS stand-in once stored text that its input function now rewrites or refuses.
  SELECT CASE WHEN typname IN ('geometry', 'geography') AND t.oid = (
             SELECT prorettype FROM pg_proc WHERE oid = to_regprocedure(format('pgkit.as_%s(text)', typname)))
           THEN format('pgkit.as_%s((%s)[%s])', typname, fields, number)
           ELSE format('(%s)[%s]::%s', fields, number, format_type(t.oid, -1)) END
         || CASE WHEN attcollation = 0 THEN '' ELSE ' COLLATE ' || attcollation::regcollation END
  FROM chain JOIN pg_type t ON t.oid = type AND typtype <> 'd', pg_attribute
  WHERE (attrelid, attnum) = (target, number));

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
      ELSE ARRAY(SELECT CASE WHEN has_column_privilege(via.oid, number::int2, 'SELECT') THEN fields[number] END
                 FROM generate_subscripts(fields, 1) number) END AS fields
  FROM pg_class via, policy_sql(via.oid) policy, LATERAL (
    SELECT member, fields, max(at) FILTER (WHERE is_added) AS began, max(at) FILTER (WHERE NOT is_added) AS ended
    FROM (SELECT member, fields, is_added, at,
                 row_number() OVER (PARTITION BY member, fields, is_added ORDER BY at) AS turn
          FROM (%s) entries JOIN commits USING (xid) WHERE entries.via = via.oid AND at IS NOT NULL) turns
    GROUP BY member, fields, turn) version
  WHERE has_any_column_privilege(via.oid, 'SELECT') AND began IS DISTINCT FROM ended AND began IS NOT NULL
    AND CASE WHEN policy IS NULL THEN true ELSE passes(policy, fields) END
$view$, rtrim(pg_get_viewdef('entries'), ';')); END $$;

-- Forgets the versions that had ended by then, and gives their number.
CREATE FUNCTION prune(moment timestamptz) RETURNS bigint LANGUAGE plpgsql
  SET search_path = pg_kit_history, pg_temp AS $$
DECLARE
  forgotten bigint;
BEGIN
  LOCK TABLE state IN EXCLUSIVE MODE;
  IF moment <= began() THEN RETURN 0; END IF;
  UPDATE state SET pruned_before = moment;
  DELETE FROM log WHERE ctid = ANY (ARRAY(
    SELECT entry FROM tables, LATERAL (
      SELECT entry, row_number() OVER (PARTITION BY fields, is_added ORDER BY at)
                    <= count(*) FILTER (WHERE NOT is_added) OVER (PARTITION BY fields)
      FROM entries JOIN commits USING (xid)
      WHERE via = relation AND member = relation AND at <= moment) judged (entry, has_ended)
    WHERE has_ended));
  GET DIAGNOSTICS forgotten = ROW_COUNT;
  DELETE FROM former_names USING commits WHERE xid = until_in AND at <= moment;
  DELETE FROM commits c
  WHERE at <= moment
    AND NOT EXISTS (SELECT FROM log WHERE xid = c.xid)
    AND xid <> (SELECT began_in FROM state)
    AND NOT EXISTS (SELECT FROM tables WHERE regrouped_in = c.xid);
  RETURN forgotten / 2;
END $$;
