import type { Edit } from '../../sql/edits.js';
import { quoteQualifiedName } from '../../sql/quote.js';
import type { Draft } from '../draft.js';
import { code, literal, report } from '../plpgsql.js';
import { repairsSince } from './releases.js';
import { builtInNameStart, editOf, indexesOf } from './token-ranges.js';

/** As they were until PostgreSQL 14 gave them `anycompatible` arguments. */
const SIGNATURES = new Map<string, [parameters: string[], result: string]>([
  ['array_append', [['anyarray', 'anyelement'], 'anyarray']],
  ['array_prepend', [['anyelement', 'anyarray'], 'anyarray']],
  ['array_cat', [['anyarray', 'anyarray'], 'anyarray']],
  ['array_position', [['anyarray', 'anyelement'], 'integer']],
  ['array_positions', [['anyarray', 'anyelement'], 'integer[]']],
  ['array_remove', [['anyarray', 'anyelement'], 'anyarray']],
  ['array_replace', [['anyarray', 'anyelement', 'anyelement'], 'anyarray']],
  ['width_bucket', [['anyelement', 'anyarray'], 'integer']],
]);

/**
 * An aggregate or operator over one of these gets a function with the old signature to call. Its own signature thus
 * stays, and with it all later statements that name it.
 */
export async function arrayFunctions(draft: Draft): Promise<void> {
  const { description, tokens } = draft;
  if (description.kind !== 'create' || !['aggregate', 'operator'].includes(description.object)) return;
  if (!tokens.some(({ text }) => text === 'anyarray')) return;
  // The description has no name for an operator, and so no schema.
  const schema = draft.at(3, '.') ? [draft.valueAt(2) ?? ''] : description.name.slice(0, -1);
  const edits: Edit[] = [];
  const supplies = new Set<string>();
  for (const last of indexesOf(draft, (text) => SIGNATURES.has(text))) {
    const [name = '', first] = [draft.valueAt(last), builtInNameStart(draft, last)];
    if (first === undefined || !draft.at(first - 1, '=')) continue;
    const wrapper = [...schema, `pgkit_${name}`];
    edits.push(editOf(draft, first, last, quoteQualifiedName(wrapper)));
    supplies.add(supplyWrapper(name, wrapper));
  }
  if (edits.length === 0 || !(await repairsSince(draft, 14))) return;
  draft.wrap(
    (execute) => code`BEGIN ${execute} EXCEPTION WHEN undefined_function THEN
      ${[...supplies].join(' ')} EXECUTE ${literal(draft.textWith(edits))}; END;`,
  );
}

function supplyWrapper(name: string, wrapper: string[]): string {
  const [parameters = [], result = ''] = SIGNATURES.get(name) ?? [];
  const signature = `${quoteQualifiedName(wrapper)}(${parameters.join(', ')})`;
  const call = `SELECT pg_catalog.${name}(${parameters.map((_, index) => `$${index + 1}`).join(', ')})`;
  const create = `CREATE FUNCTION ${signature} RETURNS ${result} LANGUAGE sql IMMUTABLE PARALLEL SAFE AS '${call}'`;
  const detail = `it calls ${name}, which has not taken anyarray since PostgreSQL 14`;
  return code`IF pg_catalog.to_regprocedure(${literal(signature)}) IS NULL THEN EXECUTE ${literal(create)}; END IF;
    ${report({ feature: 'version', action: 'supplied', kind: 'function', name: wrapper.join('.'), detail })}`;
}
