import os from 'node:os';
import { PgkitError } from '../../errors.js';

/** The libpq parameters that pgkit understands, each with the variable that supplies it when the URL does not. */
const VARIABLES = {
  host: 'PGHOST',
  port: 'PGPORT',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  dbname: 'PGDATABASE',
  passfile: 'PGPASSFILE',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  channel_binding: 'PGCHANNELBINDING',
  sslmode: 'PGSSLMODE',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslnegotiation: 'PGSSLNEGOTIATION',
} as const;

const CHOICES = {
  sslmode: ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'],
  channel_binding: ['disable', 'prefer', 'require'],
  sslnegotiation: ['postgres', 'direct'],
} as const;

type Parameter = keyof typeof VARIABLES;
export type SslMode = (typeof CHOICES.sslmode)[number];

export type ConnectionParameters = Partial<Record<Parameter, string>> &
  Record<'host' | 'port' | 'user' | 'dbname', string> & { sslmode: SslMode };

const URL_PARTS =
  /^postgres(?:ql)?:\/\/(?:(?<user>[^:/?]*)(?::(?<password>[^/]*))?@)?(?:\[(?<ipv6>[^\]]*)\]|(?<host>[^:/?@]*))(?::(?<port>\d*))?(?:\/(?<dbname>[^?]*))?(?:\?(?<query>.*))?$/s;

/** No message repeats the URL: in one that is malformed, there is no telling which part is the password. */
function badUrl(problem: string): PgkitError {
  return new PgkitError('usage', `--url ${problem}`, {
    hint: 'the form is postgresql://user:password@host:5432/database?sslmode=require, with characters such as / @ % in a part percent-encoded',
  });
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw badUrl('has a % that is not followed by a character code');
  }
}

function isParameter(name: string): name is Parameter {
  return Object.hasOwn(VARIABLES, name);
}

/** Reads a URL as libpq does, filling the gaps from the PG* variables and then from defaults. */
export function parseConnectionUrl(url: string, env: NodeJS.ProcessEnv): ConnectionParameters {
  const parts = URL_PARTS.exec(url)?.groups as Partial<Record<string, string>> | undefined;
  if (!parts) throw badUrl('is not a PostgreSQL URL with one host');
  const given: Partial<Record<Parameter, string>> = {};
  for (const name of Object.keys(VARIABLES).filter(isParameter)) {
    const inUrl = name === 'host' ? (parts.ipv6 ?? parts.host) : parts[name];
    given[name] = inUrl ? decode(inUrl) : env[VARIABLES[name]] || undefined;
  }
  for (const pair of (parts.query ?? '').split('&').filter(Boolean)) {
    const [name = '', ...value] = pair.split('=').map(decode);
    if (name === 'ssl' && value[0] === 'true') given.sslmode = 'require';
    else if (isParameter(name)) given[name] = value.join('=') || undefined;
    else
      throw badUrl(
        /^\w+$/.test(name) && value.length > 0 ? `has the unknown parameter "${name}"` : 'has a malformed parameter',
      );
  }
  validate(given);
  const user = given.user ?? os.userInfo().username;
  const sslmode = (given.sslmode ?? (given.sslrootcert === 'system' ? 'verify-full' : 'prefer')) as SslMode;
  if (given.sslrootcert === 'system' && sslmode !== 'verify-full')
    throw badUrl('needs sslmode=verify-full with sslrootcert=system');
  return {
    ...given,
    user,
    sslmode,
    host: given.host ?? 'localhost',
    port: given.port ?? '5432',
    dbname: given.dbname ?? user,
  };
}

function validate(given: Partial<Record<Parameter, string>>): void {
  for (const [name, choices] of Object.entries<readonly string[]>(CHOICES)) {
    const value = given[name as Parameter];
    if (value !== undefined && !choices.includes(value))
      throw badUrl(`needs ${name} to be one of ${choices.join(', ')}`);
  }
  const { port, host, connect_timeout: timeout } = given;
  if (port !== undefined && !(/^\d+$/.test(port) && Number(port) >= 1 && Number(port) <= 65535))
    throw badUrl('has an invalid port');
  if (timeout !== undefined && !/^\d+$/.test(timeout)) throw badUrl('needs connect_timeout to be a number of seconds');
  if (host?.includes(',')) throw badUrl('names several hosts, and pgkit takes one');
}

/** A URL for messages, which never holds the password. */
export function describeServer({ user, password, host, port }: ConnectionParameters, database: string): string {
  const address = host.includes(':') ? `[${host}]` : encodeURIComponent(host);
  const login = encodeURIComponent(user) + (password === undefined ? '' : ':***');
  return `postgresql://${login}@${address}:${port}/${encodeURIComponent(database)}`;
}
