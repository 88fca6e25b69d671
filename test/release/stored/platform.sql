-- Every release imports this file, so it may use only what the first one has.
INSERT INTO auth.users (id, email) VALUES
  ('00000000-0000-0000-0000-000000000001', 'ada@example.org'),
  ('00000000-0000-0000-0000-000000000002', 'bo@example.org');
CREATE TABLE note (id uuid PRIMARY KEY DEFAULT extensions.uuid_generate_v4(), author uuid REFERENCES auth.users,
  body text);
ALTER TABLE note ENABLE ROW LEVEL SECURITY;
CREATE POLICY own_notes ON note TO authenticated USING (author = auth.uid());
CREATE TRIGGER announce AFTER INSERT ON note FOR EACH ROW
  EXECUTE FUNCTION supabase_functions.http_request('https://example.invalid/hook', 'POST', '{}', '{}', '1000');
INSERT INTO note (author, body) SELECT id, 'by ' || email FROM auth.users;
INSERT INTO storage.buckets (id, name) VALUES ('covers', 'covers');
INSERT INTO storage.objects (bucket_id, name) VALUES ('covers', 'novels/kokoro.png');
SELECT realtime.send('{"n": 1}', 'created', 'notes');
ALTER PUBLICATION supabase_realtime ADD TABLE note;
