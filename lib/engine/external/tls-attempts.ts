import fs from 'node:fs';
import net from 'node:net';
import type { ConnectionOptions, SecureVersion } from 'node:tls';
import { messageOf, PgkitError } from '../../errors.js';
import type { TargetOptions } from '../target-options.js';
import { isSocketFolder, type ConnectionParameters, type Host } from './connection-url.js';
import { libpqFile } from './libpq-file.js';
import { readRevocationLists } from './revocation-lists.js';

/** The ways to connect that `sslmode` allows, in the order in which libpq tries them. `false` is without TLS. */
export function tlsAttempts(
  parameters: ConnectionParameters,
  host: Host,
  onWarning: TargetOptions['onWarning'],
): (ConnectionOptions | false)[] {
  const { sslmode, sslnegotiation, sslsni } = parameters;
  if (sslmode === 'disable' || isSocketFolder(host)) return [false];
  if (sslmode === 'verify-full' && !host.isNamed) {
    throw new PgkitError('connection', 'sslmode=verify-full needs a host name to check, and there is only hostaddr', {
      hint: "add host=NAME to the URL, with the name in the server's certificate",
    });
  }
  const tls: ConnectionOptions = {
    ...clientIdentity(parameters),
    ...serverChecks(parameters, onWarning),
    host: host.name,
    servername: sslsni === '0' || net.isIP(host.name) ? undefined : host.name,
    minVersion: parameters.ssl_min_protocol_version as SecureVersion | undefined,
    maxVersion: parameters.ssl_max_protocol_version as SecureVersion | undefined,
  };
  // A server too old for direct TLS must not be reached in clear text instead.
  if (sslnegotiation === 'direct') return [tls];
  if (sslmode === 'allow') return [false, tls];
  return sslmode === 'prefer' ? [tls, false] : [tls];
}

function clientIdentity(parameters: ConnectionParameters): ConnectionOptions {
  const { sslcertmode, sslidentity, sslcert, sslkey, sslpassword: passphrase } = parameters;
  if (sslcertmode === 'disable') return {};
  if (sslidentity !== undefined) return { pfx: readFile(sslidentity), passphrase };
  const cert = readPem(sslcert, 'postgresql.crt');
  return cert ? { cert, key: readPem(sslkey, 'postgresql.key'), passphrase } : {};
}

function serverChecks(parameters: ConnectionParameters, onWarning: TargetOptions['onWarning']): ConnectionOptions {
  const { sslmode, sslrootcert, sslcrl, sslcrldir } = parameters;
  const namesLists = (sslcrl ?? sslcrldir) !== undefined;
  // The default list belongs to the default root certificate, and would fail every public one.
  if (sslrootcert === 'system')
    return { rejectUnauthorized: true, crl: namesLists ? readRevocationLists(parameters) : undefined };
  const ca = readPem(sslrootcert, 'root.crt');
  if (!ca) {
    if (sslmode.startsWith('verify')) {
      throw new PgkitError('connection', `sslmode=${sslmode} needs a root certificate`, {
        hint: 'add sslrootcert=FILE to the URL, or sslrootcert=system for a publicly trusted server',
      });
    }
    if (namesLists) onWarning?.({ message: 'the revocation list is not checked, since there is no root certificate' });
    return { rejectUnauthorized: false };
  }
  // As in libpq, a root certificate is checked whenever there is one, and the host name only under verify-full.
  const anyHostName = sslmode === 'verify-full' ? {} : { checkServerIdentity: (): undefined => undefined };
  return { ...anyHostName, ca, crl: readRevocationLists(parameters), rejectUnauthorized: true };
}

function readPem(given: string | undefined, defaultName: string): Buffer | undefined {
  const file = given ?? libpqFile(`.postgresql/${defaultName}`, defaultName);
  return given !== undefined || isReadable(file) ? readFile(file) : undefined;
}

function isReadable(file: string): boolean {
  try {
    fs.accessSync(file, fs.constants.R_OK);
    return true;
  } catch {
    return false;
  }
}

function readFile(file: string): Buffer {
  try {
    return fs.readFileSync(file);
  } catch (error) {
    throw new PgkitError('connection', `cannot read ${file}`, { detail: messageOf(error) });
  }
}
