import type { Description } from '../../sql/description/description.js';
import { quoteQualifiedName, textArray } from '../../sql/quote.js';
import { KNOWN_EXTENSIONS, ownSchemaOf } from '../extensions/known-extensions.js';
import { PLATFORM_SCHEMAS } from '../platform-parts.js';
import { literal, schemaIsSupplied, schemaOid, SUPPLIED_MARK } from '../plpgsql.js';
import { STAND_IN_VERSION } from '../stand-ins.js';
import type { Missing } from './missing.js';
import { looksMisspelt } from './misspelling.js';
import type { Failure, Owner } from './remedy.js';
import { BUILT_IN_METHODS } from './supply.js';

type Situation = Omit<Failure, 'owner'>;

const SUPABASE: Owner = { feature: 'platform', name: 'Supabase' };
/** A dump names these without a schema. */
const GLOBAL_KINDS = ['access method', 'language', 'foreign-data wrapper'];
const TABLE_PARTS = ['column', 'trigger', 'policy', 'constraint', 'rule'];

/** The platform or absent extension that a missing object would have come with. None, if it is the user's mistake. */
export async function findOwner(situation: Situation): Promise<Owner | undefined> {
  const { isDump, ask } = situation;
  const missing = situation.missing?.name === '' ? methodOf(situation.missing) : situation.missing;
  if (!missing || ['role', 'extension'].includes(missing.kind)) return undefined;
  const owner = TABLE_PARTS.includes(missing.kind)
    ? await ownerOfTable(missing.table ?? '', situation)
    : (namedExtension(missing, situation) ?? (await platformOf(missing, situation)));
  if (owner && isDump) return owner;
  const suspect =
    owner ?? ((await mayBeAnyExtensions(missing, situation)) ? unknownExtension(missing, situation) : undefined);
  const isListed = KNOWN_EXTENSIONS.get(suspect?.name ?? '')?.members?.test(missing.name) && missing.kind === 'type';
  // The input has asked for plpython2u by name, however near that is to plpythonu.
  const isAskedFor = missing.kind === 'language' && missing.name === suspect?.name;
  return suspect && (isListed || isAskedFor || !(await looksMisspelt(missing, ask))) ? suspect : undefined;
}

/** A default operator class has no name, and belongs to whom its access method does. */
function methodOf({ method = '' }: Missing): Missing | undefined {
  return BUILT_IN_METHODS.includes(method) ? undefined : { kind: 'access method', schema: undefined, name: method };
}

function extensionsOf({ compat }: Situation): [name: string, schema: string][] {
  if (compat.preset.actions.extension !== 'repair') return [];
  return Array.from(compat.memory.absentExtensions, ([name, schema]) => [
    name,
    schema ?? ownSchemaOf(name) ?? 'public',
  ]);
}

/** One that is known to have the name, or that is called like it. */
function namedExtension(missing: Missing, situation: Situation): Owner | undefined {
  const { kind, name } = missing;
  const place = kind === 'schema' ? name : missing.schema;
  const [found] =
    extensionsOf(situation).find(([extension, schema]) => {
      const known = KNOWN_EXTENSIONS.get(extension);
      const isOwnSchema = place !== undefined && (place === ownSchemaOf(extension) || known?.schemas?.test(place));
      if (isOwnSchema && place !== 'pg_catalog') return true;
      if (kind === 'library') return name.includes(extension);
      if (kind === 'schema') return !known && isCalledLike(name, extension);
      if (place !== undefined && place !== schema) return false;
      if (place !== undefined && isCalledLike(place, extension)) return true;
      if (known) return Boolean(known.members?.test(name) || known.administers?.test(name));
      // A user's table may well be called after the extension that it uses.
      return kind !== 'relation' && isCalledLike(name, extension);
    }) ?? [];
  return found === undefined ? undefined : { feature: 'extension', name: found };
}

/** In `public`, people have their own objects too. Only a dump, which empties the search path, forgets none of them. */
async function mayBeAnyExtensions({ schema }: Missing, { isDump, ask }: Situation): Promise<boolean> {
  return isDump || schema !== 'public' || (await ask('SELECT pg_catalog.current_schema()')).length === 0;
}

/** Failing that, one of which nothing is known, and which is in the object's schema. */
function unknownExtension({ kind, schema: place }: Missing, situation: Situation): Owner | undefined {
  const { isDump, compat } = situation;
  const [found] =
    extensionsOf(situation).findLast(([extension, schema]) => {
      if (KNOWN_EXTENSIONS.has(extension) || /^pl(?:perl|python|tcl|v8)/.test(extension)) return false;
      // A dump creates all that is not an extension's, unless it holds data alone.
      const isWhole = isDump && compat.memory.extensionsOfDump.has(extension);
      if (kind === 'schema' || GLOBAL_KINDS.includes(kind)) return isWhole;
      return place === schema && (isWhole || kind !== 'relation');
    }) ?? [];
  return found === undefined ? undefined : { feature: 'extension', name: found };
}

/** As `semver` and `gen_ulid` are like `pg_semver` and `pgx_ulid`. */
function isCalledLike(name: string, extension: string): boolean {
  const stem = extension
    .toLowerCase()
    .replace(/^pgx?_?/, '')
    .replace(/[-_]/g, '');
  const letters = name.toLowerCase().replaceAll('_', '');
  return stem.length >= 3 && letters.length >= 3 && (letters.includes(stem) || stem.startsWith(letters));
}

/** A schema called `auth` may be the user's own, so a part of the platform must have been supplied. */
async function platformOf(missing: Missing, { compat, ask }: Situation): Promise<Owner | undefined> {
  const schema = missing.kind === 'schema' ? missing.name : missing.schema;
  if (compat.preset.actions.platform !== 'repair' || !PLATFORM_SCHEMAS.includes(schema ?? '')) return undefined;
  if (schema === undefined || schema === 'extensions') return undefined;
  if (schema.startsWith('supabase_')) return SUPABASE;
  const isSupabase = ['auth', 'storage'].map(schemaIsSupplied).join(' OR ');
  const isTheirs = `${schemaIsSupplied(schema)} OR ${schemaOid(schema)} IS NULL AND (${isSupabase})`;
  return (await ask(`SELECT 1 WHERE ${isTheirs}`)).length > 0 ? SUPABASE : undefined;
}

async function ownerOfTable(table: string, { description, ask, compat }: Situation): Promise<Owner | undefined> {
  const [found] = await ask(`SELECT extension FROM (${suppliedTable(table, description)}) supplied`);
  if (found === undefined) return undefined;
  const owner: Owner = found === '' ? SUPABASE : { feature: 'extension', name: found };
  return compat.preset.actions[owner.feature] === 'repair' ? owner : undefined;
}

/**
 * A query for the table that an error names without its schema, if pgkit supplied it: its `oid`, and its `extension`,
 * which is empty for a platform's.
 */
export function suppliedTable(name: string, description: Description): string {
  const { traits } = description;
  const own = 'table' in description ? [description.table] : [];
  const written = [...own, ...traits.relations.mentioned, ...traits.names.inCode.map(({ parts }) => parts)];
  const candidates = new Set(written.filter((parts) => parts.at(-1) === name).map(quoteQualifiedName));
  return `
    SELECT c.oid, coalesce(extname::pg_catalog.text, '') AS extension
    FROM pg_catalog.unnest(${textArray(candidates)}) written
      JOIN pg_catalog.pg_class c ON c.oid = pg_catalog.to_regclass(written)
      LEFT JOIN pg_catalog.pg_depend d ON (d.classid, d.objid, d.deptype) = (c.tableoid, c.oid, 'e')
      LEFT JOIN pg_catalog.pg_extension e ON e.oid = d.refobjid
    WHERE extversion = '${STAND_IN_VERSION}'
      OR pg_catalog.obj_description(c.oid, 'pg_class') = ${literal(SUPPLIED_MARK)}
    LIMIT 1`;
}
