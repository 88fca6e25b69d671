CREATE EXTENSION IF NOT EXISTS vector WITH SCHEMA extensions;
CREATE TABLE note (id integer PRIMARY KEY, body text NOT NULL, owner uuid NOT NULL DEFAULT auth.uid());
ALTER TABLE note ENABLE ROW LEVEL SECURITY;
CREATE POLICY own_notes ON note TO authenticated USING (owner = auth.uid());
GRANT SELECT, INSERT ON note TO authenticated;
