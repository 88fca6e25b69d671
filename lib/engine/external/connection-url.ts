import os from 'node:os';
import { PgkitError } from '../../errors.js';
import { checkParameters } from './check-parameters.js';
import {
  isLibpqParameter,
  SETTING_VARIABLES,
  VARIABLES,
  type GivenParameters,
  type Parameter,
  type SslMode,
} from './libpq-parameters.js';
import { readService } from './service-file.js';
import { urlParameters } from './url-parameters.js';
import { readUrlText } from './url-text.js';

/** One of the servers that a URL lists. */
export interface Host {
  /** A host name, an address or a socket's folder. The certificate and the password file go by it. */
  name: string;
  /** Where to connect, in place of looking the name up. */
  hostaddr?: string;
  port: string;
  /** False where only `hostaddr` was given, and stands in for the name. */
  isNamed: boolean;
}

export type ConnectionParameters = GivenParameters & { user: string; dbname: string; sslmode: SslMode; hosts: Host[] };

/** Reads a URL as libpq does, filling the gaps from its service, then from the PG* variables, then from defaults. */
export function parseConnectionUrl(url: string, env: NodeJS.ProcessEnv): ConnectionParameters {
  const given: GivenParameters = {};
  const origins = new Map<Parameter, string>();
  // An empty value stands for the default, and keeps the weaker sources out.
  const fill = (name: Parameter, value: string | undefined, origin: string): void => {
    if (value === undefined || origins.has(name)) return;
    origins.set(name, origin);
    if (value) given[name] = name.startsWith('ssl_') ? value.replace(/^tlsv/i, 'TLSv') : value;
  };
  for (const [name, value] of entries(urlParameters(readUrlText(url)))) fill(name, value, `${name} in --url`);

  fill('service', env.PGSERVICE || undefined, 'PGSERVICE');
  if (given.service !== undefined) {
    const { file, values } = readService(given.service, env);
    for (const [name, value] of values) {
      const origin = `${name} in the service file ${file}`;
      if (!isLibpqParameter(name)) throw new PgkitError('usage', `${origin} is not a parameter of libpq`);
      fill(name, value, origin);
    }
  }

  for (const [name, variable] of entries({ ...VARIABLES, ...SETTING_VARIABLES })) {
    if (variable) fill(name, env[variable] || undefined, variable);
  }
  if (env.PGREQUIRESSL?.startsWith('1')) given.sslmode ??= 'require';
  given.sslmode ??= given.sslrootcert === 'system' ? 'verify-full' : 'prefer';

  checkParameters(given, (name) => origins.get(name) ?? name);
  const user = given.user ?? os.userInfo().username;
  return { ...given, user, dbname: given.dbname ?? user, sslmode: given.sslmode as SslMode, hosts: listHosts(given) };
}

function entries(parameters: GivenParameters): [Parameter, string | undefined][] {
  return Object.entries(parameters) as [Parameter, string | undefined][];
}

function listHosts({ host = '', hostaddr = '', port = '' }: GivenParameters): Host[] {
  const [names, addresses, ports] = [host.split(','), hostaddr.split(','), port.split(',')];
  return Array.from({ length: Math.max(names.length, addresses.length) }, (_, index) => ({
    name: names[index] || addresses[index] || 'localhost',
    hostaddr: addresses[index] || undefined,
    port: ports[ports.length > 1 ? index : 0]?.trim() || '5432',
    isNamed: Boolean(names[index]) || !addresses[index],
  }));
}

export function isSocketFolder({ name, hostaddr }: Host): boolean {
  return hostaddr === undefined && name.startsWith('/');
}

export function describeHost({ name, port }: Host): string {
  return `${name.includes(':') ? `[${name}]` : encodeURIComponent(name)}:${port}`;
}

/** A URL for messages, which never holds the password. */
export function describeServer({ user, password, hosts }: ConnectionParameters, database: string): string {
  const login = encodeURIComponent(user) + (password === undefined ? '' : ':***');
  const addresses = hosts.map(({ hostaddr, isNamed }) => (isNamed ? hostaddr : undefined));
  const query = addresses.some(Boolean) ? `?hostaddr=${addresses.join()}` : '';
  return `postgresql://${login}@${hosts.map(describeHost).join()}/${encodeURIComponent(database)}${query}`;
}
