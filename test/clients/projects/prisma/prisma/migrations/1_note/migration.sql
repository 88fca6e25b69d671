CREATE EXTENSION IF NOT EXISTS vector;
CREATE TABLE note (id integer PRIMARY KEY, body text NOT NULL, embedding vector(3));
ALTER TABLE note ENABLE ROW LEVEL SECURITY;
CREATE POLICY own_notes ON note TO app_writer USING (true);
GRANT SELECT ON note TO app_reader;
