import type { Description } from '../../sql/description/description.js';
import type { DottedName } from '../../sql/description/names.js';
import { ownSchemaOf } from '../extensions/known-extensions.js';
import { membersNamed, type Member } from '../extensions/members.js';
import { supplyExtension } from '../features/extensions.js';
import { asLoginRole, doBlock, literal, report } from '../plpgsql.js';
import { STAND_INS } from '../stand-ins.js';
import type { Missing } from './missing.js';
import { looksMisspelt } from './misspelling.js';
import type { Failure, Retry } from './remedy.js';

/** They give plain types a default operator class, which no statement names. */
const DEFAULT_CLASSES: Partial<Record<string, string>> = { gist: 'btree_gist', gin: 'btree_gin' };

/** The real pg_cron works in a single database. */
const IS_CRON_DATABASE = "pg_catalog.current_setting('cron.database_name', true) = pg_catalog.current_database()";

const functionOnPath = (name: string): string => `
  SELECT 1 FROM pg_catalog.pg_proc JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace
  WHERE proname = ${literal(name)} AND nspname = ANY (pg_catalog.current_schemas(true))`;

export function mayNameMember({ kind, traits: { names } }: Description): boolean {
  return names.all.some(mayBeMember) || (kind === 'do' && names.inCode.some(mayBeMember));
}

function mayBeMember({ parts, isCalled }: DottedName): boolean {
  const [name = '', schema] = parts.toReversed();
  if (name === 'operator' || Object.hasOwn(DEFAULT_CLASSES, name)) return true;
  return membersNamed(name).some(
    (member) => (member.schema ?? schema) === schema && (isCalled || member.kind !== 'function'),
  );
}

/** A dump of some schemas has no CREATE EXTENSION. This installs the extension or stand-in that has the name. */
export async function missingExtension(failure: Failure): Promise<Retry | undefined> {
  const { missing, compat, ask } = failure;
  if (!missing || compat.preset.actions.extension !== 'repair') return undefined;
  const { extensionFolder } = compat.facts;
  const [extensions, given] = await candidates(missing, failure);
  for (const name of extensions) {
    const [state] = await ask(`SELECT installed_version IS NULL FROM pg_catalog.pg_available_extensions
      WHERE name = ${literal(name)} AND (name <> 'pg_cron' OR ${IS_CRON_DATABASE})
      UNION ALL SELECT false FROM pg_catalog.pg_extension WHERE extname = ${literal(name)}`);
    const isReal = state === 't';
    if (state === 'f' || (!isReal && !(extensionFolder && STAND_INS.has(name)))) continue;
    const [current = 'public'] = await ask('SELECT pg_catalog.unnest(pg_catalog.current_schemas(false))');
    const schema = ownSchemaOf(name) ?? given ?? current;
    if (!isReal) compat.memory.noteAbsentExtension(name, schema);
    const detail = `installed in the schema ${schema}, since the input uses it without creating it`;
    const installed = report({ feature: 'extension', action: 'supplied', kind: 'extension', name, detail });
    const steps = supplyExtension(name, schema, isReal ? undefined : extensionFolder);
    return { way: 'retry', before: doBlock(asLoginRole(`${steps} ${installed}`)) };
  }
  return undefined;
}

/** The extensions that have the object, and the schema in which the statement expects one that can go anywhere. */
async function candidates(missing: Missing, failure: Failure): Promise<[string[], string | undefined]> {
  const { description, ask } = failure;
  const { kind, name, schema, method = '' } = missing;
  if (kind === 'operator class' && name === '') return [[DEFAULT_CLASSES[method] ?? []].flat(), undefined];
  if (kind === 'schema') {
    const { names } = description.traits;
    const used = [...names.all, ...names.inCode].flatMap(({ parts }) => (parts[0] === name ? (parts[1] ?? []) : []));
    const members = used.flatMap((member) => membersNamed(member));
    // A table in a missing schema is the user's, whatever it is called.
    const fitting = members.filter((member) => member.schema !== undefined || member.kind !== 'relation');
    return (await looksMisspelt(missing, ask)) ? [[], undefined] : placed(fitting, name);
  }
  // A function that is there with other arguments was called wrongly.
  const isMiscalled = kind === 'function' && schema === undefined && (await ask(functionOnPath(name))).length > 0;
  if (schema === 'pg_catalog' || isMiscalled) return [[], undefined];
  const wanted = kind === 'procedure' ? 'function' : kind;
  return placed(
    membersNamed(name).filter((member) => member.kind === wanted),
    schema,
  );
}

function placed(members: Member[], schema: string | undefined): [string[], string | undefined] {
  const fixed = members.filter((member) => member.schema !== undefined && member.schema === schema);
  const chosen = fixed.length > 0 ? fixed : members.filter((member) => member.schema === undefined);
  return [[...new Set(chosen.map(({ extension }) => extension))], fixed.length > 0 ? undefined : schema];
}
