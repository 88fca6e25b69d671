-- Stands in for pgsql-http. Its functions would have to return a response, so each raises 0A000.

CREATE DOMAIN http_method AS text;
CREATE TYPE http_header AS (field varchar, value varchar);
CREATE TYPE http_request AS (
  method http_method, uri varchar, headers http_header[], content_type varchar, content varchar
);
CREATE TYPE http_response AS (status int, content_type varchar, headers http_header[], content varchar);
CREATE FUNCTION http_header(field varchar, value varchar) RETURNS http_header IMMUTABLE
RETURN ROW(field, value)::http_header;

CALL pgkit.declare_unsupported('http', 'VOLATILE',
  'http(request http_request) http_response',
  'http_get(uri varchar) http_response',
  'http_get(uri varchar, data jsonb) http_response',
  'http_head(uri varchar) http_response',
  'http_delete(uri varchar) http_response',
  'http_post(uri varchar, data jsonb) http_response',
  'http_post(uri varchar, content varchar, content_type varchar) http_response',
  'http_put(uri varchar, content varchar, content_type varchar) http_response',
  'http_patch(uri varchar, content varchar, content_type varchar) http_response',
  'http_set_curlopt(curlopt varchar, value varchar) boolean', 'urlencode(string varchar) text');
