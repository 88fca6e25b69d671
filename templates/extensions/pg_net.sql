-- Stands in for pg_net. Requests are queued in net.http_request_queue and never sent.

CALL pgkit.ensure_schema('net');
CREATE TABLE net.http_request_queue (
  id bigserial, method text NOT NULL, url text NOT NULL, headers jsonb, params jsonb, body bytea,
  timeout_milliseconds int NOT NULL
);
CREATE TABLE net._http_response (
  id bigint, status_code int, content_type text, headers jsonb, content text, timed_out boolean, error_msg text,
  created timestamptz NOT NULL DEFAULT now()
);
GRANT USAGE ON SCHEMA net TO PUBLIC;
GRANT INSERT, SELECT (id) ON net.http_request_queue TO PUBLIC;
GRANT USAGE ON net.http_request_queue_id_seq TO PUBLIC;

CREATE FUNCTION net.enqueue(method text, url text, params jsonb, headers jsonb, body jsonb, timeout int)
RETURNS bigint BEGIN ATOMIC
  INSERT INTO net.http_request_queue (method, url, params, headers, body, timeout_milliseconds)
  VALUES ($1, $2, $3, $4, convert_to($5::text, 'UTF8'), $6) RETURNING id;
END;

CREATE FUNCTION net.http_get(
  url text, params jsonb DEFAULT '{}', headers jsonb DEFAULT '{}', timeout_milliseconds int DEFAULT 5000
) RETURNS bigint RETURN net.enqueue('GET', url, params, headers, NULL, timeout_milliseconds);
CREATE FUNCTION net.http_delete(
  url text, params jsonb DEFAULT '{}', headers jsonb DEFAULT '{}', timeout_milliseconds int DEFAULT 5000
) RETURNS bigint RETURN net.enqueue('DELETE', url, params, headers, NULL, timeout_milliseconds);
CREATE FUNCTION net.http_post(
  url text, body jsonb DEFAULT '{}', params jsonb DEFAULT '{}',
  headers jsonb DEFAULT '{"Content-Type": "application/json"}', timeout_milliseconds int DEFAULT 5000
) RETURNS bigint RETURN net.enqueue('POST', url, params, headers, body, timeout_milliseconds);
