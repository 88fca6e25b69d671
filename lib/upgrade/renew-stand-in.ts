import { doBlock, literal } from '../compat/plpgsql.js';
import { asMembersOf, controlOf, scriptOutsideCreate } from '../compat/stand-in-install.js';
import { hasTemplate, template } from '../compat/templates.js';
import type { Connection } from '../engine/connection.js';
import { SUPPORT } from '../engine/own-schemas.js';
import { runAgain } from './run-again.js';

export interface InstalledStandIn {
  name: string;
  /** Quoted, like the owner. */
  schema: string;
  /** Null unless it is a superuser still. */
  owner: string | null;
}

/** Functions and views of no extension. A user may have written what the old stand-in lacked and the new one has. */
const USERS_DEFINITIONS = `
  SELECT o.tableoid::text || ':' || o.oid::text AS key, (pg_identify_object(o.tableoid, o.oid, 0)).identity, sql
  FROM (SELECT tableoid, oid, pronamespace, pg_get_functiondef(oid) FROM pg_proc WHERE oid >= 16384 AND prokind <> 'a'
        UNION ALL
        SELECT tableoid, oid, relnamespace, format('CREATE OR REPLACE VIEW %s%s AS %s', oid::regclass,
          ' WITH (' || array_to_string(reloptions, ', ') || ')', pg_get_viewdef(oid))
        FROM pg_class WHERE oid >= 16384 AND relkind = 'v') o (tableoid, oid, namespace, sql)
  WHERE namespace <> '${SUPPORT.name}'::regnamespace
    AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (o.tableoid, o.oid, 'e'))`;

const VERSIONS = `
  SELECT tableoid::text || ':' || oid::text AS key, xmin::text || ctid::text AS version FROM pg_proc WHERE oid >= 16384
  UNION ALL SELECT 'pg_class'::regclass::oid::text || ':' || ev_class::text, xmin::text || ctid::text FROM pg_rewrite
  WHERE ev_class >= 16384 AND rulename = '_RETURN'`;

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
  const readVersions = async (): Promise<Map<string, string>> =>
    new Map((await connection.rows<{ key: string; version: string }>(VERSIONS)).map((row) => [row.key, row.version]));

  const revocations = await connection.rows<{ sql: string }>(USERS_REVOCATIONS);
  await asScript(step('before'));
  const definitions = await connection.rows<{ key: string; identity: string; sql: string }>(USERS_DEFINITIONS);
  const before = await readVersions();
  await asScript(runAgain(placed(scriptOutsideCreate(name))));
  const after = await readVersions();
  const replaced = definitions.filter(({ key }) => after.has(key) && after.get(key) !== before.get(key));
  for (const { sql } of [...replaced, ...revocations]) await connection.run(sql);
  await asScript(step('after'));
  await connection.rows('UPDATE pg_extension SET extrelocatable = $2 WHERE extname = $1', [
    name,
    controlOf(name).relocatable,
  ]);
  return replaced.map(({ identity }) => identity);
}
