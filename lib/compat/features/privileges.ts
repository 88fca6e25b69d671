import type { Draft } from '../draft.js';
import type { Feature } from '../features.js';
import { withoutGrantor } from './grantors.js';
import {
  keepExistingRoles,
  lendRoles,
  namedRoles,
  skipIfForbidden,
  skipWithout,
  supplyRoles,
} from './role-references.js';

/** GRANT, REVOKE and ALTER DEFAULT PRIVILEGES. */
export async function privileges(draft: Draft): Promise<void> {
  const isDefault = draft.at(0, 'alter', 'default', 'privileges');
  const verb = isDefault
    ? draft.tokens.findIndex((_, index) => draft.at(index, 'grant') || draft.at(index, 'revoke'))
    : 0;
  const feature = draft.at(verb, 'grant') ? 'grant' : draft.at(verb, 'revoke') ? 'revoke' : undefined;
  if (!feature || !draft.repairs(feature)) return;
  await withoutGrantor(draft, feature);
  const roles = await supplyFor(draft, feature, draft.find(feature === 'grant' ? 'to' : 'from'));
  // Having no right to grant on an object is a real mistake, unless the preset says otherwise.
  const actsAsRole = isDefault || draft.find('on') < 0 || draft.find('granted', 'by') >= 0;
  if (actsAsRole || draft.action('privilege') === 'repair') skipIfForbidden(draft, feature, roles);
}

export async function policies(draft: Draft): Promise<void> {
  if (!(draft.at(1, 'policy') || draft.at(0, 'comment', 'on', 'policy')) || !draft.repairs('policy')) return;
  if (draft.at(0, 'create') || (draft.at(0, 'alter') && draft.find('rename', 'to') < 0))
    await supplyFor(draft, 'policy', draft.find('to'));
}

async function supplyFor(draft: Draft, feature: Feature, listIndex: number): Promise<string[]> {
  const roles = listIndex < 0 ? [] : await namedRoles(draft);
  if (!(feature === 'revoke' ? lendRoles(draft, feature, roles) : supplyRoles(draft, roles))) return roles;
  const listed = keepExistingRoles(draft, feature, listIndex, roles);
  skipWithout(
    draft,
    feature,
    roles.filter((role) => !listed.includes(role)),
  );
  return roles;
}
