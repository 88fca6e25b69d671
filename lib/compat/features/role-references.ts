import type { Draft } from '../draft.js';
import type { Feature } from '../features.js';
import { nodeOf, roleNames } from '../parse-tree.js';
import {
  code,
  lendRole,
  literal,
  report,
  roleExists,
  roleIsSupplied,
  supplyRole,
  tryAndUndo,
  withLentRoles,
  withSetting,
} from '../plpgsql.js';

/** Owners of these must be superusers, which a supplied role is not. */
const SUPERUSER_OWNED = [
  'ALTER EVENT TRIGGER',
  'ALTER FOREIGN DATA WRAPPER',
  'ALTER PUBLICATION',
  'ALTER SUBSCRIPTION',
];

/** The roles that a statement names, from its parse tree. */
export async function namedRoles(draft: Draft): Promise<string[]> {
  const tree = await draft.tree();
  const granted = nodeOf(tree, 'GrantRoleStmt')?.granted_roles?.flatMap(
    (role) => nodeOf(role, 'AccessPriv')?.priv_name ?? [],
  );
  return [...new Set([...(granted ?? []), ...roleNames(tree)])];
}

/** Supplies roles ahead of the statement. Tells whether any might have been missing. */
export function supplyRoles(draft: Draft, roles: string[]): boolean {
  const { memory } = draft.context;
  const unknown = roles.filter((role) => !memory.knownRoles?.has(role));
  draft.prepare.push(...unknown.map((role) => supplyRole(literal(role))));
  // Not even a superuser can create a role whose name starts so.
  for (const role of unknown) if (!role.startsWith('pg_')) memory.noteRole(role);
  return unknown.length > 0;
}

/** The same for a statement that may give the roles nothing, after which they are missing again. */
export function lendRoles(draft: Draft, feature: Feature, roles: string[]): boolean {
  const unknown = roles.filter((role) => !draft.context.memory.knownRoles?.has(role));
  if (unknown.length === 0) return false;
  // One that cannot be created may have the statement skipped, and the others would then stay.
  const reserved = unknown.filter((role) => role.startsWith('pg_')).map((role) => roleExists(literal(role)));
  const loans = unknown.map((role) => lendRole(literal(role))).join(' ');
  draft.prepare.push(`IF ${['true', ...reserved].join(' AND ')} THEN ${loans} END IF;`);
  // PostgreSQL would warn that they had not been granted anything.
  const level = "CASE pgkit_lent WHEN '{}' THEN saved ELSE 'error' END";
  draft.wrap((execute) => withSetting('client_min_messages', level, execute));
  draft.enclose((body) => withLentRoles(body, feature));
  return true;
}

/** Skips the statement if one of these roles is still missing. `check` runs first then, to show any other mistake. */
export function skipWithout(draft: Draft, feature: Feature, roles: string[], check = ''): void {
  for (const role of roles) {
    const skipped = draft.reportSkip(feature, literal(`role "${role}" does not exist, and cannot be created`));
    draft.prepare.push(`IF NOT ${roleExists(literal(role))} THEN ${check} ${skipped} RETURN; END IF;`);
  }
}

/**
 * Skips what the caller has no right to do. Without the feature `privilege` that goes only for supplied roles, over
 * which their creator has less power than the statement's author had.
 */
export function skipIfForbidden(draft: Draft, feature: Feature, roles: string[]): void {
  if (draft.context.memory.knownRoles && !SUPERUSER_OWNED.includes(draft.tag)) return;
  const involvesSupplied = roles.map((role) => roleIsSupplied(literal(role))).join(' OR ') || 'false';
  if (draft.action('privilege') === 'repair') draft.tolerate('privilege', 'insufficient_privilege');
  else draft.tolerate(feature, 'insufficient_privilege', `SQLERRM NOT LIKE 'must be owner%' AND (${involvesSupplied})`);
}

/** The roles after the keyword at `index`, as the indexes of their tokens. */
function roleList(draft: Draft, index: number): number[] {
  const list: number[] = [];
  let next = index;
  do {
    next += draft.at(next + 1, 'group') ? 2 : 1;
    list.push(next++);
  } while (draft.at(next, ','));
  return list;
}

/** Runs the statement for those roles after the keyword at `index` that exist. Gives the names in that list. */
export function keepExistingRoles(draft: Draft, feature: Feature, index: number, roles: string[]): string[] {
  const tokens = roleList(draft, index).flatMap((position) => draft.tokens[position] ?? []);
  const [keyword, last] = [draft.tokens[index], tokens.at(-1)];
  if (!keyword || !last) return [];
  const { bytes } = draft.sql;
  const named = tokens.map(({ text }) => text).filter((name) => roles.includes(name));
  const kept = tokens.map(({ text, start, end }) => {
    const spelling = literal(bytes.toString('utf8', start, end));
    return named.includes(text) ? `CASE WHEN ${roleExists(literal(text))} THEN ${spelling} END` : spelling;
  });
  const [before, after] = [bytes.toString('utf8', 0, keyword.end), bytes.toString('utf8', last.end)];
  const withList = (list: string): string => `${literal(before)} || ' ' || ${list} || ${literal(after)}`;
  const list = `pg_catalog.concat_ws(', ', ${kept.join(', ')})`;
  const allExist = named.map((role) => roleExists(literal(role))).join(' AND ') || 'true';
  for (const role of named) {
    const left = report({
      feature,
      action: 'skipped',
      kind: 'grantee',
      name: role,
      detail: 'there is no such role, and it cannot be created',
    });
    draft.prepare.push(`IF NOT ${roleExists(literal(role))} THEN ${left} END IF;`);
  }
  // With nobody left, it is tried on the caller and undone, so that a mistake elsewhere in it still shows.
  const trial = tryAndUndo(
    withList("'CURRENT_USER'"),
    'insufficient_privilege OR invalid_grant_operation OR undefined_object',
  );
  draft.prepare.push(code`IF ${list} = '' THEN ${trial} RETURN; END IF;`);
  draft.computedText = `CASE WHEN ${allExist} THEN ${literal(draft.text)} ELSE ${withList(list)} END`;
  return named;
}
