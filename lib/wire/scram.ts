import { createHash, createHmac, pbkdf2, randomBytes, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { ProtocolViolation } from './frame-reader.js';

export const SCRAM = 'SCRAM-SHA-256';
export const SCRAM_PLUS = 'SCRAM-SHA-256-PLUS';
/** PostgreSQL's defaults, which a made-up verifier has to match. */
const ITERATIONS = 4096;
const SALT_LENGTH = 16;

export interface Verifier {
  iterations: number;
  salt: Buffer;
  storedKey: Buffer;
  serverKey: Buffer;
}

const hmac = (key: Buffer, text: string): Buffer => createHmac('sha256', key).update(text, 'latin1').digest();
const sha256 = (bytes: Buffer): Buffer => createHash('sha256').update(bytes).digest();

/** Takes as long wherever the first difference is, and whatever the lengths. */
export function sameBytes(left: Buffer, right: Buffer): boolean {
  return timingSafeEqual(sha256(left), sha256(right));
}

/** As in PostgreSQL, a password that SASLprep forbids is used as it is. */
async function prepare(password: string): Promise<string> {
  if (/^[ -~]*$/.test(password)) return password;
  const { default: saslprep } = await import('@mongodb-js/saslprep');
  try {
    return saslprep(password) || password;
  } catch {
    return password;
  }
}

export async function makeVerifier(
  password: string,
  salt: Buffer = randomBytes(SALT_LENGTH),
  iterations = ITERATIONS,
): Promise<Verifier> {
  const salted = await promisify(pbkdf2)(await prepare(password), salt, iterations, 32, 'sha256');
  return { iterations, salt, storedKey: sha256(hmac(salted, 'Client Key')), serverKey: hmac(salted, 'Server Key') };
}

/** A verifier that no password matches, whose salt is always the same for one user, as a real one's is. */
export function mockVerifier(secret: Buffer, user: string): Verifier {
  const salt = createHmac('sha256', secret).update(user).digest().subarray(0, SALT_LENGTH);
  return { iterations: ITERATIONS, salt, storedKey: randomBytes(32), serverKey: randomBytes(32) };
}

/** In the form of pg_authid.rolpassword. */
export function formatVerifier({ iterations, salt, storedKey, serverKey }: Verifier): string {
  const base64 = (bytes: Buffer): string => bytes.toString('base64');
  return `${SCRAM}$${iterations}:${base64(salt)}$${base64(storedKey)}:${base64(serverKey)}`;
}

export function parseVerifier(text: string): Verifier | undefined {
  const [, iterations, ...parts] = /^SCRAM-SHA-256\$(\d+):([^$]+)\$([^:]+):(.+)$/.exec(text) ?? [];
  const [salt, storedKey, serverKey] = parts.map((part) => Buffer.from(part, 'base64'));
  return salt && storedKey && serverKey ? { iterations: Number(iterations), salt, storedKey, serverKey } : undefined;
}

const CLIENT_FIRST = /^((n|y|p=[^,]*),(a=[^,]*)?,)(n=[^,]*,r=([!-+\--~]+)(?:,.*)?)$/s;
const CLIENT_FINAL = /^(c=([^,]*),r=([^,]*)(?:,.*)?),p=([A-Za-z0-9+/]{43}=)$/s;

/** The server's side of RFC 5802. Messages are given with a character for each byte. */
export class ScramExchange {
  private expected: { binding: string; nonce: string; transcript: string } | undefined;

  /** `certificateHash` is the tls-server-end-point data, where channel binding is on offer. */
  constructor(
    private readonly verifier: Verifier,
    private readonly certificateHash: Buffer | undefined,
    private readonly serverNonce = randomBytes(18).toString('base64'),
  ) {}

  get mechanisms(): string[] {
    return this.certificateHash ? [SCRAM_PLUS, SCRAM] : [SCRAM];
  }

  /** Gives the server-first-message. */
  start(mechanism: string, clientFirst: string): string {
    if (!this.mechanisms.includes(mechanism))
      throw new ProtocolViolation('client selected an invalid SASL authentication mechanism');
    const [, header = '', flag, authorization, bare, clientNonce = ''] = CLIENT_FIRST.exec(clientFirst) ?? [];
    if (bare === undefined || authorization !== undefined) throw new ProtocolViolation('malformed SCRAM message');
    // The client could bind and thinks that the server cannot: someone has removed the offer on the way.
    if (flag === 'y' && this.certificateHash) throw new ProtocolViolation('SCRAM channel binding negotiation error');
    const binds = mechanism === SCRAM_PLUS;
    if (binds ? flag !== 'p=tls-server-end-point' : flag !== 'n' && flag !== 'y')
      throw new ProtocolViolation('unsupported SCRAM channel binding');

    const { salt, iterations } = this.verifier;
    const nonce = clientNonce + this.serverNonce;
    const serverFirst = `r=${nonce},s=${salt.toString('base64')},i=${iterations}`;
    const binding = Buffer.concat([
      Buffer.from(header, 'latin1'),
      ...(binds && this.certificateHash ? [this.certificateHash] : []),
    ]);
    this.expected = { binding: binding.toString('base64'), nonce, transcript: `${bare},${serverFirst}` };
    return serverFirst;
  }

  /** Gives the server-final-message, or undefined if the password is wrong. */
  finish(clientFinal: string): string | undefined {
    const [, withoutProof, binding, nonce, proof = ''] = CLIENT_FINAL.exec(clientFinal) ?? [];
    if (withoutProof === undefined || !this.expected || nonce !== this.expected.nonce)
      throw new ProtocolViolation('malformed SCRAM message');
    if (binding !== this.expected.binding) throw new ProtocolViolation('SCRAM channel binding check failed');
    const transcript = `${this.expected.transcript},${withoutProof}`;
    const { storedKey, serverKey } = this.verifier;
    const signature = hmac(storedKey, transcript);
    const clientKey = Buffer.from(Buffer.from(proof, 'base64').map((next, index) => next ^ (signature[index] ?? 0)));
    return sameBytes(sha256(clientKey), storedKey) ? `v=${hmac(serverKey, transcript).toString('base64')}` : undefined;
  }
}
