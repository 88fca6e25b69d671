import type { Connection } from '../connection.js';

/** The bootstrap superuser. It is not `postgres`, which dumps alter at will. */
export const ADMIN_ROLE = 'pgkit_admin';
/** The role that imports and queries run as, as they would on a stock installation. */
export const USER_ROLE = 'postgres';

/** Creates `postgres` on first use, and lets it in again after a script has locked it out. */
export async function admitUserRole(admin: Connection): Promise<void> {
  const existing = await admin.rows('SELECT FROM pg_catalog.pg_roles WHERE rolname = $1', [USER_ROLE]);
  const attributes = 'LOGIN SUPERUSER CREATEDB CREATEROLE REPLICATION BYPASSRLS CONNECTION LIMIT -1';
  await admin.run(
    existing.length > 0
      ? `ALTER ROLE ${USER_ROLE} ${attributes};
         ALTER ROLE ${USER_ROLE} RESET session_preload_libraries;
         ALTER ROLE ${USER_ROLE} RESET local_preload_libraries`
      : `CREATE ROLE ${USER_ROLE} ${attributes}; ALTER DATABASE postgres OWNER TO ${USER_ROLE}`,
  );
}
