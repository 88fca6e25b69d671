import fs from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import { messageOf, PgkitError } from '../../errors.js';
import type { ConnectionParameters } from './connection-url.js';
import { libpqFile } from './libpq-file.js';

/** The ways to connect that `sslmode` allows, in the order in which libpq tries them. `false` is without TLS. */
export function tlsAttempts(parameters: ConnectionParameters): (ConnectionOptions | false)[] {
  const { sslmode, host } = parameters;
  if (sslmode === 'disable' || host.startsWith('/')) return [false];
  const tls = tlsOptions(parameters);
  if (sslmode === 'allow') return [false, tls];
  return sslmode === 'prefer' ? [tls, false] : [tls];
}

function tlsOptions({ sslmode, sslrootcert, sslcert, sslkey }: ConnectionParameters): ConnectionOptions {
  const cert = readPem(sslcert, 'postgresql.crt');
  const identity = cert && { cert, key: readPem(sslkey, 'postgresql.key') };
  if (sslrootcert === 'system') return { ...identity, rejectUnauthorized: true };
  const ca = readPem(sslrootcert, 'root.crt');
  if (!ca && sslmode.startsWith('verify')) {
    throw new PgkitError('connection', `sslmode=${sslmode} needs a root certificate`, {
      hint: 'add sslrootcert=FILE to the URL, or sslrootcert=system for a publicly trusted server',
    });
  }
  // As in libpq, a root certificate is checked whenever there is one, and the host name only under verify-full.
  const anyHostName = sslmode === 'verify-full' ? {} : { checkServerIdentity: (): undefined => undefined };
  return { ...identity, ...anyHostName, ca, rejectUnauthorized: ca !== undefined };
}

function readPem(given: string | undefined, defaultName: string): Buffer | undefined {
  const file = given ?? libpqFile(`.postgresql/${defaultName}`, defaultName);
  try {
    return fs.readFileSync(file);
  } catch (error) {
    if (given === undefined) return undefined;
    throw new PgkitError('connection', `cannot read ${file}`, { detail: messageOf(error) });
  }
}
