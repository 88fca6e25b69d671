import type { Draft } from '../draft.js';
import { leftOut, repairsSince, replaced } from './releases.js';
import { indexesOf, isAnyOf, removeItem } from './token-ranges.js';

const SUCCESSORS = new Map([
  ['createuser', 'SUPERUSER'],
  ['nocreateuser', 'NOSUPERUSER'],
]);
/** After these, a word is a name or a value. */
const BEFORE_A_NAME = ['role', 'user', 'group', 'admin', 'database', 'set', 'reset', 'to', '=', ',', '.'];

/** CREATEUSER, which was another word for SUPERUSER, and UNENCRYPTED PASSWORD. */
export async function roleOptions(draft: Draft): Promise<void> {
  if (!draft.is(['create', 'alter'], 'role')) return;
  for (const [index, { kind, text }] of draft.tokens.entries()) {
    if (kind !== 'word' || isAnyOf(draft, index - 1, ...BEFORE_A_NAME)) continue;
    const successor = SUCCESSORS.get(text);
    if (successor !== undefined && (await repairsSince(draft, 9.6))) {
      draft.replace(index, index, successor);
      draft.adaptations.push(replaced('clause', text.toUpperCase(), 9.6, successor));
    } else if (draft.at(index, 'unencrypted', 'password') && (await repairsSince(draft, 10))) {
      draft.replace(index, index, '');
      draft.adaptations.push(leftOut('clause', 'UNENCRYPTED', 10));
    }
  }
}

/** The privilege RULE, which has meant nothing since PostgreSQL 8.2. */
export async function rulePrivilege(draft: Draft): Promise<void> {
  if (!isAnyOf(draft, 0, 'grant', 'revoke') && !draft.is(['alter'], 'default privileges')) return;
  const on = draft.find('on');
  const [rule] = indexesOf(
    draft,
    (text, index) =>
      text === 'rule' &&
      index < on &&
      draft.tokens[index]?.depth === 0 &&
      isAnyOf(draft, index - 1, 'grant', 'revoke', 'for', ',') &&
      isAnyOf(draft, index + 1, 'on', ','),
  );
  if (rule === undefined || !(await repairsSince(draft, 18))) return;
  const adaptation = leftOut('privilege', 'RULE', 18);
  if (removeItem(draft, rule, rule)) draft.adaptations.push(adaptation);
  else draft.skip('version', adaptation);
}
