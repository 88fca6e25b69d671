import { PgkitError } from '../errors.js';
import type { Connection } from './connection.js';

/*
 * An import or a load runs pgkit's look-ups in the user's session, under the database's search path. PostgreSQL prefers
 * an operator or function whose types fit exactly, wherever it is on the path, so an ordinary role could have its code
 * called with a superuser's rights.
 */

const SHOWN = 5;
/** The query runs under the path that it examines, so it names everything in full. */
const IS = 'OPERATOR(pg_catalog.=)';
const CATALOG = "'pg_catalog'::pg_catalog.regnamespace::pg_catalog.oid";
/** Lower ids were given out by initdb. */
const IS_ADDED = "OPERATOR(pg_catalog.>=) '16384'::pg_catalog.oid";

const types = (names: string[]): string =>
  `'{${names.map((name) => `pg_catalog.${name}`).join()}}'::pg_catalog.regtype[]::pg_catalog.oid[]`;

/** The catalogs are full of these, and pg_catalog has no operator for many pairs of them. */
const CATALOG_TYPES = types(
  [
    ...['oid', 'oidvector', 'int2vector', 'name', 'xid', 'tid', 'aclitem', 'regclass', 'regconfig', 'regdictionary'],
    ...['regnamespace', 'regoper', 'regoperator', 'regproc', 'regprocedure', 'regrole', 'regtype', '\\"char\\"'],
  ]
    .flatMap((name) => [name, `${name}[]`])
    .concat('pg_node_tree'),
);

/** Spares most sessions the query below, which takes as long to plan as a login does. */
const AT_RISK = `
  SELECT FROM pg_catalog.pg_roles WHERE oid ${IS_ADDED} AND NOT rolsuper
    AND (SELECT rolsuper FROM pg_catalog.pg_roles WHERE rolname ${IS} session_user) LIMIT 1`;

/** Only what has the name of a built-in can stand in for it. */
const SHADOWS = `
  WITH added (catalog, id, schema, owners, arguments, is_loose) AS (
    SELECT 'pg_catalog.pg_operator'::pg_catalog.regclass, o.oid, oprnamespace, ARRAY[oprowner, proowner],
      ARRAY[oprleft, oprright],
      EXISTS (SELECT FROM pg_catalog.pg_type t WHERE t.oid ${IS} ANY (ARRAY[oprleft, oprright]) AND typtype ${IS} 'p')
        -- An operator for any two arrays fits no better than a built-in one does.
        AND NOT 'pg_catalog.anyarray'::pg_catalog.regtype::pg_catalog.oid ${IS} ALL (ARRAY[oprleft, oprright])
    FROM pg_catalog.pg_operator o JOIN pg_catalog.pg_proc p ON p.oid ${IS} oprcode::pg_catalog.oid
    WHERE o.oid ${IS_ADDED}
      AND EXISTS (SELECT FROM pg_catalog.pg_operator b
                  WHERE b.oprname ${IS} o.oprname AND b.oprnamespace ${IS} ${CATALOG})
    UNION ALL
    SELECT 'pg_catalog.pg_proc'::pg_catalog.regclass, oid, pronamespace, ARRAY[proowner],
      proargtypes::pg_catalog.oid[], false
    FROM pg_catalog.pg_proc p
    WHERE oid ${IS_ADDED}
      AND EXISTS (SELECT FROM pg_catalog.pg_proc b WHERE b.proname ${IS} p.proname AND b.pronamespace ${IS} ${CATALOG})
    UNION ALL
    -- Each table and view has a type of its name.
    SELECT 'pg_catalog.pg_type'::pg_catalog.regclass, oid, typnamespace, ARRAY[typowner], '{}', false
    FROM pg_catalog.pg_type t
    WHERE oid ${IS_ADDED}
      AND EXISTS (SELECT FROM pg_catalog.pg_type b WHERE b.typname ${IS} t.typname AND b.typnamespace ${IS} ${CATALOG}))
  SELECT DISTINCT pg_catalog.pg_describe_object(catalog, id, 0) AS object, rolname AS owner
  FROM added
    JOIN pg_catalog.pg_namespace n ON n.oid ${IS} schema AND nspname ${IS} ANY (pg_catalog.current_schemas(true))
    JOIN pg_catalog.pg_roles r ON r.oid ${IS} ANY (owners) AND NOT rolsuper
  WHERE arguments OPERATOR(pg_catalog.&&) ${CATALOG_TYPES}
      OR '16384'::pg_catalog.oid OPERATOR(pg_catalog.>) ALL (arguments) AND (is_loose
        OR pg_catalog.array_position(pg_catalog.current_schemas(true), nspname) OPERATOR(pg_catalog.<)
           pg_catalog.array_position(pg_catalog.current_schemas(true), 'pg_catalog'::pg_catalog.name))
  ORDER BY 1, 2`;

/** Closes a superuser's session and throws, if something of an ordinary role could stand in for a built-in there. */
export async function refuseShadows(connection: Connection, signal: AbortSignal | undefined): Promise<Connection> {
  const stopWatching = connection.abortOn(signal);
  try {
    if ((await connection.rows(AT_RISK)).length === 0) return connection;
    const found = await connection.rows<{ object: string; owner: string }>(SHADOWS);
    if (found.length === 0) return connection;
    const lines = found.slice(0, SHOWN).map(({ object, owner }) => `${object}, of the role ${owner}`);
    if (found.length > SHOWN) lines.push(`and ${found.length - SHOWN} more`);
    const database = connection.client.database ?? '';
    throw new PgkitError('refused', `in the database ${database}, an ordinary role's code could run as a superuser`, {
      detail: `These are on the search path, and could take the place of built-in ones:\n${lines.join('\n')}`,
      hint: 'with pgkit query, drop them or move them off the search path; or connect as a role that is no superuser',
    });
  } catch (error) {
    await connection.close();
    throw error;
  } finally {
    stopWatching();
  }
}
