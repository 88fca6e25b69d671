/**
 * Every connection parameter of libpq 18, each with the variable that supplies it when the URL and the service do not.
 */
export const VARIABLES = {
  service: 'PGSERVICE',
  host: 'PGHOST',
  hostaddr: 'PGHOSTADDR',
  port: 'PGPORT',
  dbname: 'PGDATABASE',
  user: 'PGUSER',
  target_session_attrs: 'PGTARGETSESSIONATTRS',
  load_balance_hosts: 'PGLOADBALANCEHOSTS',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  keepalives: undefined,
  keepalives_idle: undefined,

  password: 'PGPASSWORD',
  passfile: 'PGPASSFILE',
  require_auth: 'PGREQUIREAUTH',
  channel_binding: 'PGCHANNELBINDING',

  sslmode: 'PGSSLMODE',
  sslnegotiation: 'PGSSLNEGOTIATION',
  sslrootcert: 'PGSSLROOTCERT',
  sslcrl: 'PGSSLCRL',
  sslcrldir: 'PGSSLCRLDIR',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslpassword: undefined,
  sslcertmode: 'PGSSLCERTMODE',
  sslsni: 'PGSSLSNI',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',

  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  fallback_application_name: undefined,

  // Refused where they ask for something that pgkit cannot do.
  gssencmode: 'PGGSSENCMODE',
  requirepeer: 'PGREQUIREPEER',
  min_protocol_version: 'PGMINPROTOCOLVERSION',
  replication: undefined,
  scram_client_key: undefined,
  scram_server_key: undefined,

  // These count only for ways of logging in that are refused when a server asks for them.
  krbsrvname: 'PGKRBSRVNAME',
  gsslib: 'PGGSSLIB',
  gssdelegation: 'PGGSSDELEGATION',
  oauth_issuer: undefined,
  oauth_client_id: undefined,
  oauth_client_secret: undefined,
  oauth_scope: undefined,

  // Passed over: they change neither what is reached, nor how safely, nor the data.
  client_encoding: 'PGCLIENTENCODING',
  max_protocol_version: 'PGMAXPROTOCOLVERSION',
  keepalives_interval: undefined,
  keepalives_count: undefined,
  tcp_user_timeout: undefined,
  sslcompression: 'PGSSLCOMPRESSION',
  sslkeylogfile: undefined,
} as const;

/** Settings that libpq takes from the environment only. Its third, PGGEQO, changes plans and no result. */
export const SETTING_VARIABLES = { timezone: 'PGTZ', datestyle: 'PGDATESTYLE' } as const;

/** Settings that other drivers' URLs hold as parameters, and that pgkit sends within `options`. */
export const OPTION_SETTINGS = [
  'search_path',
  'default_transaction_read_only',
  'statement_timeout',
  'lock_timeout',
  'idle_in_transaction_session_timeout',
] as const;

export const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;

export type SslMode = (typeof SSL_MODES)[number];
export type LibpqParameter = keyof typeof VARIABLES;
/** `sslidentity` is Prisma's: a client certificate and its key in one PKCS #12 file. */
export type Parameter =
  LibpqParameter | keyof typeof SETTING_VARIABLES | (typeof OPTION_SETTINGS)[number] | 'sslidentity';
export type GivenParameters = Partial<Record<Parameter, string>>;

export function isLibpqParameter(name: string): name is LibpqParameter {
  return Object.hasOwn(VARIABLES, name);
}
