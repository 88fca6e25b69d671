import { quoteQualifiedName } from '../../sql/quote.js';
import type { Draft } from '../draft.js';
import { partFor, PARTS_BY_SCHEMA, PLATFORM_SCHEMAS, supplyPart } from '../platform-parts.js';
import { code, literal, SUPPLIED_MARK } from '../plpgsql.js';
import { standInIsInstalled } from '../stand-ins.js';

export const PLATFORM_NAMES = [...PLATFORM_SCHEMAS, 'supabase_realtime'];

const BEFORE_TABLE = [
  'from',
  'join',
  'references',
  'on',
  'table',
  'into',
  'update',
  'copy',
  'only',
  'truncate',
  'using',
  'like',
  'setof',
  'returns',
];

/** Supplies a part of a hosting platform ahead of the first statement that refers to it. */
export async function platforms(draft: Draft): Promise<void> {
  const action = draft.action('platform');
  const { tag, tokens, context } = draft;
  const { traits } = draft.description;
  // What is being cleared away need not be there.
  if (action === 'run' || draft.at(0, 'drop') || (draft.at(0, 'alter') && draft.at(2, 'if', 'exists'))) return;
  const firstDot = draft.find('.');
  const defined = draft.is(['create'], 'table', 'function', 'view') && firstDot > 0 && firstDot < 8 ? firstDot - 1 : -1;
  if (defined >= 0 && action === 'repair')
    makeRoom(draft, draft.valueAt(defined) ?? '', draft.valueAt(defined + 2) ?? '');

  const needs = new Set<string>();
  if (
    tag === 'CREATE FUNCTION' &&
    ['auth', 'storage'].includes(draft.valueAt(defined) ?? '') &&
    !partFor(draft.valueAt(defined) ?? '', draft.valueAt(defined + 2) ?? '', true)
  ) {
    needs.add(`schema:${draft.valueAt(defined) ?? ''}`);
  }
  const sequenceSchema = traits.names.restoredSequence?.at(-2);
  if (action === 'repair' && PLATFORM_SCHEMAS.includes(sequenceSchema ?? ''))
    draft.tolerate('platform', 'undefined_table OR invalid_schema_name');
  // A body is not checked when it is restored, and the input may yet define what it uses.
  for (const { parts, isCalled } of traits.definesRoutine ? traits.names.inCode : []) {
    const part = partFor(parts[0] ?? '', parts[1] ?? '', isCalled);
    if (part !== undefined) context.memory.notePlatformNeed(part);
  }
  for (const [index, token] of tokens.entries()) {
    if ((token.kind !== 'word' && token.kind !== 'name') || index === defined || !PLATFORM_NAMES.includes(token.text))
      continue;
    let part: string | undefined;
    // Elsewhere, a name before a dot is a table's alias.
    const isObject =
      draft.at(index + 3, '(') || token.text === 'extensions' || BEFORE_TABLE.some((word) => draft.at(index - 1, word));
    if (draft.at(index + 1, '.') && isObject)
      part = partFor(token.text, draft.valueAt(index + 2) ?? '', draft.at(index + 3, '('));
    else if (draft.at(index - 1, 'publication') && token.text === 'supabase_realtime' && !draft.at(0, 'create'))
      part = 'publication';
    else if (draft.at(index - 1, 'schema') && PARTS_BY_SCHEMA.includes(token.text) && traits.access.changesPrivileges)
      part = `schema:${token.text}`;
    if (part !== undefined) needs.add(part);
  }
  if (tag === 'CREATE PUBLICATION' && draft.valueAt(2) === 'supabase_realtime') {
    draft.prepare.push(code`IF EXISTS (SELECT FROM pg_catalog.pg_publication p WHERE pubname = 'supabase_realtime'
      AND pg_catalog.obj_description(oid, 'pg_publication') = ${literal(SUPPLIED_MARK)})
      THEN DROP PUBLICATION supabase_realtime; END IF;`);
  }
  if (needs.size === 0 || !draft.repairs('platform')) return;
  for (const part of needs) draft.before.push(await supplyPart(part, context));
}

/** The input's own definition replaces one that was supplied. A table gives way only while it is empty and unused. */
function makeRoom(draft: Draft, schema: string, name: string): void {
  const qualified = quoteQualifiedName([schema, name]);
  if (qualified === '"vault"."decrypted_secrets"' && draft.context.memory.absentExtensions.has('supabase_vault')) {
    draft.prepare.push(code`IF ${standInIsInstalled('supabase_vault')} THEN
      BEGIN ALTER EXTENSION supabase_vault DROP VIEW vault.decrypted_secrets; DROP VIEW vault.decrypted_secrets;
      EXCEPTION WHEN object_not_in_prerequisite_state OR undefined_table THEN NULL; END; END IF;`);
  }
  if (
    partFor(schema, name, true) === undefined ||
    ['extensions', 'vault'].includes(schema) ||
    draft.find('if', 'not', 'exists') >= 0
  )
    return;
  const mark = literal(SUPPLIED_MARK);
  const inSchema = `(SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = ${literal(schema)})`;
  if (draft.tag === 'CREATE TABLE') {
    draft.prepare.push(code`IF EXISTS (SELECT FROM pg_catalog.pg_class
      WHERE relnamespace = ${inSchema} AND relname = ${literal(name)}
        AND pg_catalog.obj_description(oid, 'pg_class') = ${mark})
      THEN IF NOT EXISTS (TABLE ${qualified}) THEN DROP TABLE ${qualified}; END IF; END IF;`);
  } else if (draft.tag === 'CREATE FUNCTION') {
    const supplied = code`SELECT oid::pg_catalog.regprocedure FROM pg_catalog.pg_proc
      WHERE pronamespace = ${inSchema} AND proname = ${literal(name)}
        AND pg_catalog.obj_description(oid, 'pg_proc') = ${mark}`;
    const replacing = draft.at(1, 'or') ? draft.text : `CREATE OR REPLACE${draft.text.slice(draft.tokens[0]?.end)}`;
    draft.wrap(
      (execute) => code`IF EXISTS (${supplied}) THEN EXECUTE ${literal(replacing)};
      EXECUTE pg_catalog.format('COMMENT ON FUNCTION %s IS NULL', (${supplied})); ELSE ${execute} END IF;`,
    );
  }
}
