import { quoteName } from '../../sql/quote.js';
import type { Draft } from '../draft.js';
import { leftOut, repairsSince, replaced } from './releases.js';
import { indexesOf, isAnyOf, partnerOf, removeItem } from './token-ranges.js';

/** Options in WITH (...) and SET (...): one that is gone, and names in capitals, which used to be folded. */
export async function storageOptions(draft: Draft): Promise<void> {
  if (!draft.is(['create', 'alter'], 'table', 'index', 'view', 'materialized view')) return;
  const lists = indexesOf(draft, (text, index) => text === '(' && isAnyOf(draft, index - 1, 'with', 'set'));
  for (const open of lists) {
    for (let index = open + 1; index < partnerOf(draft, open);) {
      const last = index + (draft.at(index + 1, '.') ? 2 : 0);
      const end = draft.at(last + 1, '=') ? last + 2 : last;
      await repairOption(draft, open, index, end);
      if (!draft.at(end + 1, ',')) break;
      index = end + 2;
    }
  }
}

async function repairOption(draft: Draft, open: number, first: number, last: number): Promise<void> {
  const written = draft.valueAt(first) ?? '';
  const name = written.toLowerCase();
  if (name === 'recheck_on_update') {
    if (!(await repairsSince(draft, 12))) return;
    const adaptation = leftOut('storage option', name, 12);
    if (!removeItem(draft, first, last)) {
      if (draft.at(open - 1, 'set')) return draft.skip('version', adaptation);
      draft.replace(open - 1, partnerOf(draft, open), '');
    }
    draft.adaptations.push(adaptation);
  } else if (name !== written && draft.tokens[first]?.kind === 'name' && (await repairsSince(draft, 11))) {
    draft.replace(first, first, quoteName(name));
    draft.adaptations.push(replaced('spelling', quoteName(written), 11, name));
  }
}
