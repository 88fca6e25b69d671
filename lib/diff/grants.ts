import type { Acl, AclItem, Entry } from '../dump/model.js';
import { USER_ROLE } from '../engine/embedded/roles.js';
import { partOf, type Item } from './item.js';
import type { Terms } from './reading.js';

/**
 * An item for each role that has more or less than a new object gives it. The owner goes by that word, so that a change
 * of owner is no change of grants.
 */
export function grantsOf(holder: Item, object: Entry, acl: Acl | null, terms: Terms): Item[] {
  if (!acl || !terms.privileges) return [];
  const publicHasChanged =
    object.type === 'schema' && object.name === 'public' && terms.oldest < 15 && terms.newest >= 15;
  // What a version has changed by itself: 15 took public from postgres and from everybody, and 17 added MAINTAIN.
  const isOfVersion = (role: string, privilege: string): boolean =>
    (privilege === 'MAINTAIN' && terms.oldest < 17) ||
    (publicHasChanged && (role === USER_ROLE || (role === 'PUBLIC' && privilege === 'CREATE')));
  const byRole = (items: AclItem[]): Map<string, string[]> => {
    const held = new Map<string, string[]>();
    for (const { grantee, privileges, grantable } of items) {
      const role = grantee === null ? 'PUBLIC' : grantee === object.owner ? 'its owner' : grantee;
      const own = privileges
        .filter((privilege) => !isOfVersion(role, privilege))
        .map((privilege) => (grantable.includes(privilege) ? `${privilege} WITH GRANT OPTION` : privilege));
      held.set(role, [...new Set([...(held.get(role) ?? []), ...own])].sort());
    }
    return held;
  };
  const beyond = (more: Map<string, string[]>, less: Map<string, string[]>, type: string, word: string): Item[] =>
    [...more].flatMap(([role, privileges]) => {
      const extra = privileges.filter((privilege) => !less.get(role)?.some((other) => other.startsWith(privilege)));
      return extra.length > 0 ? partOf(holder, type, `${word} ${role}`, { privileges: extra.join(', ') }) : [];
    });
  const [initial, actual] = [byRole(acl.initial), byRole(acl.actual)];
  return [...beyond(actual, initial, 'grant', 'to'), ...beyond(initial, actual, 'revoke', 'from')];
}
