/** `oauth` is `jwt` by PostgreSQL 18's OAUTHBEARER, in place of a password. */
export type AuthMethod = 'scram-sha-256' | 'md5' | 'password' | 'trust' | 'peer' | 'ldap' | 'jwt' | 'oauth';

/** What is left out matches all. */
export interface AuthRule {
  user?: string | readonly string[];
  database?: string | readonly string[];
  /** An address, a network such as `10.0.0.0/8`, or `local` for the Unix socket. */
  address?: string | readonly string[];
  method: AuthMethod | 'reject';
}

/** With `bindDn` it binds at once. With `searchBase` it first searches for the user's entry. */
export interface LdapOptions {
  /** `ldaps://`, or `ldap://`, which off loopback uses StartTLS. */
  url: string;
  /** Such as `uid={user},ou=people,dc=example,dc=com`. */
  bindDn?: string;
  searchBase?: string;
  /** Default `(uid={user})`. */
  searchFilter?: string;
  /** Who searches. Default: anonymous. */
  searchDn?: string;
  searchPassword?: string;
  /** The path of the authority's certificate. Default: those that Node trusts. */
  caFile?: string;
}

/** Exactly one of `keySetUrl`, `keySetFile` and `secret`. */
export interface JwtOptions {
  issuer: string;
  audience: string;
  keySetUrl?: string;
  keySetFile?: string;
  /** For HS256. */
  secret?: string;
  /** Default `role`. A dot leads into an object. */
  roleClaim?: string;
  /** The role for each value of that claim; others are refused. Default: the role of that name, unless a superuser. */
  roles?: Readonly<Record<string, string>>;
  /** What a client of `oauth` is told to ask for. Default `openid`. */
  scope?: string;
}

export interface Hint {
  /** The name that clients use. Default: the table's own. */
  table?: string;
  /** By their real names. `references` is as in `company.id`. */
  columns?: Readonly<Record<string, { column?: string; hidden?: boolean; references?: string }>>;
}

/** Every client may read the folders and catalogs. */
export interface AnalyticsOptions {
  folders?: readonly string[];
  /** They have to be installed already. */
  extensions?: readonly string[];
  /** What to attach for reading, by name, such as `{ lake: 'ducklake:meta.ducklake' }`. */
  catalogs?: Readonly<Record<string, string>>;
}
