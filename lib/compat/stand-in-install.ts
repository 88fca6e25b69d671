import type { ExtensionFolder } from '../engine/engine.js';
import { SUPPORT } from '../engine/own-schemas.js';
import { quoteLiteral, quoteName } from '../sql/quote.js';
import { KNOWN_EXTENSIONS } from './extensions/known-extensions.js';
import { code, literal, quietly, withSetting } from './plpgsql.js';
import { hasContent, STAND_IN_VERSION, STAND_INS } from './stand-ins.js';
import { template } from './templates.js';

/** PL/pgSQL that installs a stand-in. `execute` is the CREATE EXTENSION, which finds one only in PostgreSQL 18. */
export function installStandIn(
  folder: ExtensionFolder,
  name: string,
  schema: string | undefined,
  execute: string,
): string {
  const support = hasContent(name) ? quietly(`EXECUTE ${literal(template('support'))};`) : '';
  if (folder.controlPath === undefined) return `${support} ${withoutFiles(name, schema)}`;
  const { relocatable, ownSchema } = controlOf(name);
  const control = [
    `default_version = '${STAND_IN_VERSION}'`,
    `relocatable = ${String(relocatable)}`,
    ...(ownSchema ? [`schema = ${ownSchema}`] : []),
  ];
  folder.write(`${name}--${STAND_IN_VERSION}.sql`, hasContent(name) ? template(`extensions/${name}`) : '');
  folder.write(`${name}.control`, `${control.join('\n')}\n`);
  // The path is set for this one statement, so that no stand-in is on offer under another preset.
  return `${support} ${withSetting('extension_control_path', literal(folder.controlPath), execute)}`;
}

/** A stand-in's script for `asMembersOf`. It still holds `@extschema@`, if it names its schema. */
export function scriptOutsideCreate(name: string): string {
  const script = template(`extensions/${name}`);
  return script.replaceAll('pg_extension_config_dump(', `${SUPPORT.name}.mark_config_table(${quoteLiteral(name)}, `);
}

/** Runs PL/pgSQL under the settings of an installed extension's script, and makes members of what it creates. */
export function asMembersOf(name: string, body: string): string {
  const path = `${schemaOf(name)} || ', pg_temp'`;
  return code`DECLARE pgkit_earlier pg_catalog.oid[]; BEGIN
    EXECUTE ${literal(template('adopt-members'))};
    pgkit_earlier := ARRAY(SELECT object FROM ${SUPPORT.name}.user_objects());
    ${quietly(withSetting('search_path', path, withSetting('check_function_bodies', "'off'", body)))}
    CALL ${SUPPORT.name}.adopt_members(${literal(name)}, pgkit_earlier); END;`;
}

/** An expression for the quoted name of an installed extension's schema. */
function schemaOf(name: string): string {
  return code`(SELECT extnamespace::pg_catalog.regnamespace::pg_catalog.text
    FROM pg_catalog.pg_extension WHERE extname = ${literal(name)})`;
}

export function controlOf(name: string): { relocatable: boolean; ownSchema: string | undefined } {
  const ownSchema = KNOWN_EXTENSIONS.get(name)?.schema;
  const { relocatable = !STAND_INS.has(name) && ownSchema === undefined } = STAND_INS.get(name) ?? {};
  return { relocatable, ownSchema };
}

/**
 * Before PostgreSQL 18 the server looks for extensions in its installation alone, which is not pgkit's to write to. An
 * extension is no more than rows of the catalog, so those are written here.
 */
function withoutFiles(name: string, schema: string | undefined): string {
  const { relocatable, ownSchema } = controlOf(name);
  const named = ownSchema ?? schema;
  const place = named ? literal(quoteName(named)) : "pg_catalog.quote_ident(coalesce(CURRENT_SCHEMA, 'public'))";
  const catalog = (table: string): string => `'pg_catalog.${table}'::pg_catalog.regclass`;
  const run = (): string =>
    asMembersOf(
      name,
      `EXECUTE pg_catalog.replace(${literal(scriptOutsideCreate(name))}, '@extschema@', ${schemaOf(name)});`,
    );
  return code`DECLARE
    pgkit_id pg_catalog.oid :=
      pg_catalog.pg_nextoid(${catalog('pg_extension')}, 'oid', ${catalog('pg_extension_oid_index')});
    pgkit_owner pg_catalog.oid := pg_catalog.quote_ident(CURRENT_USER)::pg_catalog.regrole;
    pgkit_schema pg_catalog.oid := ${place}::pg_catalog.regnamespace; BEGIN
    INSERT INTO pg_catalog.pg_extension (oid, extname, extowner, extnamespace, extrelocatable, extversion)
    VALUES (pgkit_id, ${literal(name)}, pgkit_owner, pgkit_schema, ${String(relocatable)}, '${STAND_IN_VERSION}');
    INSERT INTO pg_catalog.pg_depend
    VALUES (${catalog('pg_extension')}, pgkit_id, 0, ${catalog('pg_namespace')}, pgkit_schema, 0, 'n');
    INSERT INTO pg_catalog.pg_shdepend
    SELECT oid, ${catalog('pg_extension')}, pgkit_id, 0, ${catalog('pg_authid')}, pgkit_owner, 'o'
    FROM pg_catalog.pg_database WHERE datname = pg_catalog.current_database();
    ${hasContent(name) ? run() : ''} END;`;
}
