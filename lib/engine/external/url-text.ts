import { PgkitError } from '../../errors.js';
import { isLibpqParameter } from './libpq-parameters.js';

/** Whose URL it is, going by its scheme. */
type Dialect = 'libpq' | 'jdbc' | 'sqlalchemy';

/** Every part of a URL under the name of its parameter, decoded. The query beats the parts before it. */
export type UrlValues = Map<string, string>;

const SCHEME = /^(?<jdbc>jdbc:)?(?:postgres|postgresql|postgis)(?<driver>\+\w+)?:\/\//;
const ADDRESS = /^(?:\[(?<ipv6>[^\]]*)\]|(?<name>[^:@[]*))(?::(?<port>\d*))?$/;

/** No message repeats the URL: in one that is malformed, there is no telling which part is the password. */
export function badUrl(problem: string): PgkitError {
  return new PgkitError('usage', `--url ${problem}`, {
    hint:
      'the form is postgresql://user:password@host:5432/database?sslmode=require, ' +
      'with characters such as / @ % in a part percent-encoded',
  });
}

/** Takes a URL apart, without judging the names or values of its parameters. */
export function readUrlText(url: string): UrlValues {
  if (url.includes('\0')) throw badUrl('has a zero byte');
  if (/^\w+ *=/.test(url)) return withPairs(new Map(), readKeywords(url), 'libpq');
  const scheme = SCHEME.exec(url);
  if (url.startsWith('prisma')) throw badUrl("leads to Prisma's HTTP proxy: use the database's direct URL");
  if (!scheme) throw badUrl('is not a PostgreSQL URL');
  const dialect = scheme.groups?.jdbc ? 'jdbc' : scheme.groups?.driver ? 'sqlalchemy' : 'libpq';
  const [login, rest] = splitLogin(url.slice(scheme[0].length));
  const [user, password] = splitAt(login, ':');
  const [location, query] = splitAt(rest, '?');
  const [addresses, dbname] = splitAt(location, '/');
  // Read on, a piece of the password would be looked up as a host and shown as a database.
  if (/[/:]/.test(splitAt(dbname, '@')[1])) throw badUrl('seems to have a / in its password');
  const parts = Object.entries({ password, user, ...readAddresses(addresses.split(',')), dbname });
  const values = new Map(parts.flatMap(([name, part]) => (part ? [[name, decode(part)]] : [])));
  return withPairs(values, readQuery(query, dialect), dialect);
}

function withPairs(values: UrlValues, pairs: [string, string][], dialect: Dialect): UrlValues {
  for (const [name, value] of pairs) {
    // The map keeps the order of the text.
    values.delete(name);
    // libpq takes these for sslmode, so the last one wins.
    if (name === 'ssl' && value === 'true' && dialect !== 'jdbc') values.set('sslmode', 'require');
    else if (name === 'requiressl') values.set('sslmode', value.startsWith('1') ? 'require' : 'prefer');
    else values.set(name, value);
  }
  // SQLAlchemy lists servers as host=a:5432&host=b:5433, also under the plain scheme.
  const hosts = pairs.filter(([name]) => name === 'host').map(([, value]) => value);
  if (hosts.some((host) => /^[\w.-]+:\d+$/.test(host)) || (dialect === 'sqlalchemy' && hosts.length > 1)) {
    for (const [name, list] of Object.entries(readAddresses(hosts))) if (list) values.set(name, list);
  }
  return values;
}

function splitAt(text: string, separator: string): [string, string] {
  const index = text.indexOf(separator);
  return index < 0 ? [text, ''] : [text.slice(0, index), text.slice(index + 1)];
}

/** People leave @ and ? unencoded in passwords, so the login reaches to the last @ before the path. */
function splitLogin(text: string): [string, string] {
  const [authority] = splitAt(text, '/');
  const [user] = splitAt(authority, ':');
  const end = (user.includes('?') ? splitAt(user, '?')[0] : authority).lastIndexOf('@');
  return [text.slice(0, Math.max(end, 0)), text.slice(end + 1)];
}

/** Gives the two lists with commas that libpq's parameters take. */
function readAddresses(addresses: string[]): { host: string; port: string } {
  const parts = addresses.map((address) => {
    const groups: Partial<Record<string, string>> | undefined = ADDRESS.exec(address)?.groups;
    if (!groups) throw badUrl('has a malformed host or port');
    return { host: groups.ipv6 ?? groups.name ?? '', port: groups.port ?? '' };
  });
  return { host: parts.map(({ host }) => host).join(), port: parts.map(({ port }) => port).join() };
}

function readQuery(query: string, dialect: Dialect): [string, string][] {
  const pairs = (dialect === 'libpq' ? query : query.replaceAll('+', ' ')).split('&').filter(Boolean);
  return pairs.map((pair) => {
    if (pair === 'ssl' && dialect === 'jdbc') return ['ssl', 'true'];
    if (isLibpqParameter(pair)) return [pair, ''];
    const [name, value] = splitAt(pair, '=');
    if (!pair.includes('=') || !/^[\w.-]+$/.test(decode(name))) throw badUrl('has a malformed parameter');
    return [decode(name), decode(value)];
  });
}

/** libpq's other form: host=db user=me password='a b'. */
export function readKeywords(text: string): [string, string][] {
  const pair = /(\w+)\s*=\s*(?:'((?:\\.|[^'\\])*)'\s*|((?:\\.|[^\s'\\])(?:\\.|[^\s\\])*)(?:\s+|$)|$)/sy;
  const pairs: [string, string][] = [];
  while (pair.lastIndex < text.length) {
    const [, name, quoted, plain] = pair.exec(text) ?? [];
    if (name === undefined) throw badUrl('has a malformed parameter');
    pairs.push([name, (quoted ?? plain ?? '').replace(/\\(.)/gs, '$1')]);
  }
  return pairs;
}

function decode(part: string): string {
  // A zero byte would end a field of the startup packet, and what follows would be read as the next one.
  if (part.includes('%00')) throw badUrl('has a zero byte');
  try {
    return decodeURIComponent(part);
  } catch {
    throw badUrl('has a % that is not followed by a character code');
  }
}
