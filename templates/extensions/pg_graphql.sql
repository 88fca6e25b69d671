-- Stands in for pg_graphql. No query is resolved.

-- Supabase dumps may attach an event trigger to the second of these functions.
CREATE SEQUENCE graphql.seq_schema_version AS int CYCLE;
CREATE FUNCTION graphql.get_schema_version() RETURNS int RETURN (SELECT last_value FROM graphql.seq_schema_version);
CREATE FUNCTION graphql.increment_schema_version() RETURNS event_trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = ''
AS 'BEGIN PERFORM nextval(''graphql.seq_schema_version''); END';

CALL pgkit.declare_unsupported('pg_graphql', 'VOLATILE',
  'graphql.resolve(query text, variables jsonb DEFAULT ''{}'', '
    '"operationName" text DEFAULT NULL, extensions jsonb DEFAULT NULL) jsonb');
