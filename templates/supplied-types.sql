-- Lets a supplied type take any modifier, as in hll(11,5). A modifier has to fit in an integer, so it is a row's id.
DO $setup$ BEGIN
  IF to_regclass('pgkit.type_modifiers') IS NOT NULL THEN RETURN; END IF;
  CREATE TABLE pgkit.type_modifiers (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, written text NOT NULL);

  CREATE FUNCTION pgkit.store_modifier(given text) RETURNS int
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
  DECLARE
    found_id int := (SELECT min(id) FROM pgkit.type_modifiers WHERE written = given);
  BEGIN
    IF found_id IS NULL THEN
      INSERT INTO pgkit.type_modifiers (written) VALUES (given) RETURNING id INTO found_id;
    END IF;
    RETURN found_id;
  END $$;

  CREATE FUNCTION pgkit.any_modifier(cstring[]) RETURNS int LANGUAGE plpgsql STABLE STRICT AS $$
  BEGIN
    RETURN pgkit.store_modifier(pg_catalog.array_to_string($1::pg_catalog.text::pg_catalog.text[], ','));
  END $$;

  -- PostgreSQL wants a C string, which SQL cannot return; a name is laid out as one.
  CREATE FUNCTION pgkit.any_modifier_text(int) RETURNS name STRICT SECURITY DEFINER
  RETURN coalesce((SELECT '(' || written || ')' FROM pgkit.type_modifiers WHERE id = $1), '');
END $setup$;
