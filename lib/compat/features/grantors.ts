import { ADMIN_ROLE, USER_ROLE } from '../../engine/embedded/roles.js';
import { substituteGrantor } from '../../sql/grantor.js';
import { textArray } from '../../sql/quote.js';
import type { Draft } from '../draft.js';
import type { Feature } from '../features.js';
import { nodeOf } from '../parse-tree.js';
import { code, literal, report } from '../plpgsql.js';

const BOOTSTRAP_SUPERUSER_OID = 10;

/**
 * Only the bootstrap superuser can be named as the grantor of any role. That is `postgres` on a plain installation and
 * pgkit's own role in the embedded engine, so this holds under every preset.
 */
export function bootstrapGrantor(draft: Draft): void {
  const edit = draft.context.facts.isEmbedded ? substituteGrantor(draft.sql, USER_ROLE, ADMIN_ROLE) : undefined;
  if (edit) draft.edit(edit);
}

/** Since PostgreSQL 16 a grantor needs rights of its own, which the source's administrators do not have here. */
export async function withoutGrantor(draft: Draft, feature: Feature): Promise<void> {
  const index = draft.find('granted', 'by');
  const [first, last] = [draft.tokens[index], draft.tokens[index + 2]];
  if (!first || !last) return;
  const { bytes } = draft.sql;
  const rest = `EXECUTE ${literal(bytes.toString('utf8', 0, first.start) + bytes.toString('utf8', last.end))};`;
  const skipped = (detail: string): string =>
    report({ feature, action: 'skipped', kind: 'clause', name: 'GRANTED BY' }, { detail });
  draft.wrap(
    (execute) => code`BEGIN ${execute}
      EXCEPTION WHEN insufficient_privilege OR feature_not_supported THEN ${rest} ${skipped('SQLERRM')} END;`,
  );

  const statement = nodeOf(await draft.tree(), 'GrantRoleStmt');
  const grantor = statement?.grantor?.rolename;
  if (!statement || statement.is_grant || grantor === undefined) return;
  if (grantor === USER_ROLE && draft.context.facts.isEmbedded) return;
  // The GRANT ran without its clause, and a REVOKE with it would only warn that there is no such membership.
  const roles = (statement.granted_roles ?? []).flatMap((role) => nodeOf(role, 'AccessPriv')?.priv_name ?? []);
  const couldNotGrant = code`EXISTS (
    SELECT FROM pg_catalog.pg_roles granted, pg_catalog.pg_roles grantor
    WHERE granted.rolname = ANY (${textArray(roles)}) AND grantor.rolname = ${literal(grantor)}
      AND grantor.oid <> ${String(BOOTSTRAP_SUPERUSER_OID)} AND NOT EXISTS (
        SELECT FROM pg_catalog.pg_auth_members WHERE roleid = granted.oid AND member = grantor.oid AND admin_option))`;
  const reason = literal(`${grantor} cannot have granted it here`);
  draft.wrap((execute) => `IF ${couldNotGrant} THEN ${rest} ${skipped(reason)} ELSE ${execute} END IF;`);
}
