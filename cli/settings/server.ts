import { PgkitError } from '../../lib/errors.js';
import { AUTH_METHODS } from '../../lib/server/login/methods.js';
import type { ServerOptions } from '../../lib/server/server-types.js';
import { ANALYTICS_OPTIONS, analyticsOf } from './analytics.js';
import { COMPAT_OPTIONS, compatOf } from './compat.js';
import { isMapping, withOptionKeys } from './config-file.js';
import type { OptionSpecs, Settings } from './option-spec.js';
import { HINTS_OPTION } from './subset.js';
import { TARGET_OPTIONS, targetOf } from './target.js';

export const SERVER_OPTIONS = {
  ...COMPAT_OPTIONS,
  compat: { ...COMPAT_OPTIONS.compat, default: 'strict' },
  host: { type: 'string', describe: 'Address to listen on; any but loopback requires TLS (default: 127.0.0.1)' },
  port: { type: 'integer', describe: 'Port to listen on; 0 picks a free one (default: 5432)' },
  password: { type: 'string', describe: 'Password of the user postgres (default: generated once)' },
  memory: { type: 'boolean', default: false, describe: 'Use a throw-away database' },
  init: { type: 'path', repeatable: true, describe: 'Dumps to import first, if the database has no tables' },
  'keep-history': {
    type: 'boolean',
    default: false,
    describe: 'Record every change from now on, for queries of the past',
  },
  'create-databases': { type: 'boolean', default: false, describe: 'Create a database on the first connection to it' },
  templater: { type: 'boolean', default: true, describe: 'Send runs of INSERTs as COPY; --no-templater turns it off' },
  auth: {
    type: 'string',
    choices: AUTH_METHODS,
    default: 'scram-sha-256',
    describe: 'How users log in',
  },
  'auth-rules': { type: 'structure', describe: 'Methods by user, database and address' },
  'socket-dir': { type: 'path', describe: 'Listen on a Unix socket in this folder too' },
  'peer-roles': { type: 'structure', describe: 'The roles that each user of the system may be' },
  ldap: { type: 'structure', pathKeys: ['ca-file'], describe: 'The directory for --auth ldap' },
  'ldap-password': { type: 'string', describe: 'The search-password of ldap; give it as PGKIT_LDAP_PASSWORD' },
  'jwt-secret': { type: 'string', describe: 'The secret of jwt; give it as PGKIT_JWT_SECRET' },
  jwt: { type: 'structure', pathKeys: ['key-set-file'], describe: 'The issuer and keys for --auth jwt' },
  hints: HINTS_OPTION,
  'cache-size': { type: 'number', describe: 'Megabytes for results that ask to be cached (default: 32)' },
  ...ANALYTICS_OPTIONS,
  users: { type: 'structure', describe: 'Roles and their passwords' },
  'per-user-databases': { type: 'boolean', default: false, describe: 'Give each configured user a private database' },
  'tls-cert': { type: 'path', describe: 'Certificate in PEM (default: self-signed)' },
  'tls-key': { type: 'path', describe: 'Its private key' },
  'max-connections': { type: 'integer', describe: 'In all (default: 200)' },
  'max-connections-per-address': { type: 'integer', describe: 'From one address (default: 150)' },
  'login-timeout': { type: 'number', describe: 'Seconds in which a client must log in (default: 30)' },
  'max-login-failures': { type: 'integer', describe: 'Failed logins that lead to a ban (default: 5)' },
  'login-failure-window': { type: 'number', describe: 'Seconds within which they count (default: 300)' },
  'ban-duration': { type: 'number', describe: 'Seconds that a ban lasts (default: 900)' },
  'shutdown-timeout': { type: 'number', describe: 'Seconds to wait for running work (default: 30)' },
  'metrics-port': { type: 'integer', describe: 'Serve /metrics and /health on this port' },
  'log-format': {
    type: 'string',
    choices: ['text', 'json'],
    default: 'text',
    describe: 'Form of the log on standard error',
  },
  'log-level': {
    type: 'string',
    choices: ['warn', 'info', 'debug'],
    default: 'info',
    describe: 'debug adds connections and statements',
  },
  ...TARGET_OPTIONS,
} as const satisfies OptionSpecs;

/** `run` shares the engine with a lasting server, so it has no direct port. */
export const LASTING_SERVER_OPTIONS = {
  ...SERVER_OPTIONS,
  'direct-port': {
    type: 'integer',
    describe: 'Let PostgreSQL itself listen on this loopback port, without compat; 0 picks a free one',
  },
} as const satisfies OptionSpecs;

export type ServerSettings = Settings<typeof SERVER_OPTIONS>;
export type LastingServerSettings = Settings<typeof LASTING_SERVER_OPTIONS>;

export function serverOptionsOf(settings: ServerSettings): ServerOptions {
  const { host, port, password, memory, init, templater, auth } = settings;
  return {
    ...targetOf(settings),
    ...compatOf(settings),
    ...{ host, port, password, memory, init, templater, auth },
    keepHistory: settings['keep-history'],
    authRules: settings['auth-rules'] as ServerOptions['authRules'],
    socketDir: settings['socket-dir'],
    peerRoles: settings['peer-roles'] as ServerOptions['peerRoles'],
    ldap: withSecret(settings.ldap, 'searchPassword', settings['ldap-password']) as ServerOptions['ldap'],
    jwt: withSecret(settings.jwt, 'secret', settings['jwt-secret']) as ServerOptions['jwt'],
    hints: settings.hints as ServerOptions['hints'],
    cacheSize: settings['cache-size'],
    analytics: analyticsOf(settings),
    users: usersOf(settings.users),
    createDatabases: settings['create-databases'],
    perUserDatabases: settings['per-user-databases'],
    tlsCert: settings['tls-cert'],
    tlsKey: settings['tls-key'],
    maxConnections: settings['max-connections'],
    maxConnectionsPerAddress: settings['max-connections-per-address'],
    loginTimeout: settings['login-timeout'],
    maxLoginFailures: settings['max-login-failures'],
    loginFailureWindow: settings['login-failure-window'],
    banDuration: settings['ban-duration'],
    shutdownTimeout: settings['shutdown-timeout'],
    metricsPort: settings['metrics-port'],
    logStatements: settings['log-level'] === 'debug',
  };
}

const ATTRIBUTES = ['superuser', 'createdb', 'createrole'];

/** A list of `{ name, password }`, or a mapping from names to a password or to the other fields. */
function usersOf(given: unknown): ServerOptions['users'] {
  if (given === undefined) return undefined;
  const entries: unknown[] = isMapping(given)
    ? Object.entries(given).map(([name, rest]) => (isMapping(rest) ? { name, ...rest } : { name, password: rest }))
    : [given].flat();
  return entries.map((entry, index) => {
    const { name, password, ...attributes } = isMapping(entry) ? entry : ({} as Record<string, unknown>);
    const wrong = Object.keys(attributes).find(
      (key) => !ATTRIBUTES.includes(key) || typeof attributes[key] !== 'boolean',
    );
    if (typeof name === 'string' && typeof password === 'string' && wrong === undefined)
      return { name, password, ...attributes };
    const problem =
      wrong === undefined
        ? 'needs a name and a password, as text'
        : `has "${wrong}", where ${ATTRIBUTES.join(', ')} may be true or false`;
    throw new PgkitError('usage', `entry ${index + 1} of users ${problem}`);
  });
}

/** A secret is better given apart from the file, which is committed. */
function withSecret(setting: object | undefined, key: string, secret: string | undefined): object | undefined {
  const parts = withOptionKeys(setting);
  return parts && secret !== undefined ? { ...parts, [key]: secret } : parts;
}
