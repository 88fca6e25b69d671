import type { Draft } from '../draft.js';
import { repairsSince, replaced } from './releases.js';
import { editOf, indexesOf, isAnyOf, partnerOf } from './token-ranges.js';

/** The postfix `!` as dumps write it, alone with its operand in parentheses: `((n)::bigint !)`. */
export async function factorials(draft: Draft): Promise<void> {
  // In these, `(... !)` names an operator.
  if (!draft.is(['create', 'alter'], 'table', 'view', 'materialized view', 'index', 'domain', 'rule', 'policy')) return;
  const marks = indexesOf(draft, (text, index) => text === '!' && draft.at(index, '!', ')'));
  const opens = new Map(marks.map((mark) => [mark, operandOpening(draft, mark)]));
  if (![...opens.values()].some((open) => open !== undefined) || !(await repairsSince(draft, 14))) return;
  for (const [mark, open] of opens) {
    if (open === undefined) continue;
    draft.edit(editOf(draft, open, open, '(pg_catalog.factorial('));
    draft.replace(mark, mark, ')');
  }
  draft.adaptations.push(replaced('operator', '!', 14, 'factorial()'));
}

/** The parenthesis before the operand, if that is one name, number or call, with any casts. */
function operandOpening(draft: Draft, mark: number): number | undefined {
  let index = mark - 1;
  for (;;) {
    const isGroup = draft.at(index, ')');
    if (isGroup) index = partnerOf(draft, index) - 1;
    const isNamed = ['word', 'name', 'number', 'string'].includes(draft.tokens[index]?.kind ?? '');
    if (isNamed) index--;
    if (!isGroup && !isNamed) return undefined;
    if (!isAnyOf(draft, index, '.', ':')) return draft.at(index, '(') ? index : undefined;
    index -= draft.at(index, ':') ? 2 : 1;
  }
}
