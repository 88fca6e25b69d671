import type { Connection } from '../engine/connection.js';

/** Functions that are not immutable, and yet read no table and do not care what ran before them. */
const SELF_CONTAINED = `array_to_json array_to_string concat concat_ws convert convert_from convert_to current_setting
  date date_part date_trunc extract format gen_random_bytes gen_random_uuid gen_salt json_build_array json_build_object
  jsonb_build_array jsonb_build_object length make_timestamptz now numeric quote_literal quote_nullable row_to_json text
  time timestamp timestamptz timezone to_char to_date to_json to_jsonb to_number to_timestamp to_tsvector
  transaction_timestamp unaccent uuid_generate_v4 uuidv4`.split(/\s+/);

/** Functions written in C or built in are taken not to read the table that is being filled. */
export const callsUserCode = (catalog: string, oid: string): string => `EXISTS (
  SELECT FROM pg_catalog.pg_depend d
  LEFT JOIN pg_catalog.pg_operator o
    ON d.refclassid = 'pg_catalog.pg_operator'::pg_catalog.regclass AND o.oid = d.refobjid
  JOIN pg_catalog.pg_proc p
    ON p.oid = CASE WHEN d.refclassid = 'pg_catalog.pg_proc'::pg_catalog.regclass THEN d.refobjid
                    ELSE o.oprcode::pg_catalog.oid END
  WHERE d.classid = 'pg_catalog.${catalog}'::pg_catalog.regclass AND d.objid = ${oid} AND p.prolang NOT IN (12, 13))`;

/** Built-in functions that read tables or depend on what ran before. */
export const STATEFUL_CALL =
  "'(statement_timestamp|current_query|currval|lastval|setval|set_config|_to_xml|ts_stat|ts_rewrite|" +
  "dblink|lo_creat|lo_from_bytea|nextval[(][(])'";

/** A check in a nested domain is hard to trace, so any at all counts. */
export const DOMAINS_RUN_USER_CODE = `EXISTS (
  SELECT FROM pg_catalog.pg_constraint k WHERE k.contypid > 0 AND k.oid >= 16384 AND k.contype = 'c'
    AND (pg_catalog.pg_get_constraintdef(k.oid) ~ ${STATEFUL_CALL} OR ${callsUserCode('pg_constraint', 'k.oid')}))`;

/** An extension is believed when it calls a function immutable. A user may have said so only to get an index. */
const IS_USERS = `p.oid >= 16384 AND p.prolang NOT IN (12, 13) AND NOT EXISTS (
  SELECT FROM pg_catalog.pg_depend WHERE (classid, objid, deptype) = (p.tableoid, p.oid, 'e'))`;

/** Which function a name stands for depends on types and the search path, so all that have the name count. */
const UNKNOWN_CODE = `
  SELECT FROM pg_catalog.unnest($1::pg_catalog.name[]) called (name) LEFT JOIN pg_catalog.pg_proc p ON proname = name
  WHERE p.oid IS NULL OR prokind <> 'f' OR proretset OR ${IS_USERS}
     OR provolatile <> 'i' AND name <> ALL ($3::pg_catalog.name[])
  UNION ALL
  SELECT FROM pg_catalog.pg_proc p WHERE proname = ANY ($2::pg_catalog.name[]) AND pronargs > 0 AND ${IS_USERS}
  UNION ALL
  SELECT FROM pg_catalog.pg_proc p WHERE ${IS_USERS} AND p.oid IN (
    SELECT oprcode::pg_catalog.oid FROM pg_catalog.pg_operator WHERE oid >= 16384
    UNION ALL SELECT castfunc FROM pg_catalog.pg_cast WHERE oid >= 16384)
  UNION ALL
  SELECT WHERE ${DOMAINS_RUN_USER_CODE}`;

/**
 * Whether an expression with these calls, and any operators and casts, is sure to give the same whichever rows are
 * stored by then. `names` are those that may be calls in disguise, as in `NEW.total`.
 */
export async function isSelfContained(connection: Connection, calls: string[], names: string[] = []): Promise<boolean> {
  return (await connection.rows(UNKNOWN_CODE, [calls, names, SELF_CONTAINED])).length === 0;
}
