-- Gives the types output and receive functions that are written in SQL.
--
-- An SQL function cannot return cstring. A type of our own, which is laid out like it, takes its place.
DO $$ BEGIN
  IF to_regtype('pgkit.c_string') IS NOT NULL THEN RETURN; END IF;
  CREATE TYPE pgkit.c_string;
  CREATE FUNCTION pgkit.c_string_in(cstring) RETURNS pgkit.c_string LANGUAGE internal IMMUTABLE STRICT AS 'cstring_in';
  CREATE FUNCTION pgkit.c_string_out(pgkit.c_string) RETURNS cstring
    LANGUAGE internal IMMUTABLE STRICT AS 'cstring_out';
  CREATE TYPE pgkit.c_string (INPUT = pgkit.c_string_in, OUTPUT = pgkit.c_string_out, LIKE = pg_catalog.cstring);

  -- What release_helpers does for functions. No command makes a type depend on an extension.
  DELETE FROM pg_depend WHERE classid = 'pg_type'::regclass AND deptype = 'e'
    AND objid = ANY (ARRAY['pgkit.c_string', 'pgkit.c_string[]']::regtype[]);
  INSERT INTO pg_depend SELECT 'pg_type'::regclass, 'pgkit.c_string'::regtype, 0, tableoid, oid, 0, 'x'
  FROM pg_extension WHERE extname = 'vector';
END $$;

CREATE FUNCTION pgkit.to_c_string(text) RETURNS pgkit.c_string
LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textout';

CREATE FUNCTION pgkit.receive_vector(pgkit.buffer, oid, int) RETURNS vector IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.to_vector(pgkit.dense_from_binary(pgkit.read_buffer($1), 4), $3);
CREATE FUNCTION pgkit.receive_halfvec(pgkit.buffer, oid, int) RETURNS halfvec IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.to_halfvec(pgkit.dense_from_binary(pgkit.read_buffer($1), 2), $3);
CREATE FUNCTION pgkit.receive_sparsevec(pgkit.buffer, oid, int) RETURNS sparsevec IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.parse_sparsevec(pgkit.sparse_from_binary(pgkit.read_buffer($1)), $3);

DO $$
DECLARE
  type text;
BEGIN
  FOREACH type IN ARRAY '{vector,halfvec,sparsevec}'::text[] LOOP
    CALL pgkit.give_binary_form(type);
    CONTINUE WHEN type = 'sparsevec';
    -- A function with a setting is never inlined, where the planner would insist on cstring.
    EXECUTE format('ALTER FUNCTION %s_out SET extra_float_digits = 1', type);
    UPDATE pg_proc SET prorettype = 'pgkit.c_string'::regtype WHERE oid = (type || '_out')::regproc;
    CALL pgkit.give_sql_body((type || '_out')::regproc,
      'SELECT pgkit.to_c_string(pgkit.print_elements(pgkit.elements($1)))');
    CALL pgkit.take_own_snapshot((type || '_out')::regproc);
  END LOOP;
END $$;

-- A cast by way of the output function would be volatile too, and so of no use in an index or a generated column.
CREATE FUNCTION pgkit.as_text(vector) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.print_elements(pgkit.elements($1));
CREATE FUNCTION pgkit.as_text(halfvec) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
RETURN pgkit.print_elements(pgkit.elements($1));
CREATE CAST (vector AS text) WITH FUNCTION pgkit.as_text(vector) AS ASSIGNMENT;
CREATE CAST (halfvec AS text) WITH FUNCTION pgkit.as_text(halfvec) AS ASSIGNMENT;
