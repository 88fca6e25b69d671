export const ACTIONS = ['run', 'repair', 'skip', 'reject'] as const;
export type Action = (typeof ACTIONS)[number];

/**
 * Each kind of statement or clause that a preset can treat in its own way. docs/compat.md says what each repair does.
 */
export const FEATURES = {
  grant: 'GRANT, also in default privileges',
  revoke: 'REVOKE, also in default privileges',
  policy: 'CREATE, ALTER and DROP POLICY',
  rls: 'switching row-level security on or off',
  owner: 'OWNER TO, AUTHORIZATION, REASSIGN OWNED',
  role: 'CREATE, ALTER, DROP and SET ROLE',
  extension: 'CREATE, ALTER and DROP EXTENSION',
  schema: 'public or plpgsql, created again',
  platform: "Supabase's and Neon's own schemas",
  tablespace: 'tablespaces',
  locale: 'locales of the operating system',
  subscription: 'logical replication subscriptions',
  cluster: 'ALTER SYSTEM; roles that exist already',
  setting: 'settings that the server lacks',
  oids: 'WITH OIDS',
  version: 'what later releases removed',
  'search-path': 'functions that need a search path',
  'generated-column': 'generated columns in COPY data',
  privilege: 'administration that the caller may not do',
  restrict: '\\restrict lines sent as SQL',
} as const;
export type Feature = keyof typeof FEATURES;

export const FEATURE_NAMES = Object.keys(FEATURES) as Feature[];

export function isFeature(name: string): name is Feature {
  return Object.hasOwn(FEATURES, name);
}
