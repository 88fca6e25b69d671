-- Stands in for pgjwt, and signs and verifies for real (HMAC as in RFC 2104), without needing pgcrypto.

CREATE FUNCTION url_encode(data bytea) RETURNS text IMMUTABLE STRICT
RETURN translate(encode(data, 'base64'), E'+/=\n', '-_');
CREATE FUNCTION url_decode(data text) RETURNS bytea IMMUTABLE STRICT
RETURN decode(translate(data, '-_', '+/') || repeat('=', (4 - length(data) % 4) % 4), 'base64');

CREATE FUNCTION pgkit.jwt_hash(algorithm text, data bytea) RETURNS bytea LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
  IF algorithm NOT IN ('HS256', 'HS384', 'HS512') THEN
    RAISE invalid_parameter_value USING MESSAGE = 'unknown algorithm ' || algorithm;
  END IF;
  RETURN CASE algorithm WHEN 'HS256' THEN sha256(data) WHEN 'HS384' THEN sha384(data) ELSE sha512(data) END;
END $$;

CREATE FUNCTION pgkit.jwt_padded_key(algorithm text, secret bytea, pad int) RETURNS bytea IMMUTABLE STRICT
RETURN (SELECT string_agg(set_byte('\x00', 0, pad # CASE WHEN i < length(key) THEN get_byte(key, i) ELSE 0 END),
                          '' ORDER BY i)
        FROM CAST(CASE algorithm WHEN 'HS256' THEN 64 ELSE 128 END AS int) block,
             CAST(CASE WHEN length(secret) > block THEN pgkit.jwt_hash(algorithm, secret) ELSE secret END AS bytea) key,
             generate_series(0, block - 1) i);

CREATE FUNCTION algorithm_sign(signables text, secret text, algorithm text) RETURNS text IMMUTABLE STRICT
RETURN url_encode(pgkit.jwt_hash(algorithm, pgkit.jwt_padded_key(algorithm, convert_to(secret, 'UTF8'), x'5c'::int)
  || pgkit.jwt_hash(algorithm, pgkit.jwt_padded_key(algorithm, convert_to(secret, 'UTF8'), x'36'::int)
     || convert_to(signables, 'UTF8'))));

CREATE FUNCTION sign(payload json, secret text, algorithm text DEFAULT 'HS256') RETURNS text IMMUTABLE STRICT
RETURN (SELECT signables || '.' || algorithm_sign(signables, secret, algorithm)
        FROM concat(url_encode(convert_to('{"alg":"' || algorithm || '","typ":"JWT"}', 'UTF8')), '.',
                    url_encode(convert_to(payload::text, 'UTF8'))) signables);

CREATE FUNCTION verify(token text, secret text, algorithm text DEFAULT 'HS256')
RETURNS TABLE (header json, payload json, valid boolean) STABLE
BEGIN ATOMIC
  SELECT convert_from(url_decode(part[1]), 'UTF8')::json, claims,
         part[3] = algorithm_sign(part[1] || '.' || part[2], secret, algorithm)
           AND extract(epoch FROM now()) <@ numrange((claims ->> 'nbf')::numeric, (claims ->> 'exp')::numeric)
  FROM string_to_array(token, '.') part, CAST(convert_from(url_decode(part[2]), 'UTF8') AS json) claims;
END;

CALL pgkit.release_helpers('pgjwt');
