-- What policies on Supabase Realtime's channels refer to. Messages are stored and not broadcast.

CREATE TABLE realtime.messages (
  topic text NOT NULL, extension text NOT NULL, payload jsonb, event text, private boolean DEFAULT false,
  updated_at timestamp NOT NULL DEFAULT now(), inserted_at timestamp NOT NULL DEFAULT now(),
  id uuid PRIMARY KEY DEFAULT gen_random_uuid()
);
ALTER TABLE realtime.messages ENABLE ROW LEVEL SECURITY;
CREATE FUNCTION realtime.topic() RETURNS text STABLE RETURN nullif(current_setting('realtime.topic', true), '');

-- Triggers call this for any role, and no policy on the messages may fail their statement.
CREATE FUNCTION realtime.send(payload jsonb, event text, topic text, private boolean DEFAULT true)
RETURNS void LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$ INSERT INTO realtime.messages (payload, event, topic, private, extension) VALUES ($1, $2, $3, $4, 'broadcast') $$;

CREATE FUNCTION realtime.broadcast_changes(
  topic_name text, event_name text, operation text, table_name text, table_schema text, new record, old record,
  level text DEFAULT 'ROW'
) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  PERFORM realtime.send(jsonb_build_object('record', new, 'old_record', old, 'operation', operation,
    'table', table_name, 'schema', table_schema), event_name, topic_name);
END $$;

GRANT USAGE ON SCHEMA realtime TO PUBLIC;
-- Policies alone decide who sees what.
GRANT SELECT, INSERT, UPDATE ON realtime.messages TO PUBLIC;
