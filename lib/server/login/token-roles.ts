import type { Connection } from '../../engine/connection.js';
import type { ClientLogin } from '../../engine/engine.js';
import { quoteName } from '../../sql/quote.js';
import type { Backends } from '../backends.js';
import { TOKEN_LOGIN_PREFIX } from './accounts.js';

/** `reachesSuperuser`: also by way of SET ROLE. */
const ROLE = `
  SELECT oid, rolcanlogin AS "canLogIn",
         EXISTS (SELECT FROM pg_roles s WHERE s.rolsuper AND pg_has_role(r.oid, s.oid, 'MEMBER')) AS "reachesSuperuser"
  FROM pg_roles r WHERE rolname::text = $1 AND oid >= 16384`;

/** Those of ALTER ROLE SET that any user may set. PostgreSQL applies only the settings of the role that logs in. */
const SETTINGS = `
  SELECT key AS name, substr(entry, length(key) + 2) AS value
  FROM pg_db_role_setting, unnest(setconfig) entry, split_part(entry, '=', 1) key
  WHERE setrole = $1 AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname::text = $2))
    AND NOT EXISTS (SELECT FROM pg_settings WHERE lower(name) = lower(key) AND context <> 'user')
  ORDER BY setdatabase`;

/** The login that makes a session of `role`, or else a reason. `isListed`: the settings name the role. */
export function loginAs(
  role: string,
  isListed: boolean,
  login: ClientLogin,
  backends: Backends,
): Promise<ClientLogin | string> {
  return backends.asAdmin(async (admin) => {
    const [found] = await admin.rows<{ oid: number; canLogIn: boolean; reachesSuperuser: boolean }>(ROLE, [role]);
    if (!found || role.startsWith(TOKEN_LOGIN_PREFIX)) return `there is no role ${role}`;
    if (found.reachesSuperuser && !isListed) return `the role ${role} is a superuser, and jwt.roles does not name it`;
    if (found.canLogIn) return { ...login, user: role };
    const settings = await admin.rows<{ name: string; value: string }>(SETTINGS, [found.oid, login.database]);
    const own = [...login.parameters].filter(([name]) => name !== 'role');
    const parameters = [...settings.map(({ name, value }) => [name, value] as const), ...own];
    return {
      ...login,
      user: await doorTo(role, found.oid, admin),
      parameters: new Map([...parameters, ['role', role]]),
    };
  });
}

/**
 * Roles such as Supabase's `authenticated` cannot log in. A superuser's session could take on one, but RESET ROLE would
 * lead back. So each gets a login role that has nothing else, and no password that could ever work.
 */
async function doorTo(role: string, oid: number, admin: Connection): Promise<string> {
  const name = TOKEN_LOGIN_PREFIX + String(oid);
  if ((await admin.rows('SELECT FROM pg_roles WHERE rolname = $1', [name])).length === 0)
    await admin.run(`CREATE ROLE ${name} LOGIN VALID UNTIL '-infinity' IN ROLE ${quoteName(role)}`);
  return name;
}
