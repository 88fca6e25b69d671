import type { Draft } from '../draft.js';
import { leftOut, repairsSince, replaced } from './releases.js';
import { REMOVED_SETTINGS, type Release } from './removed-names.js';
import { indexesOf, isAnyOf } from './token-ranges.js';

const ROUTINES = ['function', 'procedure', 'routine'];
const OLD_PASSWORD_ENCRYPTIONS = new Map<string, Release>([
  ...['off', 'false', 'no', '0', 'plain'].map((value) => [value, 10] as const),
  ...['on', 'true', 'yes', '1'].map((value) => [value, 14] as const),
]);

/** Settings that are gone, in SET and among those that a database, role or routine keeps. */
export async function removedSettings(draft: Draft): Promise<void> {
  for (const index of settingNames(draft)) {
    const name = draft.valueAt(index)?.toLowerCase() ?? '';
    if (name === 'password_encryption') await passwordEncryption(draft, index + 2);
    const removal = REMOVED_SETTINGS.get(name);
    // Dumps turn this one off, which is still allowed; turning it on is a matter for the feature `oids`.
    if (!removal || (name === 'default_with_oids' && draft.description.kind === 'set')) continue;
    const { release, successor } = removal;
    if (!(await repairsSince(draft, release))) continue;
    const last = draft.at(index - 1, 'reset') ? index : index + (draft.at(index + 2, '-') ? 3 : 2);
    if (successor !== undefined) {
      draft.replace(index, index, successor);
      draft.adaptations.push(replaced('setting', name, release, successor));
    } else if (isOneOfSeveralClauses(draft, index - 1, last)) {
      draft.replace(index - 1, last, '');
      draft.adaptations.push(leftOut('setting', name, release));
    } else {
      draft.skip('version', leftOut('setting', name, release));
    }
  }
}

/** The indexes of the names that the statement sets or resets. Those with a dot are not PostgreSQL's own. */
function settingNames(draft: Draft): number[] {
  const isSet = draft.description.kind === 'set';
  if (!isSet && !draft.is(['alter'], 'database', 'role') && !draft.is(['create', 'alter'], ...ROUTINES)) return [];
  // An UPDATE in the body has a SET of its own.
  const body = draft.find('begin', 'atomic');
  const before = isSet ? ['set', 'local', 'session'] : ['set', 'reset'];
  return indexesOf(
    draft,
    (_, index) =>
      (body < 0 || index < body) &&
      isAnyOf(draft, index - 1, ...before) &&
      (draft.at(index - 1, 'reset') ? !draft.at(index + 1, '.') : isAnyOf(draft, index + 1, 'to', '=', 'from')),
  );
}

function isOneOfSeveralClauses(draft: Draft, first: number, last: number): boolean {
  if (!draft.is(['create', 'alter'], ...ROUTINES)) return false;
  const followsName = draft.at(first - 1, ')') || first === 3 || (first === 5 && draft.at(3, '.'));
  return draft.at(0, 'create') || !followsName || last < draft.tokens.length - 1;
}

/** It was a Boolean once. Either way the password worked, as it does with today's method. */
async function passwordEncryption(draft: Draft, index: number): Promise<void> {
  const value = draft.valueAt(index)?.toLowerCase() ?? '';
  const release = OLD_PASSWORD_ENCRYPTIONS.get(value);
  if (release === undefined || !(await repairsSince(draft, release))) return;
  draft.replace(index, index, "'scram-sha-256'");
  draft.adaptations.push(replaced('setting', `password_encryption = ${value}`, release, 'scram-sha-256'));
}
