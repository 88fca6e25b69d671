import type { Connection } from '../engine/connection.js';
import { SETTING_VALUE } from '../engine/database-traits.js';
import { ADMIN_ROLE, USER_ROLE } from '../engine/embedded/roles.js';

/** The first version in which a membership has options of its own, and a grantor that matters. */
const WITH_MEMBERSHIP_OPTIONS = 16;
const WITH_PARAMETER_GRANTS = 15;

const flag = (column: string, word: string): string => `CASE WHEN ${column} THEN '${word}' ELSE 'NO${word}' END`;

const ROLES = `
  SELECT rolname AS name, quote_ident(rolname) AS quoted,
    quote_nullable(shobj_description(oid, 'pg_authid')) AS comment,
    concat_ws(' ', ${flag('rolsuper', 'SUPERUSER')}, ${flag('rolinherit', 'INHERIT')}, ${flag('rolcanlogin', 'LOGIN')},
      ${flag('rolcreaterole', 'CREATEROLE')}, ${flag('rolcreatedb', 'CREATEDB')},
      ${flag('rolreplication', 'REPLICATION')}, ${flag('rolbypassrls', 'BYPASSRLS')},
      'CONNECTION LIMIT ' || rolconnlimit, 'PASSWORD ' || quote_nullable(rolpassword),
      'VALID UNTIL ' || quote_literal(to_jsonb(rolvaliduntil) #>> '{}')) AS attributes
  FROM pg_authid WHERE oid >= 16384 ORDER BY oid`;

/** In the order in which they were granted, since a grantor needs its own membership first. */
const MEMBERSHIPS = `
  SELECT roleid::regrole::text AS role, roleid < 16384 AS "isBuiltIn", member::regrole::text, admin_option AS admin,
    grantor::regrole::text, r.rolinherit AS "memberInherits",
    coalesce((j ->> 'inherit_option')::boolean, r.rolinherit) AS inherits,
    coalesce((j ->> 'set_option')::boolean, true) AS sets
  FROM pg_auth_members m JOIN pg_authid r ON r.oid = member, to_jsonb(m) j
  WHERE member >= 16384 ORDER BY (j ->> 'oid')::oid`;

/** Those that hold in one database go with that database. */
const SETTINGS = `
  SELECT format('ALTER ROLE %s SET %I = %s', coalesce(nullif(setrole, 0)::regrole::text, 'ALL'), name,
                ${SETTING_VALUE}) AS sql
  FROM pg_db_role_setting, unnest(setconfig) setting, split_part(setting, '=', 1) name,
    substr(setting, length(name) + 2) value
  WHERE setdatabase = 0`;

const PARAMETER_GRANTS = `
  SELECT format('GRANT %s ON PARAMETER %I TO %s%s', privilege_type, parname,
                coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC'),
                CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END) AS sql
  FROM pg_parameter_acl, aclexplode(paracl) WHERE grantee <> '${ADMIN_ROLE}'::regrole`;

type Membership = Record<'role' | 'member' | 'grantor', string> &
  Record<'isBuiltIn' | 'admin' | 'inherits' | 'memberInherits' | 'sets', boolean>;

/** Statements that give another cluster the same roles. */
export interface RoleScript {
  beforeData: string[];
  afterData: string[];
  /** What that cluster's version has no form for. */
  losses: string[];
}

/** `present` names the roles that the other cluster has already. */
export async function readRoles(source: Connection, major: number, present: string[]): Promise<RoleScript> {
  const script: RoleScript = { beforeData: [], afterData: [], losses: [] };
  const { beforeData, afterData, losses } = script;
  for (const role of await source.rows<Record<'name' | 'quoted' | 'comment' | 'attributes', string>>(ROLES)) {
    // The data is loaded as this role, which the old cluster may have locked out.
    if (role.name === USER_ROLE) afterData.push(`ALTER ROLE ${role.quoted} ${role.attributes}`);
    else beforeData.push(`CREATE ROLE ${role.quoted} ${role.attributes}`);
    beforeData.push(`COMMENT ON ROLE ${role.quoted} IS ${role.comment}`);
  }
  for (const membership of await source.rows<Membership>(MEMBERSHIPS)) {
    const { role, member, grantor, admin, inherits, sets } = membership;
    const grant = `GRANT ${role} TO ${member}`;
    if (membership.isBuiltIn && !present.includes(role)) {
      losses.push(`${member} loses ${role}, which PostgreSQL ${major} does not have`);
    } else if (major >= WITH_MEMBERSHIP_OPTIONS) {
      const by = source.majorVersion >= WITH_MEMBERSHIP_OPTIONS ? ` GRANTED BY ${grantor}` : '';
      beforeData.push(`${grant} WITH ADMIN ${String(admin)}, INHERIT ${String(inherits)}, SET ${String(sets)}${by}`);
    } else {
      if (inherits !== membership.memberInherits || !sets)
        losses.push(`the membership of ${member} in ${role} loses its INHERIT and SET options`);
      beforeData.push(admin ? `${grant} WITH ADMIN OPTION` : grant);
    }
  }
  const statements = async (query: string): Promise<string[]> =>
    (await source.rows<{ sql: string }>(query)).map(({ sql }) => sql);
  afterData.push(...(await statements(SETTINGS)));
  const grants = source.majorVersion >= WITH_PARAMETER_GRANTS ? await statements(PARAMETER_GRANTS) : [];
  if (major >= WITH_PARAMETER_GRANTS) afterData.push(...grants);
  else losses.push(...grants.map((sql) => `${sql} is lost`));
  return script;
}
