import net from 'node:net';
import { PgkitError } from '../../errors.js';
import { SSL_MODES, type GivenParameters, type Parameter } from './libpq-parameters.js';
import { allowedMethods, AUTH_METHODS } from './require-auth.js';

/** Names a parameter as the user gave it, such as "PGSSLMODE" or "sslmode in --url". */
export type Naming = (name: Parameter) => string;

const TLS_VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'];
const PROTOCOL_VERSIONS = ['3.0', '3.2', 'latest'];
const CHOICES: [Parameter, readonly string[]][] = [
  ['sslmode', SSL_MODES],
  ['sslnegotiation', ['postgres', 'direct']],
  ['sslcertmode', ['disable', 'allow', 'require']],
  ['sslsni', ['0', '1']],
  ['ssl_min_protocol_version', TLS_VERSIONS],
  ['ssl_max_protocol_version', TLS_VERSIONS],
  ['channel_binding', ['disable', 'prefer', 'require']],
  ['gssencmode', ['disable', 'prefer', 'require']],
  ['target_session_attrs', ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby']],
  ['load_balance_hosts', ['disable', 'random']],
  ['min_protocol_version', PROTOCOL_VERSIONS],
  ['max_protocol_version', PROTOCOL_VERSIONS],
];
const INTEGERS: Parameter[] = [
  'connect_timeout',
  'keepalives',
  'keepalives_idle',
  'keepalives_interval',
  'keepalives_count',
  'tcp_user_timeout',
];

/** No message shows a value: in a malformed URL, any of them may be a piece of the password. */
export function checkParameters(given: GivenParameters, naming: Naming): void {
  const wrong = (name: Parameter, problem: string): PgkitError => new PgkitError('usage', `${naming(name)} ${problem}`);
  for (const [name, choices] of CHOICES) {
    const value = given[name];
    if (value !== undefined && !choices.includes(value)) throw wrong(name, `must be one of ${choices.join(', ')}`);
  }
  for (const name of INTEGERS) {
    if (!/^[+-]?\d+$/.test(given[name]?.trim() ?? '0')) throw wrong(name, 'must be a whole number');
  }
  if (!allowedMethods(given.require_auth))
    throw wrong('require_auth', `must list some of ${AUTH_METHODS.join(', ')}: each once, and all or none after a "!"`);
  if (given.sslrootcert === 'system' && given.sslmode !== 'verify-full')
    throw wrong('sslrootcert', 'is system, which needs sslmode=verify-full');
  const { ssl_min_protocol_version: oldest = 'TLSv1.2', ssl_max_protocol_version: newest } = given;
  if (newest !== undefined && newest < oldest)
    throw wrong('ssl_max_protocol_version', `is below ssl_min_protocol_version, which is ${oldest}`);

  const [hosts, addresses, ports] = [given.host, given.hostaddr, given.port].map((list) => list?.split(','));
  const count = (addresses ?? hosts)?.length ?? 1;
  if (hosts && hosts.length !== count) throw wrong('hostaddr', 'must hold one address for each host');
  if (addresses?.some((address) => address && !net.isIP(address))) throw wrong('hostaddr', 'must hold IP addresses');
  if (ports && ports.length > 1 && ports.length !== count)
    throw wrong('port', 'must hold one port, or one for each host');
  if (ports?.some((port) => port && !isPort(port.trim()))) throw wrong('port', 'must be a number from 1 to 65535');
  refuseUnsupported(given, naming);
}

function isPort(text: string): boolean {
  return /^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65535;
}

function refuseUnsupported(given: GivenParameters, naming: Naming): void {
  const refuse = (name: Parameter, what: string, hint: string): never => {
    throw new PgkitError('refused', `${naming(name)} asks for ${what}, which pgkit does not support`, { hint });
  };
  if (given.gssencmode === 'require')
    refuse('gssencmode', 'GSSAPI encryption', 'use TLS instead: gssencmode=disable&sslmode=verify-full');
  if ((given.min_protocol_version ?? '3.0') !== '3.0')
    refuse('min_protocol_version', 'a protocol newer than 3.0', 'add min_protocol_version=3.0 to the URL');
  if (!/^(?:0|off|false|no)$/i.test(given.replication ?? '0'))
    refuse('replication', 'a replication connection', 'leave the parameter out');
  for (const name of ['scram_client_key', 'scram_server_key'] as const) {
    if (given[name] !== undefined) refuse(name, 'a login by SCRAM keys', 'give the password instead');
  }
  const addresses = given.hostaddr?.split(',') ?? [];
  const hosts = (given.host?.split(',') ?? (addresses.length > 0 ? addresses : [''])).filter((_, i) => !addresses[i]);
  if (hosts.some((host) => host.startsWith('@')))
    refuse('host', 'a socket in the abstract namespace', "name the socket's folder, or a TCP host");
  // Without a host, libpq would take a socket and make the check.
  if (given.requirepeer !== undefined && hosts.some((host) => host === '' || host.startsWith('/')))
    refuse('requirepeer', "a check of the socket's owner", 'connect by TCP with sslmode=verify-full, or leave it out');
}
