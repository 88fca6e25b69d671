export const AUTH_METHODS = ['password', 'md5', 'scram-sha-256', 'gss', 'sspi', 'oauth', 'none'] as const;

export type AuthMethod = (typeof AUTH_METHODS)[number];

/** The ways of logging in that `require_auth` allows, or undefined if it is malformed. */
export function allowedMethods(requireAuth: string | undefined): AuthMethod[] | undefined {
  if (requireAuth === undefined) return [...AUTH_METHODS];
  const items = requireAuth.split(',');
  const prefix = requireAuth.startsWith('!') ? '!' : '';
  const named = AUTH_METHODS.filter((method) => items.includes(prefix + method));
  // Unknown, repeated, or mixed with and without "!".
  if (named.length !== items.length) return undefined;
  return prefix ? AUTH_METHODS.filter((method) => !named.includes(method)) : named;
}
