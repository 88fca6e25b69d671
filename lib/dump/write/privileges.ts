import { dollarQuote, quoteLiteral } from '../../sql/quote.js';
import type { Acl, AclItem, DatabaseObject } from '../model.js';
import { columnsOf, reference } from './annotations.js';
import { ignoring, roleName, statements } from './clauses.js';

/** Written as ALL, which means the same on each version: MAINTAIN exists from PostgreSQL 17 on. */
const ALL_ON_TABLES = ['INSERT', 'SELECT', 'UPDATE', 'DELETE', 'TRUNCATE', 'REFERENCES', 'TRIGGER'];

const MISSING_MEMBER = 'undefined_function OR undefined_table OR undefined_object OR invalid_schema_name';

interface Target {
  /** Comes before GRANT or REVOKE. */
  prefix: string;
  on: string;
  column?: string;
  /** Who grants unless someone else is named. */
  owner: string | null;
  hasMaintain: boolean;
}

function changes({ initial, actual }: Acl, { prefix, on, column, owner, hasMaintain }: Target): string[] {
  const lacking = (items: AclItem[], others: AclItem[]): AclItem[] =>
    items.filter((item) => !others.some((other) => JSON.stringify(other) === JSON.stringify(item)));
  const list = (privileges: string[]): string => {
    const isAll = [...ALL_ON_TABLES, ...(hasMaintain ? ['MAINTAIN'] : [])].every((privilege) =>
      privileges.includes(privilege),
    );
    return isAll
      ? 'ALL'
      : privileges.map((privilege) => (column === undefined ? privilege : `${privilege} (${column})`)).join(', ');
  };
  const grants = ({ grantee, grantor, privileges, grantable }: AclItem): string[] => {
    const plain = privileges.filter((privilege) => !grantable.includes(privilege));
    const own = [[plain, ''] as const, [grantable, ' WITH GRANT OPTION'] as const].flatMap(([some, option]) =>
      some.length > 0 ? `${prefix}GRANT ${list(some)} ON ${on} TO ${roleName(grantee)}${option}` : [],
    );
    return owner === null || grantor === owner ? own : [`SET ROLE ${roleName(grantor)}`, ...own, 'RESET ROLE'];
  };
  return [
    ...lacking(initial, actual).map(({ grantee }) => `${prefix}REVOKE ALL ON ${on} FROM ${roleName(grantee)}`),
    ...lacking(actual, initial).flatMap(grants),
  ];
}

function hasGrants(object: DatabaseObject): boolean {
  return object.acl !== null || columnsOf(object).some(({ acl }) => acl !== null);
}

/** `hasMaintain` tells whether the source knows that privilege. */
export function privilegesSql(object: DatabaseObject, hasMaintain: boolean): string {
  if (!hasGrants(object)) return '';
  const on = reference(object)
    .replace(/^(?:MATERIALIZED VIEW|VIEW|FOREIGN TABLE) /, 'TABLE ')
    .replace(/^SERVER /, 'FOREIGN SERVER ')
    .replace(
      /^AGGREGATE (.*?)(\(\*\))?$/s,
      (_all, name: string, star?: string) => `FUNCTION ${name}${star ? '()' : ''}`,
    );
  const target: Target =
    object.kind === 'default-privileges'
      ? {
          prefix:
            `ALTER DEFAULT PRIVILEGES FOR ROLE ${roleName(object.role)} ` +
            (object.inSchema ? `IN SCHEMA ${object.inSchema} ` : ''),
          on: object.objects,
          owner: null,
          hasMaintain,
        }
      : { prefix: '', on, owner: object.owner, hasMaintain };
  const sql = statements(
    ...(object.acl ? changes(object.acl, target) : []),
    ...columnsOf(object).flatMap(({ name, acl }) =>
      changes({ initial: [], actual: acl ?? [] }, { ...target, column: name }),
    ),
  );
  return object.kind === 'member' && object.mayBeMissing && sql !== '' ? ignoring(MISSING_MEMBER, sql) : sql;
}

/** For --clean: default privileges that are still in force would be applied to each object as it is created again. */
export function withdrawDefaultsSql(object: DatabaseObject, hasMaintain: boolean): string {
  if (object.kind !== 'default-privileges' || !object.acl) return '';
  const undone = privilegesSql(
    { ...object, acl: { initial: object.acl.actual, actual: object.acl.initial } },
    hasMaintain,
  );
  return ignoring('invalid_schema_name', undone);
}

/**
 * The roles that the dump names.
 * PostgreSQL sorts default privileges by the age of roles, so `allRoles` gives the order.
 */
export function rolesNamed(
  objects: DatabaseObject[],
  allRoles: string[],
  withOwners: boolean,
  withPrivileges: boolean,
): string[] {
  const used = new Set<string | null>();
  for (const object of objects) {
    if (withOwners) used.add(object.owner);
    if (object.kind === 'policy') for (const role of object.roles) used.add(role);
    if (object.kind === 'user-mapping' || object.kind === 'database-setting') used.add(object.role);
    if (!withPrivileges || !hasGrants(object)) continue;
    if (object.kind === 'default-privileges') used.add(object.role);
    if (object.acl) used.add(object.owner);
    if (object.kind === 'large-object') for (const { grantee } of object.acl?.initial ?? []) used.add(grantee);
    for (const { grantee, grantor } of [
      ...(object.acl?.actual ?? []),
      ...columnsOf(object).flatMap(({ acl }) => acl ?? []),
    ]) {
      used.add(grantee);
      if (object.owner !== null && grantor !== object.owner) used.add(grantor);
    }
  }
  return allRoles.filter((role) => used.has(role) && !role.startsWith('pg_'));
}

/** Creates each role unless the target has it. They cannot log in and have no password. */
export function rolesSql(names: string[]): string {
  if (names.length === 0) return '';
  const body = `
DECLARE
  name text;
BEGIN
  FOREACH name IN ARRAY ARRAY[${names.map(quoteLiteral).join(', ')}] LOOP
    IF NOT EXISTS (SELECT FROM pg_catalog.pg_roles WHERE rolname = name) THEN
      EXECUTE pg_catalog.format('CREATE ROLE %I NOLOGIN', name);
    END IF;
  END LOOP;
END
`;
  return `DO ${dollarQuote(body, 'roles')};`;
}
