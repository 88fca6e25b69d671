-- Supabase's auth schema, from its public interface. The functions read the claims that PostgREST sets for a request.

CREATE FUNCTION auth.jwt() RETURNS jsonb STABLE
RETURN coalesce(nullif(current_setting('request.jwt.claims', true), ''),
                nullif(current_setting('request.jwt.claim', true), ''))::jsonb;
-- The next three also honour one setting per claim, as tests often use.
CREATE FUNCTION auth.uid() RETURNS uuid STABLE
RETURN coalesce(nullif(current_setting('request.jwt.claim.sub', true), ''), auth.jwt() ->> 'sub')::uuid;
CREATE FUNCTION auth.role() RETURNS text STABLE
RETURN coalesce(nullif(current_setting('request.jwt.claim.role', true), ''), auth.jwt() ->> 'role');
CREATE FUNCTION auth.email() RETURNS text STABLE
RETURN coalesce(nullif(current_setting('request.jwt.claim.email', true), ''), auth.jwt() ->> 'email');

-- These tables have no keys between them, so that an input can replace each with its own definition.
CREATE TABLE auth.users (
  instance_id uuid,
  id uuid PRIMARY KEY,
  aud text, role text, email text, encrypted_password text,
  email_confirmed_at timestamptz, invited_at timestamptz,
  confirmation_token text, confirmation_sent_at timestamptz,
  recovery_token text, recovery_sent_at timestamptz,
  email_change_token_new text, email_change text, email_change_sent_at timestamptz,
  last_sign_in_at timestamptz,
  raw_app_meta_data jsonb, raw_user_meta_data jsonb,
  is_super_admin boolean,
  created_at timestamptz, updated_at timestamptz,
  phone text UNIQUE, phone_confirmed_at timestamptz,
  phone_change text DEFAULT '', phone_change_token text DEFAULT '', phone_change_sent_at timestamptz,
  confirmed_at timestamptz GENERATED ALWAYS AS (least(email_confirmed_at, phone_confirmed_at)) STORED,
  email_change_token_current text DEFAULT '', email_change_confirm_status smallint DEFAULT 0,
  banned_until timestamptz,
  reauthentication_token text DEFAULT '', reauthentication_sent_at timestamptz,
  is_sso_user boolean NOT NULL DEFAULT false,
  deleted_at timestamptz,
  is_anonymous boolean NOT NULL DEFAULT false
);
CREATE UNIQUE INDEX users_email_partial_key ON auth.users (email) WHERE is_sso_user = false;

CREATE TABLE auth.identities (
  provider_id text, user_id uuid NOT NULL, identity_data jsonb NOT NULL, provider text NOT NULL,
  last_sign_in_at timestamptz, created_at timestamptz, updated_at timestamptz,
  email text GENERATED ALWAYS AS (lower(identity_data ->> 'email')) STORED,
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  CONSTRAINT identities_provider_id_provider_unique UNIQUE (provider_id, provider)
);

CREATE TABLE auth.sessions (
  id uuid PRIMARY KEY, user_id uuid NOT NULL, created_at timestamptz, updated_at timestamptz,
  factor_id uuid, aal text, not_after timestamptz, refreshed_at timestamp, user_agent text, ip inet, tag text,
  oauth_client_id uuid, refresh_token_hmac_key text, refresh_token_counter bigint, scopes text
);

CREATE TABLE auth.refresh_tokens (
  instance_id uuid, id bigserial PRIMARY KEY, token text CONSTRAINT refresh_tokens_token_unique UNIQUE,
  user_id text, revoked boolean,  created_at timestamptz, updated_at timestamptz, parent text, session_id uuid
);

CREATE TABLE auth.mfa_amr_claims (
  session_id uuid, created_at timestamptz, updated_at timestamptz, authentication_method text, id uuid PRIMARY KEY,
  UNIQUE (session_id, authentication_method)
);

CREATE TABLE auth.audit_log_entries (
  instance_id uuid, id uuid PRIMARY KEY, payload json, created_at timestamptz, ip_address text DEFAULT ''
);

CREATE TABLE auth.flow_state (
  id uuid PRIMARY KEY, user_id uuid, auth_code text, code_challenge_method text, code_challenge text,
  provider_type text, provider_access_token text, provider_refresh_token text,
  created_at timestamptz, updated_at timestamptz, authentication_method text, auth_code_issued_at timestamptz,
  invite_token text, referrer text, oauth_client_state_id uuid, linking_target_id uuid, email_optional boolean
);

CREATE TABLE auth.mfa_factors (
  id uuid PRIMARY KEY, user_id uuid, friendly_name text, factor_type text, status text,
  created_at timestamptz, updated_at timestamptz,
  secret text, phone text, last_challenged_at timestamptz,
  web_authn_credential jsonb, web_authn_aaguid uuid, last_webauthn_challenge_data jsonb,
  UNIQUE (user_id, phone)
);

CREATE TABLE auth.one_time_tokens (
  id uuid PRIMARY KEY, user_id uuid, token_type text, token_hash text, relates_to text,
  created_at timestamp DEFAULT now(), updated_at timestamp DEFAULT now(), UNIQUE (user_id, token_type)
);

GRANT USAGE ON SCHEMA auth TO PUBLIC;
