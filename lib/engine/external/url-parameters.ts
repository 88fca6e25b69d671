import { quoteName } from '../../sql/quote.js';
import { isLibpqParameter, OPTION_SETTINGS, type GivenParameters, type Parameter } from './libpq-parameters.js';
import { badUrl, type UrlValues } from './url-text.js';

/** They tune another driver's pool, caches or waits, or mark the URL for a platform's own use. */
const PASSED_OVER = new Set(
  Object.values({
    prisma: `pgbouncer connection_limit pool_timeout socket_timeout statement_cache_size max_connection_lifetime
      max_idle_connection_lifetime single_use_connections`,
    supabase: 'supa workaround',
    node: 'uselibpqcompat query_timeout max idle_timeout max_lifetime prepare',
    sqlalchemy: 'prepared_statement_cache_size async_fallback',
    rails: 'pool reconnect prepared_statements checkout_timeout reaping_frequency',
    go: `pool_max_conns pool_min_conns pool_max_conn_lifetime pool_max_conn_idle_time pool_health_check_period
      statement_cache_capacity default_query_exec_mode binary_parameters`,
    jdbc: `prepareThreshold preparedStatementCacheQueries preparedStatementCacheSizeMiB reWriteBatchedInserts stringtype
      defaultRowFetchSize binaryTransfer preferQueryMode autosave assumeMinServerVersion socketTimeout
      hostRecheckSeconds cancelSignalTimeout loggerLevel loggerFile logUnclosedConnections tcpNoDelay useUnicode`,
  }).flatMap((names) => names.split(/\s+/)),
);

const SYNONYMS = new Map<string, Parameter>([
  ...OPTION_SETTINGS.map((name) => [name, name] as const),
  ['sslidentity', 'sslidentity'],
  ['currentSchema', 'search_path'],
  ['schema_search_path', 'search_path'],
  ['timezone', 'timezone'],
  ['TimeZone', 'timezone'],
  ['datestyle', 'datestyle'],
  ['ApplicationName', 'application_name'],
  ['connectTimeout', 'connect_timeout'],
  ['loginTimeout', 'connect_timeout'],
  ['channelBinding', 'channel_binding'],
  ['sslNegotiation', 'sslnegotiation'],
  ['encoding', 'client_encoding'],
  ['charSet', 'client_encoding'],
  ['characterEncoding', 'client_encoding'],
]);

/** What each value of another driver's parameter means in libpq's terms. */
const MEANINGS: Record<string, Record<string, GivenParameters>> = {
  ssl: {
    true: { sslmode: 'verify-full' }, // JDBC's. In a URL of libpq's, it has become sslmode=require already.
    false: { sslmode: 'disable' },
    1: { sslmode: 'require' },
    0: { sslmode: 'disable' },
    'no-verify': { sslmode: 'require' },
    disable: { sslmode: 'disable' },
    allow: { sslmode: 'allow' },
    prefer: { sslmode: 'prefer' },
    require: { sslmode: 'require' },
    'verify-ca': { sslmode: 'verify-ca' },
    'verify-full': { sslmode: 'verify-full' },
  },
  sslfactory: {
    'org.postgresql.ssl.LibPQFactory': {},
    'org.postgresql.ssl.NonValidatingFactory': {},
    'org.postgresql.ssl.DefaultJavaSSLFactory': { sslrootcert: 'system' },
  },
  sslaccept: { strict: {}, accept_invalid_certs: {} },
  targetServerType: {
    any: { target_session_attrs: 'any' },
    primary: { target_session_attrs: 'read-write' },
    master: { target_session_attrs: 'read-write' },
    secondary: { target_session_attrs: 'read-only' },
    slave: { target_session_attrs: 'read-only' },
    preferSecondary: { target_session_attrs: 'prefer-standby' },
    preferSlave: { target_session_attrs: 'prefer-standby' },
  },
  loadBalanceHosts: { true: { load_balance_hosts: 'random' }, false: { load_balance_hosts: 'disable' } },
  tcpKeepAlive: { true: { keepalives: '1' }, false: { keepalives: '0' } },
  readOnly: { true: { default_transaction_read_only: 'on' }, false: {} },
  gssEncMode: {
    disable: { gssencmode: 'disable' },
    allow: { gssencmode: 'prefer' },
    prefer: { gssencmode: 'prefer' },
    require: { gssencmode: 'require' },
  },
};

/** The parameters of a URL in libpq's terms, whichever driver it was written for. libpq's own names win. */
export function urlParameters(values: UrlValues): GivenParameters {
  const own: GivenParameters = {};
  const translated: GivenParameters = {};
  for (const [name, value] of values) {
    if (isLibpqParameter(name)) own[name] = value;
    else if (!PASSED_OVER.has(name)) Object.assign(translated, translate(name, value) ?? unknown(name, values));
  }
  const given = { ...translated, ...own };
  // Tables go there anyway, and a pooler would refuse the option.
  if (given.search_path === 'public' || given.search_path === '"public"') delete given.search_path;
  if (given.sslmode === 'no-verify') given.sslmode = 'require';
  applyJdbcFactory(given, values);
  applyPrismaTls(given, values.get('sslaccept'));
  return given;
}

function translate(name: string, value: string): GivenParameters | undefined {
  if (name === 'schema') return value ? { search_path: quoteName(value) } : {};
  const synonym = SYNONYMS.get(name);
  if (synonym) return { [synonym]: value };
  const meanings = Object.hasOwn(MEANINGS, name) ? MEANINGS[name] : undefined;
  if (meanings && !Object.hasOwn(meanings, value))
    throw badUrl(`needs ${name} to be one of ${Object.keys(meanings).join(', ')}`);
  return meanings?.[value];
}

/** The name is not shown where it could be a piece of a password that holds an unencoded & or ?. */
function unknown(name: string, values: UrlValues): never {
  const names = [...values.keys()];
  const index = names.indexOf(name);
  const isSecret =
    /password$|secret$|_key$/.test(names[index - 1] ?? '') ||
    names.slice(index).some((later) => values.get(later)?.includes('@'));
  throw badUrl(
    isSecret ? 'has an unknown parameter, which may be part of a password' : `has the unknown parameter "${name}"`,
  );
}

function applyJdbcFactory(given: GivenParameters, values: UrlValues): void {
  const factory = values.get('sslfactory');
  if (factory?.endsWith('NonValidatingFactory') && values.get('ssl') === 'true' && !values.has('sslmode'))
    given.sslmode = 'require';
  // That factory checks the certificate in every mode.
  if (factory?.endsWith('DefaultJavaSSLFactory') && given.sslmode !== 'disable') given.sslmode = 'verify-full';
  if (factory && given.sslmode === 'disable') delete given.sslrootcert;
}

/** To Prisma, sslcert is the root certificate. Its other TLS parameters give the URL away. */
function applyPrismaTls(given: GivenParameters, accept: string | undefined): void {
  if (accept === undefined && given.sslidentity === undefined) return;
  if (given.sslcert && !given.sslkey) {
    if (accept !== 'accept_invalid_certs') given.sslrootcert ??= given.sslcert;
    delete given.sslcert;
  }
  if (accept === 'strict' && given.sslmode !== 'disable') {
    given.sslmode = 'verify-full';
    given.sslrootcert ??= 'system';
  }
}
