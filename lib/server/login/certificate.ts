import { createHash, X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import tls from 'node:tls';
import { messageOf, PgkitError } from '../../errors.js';
import type { ServerState } from '../server-state.js';
import { selfSignedPem } from './self-signed.js';

/**
 * Signature algorithms by the DER of their OID, with the hash that RFC 5929 takes for each:
 * MD5 and SHA-1 become SHA-256.
 */
const BINDING_HASHES: Partial<Record<string, string>> = {
  '2a864886f70d010104': 'sha256',
  '2a864886f70d010105': 'sha256',
  '2a864886f70d01010b': 'sha256',
  '2a864886f70d01010c': 'sha384',
  '2a864886f70d01010d': 'sha512',
  '2a8648ce3d0401': 'sha256',
  '2a8648ce3d040302': 'sha256',
  '2a8648ce3d040303': 'sha384',
  '2a8648ce3d040304': 'sha512',
};

export interface TlsIdentity {
  context: tls.SecureContext;
  /** The tls-server-end-point data; undefined for a kind of signature that has none. */
  certificateHash: Buffer | undefined;
}

function identityOf(cert: string, key: string): TlsIdentity {
  const { raw } = new X509Certificate(cert);
  const hash = BINDING_HASHES[signatureOid(raw)];
  return {
    context: tls.createSecureContext({ cert, key, minVersion: 'TLSv1.2' }),
    certificateHash: hash ? createHash(hash).update(raw).digest() : undefined,
  };
}

/** A certificate is a sequence of its content, the algorithm and the signature. The algorithm starts with its OID. */
function signatureOid(der: Buffer): string {
  const element = (start: number): { body: number; end: number } => {
    const first = der.readUInt8(start + 1);
    const lengthBytes = first < 0x80 ? 0 : first & 0x7f;
    const body = start + 2 + lengthBytes;
    return { body, end: body + (lengthBytes === 0 ? first : der.readUIntBE(start + 2, lengthBytes)) };
  };
  const oid = element(element(element(element(0).body).end).body);
  return der.toString('hex', oid.body, oid.end);
}

export function readIdentity(certFile: string, keyFile: string): TlsIdentity {
  try {
    return identityOf(fs.readFileSync(certFile, 'utf8'), fs.readFileSync(keyFile, 'utf8'));
  } catch (error) {
    throw new PgkitError('usage', 'cannot use --tls-cert and --tls-key', { detail: messageOf(error) });
  }
}

/** Made on the first start, and kept, so that clients can go on trusting it. */
export async function selfSignedIdentity(state: ServerState): Promise<TlsIdentity> {
  try {
    const both = await state.keep('tls.pem', () => selfSignedPem(os.hostname(), new Date()));
    const identity = identityOf(both, both);
    // A copy without the key, for clients to trust.
    await state.keep('tls.crt', () => new X509Certificate(both).toString());
    return identity;
  } catch (error) {
    throw new PgkitError('data-folder', "cannot make or read the server's TLS certificate", {
      detail: messageOf(error),
      hint:
        'delete server/tls.pem and server/tls.crt in the data folder to get a new one, ' +
        'or pass --tls-cert and --tls-key',
      cause: error,
    });
  }
}
