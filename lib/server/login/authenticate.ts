import { randomBytes } from 'node:crypto';
import { ProtocolViolation } from '../../wire/frame-reader.js';
import { Authentication, Backend, decodeStrings, encode, TERMINATOR } from '../../wire/messages.js';
import { makeVerifier, mockVerifier, sameBytes, ScramExchange, type Verifier } from '../../wire/scram.js';
import { md5Hex, type Credentials } from './accounts.js';
import type { LoginChannel } from './login-channel.js';

export interface Challenge {
  method: 'scram-sha-256' | 'md5' | 'password' | 'trust';
  user: string;
  credentials: Credentials | undefined;
  /** Makes what is shown for an unknown user stable and unguessable. */
  mockSecret: Buffer;
}

/**
 * Asks for the password. Gives what to send before AuthenticationOk if it is right, and undefined if not. An unknown
 * user goes through the same steps as a known one.
 */
export async function authenticate(
  channel: LoginChannel,
  { method, user, credentials, mockSecret }: Challenge,
): Promise<Buffer | undefined> {
  const accepted = (isRight: boolean): Buffer | undefined => (isRight ? Buffer.alloc(0) : undefined);
  if (method === 'trust') return accepted(credentials !== undefined);
  const mock = mockVerifier(mockSecret, user);
  const verifier = credentials?.verifier ?? mock;
  const md5 = Buffer.from(credentials?.md5 ?? randomBytes(16).toString('hex'));

  if (method === 'password') {
    const password = await askForPassword(channel);
    const { storedKey } = await makeVerifier(password, verifier.salt, verifier.iterations);
    return accepted(
      [sameBytes(storedKey, verifier.storedKey), sameBytes(Buffer.from(md5Hex(password, user)), md5)].includes(true),
    );
  }
  // As in PostgreSQL, md5 gives way to SCRAM for a password that is stored so. An unknown user may get either.
  const looksLikeMd5 = credentials?.md5 !== undefined || (!credentials?.verifier && (mock.salt[0] ?? 0) % 2 === 0);
  if (method !== 'md5' || !looksLikeMd5) return scram(channel, verifier);
  const salt = randomBytes(4);
  const response = await ask(channel, encode(Backend.Authentication, Authentication.MD5Password, salt));
  return accepted(sameBytes(Buffer.from(response), Buffer.from(`md5${md5Hex(md5, salt)}`)));
}

export function askForPassword(channel: LoginChannel, maxBytes?: number): Promise<string> {
  return ask(channel, encode(Backend.Authentication, Authentication.CleartextPassword), maxBytes);
}

async function ask(channel: LoginChannel, request: Buffer, maxBytes?: number): Promise<string> {
  channel.write(request);
  const [password, ...more] = decodeStrings(await channel.readPassword(maxBytes)) ?? [];
  if (password === undefined || more.length > 0) throw new ProtocolViolation('invalid password packet');
  return password;
}

/** Offers the mechanisms, and gives the client's choice and its first message. */
export async function beginSasl(
  channel: LoginChannel,
  mechanisms: readonly string[],
  maxBytes?: number,
): Promise<{ mechanism: string; response: Buffer }> {
  channel.write(encode(Backend.Authentication, Authentication.SASL, ...mechanisms, TERMINATOR));
  const initial = await channel.readPassword(maxBytes);
  const nameEnd = initial.indexOf(0);
  const length = nameEnd >= 0 && initial.length >= nameEnd + 5 ? initial.readInt32BE(nameEnd + 1) : undefined;
  let response = initial.subarray(nameEnd + 5);
  if (length === -1) {
    // The client has no initial response, and waits for an empty challenge.
    channel.write(encode(Backend.Authentication, Authentication.SASLContinue));
    response = await channel.readPassword(maxBytes);
  } else if (length !== response.length) throw new ProtocolViolation('malformed SASL message');
  return { mechanism: initial.toString('latin1', 0, nameEnd), response };
}

async function scram(channel: LoginChannel, verifier: Verifier): Promise<Buffer | undefined> {
  const exchange = new ScramExchange(verifier, channel.identity?.certificateHash);
  const { mechanism, response } = await beginSasl(channel, exchange.mechanisms);
  const serverFirst = Buffer.from(exchange.start(mechanism, response.toString('latin1')), 'latin1');
  channel.write(encode(Backend.Authentication, Authentication.SASLContinue, serverFirst));
  const serverFinal = exchange.finish((await channel.readPassword()).toString('latin1'));
  return serverFinal === undefined
    ? undefined
    : encode(Backend.Authentication, Authentication.SASLFinal, Buffer.from(serverFinal));
}
