-- Stands in for pgsodium. Its keys are carried as data; nothing is encrypted or decrypted.

CREATE TABLE pgsodium.key (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  status text DEFAULT 'valid',
  created timestamptz NOT NULL DEFAULT now(),
  expires timestamptz,
  key_type text,
  key_id bigserial,
  key_context bytea DEFAULT 'pgsodium',
  name text UNIQUE,
  associated_data text DEFAULT 'associated',
  raw_key bytea,
  raw_key_nonce bytea,
  parent_key uuid,
  comment text,
  user_data text
);
ALTER TABLE pgsodium.key ALTER key_id DROP NOT NULL;
SELECT pg_extension_config_dump('pgsodium.key', '');
SELECT pg_extension_config_dump('pgsodium.key_key_id_seq', '');

CREATE VIEW pgsodium.valid_key AS
SELECT id, name, status, key_type, key_id, key_context, created, expires, associated_data FROM pgsodium.key
WHERE status IN ('valid', 'default') AND (expires IS NULL OR expires > now());

CALL pgkit.declare_unsupported('pgsodium', 'STABLE',
  'pgsodium.crypto_aead_det_encrypt(message bytea, additional bytea, key_uuid uuid, nonce bytea DEFAULT NULL) bytea',
  'pgsodium.crypto_aead_det_decrypt(message bytea, additional bytea, key_uuid uuid, nonce bytea DEFAULT NULL) bytea',
  'pgsodium.crypto_aead_det_noncegen() bytea', 'pgsodium.randombytes_buf(size int) bytea',
  'pgsodium.create_key(key_type text DEFAULT ''aead-det'', name text DEFAULT NULL) pgsodium.valid_key');
