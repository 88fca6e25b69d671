import { doBlock, literal } from '../compat/plpgsql.js';
import { asMembersOf, controlOf, scriptOutsideCreate } from '../compat/stand-in-install.js';
import { hasTemplate, template } from '../compat/templates.js';
import type { Connection } from '../engine/connection.js';
import { runAgain } from './run-again.js';

export interface InstalledStandIn {
  name: string;
  /** Quoted, like the owner. */
  schema: string;
  /** Null unless it is a superuser still. */
  owner: string | null;
}

const KEPT = 'SELECT (pg_identify_object(catalog, object, 0)).identity FROM pg_temp.pgkit_aside WHERE is_kept';

/** CREATE OR REPLACE forgets that a helper is to be dropped with its extension. */
const HELPERS = `
  SELECT objid AS oid FROM pg_depend JOIN pg_extension e ON (e.tableoid, e.oid) = (refclassid, refobjid)
  WHERE extname = $1 AND classid = 'pg_proc'::regclass AND deptype = 'x'`;
const TIE_HELPERS = `
  SELECT format('ALTER ROUTINE %s DEPENDS ON EXTENSION %I', oid::regprocedure, $1::text) AS sql
  FROM pg_proc WHERE oid = ANY ($2)`;

/** For each privilege that a script granted to all and the user has taken away, the statement that does so again. */
const USERS_REVOCATIONS = `
  SELECT format('REVOKE %s %s ON %s %s FROM PUBLIC', given.privilege_type, '(' || quote_ident(attname) || ')',
    kind, name) AS sql
  FROM (SELECT tableoid, oid, 0, 'SCHEMA', oid::regnamespace::text, NULL, nspacl FROM pg_namespace
        UNION ALL SELECT tableoid, oid, 0, CASE relkind WHEN 'S' THEN 'SEQUENCE' ELSE 'TABLE' END, oid::regclass::text,
          NULL::name, relacl FROM pg_class
        UNION ALL SELECT 'pg_class'::regclass, attrelid, attnum, 'TABLE', attrelid::regclass::text, attname, attacl
        FROM pg_attribute WHERE attnum > 0) o (classoid, objoid, objsubid, kind, name, attname, acl)
  JOIN pg_init_privs USING (classoid, objoid, objsubid), aclexplode(initprivs) given
  WHERE privtype = 'e' AND given.grantee = 0 AND NOT EXISTS (
    SELECT FROM aclexplode(acl) kept WHERE kept.grantee = 0 AND kept.privilege_type = given.privilege_type)`;

/**
 * Runs today's script of a stand-in over its old objects, between the two optional templates in upgrades/NAME. Gives
 * the names of the user's own functions and views that are kept in the place of the stand-in's.
 */
export async function renewStandIn(connection: Connection, standIn: InstalledStandIn): Promise<string[]> {
  const { name, schema, owner } = standIn;
  const placed = (sql: string): string => sql.replaceAll('@extschema@', () => schema);
  const step = (which: string): string =>
    hasTemplate(`upgrades/${name}/${which}`)
      ? `EXECUTE ${literal(placed(template(`upgrades/${name}/${which}`)))};`
      : '';
  const asScript = (body: string): Promise<void> =>
    connection.run(`SET LOCAL ROLE ${owner ?? 'NONE'}; ${doBlock(asMembersOf(name, body))}; SET LOCAL ROLE NONE`);

  const helpers = (await connection.rows<{ oid: number }>(HELPERS, [name])).map(({ oid }) => oid);
  const revocations = await connection.rows<{ sql: string }>(USERS_REVOCATIONS);
  await connection.run(template('upgrades/retire-routines'));
  await asScript(step('before'));
  await connection.run(template('upgrades/set-aside').replaceAll('@extension@', name));
  await asScript(runAgain(placed(scriptOutsideCreate(name))));
  await connection.run(template('upgrades/put-back'));
  const kept = await connection.rows<{ identity: string }>(KEPT);
  await connection.run([...revocations.map(({ sql }) => sql), 'DROP TABLE pg_temp.pgkit_aside'].join('; '));
  await asScript(step('after'));
  for (const { sql } of await connection.rows<{ sql: string }>(TIE_HELPERS, [name, helpers])) await connection.run(sql);
  await connection.rows('UPDATE pg_extension SET extrelocatable = $2 WHERE extname = $1', [
    name,
    controlOf(name).relocatable,
  ]);
  return kept.map(({ identity }) => identity);
}
