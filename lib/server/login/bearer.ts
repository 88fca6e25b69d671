import { SqlState } from '../../sqlstate.js';
import { ProtocolViolation } from '../../wire/frame-reader.js';
import { Authentication, Backend, encode } from '../../wire/messages.js';
import type { JwtOptions } from '../feature-types.js';
import { refusal } from '../refusal.js';
import { beginSasl } from './authenticate.js';
import type { LoginChannel } from './login-channel.js';

/* SASL's OAUTHBEARER (RFC 7628), as PostgreSQL 18 speaks it. */

const MECHANISM = 'OAUTHBEARER';
const SEPARATOR = '\x01';

export async function askForBearer(channel: LoginChannel, settings: JwtOptions, maxBytes: number): Promise<string> {
  const { mechanism, response } = await beginSasl(channel, [MECHANISM], maxBytes);
  const [header, ...pairs] = response.toString('latin1').split(SEPARATOR);
  const auth = pairs.find((pair) => pair.startsWith('auth='))?.slice('auth='.length);
  if (mechanism !== MECHANISM || (header !== 'n,,' && header !== 'y,,') || auth === undefined)
    throw new ProtocolViolation('malformed OAUTHBEARER message');
  if (auth !== '') return auth.replace(/^bearer +/i, '');
  // The client has only come to learn the issuer, and has failed at nothing.
  await turnDownBearer(channel, settings);
  throw refusal(SqlState.invalidAuthorizationSpecification, 'OAuth bearer authentication needs a token');
}

/** Says where to get a token. The client acknowledges that before it is sent away. */
export async function turnDownBearer(channel: LoginChannel, { issuer, scope = 'openid' }: JwtOptions): Promise<void> {
  const discovery = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
  const status = JSON.stringify({ status: 'invalid_token', 'openid-configuration': discovery, scope });
  channel.write(encode(Backend.Authentication, Authentication.SASLContinue, Buffer.from(status)));
  await channel.readPassword();
}
