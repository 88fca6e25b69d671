import type { ExtensionFolder } from '../../engine/engine.js';
import { NEEDS_INTERPRETER } from '../../engine/installations/installation.js';
import { quoteName } from '../../sql/quote.js';
import { ANY_DEFINITION, type Draft, type PlanContext } from '../draft.js';
import { KNOWN_EXTENSIONS, ownSchemaOf } from '../extensions/known-extensions.js';
import { nameParts, nodeOf, optionValue } from '../parse-tree.js';
import {
  code,
  literal,
  quietly,
  report,
  schemaIsSupplied,
  SUPPLIED_MARK,
  supplySchema,
  withSetting,
} from '../plpgsql.js';
import { installStandIn } from '../stand-in-install.js';
import { isExtensionName, standInDetail, standInIsInstalled } from '../stand-ins.js';

/** Where Supabase and Heroku keep extensions. */
const HOST_SCHEMAS = ['extensions', 'heroku_ext'];

export async function extensions(draft: Draft): Promise<void> {
  const {
    tag,
    context: { memory },
  } = draft;
  const isComment = draft.at(0, 'comment', 'on', 'extension');
  // To PostgreSQL, a CREATE LANGUAGE without a handler is a CREATE EXTENSION.
  const isLanguage = draft.is(['create'], 'language') && draft.find('handler') < 0;
  if (!(isComment || isLanguage || draft.is(ANY_DEFINITION, 'extension')) || !draft.repairs('extension')) return;
  if (isLanguage || tag === 'CREATE EXTENSION') return create(draft);

  const tree = await draft.tree();
  const names =
    tag === 'DROP EXTENSION' ? nameParts(nodeOf(tree, 'DropStmt')?.objects) : [draft.valueAt(isComment ? 3 : 2) ?? ''];
  const [name = ''] = names;
  if (isComment || draft.action('privilege') === 'repair') draft.tolerate('extension', 'insufficient_privilege');
  // Its creation may have been skipped, because the server lacks it or for want of privilege.
  if (names.length === 1 && memory.askedExtensions.has(name))
    draft.tolerate(
      'extension',
      'undefined_object',
      `${String(memory.absentExtensions.has(name))} OR pg_catalog.current_setting('is_superuser') = 'off'`,
    );
  if (nodeOf(tree, 'AlterExtensionStmt')) {
    if (draft.at(4, 'to')) draft.replace(4, 5, '');
    const skip = draft.reportSkip('extension', literal(`${name} is a stand-in`));
    draft.prepare.push(`IF ${standInIsInstalled(name)} THEN ${skip} RETURN; END IF;`);
    draft.wrap(quietly);
  }
}

async function create(draft: Draft): Promise<void> {
  const statement = nodeOf(await draft.tree(), 'CreateExtensionStmt');
  const name = statement?.extname;
  if (!statement || name === undefined || !isExtensionName(name)) return;
  const schema = optionValue(statement.options, 'schema');
  const version = optionValue(statement.options, 'new_version');
  const isReal = await isAvailable(draft.context, name);
  const { facts, memory } = draft.context;
  // The letters of a real one in another order, or with other separators, are a typo.
  const letters = (text: string): string => Array.from(text.replace(/[-_]/g, '')).sort().join('');
  if (
    !isReal &&
    !KNOWN_EXTENSIONS.has(name) &&
    [...(await facts.list('extensions'))].some((real) => real !== name && letters(real) === letters(name))
  )
    return;
  memory.noteAskedExtension(name);
  if (!isReal) memory.noteAbsentExtension(name, schema);
  if (!isReal && !facts.extensionFolder) {
    const missing = report({
      feature: 'extension',
      action: 'skipped',
      kind: 'extension',
      name,
      detail: 'the server does not have it',
    });
    return void draft.prepare.push(`${missing} RETURN;`);
  }

  const versionIndex = draft.tokens.findLastIndex(
    (_, index) => index > 2 && draft.at(index, 'version') && draft.tokens[index + 1] !== undefined,
  );
  if (version !== undefined) draft.replace(versionIndex, versionIndex + 1, '');
  if (version !== undefined && isReal) {
    const offered = `(SELECT default_version FROM pg_catalog.pg_available_extensions WHERE name = ${literal(name)})`;
    const changed = report(
      { feature: 'extension', action: 'changed', kind: 'extension', name },
      { detail: `'version ' || ${offered} || ${literal(` instead of ${version}`)}` },
    );
    draft.wrap((execute) => `${execute} IF ${offered} <> ${literal(version)} THEN ${changed} END IF;`);
  }
  if (schema === undefined) draft.wrap(inSomeSchema);
  draft.wrap((execute) => install(name, schema, isReal ? undefined : facts.extensionFolder, execute));
  if (schema !== undefined && HOST_SCHEMAS.includes(schema) && draft.action('platform') === 'repair')
    draft.wrap((execute) => execute + putOnSearchPath(schema));
  // It may have been supplied for an earlier statement, or with a platform.
  const isSupplied = code`EXISTS (SELECT FROM pg_catalog.pg_extension
    WHERE extname = ${literal(name)} AND pg_catalog.obj_description(oid, 'pg_extension') = ${literal(SUPPLIED_MARK)})`;
  draft.prepare.push(`IF ${isSupplied} THEN RETURN; END IF;`);
  const forbidden = report({ feature: 'extension', action: 'skipped', kind: 'extension', name }, { detail: 'SQLERRM' });
  draft.wrap((execute) => `BEGIN ${execute} EXCEPTION WHEN insufficient_privilege THEN ${forbidden} END;`);
}

/** A dump empties the search path, and names no schema for an extension that has one of its own on the old server. */
function inSomeSchema(execute: string): string {
  const path = "CASE WHEN pg_catalog.current_schema() IS NULL THEN 'public' ELSE saved END";
  return withSetting('search_path', path, execute);
}

/** On those hosts the schema is on every session's path, and migrations rely on it. */
function putOnSearchPath(schema: string): string {
  const path = `"$user", public, ${schema}`;
  return code` IF ${schemaIsSupplied(schema)} AND pg_catalog.current_setting('search_path') = '"$user", public' THEN
    PERFORM pg_catalog.set_config('search_path', ${literal(path)}, false);
    ${report({ feature: 'platform', action: 'changed', kind: 'setting', name: 'search_path', detail: `now ${path}` })}
    BEGIN EXECUTE pg_catalog.format('ALTER DATABASE %I SET search_path = ${path}', pg_catalog.current_database());
    EXCEPTION WHEN insufficient_privilege THEN NULL; END; END IF;`;
}

export async function isAvailable({ facts }: PlanContext, name: string): Promise<boolean> {
  if (!(await facts.has('extensions', name))) return false;
  // The real one works in a single database, which is fixed when the engine starts.
  if (name === 'pg_cron' && facts.isEmbedded) return facts.has('cronDatabase', facts.database);
  return !(facts.extensionFolder?.isPackaged && NEEDS_INTERPRETER.test(name));
}

/** PL/pgSQL around `execute`, a CREATE EXTENSION, that supplies its schema and, given a folder, its stand-in. */
function install(
  name: string,
  schema: string | undefined,
  standIns: ExtensionFolder | undefined,
  execute: string,
): string {
  const isInstalled = `EXISTS (SELECT FROM pg_catalog.pg_extension WHERE extname = ${literal(name)})`;
  const ownSchema = standIns && ownSchemaOf(name);
  const schemas = [...new Set([schema, ownSchema])].filter((each) => each !== undefined);
  let steps = `${schemas.map((each) => supplySchema(each, 'extension')).join(' ')} `;
  if (standIns) {
    const detail = standInDetail(name);
    steps += code`${installStandIn(standIns, name, schema, execute)}
      ${report({ feature: 'extension', action: 'supplied', kind: 'extension', name, detail })}`;
  } else {
    steps += execute;
  }
  return `IF ${isInstalled} THEN ${execute} ELSE ${steps} END IF;`;
}

/** The same for an extension that no statement has asked for. A later CREATE EXTENSION takes it over. */
export function supplyExtension(name: string, schema: string, standIns: ExtensionFolder | undefined): string {
  const create = `CREATE EXTENSION ${quoteName(name)} SCHEMA ${quoteName(schema)} CASCADE;`;
  return code`${install(name, schema, standIns, create)}
    COMMENT ON EXTENSION ${quoteName(name)} IS ${literal(SUPPLIED_MARK)};`;
}
