-- Moves pgkit's record of migrations from where dumps and the first release put it to where tools do not look.
DO $hide$
DECLARE
  visible pg_catalog.oid := pg_catalog.to_regclass('pgkit_history.migrations');
  saved_path pg_catalog.text := pg_catalog.current_setting('search_path');
  saved_mods pg_catalog.text := pg_catalog.current_setting('allow_system_table_mods');
  grantee pg_catalog.text;
BEGIN
  IF visible IS NULL OR pg_catalog.current_setting('is_superuser') OPERATOR(pg_catalog.=) 'off' THEN RETURN; END IF;
  PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
  -- A table of that name with other columns is the user's.
  IF ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = visible AND attnum > 0 ORDER BY attnum)
     = '{tool,key,sha256}' THEN
    SET LOCAL allow_system_table_mods = on;
    IF to_regnamespace('pgkit_migrations_schema') IS NULL THEN
      EXECUTE format('CREATE SCHEMA pgkit_migrations_schema AUTHORIZATION %s',
        (SELECT nspowner::regrole FROM pg_namespace WHERE nspname = 'pgkit_history'));
    END IF;
    FOR grantee IN
      SELECT CASE item.grantee WHEN 0 THEN 'PUBLIC' ELSE item.grantee::regrole::text END
      FROM pg_namespace, aclexplode(nspacl) item WHERE nspname = 'pgkit_history' AND privilege_type = 'USAGE'
    LOOP
      EXECUTE format('GRANT USAGE ON SCHEMA pgkit_migrations_schema TO %s', grantee);
    END LOOP;
    IF to_regclass('pgkit_migrations_schema.migrations') IS NULL THEN
      ALTER TABLE pgkit_history.migrations SET SCHEMA pgkit_migrations_schema;
    ELSE
      INSERT INTO pgkit_migrations_schema.migrations TABLE pgkit_history.migrations ON CONFLICT DO NOTHING;
      DROP TABLE pgkit_history.migrations;
    END IF;
    IF NOT EXISTS (SELECT FROM pg_depend
                   WHERE (refclassid, refobjid) = ('pg_namespace'::regclass, to_regnamespace('pgkit_history'))) THEN
      DROP SCHEMA pgkit_history;
    END IF;
    PERFORM set_config('allow_system_table_mods', saved_mods, true);
  END IF;
  PERFORM set_config('search_path', saved_path, true);
END $hide$;
