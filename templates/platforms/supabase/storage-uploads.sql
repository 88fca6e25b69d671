-- The tables of Supabase's storage schema for uploads in parts, and for buckets that hold no files.

CREATE TABLE storage.s3_multipart_uploads (
  id text PRIMARY KEY, in_progress_size bigint DEFAULT 0, upload_signature text, bucket_id text, key text,
  version text, owner_id text, created_at timestamptz DEFAULT now(), user_metadata jsonb, metadata jsonb
);
CREATE TABLE storage.s3_multipart_uploads_parts (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(), upload_id text, size bigint DEFAULT 0, part_number int,
  bucket_id text, key text, etag text, owner_id text, version text, created_at timestamptz DEFAULT now()
);

CREATE TABLE storage.buckets_analytics (
  name text, type text DEFAULT 'ANALYTICS', format text DEFAULT 'ICEBERG',
  created_at timestamptz DEFAULT now(), updated_at timestamptz DEFAULT now(),
  id text PRIMARY KEY DEFAULT gen_random_uuid(), deleted_at timestamptz
);
CREATE TABLE storage.buckets_vectors (
  id text PRIMARY KEY, type text DEFAULT 'VECTOR',
  created_at timestamptz DEFAULT now(), updated_at timestamptz DEFAULT now()
);
CREATE TABLE storage.vector_indexes (
  id text PRIMARY KEY DEFAULT gen_random_uuid(), name text, bucket_id text, data_type text, dimension int,
  distance_metric text, metadata_configuration jsonb,
  created_at timestamptz DEFAULT now(), updated_at timestamptz DEFAULT now(), UNIQUE (name, bucket_id)
);
