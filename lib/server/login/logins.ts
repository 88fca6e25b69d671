import { USER_ROLE } from '../../engine/embedded/roles.js';
import type { ClientLogin } from '../../engine/engine.js';
import { PgkitError } from '../../errors.js';
import { isLoopback, LOCAL } from '../addresses.js';
import type { Backends } from '../backends.js';
import type { AuthMethod, AuthRule } from '../feature-types.js';
import type { ServerOptions } from '../server-types.js';
import type { Accounts } from './accounts.js';
import type { Applicant } from './auth-rules.js';
import { askForPassword, authenticate } from './authenticate.js';
import type { Directory } from './ldap.js';
import type { LoginChannel } from './login-channel.js';
import type { PeerCheck } from './peer.js';
import type { Tokens } from './tokens.js';

/** `proof` is sent before AuthenticationOk. A `reason` is for the log, and not for the client. */
export type Outcome = { login: ClientLogin; proof?: Buffer; role?: string } | { reason: string };

/** What the methods need. Each is loaded only if a setting asks for it. */
export interface Verifiers {
  ruleFor?: (applicant: Applicant) => AuthRule['method'] | undefined;
  peer?: PeerCheck;
  directory?: Directory;
  tokens?: Tokens;
}

/** Throws for a setting that is wrong, before anything is started. */
export async function loadVerifiers(options: ServerOptions): Promise<Verifiers> {
  const { auth, authRules, socketDir, ldap, jwt, url } = options;
  const ruleFor = authRules && (await import('./auth-rules.js')).compileRules(authRules);
  const methods = [auth, ...(authRules ?? []).map(({ method }) => method)];
  const needed = <Setting>(setting: Setting | undefined, name: string, ...by: AuthMethod[]): Setting | undefined => {
    const method = by.find((each) => methods.includes(each));
    if (method && setting === undefined) throw new PgkitError('usage', `the login method ${method} needs ${name}`);
    return method && setting;
  };
  const directory = needed(ldap, 'the setting ldap', 'ldap');
  const tokens = needed(jwt, 'the setting jwt', 'jwt', 'oauth');
  if (tokens && url !== undefined)
    throw new PgkitError('usage', 'tokens cannot be combined with --url, where all users share one role');
  const hasPeer = needed(socketDir, '--socket-dir', 'peer') !== undefined;
  return {
    ruleFor,
    peer: hasPeer ? await (await import('./peer.js')).loadPeerCheck(options.peerRoles) : undefined,
    directory: directory && (await (await import('./ldap.js')).Directory.load(directory)),
    tokens: tokens && (await import('./tokens.js').then(({ Tokens }) => new Tokens(tokens))),
  };
}

/** Chooses how a client has to prove who it is, and has it do that. */
export class Logins {
  constructor(
    private readonly verifiers: Verifiers,
    private readonly usual: AuthMethod,
    private readonly parts: { accounts: Accounts; backends: Backends; mockSecret: Buffer },
  ) {}

  methodFor(applicant: Applicant): AuthRule['method'] {
    const { user, address } = applicant;
    // pgkit's own URL has to work, and a directory's entry of that name is no superuser.
    const isOwn = user === USER_ROLE && ['ldap', 'jwt', 'oauth'].includes(this.usual);
    const method = this.verifiers.ruleFor?.(applicant) ?? (isOwn ? 'scram-sha-256' : this.usual);
    if (method === 'trust' && !isLoopback(address)) return 'reject';
    // The system can vouch for nobody over TCP.
    return method === 'peer' && address !== LOCAL ? 'scram-sha-256' : method;
  }

  async prove(channel: LoginChannel, method: AuthMethod, login: ClientLogin, address: string): Promise<Outcome> {
    const { ruleFor, peer, directory, tokens } = this.verifiers;
    const { accounts, backends, mockSecret } = this.parts;
    const { user } = login;
    if (method === 'jwt' || method === 'oauth') {
      // Otherwise a token would get round the rules for its role by giving another name.
      const mayUse = (role: string): boolean => (ruleFor?.({ ...login, address, user: role }) ?? this.usual) === method;
      return (tokens as Tokens).prove(channel, { isBearer: method === 'oauth', login, backends, mayUse });
    }
    const credentials = await accounts.find(user);
    if (method === 'peer' || method === 'ldap') {
      const reason =
        method === 'peer'
          ? (peer as PeerCheck)(channel.descriptor, user)
          : await (directory as Directory).check(user, await askForPassword(channel));
      return reason === undefined && credentials ? { login } : { reason: reason ?? 'there is no such role' };
    }
    const proof = await authenticate(channel, { method, user, credentials, mockSecret });
    return proof ? { login, proof } : { reason: 'wrong password or unknown user' };
  }
}
