import { createHash } from 'node:crypto';
import { ADMIN_ROLE, USER_ROLE } from '../../engine/embedded/roles.js';
import { PgkitError } from '../../errors.js';
import { quoteLiteral, quoteName } from '../../sql/quote.js';
import { formatVerifier, makeVerifier, parseVerifier, type Verifier } from '../../wire/scram.js';
import type { Backends } from '../backends.js';
import type { ServerOptions } from '../server-types.js';

const BOOTSTRAP_SUPERUSER_OID = 10;
/** Of the roles through which the holder of a token enters a role that cannot log in. */
export const TOKEN_LOGIN_PREFIX = 'pgkit_token_';

/** What a password can be checked against. A role without a usable password has neither. */
export interface Credentials {
  verifier?: Verifier;
  /** The hexadecimal MD5 of the password followed by the name. */
  md5?: string;
}

export function md5Hex(...parts: (string | Buffer)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash('md5')).digest('hex');
}

/** Who may log in: `postgres` by the server's password, and other roles of the embedded engine by their own. */
export class Accounts {
  private readonly configured = new Map<string, Required<Credentials>>();

  constructor(private readonly backends: Backends) {}

  async setUp(password: string, { users = [], perUserDatabases }: ServerOptions): Promise<void> {
    for (const { name, password: own } of [...users, { name: USER_ROLE, password }]) {
      this.configured.set(name, { verifier: await makeVerifier(own), md5: md5Hex(own, name) });
    }
    // In front of another server they are only names for the door.
    if (this.backends.engine.kind === 'external') return;
    await this.backends.asAdmin(async (admin) => {
      const exists = async (catalog: string, column: string, name: string): Promise<boolean> =>
        (await admin.rows(`SELECT FROM pg_catalog.${catalog} WHERE ${column} = $1`, [name])).length > 0;
      for (const user of users) {
        const role = quoteName(user.name);
        const attributes = (['superuser', 'createdb', 'createrole'] as const).map((attribute) =>
          user[attribute] ? attribute : `no${attribute}`,
        );
        const secret = quoteLiteral(formatVerifier((this.configured.get(user.name) as Required<Credentials>).verifier));
        const verb = (await exists('pg_roles', 'rolname', user.name)) ? 'ALTER' : 'CREATE';
        await admin.run(`${verb} ROLE ${role} LOGIN ${attributes.join(' ')} PASSWORD ${secret}`);
        if (!perUserDatabases) continue;
        if (!(await exists('pg_database', 'datname', user.name)))
          await admin.run(`CREATE DATABASE ${role} OWNER ${role} TEMPLATE template0`);
        await admin.run(`REVOKE ALL ON DATABASE ${role} FROM PUBLIC; GRANT ALL ON DATABASE ${role} TO ${role}`);
      }
    });
  }

  /** Undefined for a user who does not exist or may never log in. */
  async find(user: string): Promise<Credentials | undefined> {
    const configured = this.configured.get(user);
    if (this.backends.engine.kind === 'external') return configured;
    const [role] = await this.backends.lookUp<{ password: string | null; expired: boolean | null }>(
      `SELECT rolpassword AS password, rolvaliduntil < pg_catalog.now() AS expired FROM pg_catalog.pg_authid
       WHERE rolname::pg_catalog.text = $1 AND oid <> ${BOOTSTRAP_SUPERUSER_OID}`,
      [user],
    );
    if (!role || user.startsWith(TOKEN_LOGIN_PREFIX)) return undefined;
    if (role.expired) return {};
    // No dump or migration changes the password that the server was started with.
    if (configured && (user === USER_ROLE || role.password === formatVerifier(configured.verifier))) return configured;
    return { verifier: parseVerifier(role.password ?? ''), md5: /^md5([0-9a-f]{32})$/.exec(role.password ?? '')?.[1] };
  }
}

export function checkUsers({ users = [], perUserDatabases, url }: ServerOptions): void {
  const wrong = (message: string): PgkitError => new PgkitError('usage', message);
  if (perUserDatabases && url !== undefined)
    throw wrong('--per-user-databases cannot be combined with --url, where all users share one role');
  if (perUserDatabases && users.length === 0) throw wrong('--per-user-databases needs users in the settings file');
  for (const { name, password } of users) {
    if (name === ADMIN_ROLE || name === USER_ROLE)
      throw wrong(`the user ${name} cannot be configured; --password sets the password of ${USER_ROLE}`);
    if (!name || Buffer.byteLength(name) > 63 || !password)
      throw wrong('each user needs a password, and a name of at most 63 bytes');
  }
}
