import type { AuthMethod } from '../feature-types.js';

export const AUTH_METHODS = [
  'scram-sha-256',
  'md5',
  'password',
  'trust',
  'peer',
  'ldap',
  'jwt',
  'oauth',
] as const satisfies AuthMethod[];

/** Those by which the secret itself travels. */
export const NEED_TLS: readonly AuthMethod[] = ['password', 'ldap', 'jwt', 'oauth'];
