import {
  createLocalJWKSet,
  createRemoteJWKSet,
  errors,
  jwtVerify,
  type JSONWebKeySet,
  type JWTPayload,
  type JWTVerifyGetKey,
} from 'jose';
import fs from 'node:fs';
import { z } from 'zod';
import type { ClientLogin } from '../../engine/engine.js';
import { messageOf, PgkitError } from '../../errors.js';
import { SqlState } from '../../sqlstate.js';
import { hostOf, isLoopbackHost } from '../addresses.js';
import type { Backends } from '../backends.js';
import { checked } from '../check-settings.js';
import type { JwtOptions } from '../feature-types.js';
import { LookUpFailure, refusal } from '../refusal.js';
import { askForPassword } from './authenticate.js';
import { askForBearer, turnDownBearer } from './bearer.js';
import type { LoginChannel } from './login-channel.js';
import { loginAs } from './token-roles.js';

/** As in PostgreSQL. */
const MAX_TOKEN_BYTES = 65_535;
/** PostgreSQL takes 10,000 for all the parameters of a login. */
const MAX_CLAIMS_BYTES = 9000;

const text = z.string().min(1);
const SETTINGS = z
  .strictObject({
    issuer: text,
    audience: text,
    keySetUrl: z
      .url({ protocol: /^https?$/, abort: true })
      .refine(
        (url) => url.startsWith('https:') || isLoopbackHost(hostOf(url)),
        'must be https, unless it is on loopback',
      )
      .optional(),
    keySetFile: text.optional(),
    secret: z.string().min(32).optional(),
    roleClaim: text.optional(),
    roles: z.record(z.string(), text).optional(),
    scope: text.optional(),
  })
  .refine(
    ({ keySetUrl, keySetFile, secret }) => [keySetUrl, keySetFile, secret].filter(Boolean).length === 1,
    'needs one of keySetUrl, keySetFile and secret',
  );

interface Attempt {
  /** By OAUTHBEARER, and not as a password. */
  isBearer: boolean;
  login: ClientLogin;
  backends: Backends;
  mayUse: (role: string) => boolean;
}

type Verdict = { login: ClientLogin; role: string } | { reason: string };

/** Lets in the holders of tokens that an issuer has signed for this server. */
export class Tokens {
  private readonly settings: JwtOptions;
  private readonly keys: JWTVerifyGetKey;

  constructor(given: JwtOptions) {
    this.settings = checked('jwt', SETTINGS, given);
    this.keys = keysOf(this.settings);
  }

  async prove(channel: LoginChannel, attempt: Attempt): Promise<Verdict> {
    const { isBearer } = attempt;
    const token = await (isBearer
      ? askForBearer(channel, this.settings, MAX_TOKEN_BYTES)
      : askForPassword(channel, MAX_TOKEN_BYTES));
    const verdict = await this.judge(token, attempt);
    if (isBearer && 'reason' in verdict) await turnDownBearer(channel, this.settings).catch(() => undefined);
    return verdict;
  }

  private async judge(token: string, { login, backends, mayUse }: Attempt): Promise<Verdict> {
    const claims = await this.verify(token);
    if (typeof claims === 'string') return { reason: claims };
    const { roleClaim = 'role', roles } = this.settings;
    // Some issuers put a URL, with its dots, into a claim's name.
    const path = roleClaim in claims ? [roleClaim] : roleClaim.split('.');
    const claimed = path.reduce<unknown>(
      (inner, name) => (inner as Partial<Record<string, unknown>> | undefined)?.[name],
      claims,
    );
    const mapped = roles && new Map(Object.entries(roles));
    const roleFor = (value: unknown): string[] =>
      typeof value === 'string' ? [(mapped ? mapped.get(value) : value) ?? []].flat() : [];
    const values = [claimed].flat();
    const offered = [...new Set(values.flatMap(roleFor))];
    const named = values.includes(login.user) ? roleFor(login.user) : [];
    const [role, another] = offered.includes(login.user) ? [login.user] : named.length > 0 ? named : offered;
    if (role === undefined) return { reason: `the token's claim ${roleClaim} names no role that tokens may have` };
    // A guess might give more rights than the client has asked for.
    if (another !== undefined)
      return { reason: `the user name has to be one of the token's roles: ${offered.join(', ')}` };
    if (!mayUse(role)) return { reason: `the rules have another method for the role ${role}` };
    const session = await loginAs(role, mapped !== undefined, login, backends);
    if (typeof session === 'string') return { reason: session };
    // As a parameter of the login, it outlasts RESET ALL. The last of a name counts.
    const parameters = [...session.parameters].filter(([name]) => name !== 'request.jwt.claims');
    const json = JSON.stringify(claims).replace(
      /[\u007f-\uffff]/g,
      (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
    if (json.length > MAX_CLAIMS_BYTES)
      throw refusal(SqlState.programLimitExceeded, `a token's claims may have at most ${MAX_CLAIMS_BYTES} bytes`);
    return { role, login: { ...session, parameters: new Map([...parameters, ['request.jwt.claims', json]]) } };
  }

  /** Gives a reason for a token that is not good. Throws if the keys cannot be had, which is no failed login. */
  private async verify(token: string): Promise<JWTPayload | string> {
    const { issuer, audience, secret } = this.settings;
    const algorithms = secret === undefined ? undefined : ['HS256', 'HS384', 'HS512'];
    try {
      return (await jwtVerify(token, this.keys, { issuer, audience, algorithms, requiredClaims: ['exp'] })).payload;
    } catch (error) {
      const isOfKeySet = error instanceof errors.JWKSTimeout || error instanceof errors.JWKSInvalid;
      if (error instanceof errors.JOSEError && error.code !== errors.JOSEError.code && !isOfKeySet)
        return `the token is refused: ${error.message}`;
      throw new LookUpFailure("the issuer's keys could not be had", (error as Error).cause ?? error);
    }
  }
}

function keysOf({ keySetUrl, keySetFile = '', secret }: JwtOptions): JWTVerifyGetKey {
  if (secret !== undefined) return () => Buffer.from(secret);
  if (keySetUrl !== undefined) return createRemoteJWKSet(new URL(keySetUrl));
  try {
    return createLocalJWKSet(JSON.parse(fs.readFileSync(keySetFile, 'utf8')) as JSONWebKeySet);
  } catch (error) {
    throw new PgkitError('usage', `cannot read the key set ${keySetFile}`, { detail: messageOf(error) });
  }
}
