-- The views of spatial columns, and the functions with which older migrations manage them.

CREATE VIEW geometry_columns AS
SELECT current_database()::varchar(256) AS f_table_catalog, n.nspname AS f_table_schema,
       c.relname AS f_table_name, a.attname AS f_geometry_column,
       coalesce(postgis_typmod_dims(a.atttypmod), 2) AS coord_dimension, postgis_typmod_srid(a.atttypmod) AS srid,
       regexp_replace(upper(postgis_typmod_type(a.atttypmod)), 'ZM?$', '')::varchar(30) AS type
FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE a.atttypid = 'geometry'::regtype AND NOT a.attisdropped AND c.relkind IN ('r', 'v', 'm', 'f', 'p')
  AND has_table_privilege(c.oid, 'SELECT');

CREATE VIEW geography_columns AS
SELECT current_database() AS f_table_catalog, n.nspname AS f_table_schema,
       c.relname AS f_table_name, a.attname AS f_geography_column,
       postgis_typmod_dims(a.atttypmod) AS coord_dimension, postgis_typmod_srid(a.atttypmod) AS srid,
       postgis_typmod_type(a.atttypmod) AS type
FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE a.atttypid = 'geography'::regtype AND NOT a.attisdropped AND c.relkind IN ('r', 'v', 'm', 'f', 'p')
  AND has_table_privilege(c.oid, 'SELECT');
GRANT SELECT ON geometry_columns, geography_columns TO PUBLIC;

CREATE FUNCTION pgkit.found_srid(srid int) RETURNS int LANGUAGE plpgsql STABLE AS $$
BEGIN
  IF srid IS NULL THEN RAISE 'find_srid() - could not find the corresponding SRID'; END IF;
  RETURN srid;
END $$;
CREATE FUNCTION find_srid(varchar, varchar, varchar) RETURNS int STABLE STRICT
RETURN pgkit.found_srid((SELECT min(srid) FROM geometry_columns
  WHERE $1 IN ('', f_table_schema) AND f_table_name = $2 AND f_geometry_column = $3));

-- `given` is the schema or '', the table and the column. `action` is what follows ALTER TABLE, with %1$I for the
-- column. Gives the column's full name.
CREATE FUNCTION pgkit.alter_spatial_column(given text[], action text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  target regclass := concat_ws('.', quote_ident(nullif(given[1], '')), quote_ident(given[2]));
BEGIN
  EXECUTE format('ALTER TABLE %s %s', target, format(action, given[3]));
  RETURN (SELECT concat_ws('.', nspname, relname, given[3])
          FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = target);
END $$;

-- A column always gets a modifier, also where `use_typmod` asks for constraints instead.
CREATE FUNCTION addgeometrycolumn(
  schema_name varchar, table_name varchar, column_name varchar, new_srid int, new_type varchar, new_dim int
) RETURNS text STRICT
RETURN pgkit.alter_spatial_column(ARRAY[schema_name, table_name, column_name], format('ADD %%1$I %s(%L, %s)',
  'geometry'::regtype,
  new_type || CASE WHEN new_dim = 4 THEN 'ZM' WHEN new_dim = 3 AND new_type !~* 'm$' THEN 'Z' ELSE '' END,
  greatest(new_srid, 0))) || format(' SRID:%s TYPE:%s DIMS:%s ', greatest(new_srid, 0), new_type, new_dim);
CREATE FUNCTION addgeometrycolumn(table_name varchar, column_name varchar, new_srid int, new_type varchar, new_dim int)
RETURNS text STRICT RETURN addgeometrycolumn('', table_name, column_name, new_srid, new_type, new_dim);
CREATE FUNCTION addgeometrycolumn(
  table_name varchar, column_name varchar, new_srid int, new_type varchar, new_dim int, use_typmod boolean
) RETURNS text STRICT RETURN addgeometrycolumn($1, $2, $3, $4, $5);
CREATE FUNCTION addgeometrycolumn(
  schema_name varchar, table_name varchar, column_name varchar, new_srid int, new_type varchar, new_dim int,
  use_typmod boolean
) RETURNS text STRICT RETURN addgeometrycolumn($1, $2, $3, $4, $5, $6);
CREATE FUNCTION addgeometrycolumn(
  catalog_name varchar, schema_name varchar, table_name varchar, column_name varchar, new_srid_in int,
  new_type varchar, new_dim int, use_typmod boolean DEFAULT true
) RETURNS text STRICT RETURN addgeometrycolumn($2, $3, $4, $5, $6, $7);

CREATE FUNCTION dropgeometrycolumn(schema_name varchar, table_name varchar, column_name varchar) RETURNS text STRICT
RETURN pgkit.alter_spatial_column(ARRAY[$1, $2, $3], 'DROP %1$I') || ' effectively removed.';
CREATE FUNCTION dropgeometrycolumn(table_name varchar, column_name varchar) RETURNS text STRICT
RETURN dropgeometrycolumn('', $1, $2);

CREATE FUNCTION updategeometrysrid(varchar, varchar, varchar, int) RETURNS text STRICT
RETURN pgkit.alter_spatial_column(ARRAY[$1, $2, $3], format(
  'ALTER %%1$I TYPE %s(%s, %s) USING %s.st_setsrid(%%1$I, %3$s)', 'geometry'::regtype,
  (SELECT postgis_typmod_type(atttypmod) FROM pg_attribute
   WHERE attrelid = concat_ws('.', quote_ident(nullif($1, '')), quote_ident($2))::regclass AND attname = $3),
  greatest($4, 0), (SELECT typnamespace::regnamespace FROM pg_type WHERE oid = 'geometry'::regtype)))
  || ' SRID changed to ' || greatest($4, 0)::text;
CREATE FUNCTION updategeometrysrid(varchar, varchar, int) RETURNS text STRICT RETURN updategeometrysrid('', $1, $2, $3);

-- Clients choose their SQL by these. They name the version whose answers the stand-in gives.
CREATE FUNCTION postgis_lib_version() RETURNS text IMMUTABLE RETURN '3.3.2';
CREATE FUNCTION postgis_version() RETURNS text IMMUTABLE RETURN '3.3 USE_GEOS=0 USE_PROJ=0 USE_STATS=0';
CREATE FUNCTION postgis_scripts_installed() RETURNS text IMMUTABLE RETURN postgis_lib_version() || ' stand-in';
CREATE FUNCTION postgis_scripts_released() RETURNS text IMMUTABLE RETURN postgis_scripts_installed();
CREATE FUNCTION postgis_full_version() RETURNS text STABLE
RETURN format('POSTGIS="%s" [EXTENSION] PGSQL="%s0"',
  postgis_scripts_installed(), left(current_setting('server_version'), 2));
-- As in a PostGIS that was built without these libraries.
CREATE FUNCTION postgis_geos_version() RETURNS text IMMUTABLE RETURN NULL;
CREATE FUNCTION postgis_proj_version() RETURNS text IMMUTABLE RETURN NULL;
