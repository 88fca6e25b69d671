-- What all stand-ins share. It is not part of any extension, so that they can be dropped or moved freely.
DO $setup$
DECLARE
  saved_mods text := current_setting('allow_system_table_mods');
BEGIN
  -- An upgrade finds the tables there, and has dropped the procedures.
  IF to_regproc('pgkit.ensure_schema') IS NOT NULL THEN RETURN; END IF;
  SET LOCAL allow_system_table_mods = on;
  IF to_regnamespace('pgkit') IS NULL THEN CREATE SCHEMA pgkit; END IF;
  PERFORM set_config('allow_system_table_mods', saved_mods, true);
  GRANT USAGE ON SCHEMA pgkit TO PUBLIC;

  IF to_regclass('pgkit.calls') IS NULL THEN
    -- Calls that a stand-in accepted without carrying them out.
    CREATE TABLE pgkit.calls (
      id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
      extension text NOT NULL,
      function text NOT NULL,
      arguments jsonb NOT NULL,
      -- The table that the call is about, if it is about one.
      relation regclass,
      called_by name NOT NULL DEFAULT current_user,
      called_at timestamptz NOT NULL DEFAULT now()
    );
    ALTER TABLE pgkit.calls ENABLE ROW LEVEL SECURITY;
    CREATE POLICY own_calls ON pgkit.calls USING (called_by = current_user);
    GRANT SELECT, INSERT ON pgkit.calls TO PUBLIC;

    -- Storage options that only the real extension knows. An index is found by its OID or, once rebuilt, by its name.
    CREATE TABLE pgkit.kept_options (
      id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
      relation regclass NOT NULL,
      index regclass,
      index_name name,
      options text NOT NULL
    );
    ALTER TABLE pgkit.kept_options ENABLE ROW LEVEL SECURITY;
    CREATE POLICY readable ON pgkit.kept_options FOR SELECT USING (true);
    CREATE POLICY own_tables ON pgkit.kept_options FOR INSERT
      WITH CHECK (pg_has_role((SELECT relowner FROM pg_class WHERE oid = relation), 'USAGE'));
    GRANT SELECT, INSERT ON pgkit.kept_options TO PUBLIC;
  END IF;

  CREATE OR REPLACE FUNCTION pgkit.record_call(
    extension text, function text, arguments jsonb, relation regclass DEFAULT NULL
  ) RETURNS bigint LANGUAGE sql
  BEGIN ATOMIC
    INSERT INTO pgkit.calls (extension, function, arguments, relation) VALUES ($1, $2, $3, $4) RETURNING id;
  END;

  -- Defines functions that exist so that schemas can refer to them, and raise 0A000 when called.
  -- Each entry is `name(arguments) result`.
  CREATE PROCEDURE pgkit.declare_unsupported(extension text, volatility text, VARIADIC signatures text[])
  LANGUAGE plpgsql AS $$
  DECLARE
    signature text;
    parts text[];
  BEGIN
    FOREACH signature IN ARRAY signatures LOOP
      parts := regexp_match(signature, '^(([^(]+)\(.*\)) ([^()]+)$');
      EXECUTE format('CREATE OR REPLACE FUNCTION %s RETURNS %s LANGUAGE plpgsql %s AS %L',
        parts[1], parts[3], volatility,
        format('BEGIN RAISE feature_not_supported USING MESSAGE = %L, HINT = %L; END',
          format('%s needs the real extension "%s", and this database has a stand-in', parts[2], extension),
          'Use a PostgreSQL that has the extension: see pgkit engine list, or pass --url.'));
    END LOOP;
  END $$;

  -- A type's input function takes cstring, which CREATE FUNCTION allows only in C. SQL runs it all the same, so the
  -- function is created as a built-in and then given its body.
  CREATE PROCEDURE pgkit.give_sql_body(function regproc, body text) LANGUAGE sql
  BEGIN ATOMIC
    UPDATE pg_catalog.pg_proc
    SET prolang = (SELECT oid FROM pg_catalog.pg_language WHERE lanname = 'sql'), prosrc = body
    WHERE oid = function;
  END;

  -- A base type that stores text. `parse` is an expression over `value` and `modifier` that checks a value and gives
  -- what to store; `compare` is one over the texts `a` and `b` that gives their order.
  CREATE PROCEDURE pgkit.create_text_type(name text, modifier_functions text, parse text, compare text)
  LANGUAGE plpgsql AS $$
  DECLARE
    -- An upgrade runs the script again, over a type that has to keep its OID.
    is_new boolean := to_regtype(name) IS NULL;
    operator record;
  BEGIN
    IF is_new THEN EXECUTE format('CREATE TYPE %s', name); END IF;
    EXECUTE format($sql$
      CREATE OR REPLACE FUNCTION %1$s_in(cstring, oid, int) RETURNS %1$s
        LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textin';
      CREATE OR REPLACE FUNCTION %1$s_out(%1$s) RETURNS cstring
        LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textout';
    $sql$, name);
    IF is_new THEN
      EXECUTE format('CREATE TYPE %1$s (INPUT = %1$s_in, OUTPUT = %1$s_out, %2$s, STORAGE = extended)',
        name, modifier_functions);
    END IF;
    EXECUTE format($sql$
      -- byteasend returns a copy of its argument, which changes the type and nothing else.
      CREATE OR REPLACE FUNCTION pgkit.as_%1$s(text) RETURNS %1$s
        LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'byteasend';
      CREATE OR REPLACE FUNCTION pgkit.parse_%1$s(value text, modifier int) RETURNS %1$s IMMUTABLE STRICT PARALLEL SAFE
        RETURN pgkit.as_%1$s(%2$s);
      CALL pgkit.give_sql_body('%1$s_in', 'SELECT pgkit.parse_%1$s($1::pg_catalog.text, $3)');

      CREATE OR REPLACE FUNCTION pgkit.compare_%1$s(a text, b text) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
        RETURN %3$s;
      CREATE OR REPLACE FUNCTION %1$s_cmp(%1$s, %1$s) RETURNS int IMMUTABLE STRICT PARALLEL SAFE
        RETURN pgkit.compare_%1$s($1::text, $2::text);
      CREATE OR REPLACE FUNCTION %1$s_hash(%1$s) RETURNS int
        LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'hashvarlena';
    $sql$, name, parse, compare);
    FOR operator IN VALUES ('<', 'lt'), ('<=', 'le'), ('=', 'eq'), ('<>', 'ne'), ('>=', 'ge'), ('>', 'gt') LOOP
      EXECUTE format('CREATE OR REPLACE FUNCTION %1$s_%3$s(%1$s, %1$s) RETURNS boolean IMMUTABLE STRICT PARALLEL SAFE
        RETURN %1$s_cmp($1, $2) %2$s 0', name, operator.column1, operator.column2);
      CONTINUE WHEN NOT is_new;
      EXECUTE format('CREATE OPERATOR %2$s (LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = %1$s_%3$s)',
        name, operator.column1, operator.column2);
    END LOOP;
  END $$;

  -- An SQL function cannot pass on the type internal, so one that is laid out like it takes its place. No value of it
  -- can be written down, so nobody can forge a buffer.
  IF to_regtype('pgkit.buffer') IS NULL THEN
    CREATE TYPE pgkit.buffer;
    CREATE FUNCTION pgkit.buffer_in(cstring) RETURNS pgkit.buffer LANGUAGE internal IMMUTABLE STRICT AS 'internal_in';
    CREATE FUNCTION pgkit.buffer_out(pgkit.buffer) RETURNS cstring LANGUAGE internal IMMUTABLE STRICT AS 'internal_out';
    CREATE TYPE pgkit.buffer (INPUT = pgkit.buffer_in, OUTPUT = pgkit.buffer_out, LIKE = pg_catalog.internal);
    CREATE FUNCTION pgkit.read_buffer(pgkit.buffer) RETURNS bytea
      LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'bytearecv';
  END IF;

  -- For an output or send function in SQL. The rows of RETURNING and FETCH are sent while no snapshot is active, and a
  -- function that is not volatile would crash the server by using that one.
  CREATE PROCEDURE pgkit.take_own_snapshot(function regproc) LANGUAGE sql
  BEGIN ATOMIC
    UPDATE pg_catalog.pg_proc SET provolatile = 'v' WHERE oid = function;
  END;

  -- Lets a type be sent by NAME_send, and received by pgkit.receive_NAME(pgkit.buffer, oid, int).
  CREATE PROCEDURE pgkit.give_binary_form(name text) LANGUAGE plpgsql AS $$
  BEGIN
    EXECUTE format('ALTER TYPE %1$s SET (SEND = %1$s_send)', name);
    -- The function depends on the type, so this would be a loop, of which pg_dump warns.
    DELETE FROM pg_depend
    WHERE (classid, objid, refobjid) = ('pg_type'::regclass, name::regtype, (name || '_send')::regproc);
    CALL pgkit.take_own_snapshot((name || '_send')::regproc);
    UPDATE pg_type SET typreceive = ('pgkit.receive_' || name)::regproc WHERE oid = name::regtype;
  END $$;

  -- An extension's script ends with this. Its helpers in this schema stop being members, which would tie it to one
  -- schema, and are still dropped with it.
  CREATE PROCEDURE pgkit.release_helpers(extension text) LANGUAGE plpgsql AS $$
  DECLARE
    helper regprocedure;
  BEGIN
    FOR helper IN
      SELECT p.oid FROM pg_proc p
      JOIN pg_depend d ON d.classid = 'pg_proc'::regclass AND d.objid = p.oid AND d.deptype = 'e'
      WHERE p.pronamespace = 'pgkit'::regnamespace
        AND d.refobjid = (SELECT oid FROM pg_extension WHERE extname = extension)
    LOOP
      EXECUTE format('ALTER EXTENSION %1$I DROP ROUTINE %2$s; ALTER ROUTINE %2$s DEPENDS ON EXTENSION %1$I',
        extension, helper);
    END LOOP;
  END $$;

  -- An extension may not adopt a schema with IF NOT EXISTS, and a dump may have created it already.
  CREATE PROCEDURE pgkit.ensure_schema(name text) LANGUAGE plpgsql AS $$
  BEGIN
    IF to_regnamespace(name) IS NULL THEN EXECUTE format('CREATE SCHEMA %I', name); END IF;
  END $$;
END $setup$;
