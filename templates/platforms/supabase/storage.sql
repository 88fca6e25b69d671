-- Supabase's storage schema, from its public interface: the records of buckets and files, not the files.

CREATE TABLE storage.buckets (
  id text PRIMARY KEY, name text NOT NULL UNIQUE, owner uuid,
  created_at timestamptz DEFAULT now(), updated_at timestamptz DEFAULT now(),
  public boolean DEFAULT false, avif_autodetection boolean DEFAULT false,
  file_size_limit bigint, allowed_mime_types text[], owner_id text, type text DEFAULT 'STANDARD',
  versioning_status text DEFAULT 'DISABLED'
);

CREATE TABLE storage.objects (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(), bucket_id text, name text, owner uuid,
  created_at timestamptz DEFAULT now(), updated_at timestamptz DEFAULT now(),
  last_accessed_at timestamptz DEFAULT now(),
  metadata jsonb, path_tokens text[] GENERATED ALWAYS AS (string_to_array(name, '/')) STORED,
  version text, owner_id text, user_metadata jsonb, level int,
  archived_at timestamptz, is_delete_marker boolean DEFAULT false, is_versioned boolean DEFAULT false,
  UNIQUE (bucket_id, name)
);

CREATE TABLE storage.prefixes (
  bucket_id text, name text, level int GENERATED ALWAYS AS (cardinality(string_to_array(name, '/'))) STORED,
  created_at timestamptz DEFAULT now(), updated_at timestamptz DEFAULT now(), PRIMARY KEY (bucket_id, name)
);

CREATE FUNCTION storage.foldername(name text) RETURNS text[] IMMUTABLE
RETURN trim_array(regexp_split_to_array(name, '/'), 1);
CREATE FUNCTION storage.filename(name text) RETURNS text IMMUTABLE RETURN substring(name FROM '[^/]*$');
CREATE FUNCTION storage.extension(name text) RETURNS text IMMUTABLE RETURN substring(name FROM '[^/.]*$');
CREATE FUNCTION storage.operation() RETURNS text STABLE RETURN current_setting('storage.operation', true);

-- Policies alone decide who sees what.
ALTER TABLE storage.buckets ENABLE ROW LEVEL SECURITY;
ALTER TABLE storage.objects ENABLE ROW LEVEL SECURITY;
GRANT USAGE ON SCHEMA storage TO PUBLIC;
DO $$
DECLARE
  role name;
BEGIN
  FOR role IN SELECT rolname FROM pg_roles WHERE rolname IN ('anon', 'authenticated', 'service_role') LOOP
    EXECUTE format('GRANT ALL ON storage.buckets, storage.objects TO %I', role);
  END LOOP;
END $$;
