import type { Edit } from '../../sql/edits.js';
import type { Token } from '../../sql/tokens.js';
import type { Draft } from '../draft.js';

/** The indexes of the tokens that pass the test. */
export function indexesOf(draft: Draft, test: (text: string, index: number) => boolean): number[] {
  const found: number[] = [];
  for (const [index, { text }] of draft.tokens.entries()) if (test(text, index)) found.push(index);
  return found;
}

export function isAnyOf(draft: Draft, index: number, ...texts: string[]): boolean {
  return texts.some((text) => draft.at(index, text));
}

const partners = new WeakMap<Token[], Map<number, number>>();

/** The partner of the parenthesis at `index`, or -1. All are paired at once, so deep nesting costs no more. */
export function partnerOf(draft: Draft, index: number): number {
  let pairs = partners.get(draft.tokens);
  if (!pairs) {
    partners.set(draft.tokens, (pairs = new Map<number, number>()));
    const opens: number[] = [];
    for (const each of draft.tokens.keys()) {
      if (draft.at(each, '(')) opens.push(each);
      const open = draft.at(each, ')') ? opens.pop() : undefined;
      if (open !== undefined) pairs.set(open, each).set(each, open);
    }
  }
  return pairs.get(index) ?? -1;
}

/** Where the name at `index` begins, if it is bare or in pg_catalog. Undefined if it is in another schema. */
export function builtInNameStart(draft: Draft, index: number): number | undefined {
  if (!draft.at(index - 1, '.')) return index;
  return draft.valueAt(index - 2) === 'pg_catalog' ? index - 2 : undefined;
}

/** An edit that is not made yet. */
export function editOf({ tokens }: Draft, first: number, last: number, text: string): Edit {
  return { start: tokens[first]?.start ?? 0, end: tokens[last]?.end ?? 0, text };
}

/** Takes an item and a comma out of a list. False, with nothing done, if it is the only item. */
export function removeItem(draft: Draft, first: number, last: number): boolean {
  if (draft.at(last + 1, ',')) draft.replace(first, last + 1, '');
  else if (draft.at(first - 1, ',')) draft.replace(first - 1, last, '');
  else return false;
  return true;
}
