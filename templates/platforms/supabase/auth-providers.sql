-- The tables of Supabase's auth schema that only single sign-on, OAuth, second factors and passkeys fill.

CREATE TABLE auth.instances (
  id uuid PRIMARY KEY, uuid uuid, raw_base_config text, created_at timestamptz, updated_at timestamptz
);
CREATE TABLE auth.schema_migrations (version text PRIMARY KEY);

CREATE TABLE auth.mfa_challenges (
  id uuid PRIMARY KEY, factor_id uuid, created_at timestamptz, verified_at timestamptz, ip_address inet,
  otp_code text, web_authn_session_data jsonb
);

CREATE TABLE auth.sso_providers (
  id uuid PRIMARY KEY, resource_id text, created_at timestamptz, updated_at timestamptz, disabled boolean
);
CREATE TABLE auth.sso_domains (
  id uuid PRIMARY KEY, sso_provider_id uuid, domain text, created_at timestamptz, updated_at timestamptz
);
CREATE UNIQUE INDEX ON auth.sso_providers (lower(resource_id));
CREATE UNIQUE INDEX ON auth.sso_domains (lower(domain));

CREATE TABLE auth.saml_providers (
  id uuid PRIMARY KEY, sso_provider_id uuid, entity_id text UNIQUE, metadata_xml text, metadata_url text,
  attribute_mapping jsonb, created_at timestamptz, updated_at timestamptz, name_id_format text
);
CREATE TABLE auth.saml_relay_states (
  id uuid PRIMARY KEY, sso_provider_id uuid, request_id text, for_email text, redirect_to text,
  created_at timestamptz, updated_at timestamptz, flow_state_id uuid
);

CREATE TABLE auth.oauth_clients (
  id uuid PRIMARY KEY, client_secret_hash text, registration_type text, redirect_uris text, grant_types text,
  client_name text, client_uri text, logo_uri text,
  created_at timestamptz DEFAULT now(), updated_at timestamptz DEFAULT now(), deleted_at timestamptz,
  client_type text DEFAULT 'confidential', token_endpoint_auth_method text
);
CREATE TABLE auth.oauth_authorizations (
  id uuid PRIMARY KEY, authorization_id text UNIQUE, client_id uuid, user_id uuid, redirect_uri text, scope text,
  state text, resource text, code_challenge text, code_challenge_method text, response_type text DEFAULT 'code',
  status text DEFAULT 'pending', authorization_code text UNIQUE,
  created_at timestamptz DEFAULT now(), expires_at timestamptz, approved_at timestamptz, nonce text
);
CREATE TABLE auth.oauth_consents (
  id uuid PRIMARY KEY, user_id uuid, client_id uuid, scopes text,
  granted_at timestamptz DEFAULT now(), revoked_at timestamptz, UNIQUE (user_id, client_id)
);
CREATE TABLE auth.oauth_client_states (
  id uuid PRIMARY KEY, provider_type text, code_verifier text, created_at timestamptz
);

CREATE TABLE auth.webauthn_credentials (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(), user_id uuid, credential_id bytea UNIQUE, public_key bytea,
  attestation_type text, aaguid uuid, sign_count bigint, transports jsonb, backup_eligible boolean, backed_up boolean,
  friendly_name text, created_at timestamptz DEFAULT now(), updated_at timestamptz DEFAULT now(),
  last_used_at timestamptz
);
CREATE TABLE auth.webauthn_challenges (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(), user_id uuid, challenge_type text, session_data jsonb,
  created_at timestamptz DEFAULT now(), expires_at timestamptz
);
