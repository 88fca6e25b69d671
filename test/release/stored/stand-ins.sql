-- Every release imports this file, so it may use only what the first one has.
CREATE EXTENSION vector;
CREATE TABLE item (id int PRIMARY KEY, dense vector(3), half halfvec(3), sparse sparsevec(5), bits bit(3),
  several vector[], wide vector);
INSERT INTO item VALUES
  (1, '[1,2,3]', '[0.1,2,3]', '{1:1,3:2}/5', '101', '{"[1]","[2,3]"}',
   (SELECT array_agg(sin(n))::vector FROM generate_series(1, 1536) n)),
  (2, '[-4.5,1e-7,6]', '[4,5,6]', '{}/5', '010', NULL, NULL),
  (3, NULL, NULL, NULL, NULL, NULL, NULL);
CREATE INDEX item_hnsw ON item USING hnsw (dense vector_l2_ops) WITH (m = 24, ef_construction = 80);
CREATE INDEX item_ivfflat ON item USING ivfflat (half halfvec_cosine_ops) WITH (lists = 7);
CREATE INDEX item_sparse ON item USING hnsw (sparse sparsevec_ip_ops);
CREATE INDEX item_bits ON item USING hnsw (bits bit_hamming_ops);
CREATE UNIQUE INDEX item_dense ON item (dense);

CREATE EXTENSION postgis;
CREATE TABLE site (id int PRIMARY KEY, spot geometry(Point, 4326), shape geometry, globe geography);
INSERT INTO site VALUES
  (1, 'SRID=4326;POINT(13.4 52.5)', 'POLYGON((0 0,1 0,1 1,0 0))', 'POINT(2.35 48.85)'),
  (2, ST_SetSRID(ST_MakePoint(-70, -33), 4326), 'CIRCULARSTRING(0 0,1 1,2 0)', 'LINESTRING(0 0,1 1)');
CREATE INDEX site_gist ON site USING gist (spot);
CREATE INDEX site_spgist ON site USING spgist (shape);
CREATE INDEX site_brin ON site USING brin (globe);
CREATE UNIQUE INDEX site_spot ON site (spot);
INSERT INTO spatial_ref_sys (srid, auth_name, auth_srid, srtext, proj4text)
  VALUES (990001, 'own', 1, 'LOCAL_CS["yard"]', '');

CREATE EXTENSION timescaledb;
CREATE TABLE reading (at timestamptz, sensor int, value float8);
SELECT create_hypertable('reading', 'at', chunk_time_interval => interval '1 day');
ALTER TABLE reading SET (timescaledb.compress, timescaledb.compress_segmentby = 'sensor');
SELECT add_retention_policy('reading', interval '90 days');
INSERT INTO reading VALUES ('2024-01-01 10:00Z', 1, 1), ('2024-01-01 11:00Z', 1, 3), ('2024-01-02 10:00Z', 2, 5);

CREATE EXTENSION pg_cron;
SELECT cron.schedule('nightly', '0 3 * * *', 'VACUUM');

CREATE EXTENSION pgmq;
SELECT pgmq.create('mail');
SELECT pgmq.send('mail', '{"n": 1}');
SELECT pgmq.send('mail', '{"n": 2}');
SELECT pgmq.archive('mail', 1);

CREATE EXTENSION supabase_vault;
SELECT vault.create_secret('open sesame', 'door');

CREATE EXTENSION pgsodium;
INSERT INTO pgsodium.key (name, key_type, raw_key) VALUES ('main', 'aead-det', '\x0102');

CREATE EXTENSION pg_net;
SELECT net.http_post('https://example.invalid/hook', '{"n": 1}');

CREATE EXTENSION http;
CREATE EXTENSION pgjwt;
CREATE TABLE visit (header http_header, token text);
INSERT INTO visit VALUES (http_header('accept', 'text/plain'), sign('{"sub": "ada"}', 'key'));

CREATE EXTENSION pg_graphql;
CREATE EXTENSION postgis_topology;
CREATE EXTENSION postgis_tiger_geocoder;
CREATE EXTENSION made_up_extension;
