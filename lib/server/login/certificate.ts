import { createHash, KeyObject, webcrypto, X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import tls from 'node:tls';
import { messageOf, PgkitError } from '../../errors.js';
import type { ServerState } from '../server-state.js';

const DAY_MS = 86_400_000;

/** Signature algorithms by the DER of their OID, with the hash that RFC 5929 takes for each: MD5 and SHA-1 become SHA-256. */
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

export async function selfSignedIdentity(state: ServerState): Promise<TlsIdentity> {
  const both = await state.keep('tls.pem', generate);
  // A copy without the key, for clients to trust.
  await state.keep('tls.crt', () => new X509Certificate(both).toString());
  return identityOf(both, both);
}

async function generate(): Promise<string> {
  await import('reflect-metadata');
  const x509 = await import('@peculiar/x509');
  const algorithm = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
  const keys = await webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify']);
  const names = [
    ...['localhost', os.hostname()].map((value) => ({ type: 'dns' as const, value })),
    ...['127.0.0.1', '::1'].map((value) => ({ type: 'ip' as const, value })),
  ];
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    name: 'CN=localhost',
    notBefore: new Date(Date.now() - DAY_MS),
    notAfter: new Date(Date.now() + 3650 * DAY_MS),
    signingAlgorithm: algorithm,
    keys,
    extensions: [new x509.SubjectAlternativeNameExtension(names)],
  });
  return `${certificate.toString('pem')}\n${KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }).toString()}`;
}
