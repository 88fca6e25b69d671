import type { Edit } from '../../sql/edits.js';
import type { Adaptation } from '../compat-types.js';
import type { Draft } from '../draft.js';
import { code, literal, report } from '../plpgsql.js';
import { repairsSince, replaced } from './releases.js';
import { RENAMED_FUNCTIONS, type Release } from './removed-names.js';
import { builtInNameStart, editOf, indexesOf, isAnyOf } from './token-ranges.js';

interface Replacement {
  release: Release;
  successor: string;
  /** Whether the name, which takes the tokens from `first` to `last`, stands where it would mean the old object. */
  fits(draft: Draft, first: number, last: number): boolean;
}

/** Each successor reads the text that the old type wrote. */
const TYPES = new Map<string, Replacement>([
  ['unknown', { release: 10, successor: 'text', fits: isColumnType }],
  ['abstime', { release: 12, successor: 'timestamptz(0)', fits: isType }],
  ['reltime', { release: 12, successor: 'interval', fits: isType }],
  ['opaque', { release: 13, successor: 'trigger', fits: (draft, first) => draft.at(first - 3, '(', ')', 'returns') }],
]);

/** Types and functions that have a successor. The statement is tried first, as the user may have defined the name. */
export async function replacedObjects(draft: Draft): Promise<void> {
  const edits: Edit[] = [];
  const adaptations = new Map<string, Adaptation>();
  for (const last of indexesOf(draft, (text) => TYPES.has(text) || RENAMED_FUNCTIONS.has(text))) {
    const [name = '', first] = [draft.valueAt(last), builtInNameStart(draft, last)];
    const replacement = TYPES.get(name) ?? renamedFunction(name);
    if (first === undefined || !replacement?.fits(draft, first, last) || !mayRunInBlock(draft)) continue;
    const { release, successor } = replacement;
    if (!(await repairsSince(draft, release))) continue;
    edits.push(editOf(draft, first, last, `pg_catalog.${successor}`));
    adaptations.set(name, replaced(TYPES.has(name) ? 'type' : 'function', name, release, successor));
  }
  if (edits.length === 0) return;
  const reports = Array.from(adaptations.values(), (adaptation) => report(adaptation)).join(' ');
  // Where the successor cannot do the old type's job, as in a cast to integer, the first error tells more.
  draft.wrap(
    (execute) => code`DECLARE is_replaced boolean := false; BEGIN ${execute}
      EXCEPTION WHEN undefined_object OR undefined_function OR invalid_table_definition THEN
        BEGIN EXECUTE ${literal(draft.textWith(edits))}; is_replaced := true;
        EXCEPTION WHEN cannot_coerce OR datatype_mismatch THEN NULL; END;
        IF NOT is_replaced THEN RAISE; END IF; ${reports} END;`,
  );
}

function renamedFunction(name: string): Replacement | undefined {
  const { release, successor } = RENAMED_FUNCTIONS.get(name) ?? {};
  if (release === undefined || successor === undefined) return undefined;
  // After FUNCTION it is being defined or granted, and not called.
  const fits = (draft: Draft, first: number, last: number): boolean =>
    draft.at(last + 1, '(') && !isAnyOf(draft, first - 1, 'function', 'routine', 'exists');
  return { release, successor, fits };
}

function mayRunInBlock({ description }: Draft): boolean {
  return !('concurrently' in description && description.concurrently);
}

function isColumnType(draft: Draft, first: number): boolean {
  const followsName = ['word', 'name'].includes(draft.tokens[first - 1]?.kind ?? '');
  const startsItem = draft.tokens[first]?.depth === 1 && isAnyOf(draft, first - 2, '(', ',');
  return (
    followsName &&
    (startsItem || isAnyOf(draft, first - 2, 'add', 'column')) &&
    draft.is(['create', 'alter'], 'table', 'foreign table', 'type')
  );
}

function isType(draft: Draft, first: number, last: number): boolean {
  if (draft.at(last + 1, '(') || draft.at(last + 1, '.')) return false;
  if (isAnyOf(draft, first - 1, ':', 'returns', 'setof', 'type') || isColumnType(draft, first)) return true;
  const { description } = draft;
  const object = 'object' in description ? description.object : '';
  if (object === 'domain') return draft.tokens[first]?.depth === 0 && draft.at(first - 1, 'as');
  // An argument's type is the last word before the next argument or its default.
  const isRoutine = ['function', 'aggregate', 'operator'].includes(object);
  return isRoutine && draft.tokens[first]?.depth === 1 && isAnyOf(draft, last + 1, ',', ')', '[', 'default');
}
