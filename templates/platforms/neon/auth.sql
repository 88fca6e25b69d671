-- What policies written for Neon's row-level security refer to. They read the request's claims; no token is verified.

CREATE FUNCTION auth.session() RETURNS jsonb STABLE
RETURN nullif(current_setting('request.jwt.claims', true), '')::jsonb;
CREATE FUNCTION auth.user_id() RETURNS text STABLE RETURN auth.session() ->> 'sub';
GRANT USAGE ON SCHEMA auth TO PUBLIC;
