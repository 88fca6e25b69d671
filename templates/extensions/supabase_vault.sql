-- Stands in for Supabase Vault. A secret made here is stored as it is, unencrypted; one from a dump cannot be read.

CREATE TABLE vault.secrets (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  name text UNIQUE,
  description text NOT NULL DEFAULT '',
  secret text NOT NULL,
  key_id uuid,
  nonce bytea,
  created_at timestamptz NOT NULL DEFAULT now(),
  updated_at timestamptz NOT NULL DEFAULT now()
);
SELECT pg_extension_config_dump('vault.secrets', '');

CALL pgkit.declare_unsupported('supabase_vault', 'STABLE', 'vault.decrypt(secret text) text');

CREATE VIEW vault.decrypted_secrets AS
SELECT id, name, description, secret,
       CASE WHEN nonce IS NULL THEN secret ELSE vault.decrypt(secret) END AS decrypted_secret,
       key_id, nonce, created_at, updated_at
FROM vault.secrets;

CREATE FUNCTION vault.create_secret(
  new_secret text, new_name text DEFAULT NULL, new_description text DEFAULT '', new_key_id uuid DEFAULT NULL
) RETURNS uuid BEGIN ATOMIC
  INSERT INTO vault.secrets (secret, name, description, key_id) VALUES ($1, $2, $3, $4) RETURNING id;
END;

CREATE FUNCTION vault.update_secret(
  secret_id uuid, new_secret text DEFAULT NULL, new_name text DEFAULT NULL, new_description text DEFAULT NULL,
  new_key_id uuid DEFAULT NULL
) RETURNS void BEGIN ATOMIC
  UPDATE vault.secrets SET (secret, name, description, key_id, nonce, updated_at) =
    (coalesce($2, secret), coalesce($3, name), coalesce($4, description), coalesce($5, key_id),
     CASE WHEN $2 IS NULL THEN nonce END, now())
  WHERE id = $1;
END;
