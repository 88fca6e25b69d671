-- A database's history. Each row that a transaction adds or removes is logged as the texts of its columns, by column
-- number. So a table needs no key, and nothing here depends on a user's tables or types, which migrations may drop.
SET LOCAL search_path = pg_kit_history;

CREATE TABLE state (format int NOT NULL, began_in xid8 NOT NULL, pruned_before timestamptz);
CREATE TABLE commits (xid xid8 PRIMARY KEY, at timestamptz);
CREATE TABLE log (
  relation oid NOT NULL,
  xid xid8 NOT NULL,
  is_added boolean NOT NULL,
  fields text[] COLLATE "C" NOT NULL
);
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
CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_kit_history, pg_temp AS $$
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
                CASE attgenerated
                  WHEN 'v' THEN format('(%s)::%s', pg_get_expr(adbin, adrelid), format_type(atttypid, atttypmod))
                  ELSE quote_ident(attname) END)
    END, ', ' ORDER BY attnum))
  FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
  WHERE attrelid = target AND attnum > 0;
END;

-- For each column number of `via`, that of the same column in `member`; null for one that was dropped.
CREATE FUNCTION column_numbers(via oid, member oid) RETURNS int2[] STABLE RETURN ARRAY(
  SELECT (SELECT m.attnum FROM pg_attribute m
          WHERE m.attrelid = member AND m.attname = v.attname AND NOT v.attisdropped)
  FROM pg_attribute v WHERE v.attrelid = via AND v.attnum > 0 ORDER BY v.attnum);

CREATE FUNCTION family(target oid) RETURNS SETOF oid STABLE ROWS 1 BEGIN ATOMIC
  WITH RECURSIVE tree (relation) AS (
    SELECT target UNION SELECT inhrelid FROM tree JOIN pg_inherits ON inhparent = relation)
  TABLE tree;
END;

-- The log of each table's family, with rows in that table's present columns, so that a row's two entries are equal.
CREATE VIEW entries WITH (security_invoker) AS
  SELECT via.oid AS via, member, log.ctid AS entry, xid, is_added,
    CASE WHEN is_same AND cardinality(fields) = cardinality(numbers) THEN fields
         ELSE ARRAY(SELECT fields[number] FROM unnest(numbers) number) END AS fields
  FROM pg_class via, family(via.oid) member, column_numbers(via.oid, member) numbers,
    LATERAL (SELECT numbers = ARRAY(SELECT generate_series(1, cardinality(numbers))::int2) OFFSET 0) layout (is_same),
    LATERAL (SELECT ctid, * FROM log WHERE relation = member OFFSET 0) log;
