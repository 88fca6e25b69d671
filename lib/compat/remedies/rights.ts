import { hasSqlState, SqlState } from '../../sqlstate.js';
import { asLoginRole, code, doBlock, literal, report, roleIsSupplied, supplyRole } from '../plpgsql.js';
import type { Failure, Retry } from './remedy.js';

/**
 * Every role could create in `public` until PostgreSQL 15, and the owner of the old database could create schemas. A
 * role that the script has taken on is lent those rights for one statement.
 */
export async function rightToCreate({ description, error, compat, ask, isDump }: Failure): Promise<Retry | undefined> {
  if (compat.preset.actions.schema !== 'repair' || description.kind !== 'create') return undefined;
  if (!hasSqlState(error, SqlState.insufficientPrivilege) || !compat.memory.hasSwitchedRole) return undefined;
  const isInPublic = error.message === 'permission denied for schema public';
  if (!isInPublic && !error.message.startsWith('permission denied for database ')) return undefined;
  const mayLend = isInPublic || isDump ? 'true' : roleIsSupplied('CURRENT_USER');
  const [role] = await ask(`SELECT pg_catalog.quote_ident(CURRENT_USER) WHERE ${mayLend}`);
  const [database = ''] = await ask('SELECT pg_catalog.quote_ident(pg_catalog.current_database())');
  if (role === undefined) return undefined;
  const right = `CREATE ON ${isInPublic ? 'SCHEMA public' : `DATABASE ${database}`}`;
  const detail = `created in ${isInPublic ? 'the schema public' : 'the database'} without the right to`;
  const lent = report({ feature: 'schema', action: 'changed', kind: 'role', name: role, detail });
  return {
    way: 'retry',
    before: doBlock(asLoginRole(code`EXECUTE ${literal(`GRANT ${right} TO ${role}`)}; ${lent}`)),
    after: doBlock(asLoginRole(`EXECUTE ${literal(`REVOKE ${right} FROM ${role}`)};`)),
  };
}

/** A statement that is left out takes the role that it supplied with it, after later ones were planned. */
export function roleOfLeftOut({ missing, compat: { memory } }: Failure): Retry | undefined {
  if (missing?.kind !== 'role' || !memory.knownRoles?.has(missing.name)) return undefined;
  return { way: 'retry', before: doBlock(supplyRole(literal(missing.name))) };
}
