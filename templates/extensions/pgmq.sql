-- Stands in for pgmq: plain queues work; partitioned queues, polling and metrics do not.

CREATE TABLE pgmq.meta (
  queue_name varchar NOT NULL UNIQUE,
  is_partitioned boolean NOT NULL,
  is_unlogged boolean NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now()
);
SELECT pg_extension_config_dump('pgmq.meta', '');
CREATE TYPE pgmq.message_record AS (
  msg_id bigint, read_ct int, enqueued_at timestamptz, vt timestamptz, message jsonb, headers jsonb
);

CREATE FUNCTION pgmq.table_of(queue_name text, prefix text DEFAULT 'q') RETURNS text IMMUTABLE
RETURN 'pgmq.' || quote_ident(lower(prefix || '_' || queue_name));

CREATE FUNCTION pgmq.create(queue_name text) RETURNS void LANGUAGE plpgsql SET client_min_messages = warning AS $$
DECLARE
  columns text := 'read_ct int NOT NULL DEFAULT 0, enqueued_at timestamptz NOT NULL DEFAULT now(),
    vt timestamptz NOT NULL, message jsonb, headers jsonb';
BEGIN
  EXECUTE format('CREATE TABLE IF NOT EXISTS %s (msg_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, %s)',
    pgmq.table_of($1), columns);
  EXECUTE format(
    'CREATE TABLE IF NOT EXISTS %s (msg_id bigint PRIMARY KEY, %s, archived_at timestamptz NOT NULL DEFAULT now())',
    pgmq.table_of($1, 'a'), columns);
  INSERT INTO pgmq.meta VALUES ($1, false, false) ON CONFLICT DO NOTHING;
END $$;

CREATE FUNCTION pgmq.drop_queue(queue_name text) RETURNS boolean
LANGUAGE plpgsql SET client_min_messages = warning AS $$
BEGIN
  EXECUTE format('DROP TABLE IF EXISTS %s, %s', pgmq.table_of($1), pgmq.table_of($1, 'a'));
  DELETE FROM pgmq.meta m WHERE m.queue_name = $1;
  RETURN FOUND;
END $$;

CREATE FUNCTION pgmq.list_queues() RETURNS SETOF pgmq.meta BEGIN ATOMIC SELECT * FROM pgmq.meta; END;

CREATE FUNCTION pgmq.send_batch(queue_name text, msgs jsonb[], delay int DEFAULT 0) RETURNS SETOF bigint
LANGUAGE plpgsql AS $$
BEGIN
  RETURN QUERY EXECUTE format('
    INSERT INTO %s (vt, message)
    SELECT clock_timestamp() + make_interval(secs => $2), unnest($1)
    RETURNING msg_id', pgmq.table_of($1))
  USING msgs, delay;
END $$;
CREATE FUNCTION pgmq.send(queue_name text, msg jsonb, delay int DEFAULT 0) RETURNS SETOF bigint
BEGIN ATOMIC SELECT pgmq.send_batch(queue_name, ARRAY[msg], delay); END;

CREATE FUNCTION pgmq.read(queue_name text, vt int, qty int) RETURNS SETOF pgmq.message_record LANGUAGE plpgsql AS $$
BEGIN
  RETURN QUERY EXECUTE format('
    WITH due AS MATERIALIZED (
      SELECT msg_id FROM %1$s WHERE vt <= clock_timestamp() ORDER BY msg_id LIMIT $2 FOR UPDATE SKIP LOCKED),
    taken AS (UPDATE %1$s SET vt = clock_timestamp() + make_interval(secs => $1), read_ct = read_ct + 1
              WHERE msg_id IN (TABLE due)
              RETURNING msg_id, read_ct, enqueued_at, vt, message, headers)
    TABLE taken ORDER BY msg_id', pgmq.table_of($1)) USING vt, qty;
END $$;

CREATE FUNCTION pgmq.delete(queue_name text, msg_id bigint) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
  deleted boolean;
BEGIN
  EXECUTE format('DELETE FROM %s WHERE msg_id = $1 RETURNING true', pgmq.table_of($1)) INTO deleted USING msg_id;
  RETURN coalesce(deleted, false);
END $$;

CREATE FUNCTION pgmq.archive(queue_name text, msg_id bigint) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE format('INSERT INTO %2$s (%3$s) SELECT %3$s FROM %1$s WHERE msg_id = $1 FOR UPDATE',
    pgmq.table_of($1), pgmq.table_of($1, 'a'), 'msg_id, read_ct, enqueued_at, vt, message, headers') USING msg_id;
  RETURN pgmq.delete($1, $2);
END $$;

CREATE FUNCTION pgmq.pop(queue_name text) RETURNS SETOF pgmq.message_record BEGIN ATOMIC
  SELECT msg_id, read_ct - 1, enqueued_at, vt, message, headers
  FROM pgmq.read(queue_name, 0, 1)
  WHERE pgmq.delete(queue_name, msg_id);
END;
