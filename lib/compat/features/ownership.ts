import { quoteName } from '../../sql/quote.js';
import type { Draft } from '../draft.js';
import type { Feature } from '../features.js';
import { literal, tryAndUndo } from '../plpgsql.js';
import { lendRoles, namedRoles, skipIfForbidden, skipWithout, supplyRoles } from './role-references.js';

/** The subcommands of ALTER TABLE that a preset may take out of a longer list. */
const SUBCOMMANDS: [Feature, string[], number][] = [
  ['owner', ['owner', 'to'], 3],
  ['rls', ['enable', 'row', 'level', 'security'], 4],
  ['rls', ['disable', 'row', 'level', 'security'], 4],
  ['rls', ['no', 'force', 'row', 'level', 'security'], 5],
  ['rls', ['force', 'row', 'level', 'security'], 4],
];

/** OWNER TO and the switches of row-level security. */
export async function alterations(draft: Draft): Promise<void> {
  if (!draft.at(0, 'alter')) return;
  const found: { feature: Feature; first: number; last: number }[] = [];
  for (let index = 2; index < draft.tokens.length; index++) {
    const match =
      draft.tokens[index]?.depth === 0 ? SUBCOMMANDS.find(([, words]) => draft.at(index, ...words)) : undefined;
    // A column, or something else that is being renamed, may be called owner.
    if (!match || draft.find('rename') >= 0) continue;
    found.push({ feature: match[0], first: index, last: index + match[2] - 1 });
    index += match[2] - 1;
  }
  const rejected = found.find(({ feature }) => draft.action(feature) === 'reject');
  if (rejected) return draft.reject(rejected.feature);

  const skipped = found.filter(({ feature }) => draft.action(feature) === 'skip');
  const commas = draft.tokens.flatMap(({ depth }, index) => (depth === 0 && draft.at(index, ',') ? [index] : []));
  if (skipped[0] && skipped.length > commas.length) return draft.skip(skipped[0].feature);
  const removed = new Set<number>();
  for (const { feature, first, last } of skipped) {
    draft.replace(first, last, '');
    const comma =
      commas.find((index) => index > last && !removed.has(index)) ??
      commas.findLast((index) => !removed.has(index)) ??
      0;
    removed.add(comma);
    draft.replace(comma, comma, '');
    draft.adaptations.push({
      feature,
      action: 'skipped',
      kind: 'clause',
      name: feature === 'owner' ? 'OWNER TO' : 'ROW LEVEL SECURITY',
    });
  }

  const owner = found.find(({ feature }) => feature === 'owner');
  if (!owner || draft.action('owner') !== 'repair') return;
  // Nearly every object of a dump has such a statement, and most name the same few roles.
  const name = draft.valueAt(owner.last) ?? '';
  const roles = draft.context.memory.knownRoles?.has(name) ? [name] : await namedRoles(draft);
  const mayDoNothing = draft.find('if', 'exists') >= 0;
  const mayBeMissing = mayDoNothing ? lendRoles(draft, 'owner', roles) : supplyRoles(draft, roles);
  // Skipping a longer list would lose the rest of it.
  if (commas.length > 0) return;
  const toCaller = `${draft.sql.bytes.toString('utf8', 0, draft.tokens[owner.last]?.start)} CURRENT_USER`;
  if (mayBeMissing) skipWithout(draft, 'owner', roles, tryAndUndo(literal(toCaller), 'insufficient_privilege'));
  skipIfForbidden(draft, 'owner', roles);
}

export async function reassignment(draft: Draft): Promise<void> {
  if (!draft.at(0, 'reassign', 'owned') || !draft.repairs('owner')) return;
  const roles = await namedRoles(draft);
  if (lendRoles(draft, 'owner', roles)) skipWithout(draft, 'owner', roles);
  skipIfForbidden(draft, 'owner', roles);
}

/** The statement without its AUTHORIZATION clause at `index`. The schema may be named after its owner. */
export function withoutAuthorization(draft: Draft, index: number): string {
  const [keyword, role] = [draft.tokens[index], draft.tokens[index + 1]];
  const isNamed = !draft.at(index - 1, 'schema') && !draft.at(index - 2, 'not', 'exists');
  const { bytes } = draft.sql;
  return (
    bytes.toString('utf8', 0, keyword?.start) +
    (isNamed ? '' : quoteName(role?.text ?? '')) +
    bytes.toString('utf8', role?.end)
  );
}
