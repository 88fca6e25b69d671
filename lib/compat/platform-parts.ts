import { quoteName } from '../sql/quote.js';
import type { PlanContext } from './draft.js';
import { isAvailable, supplyExtension } from './features/extensions.js';
import {
  code,
  doBlock,
  literal,
  quietly,
  report,
  roleIsSupplied,
  schemaIsSupplied,
  schemaOid,
  SUPPLIED_MARK,
  supplyRole,
  supplySchema,
} from './plpgsql.js';
import { template } from './templates.js';

interface SchemaPart {
  schema: string;
  /** Tables, and with `(` functions. The first function shows whether the part is there. */
  objects: string[];
  /** Few projects use it, so not even the `supabase` preset supplies it unasked. */
  isRare?: boolean;
}

/** By the name of their template. */
const SCHEMA_PARTS: Record<string, SchemaPart> = {
  'supabase/auth': {
    schema: 'auth',
    objects: [
      'uid(',
      'jwt(',
      'role(',
      'email(',
      'users',
      'identities',
      'sessions',
      'refresh_tokens',
      'mfa_amr_claims',
      'audit_log_entries',
      'flow_state',
      'mfa_factors',
      'one_time_tokens',
    ],
  },
  'supabase/auth-providers': {
    schema: 'auth',
    isRare: true,
    objects: `instances schema_migrations mfa_challenges sso_providers sso_domains saml_providers saml_relay_states
      oauth_clients oauth_authorizations oauth_consents oauth_client_states webauthn_credentials
      webauthn_challenges`.split(/\s+/),
  },
  'supabase/storage': {
    schema: 'storage',
    objects: ['foldername(', 'filename(', 'extension(', 'operation(', 'buckets', 'objects', 'prefixes'],
  },
  'supabase/storage-uploads': {
    schema: 'storage',
    isRare: true,
    objects: [
      's3_multipart_uploads',
      's3_multipart_uploads_parts',
      'buckets_analytics',
      'buckets_vectors',
      'vector_indexes',
    ],
  },
  'supabase/realtime': { schema: 'realtime', objects: ['topic(', 'send(', 'broadcast_changes(', 'messages'] },
  'supabase/supabase_functions': { schema: 'supabase_functions', objects: ['http_request(', 'hooks'] },
  'neon/auth': { schema: 'auth', objects: ['user_id(', 'session('] },
};

/** Supabase keeps extensions in a schema of that name, which a dump of `public` refers to without creating them. */
const EXTENSION_OBJECTS: [string, RegExp][] = [
  ['uuid-ossp', /^uuid_(?:generate_v\w+|nil|ns_\w+)$/],
  ['pgcrypto', /^(?:crypt|gen_salt|digest|hmac|gen_random_(?:uuid|bytes)|pgp_\w+|(?:en|de)crypt(?:_iv)?)$/],
  ['pgjwt', /^(?:sign|verify|url_(?:en|de)code|algorithm_sign)$/],
  ['citext', /^citext$/],
  ['hstore', /^hstore$/],
  ['ltree', /^ltree$/],
  ['unaccent', /^unaccent$/],
  ['moddatetime', /^moddatetime$/],
  ['pg_trgm', /^(?:gi(?:n|st)_trgm_ops|(?:word_)?similarity)$/],
  ['vector', /^(?:vector|halfvec|sparsevec)(?:_\w+_ops)?$/],
  ['postgis', /^(?:geometry|geography|st_\w+)$/],
  ['http', /^http(?:_\w+)?$/],
];

/** Every Supabase project has the extension supabase_vault. */
const VAULT_OBJECTS = ['secrets', 'decrypted_secrets', 'create_secret', 'update_secret'];

const SUPABASE_ROLES = [
  'anon',
  'authenticated',
  'service_role',
  'authenticator',
  'supabase_admin',
  'supabase_auth_admin',
  'supabase_storage_admin',
];

/** The path is stored with the database, and a session may be older than that. One that the URL gives stays. */
export const SET_SUPABASE_PATH = doBlock(code`
  PERFORM pg_catalog.set_config(name, '"$user", public, extensions', false) FROM pg_catalog.pg_settings
  WHERE name = 'search_path' AND source <> 'client';`);

export const PARTS_BY_SCHEMA = ['auth', 'storage', 'realtime', 'supabase_functions', 'extensions'];

/** Where a dump of a Supabase project's data has tables and sequences that it does not create. */
export const PLATFORM_SCHEMAS = [
  ...PARTS_BY_SCHEMA,
  ...['pgsodium', 'vault', 'supabase_migrations', 'graphql_public', 'pgbouncer'],
];

/** Any of these shows that a database is a Supabase project's. */
export const SUPABASE_FUNCTIONS = Object.entries(SCHEMA_PARTS).flatMap(
  ([
    part,
    {
      schema,
      objects: [first = ''],
    },
  ]) => (part.startsWith('supabase/') && first.endsWith('(') ? [[schema, first.slice(0, -1)] as const] : []),
);

/** The part that provides an object, if any does. */
export function partFor(schema: string, name: string, isCalled: boolean): string | undefined {
  if (schema === 'vault' && VAULT_OBJECTS.includes(name)) return 'vault';
  if (schema === 'extensions')
    return EXTENSION_OBJECTS.filter(([, names]) => names.test(name)).map(
      ([extension]) => `extension:${extension}:${name}`,
    )[0];
  const provides = ({ schema: own, objects }: SchemaPart): boolean =>
    own === schema && (objects.includes(name) || (isCalled && objects.includes(`${name}(`)));
  return Object.entries(SCHEMA_PARTS).find(([, part]) => provides(part))?.[0];
}

/**
 * A DO block that supplies a part if it is missing.
 * If the caller may not, the statement that needs it says what is missing.
 */
export async function supplyPart(part: string, context: PlanContext): Promise<string> {
  return doBlock(`${await steps(part, context)} EXCEPTION WHEN insufficient_privilege THEN NULL;`);
}

/**
 * A DO block that makes a database look like a new Supabase project, once. `andThen` is PL/pgSQL that runs if it does.
 */
export async function supplySupabase(context: PlanContext, andThen = ''): Promise<string> {
  const parts = [
    'extension:uuid-ossp:uuid_nil',
    'extension:pgcrypto:crypt',
    'publication',
    ...Object.keys(SCHEMA_PARTS).filter((name) => name.startsWith('supabase/') && !SCHEMA_PARTS[name]?.isRare),
  ];
  const all = (await Promise.all(parts.map((part) => steps(part, context)))).join(' ');
  const isAbsent = `${schemaOid('supabase_functions')} IS NULL`;
  return doBlock(code`PERFORM pg_catalog.pg_advisory_xact_lock(pg_catalog.hashtext('pgkit supabase')) WHERE ${isAbsent};
    ${supabaseRoles()}
    IF ${isAbsent} THEN ${all} EXECUTE ${literal(template('platforms/supabase/project'))}; ${andThen} END IF;
    EXCEPTION WHEN insufficient_privilege OR undefined_object THEN NULL;`);
}

function supabaseRoles(): string {
  return code`${SUPABASE_ROLES.map((role) => supplyRole(literal(role))).join(' ')}
    IF ${roleIsSupplied("'service_role'")}
      AND NOT (SELECT rolbypassrls FROM pg_catalog.pg_roles WHERE rolname = 'service_role') THEN
      BEGIN ALTER ROLE service_role BYPASSRLS; EXCEPTION WHEN insufficient_privilege THEN NULL; END;
    END IF;`;
}

async function steps(part: string, context: PlanContext): Promise<string> {
  const [kind, name = '', object = ''] = part.split(':');
  if (kind === 'extension') return extensionSteps(name, object, context);
  if (kind === 'vault') return vaultSteps(context);
  if (kind === 'schema') {
    const whole = SCHEMA_PARTS[`supabase/${name}`]
      ? await steps(`supabase/${name}`, context)
      : supplySchema(name, 'platform');
    return `IF ${schemaOid(name)} IS NULL THEN ${whole} END IF;`;
  }
  const schemaPart = SCHEMA_PARTS[part];
  if (schemaPart) return schemaSteps(part, schemaPart);
  return code`IF NOT EXISTS (SELECT FROM pg_catalog.pg_publication WHERE pubname = 'supabase_realtime') THEN
    ${quietly('CREATE PUBLICATION supabase_realtime;')}
    COMMENT ON PUBLICATION supabase_realtime IS ${literal(SUPPLIED_MARK)};
    ${report({ feature: 'platform', action: 'supplied', kind: 'publication', name: 'supabase_realtime' })} END IF;`;
}

function hasObject(schema: string, name: string): string {
  const [inSchema, named] = [schemaOid(schema), literal(name)];
  return code`(EXISTS (SELECT FROM pg_catalog.pg_proc WHERE pronamespace = ${inSchema} AND proname = ${named})
    OR EXISTS (SELECT FROM pg_catalog.pg_type WHERE typnamespace = ${inSchema} AND typname = ${named}))`;
}

/** A schema in which the input has put something of its own is left to the input. */
function schemaSteps(part: string, { schema, objects, isRare }: SchemaPart): string {
  const names = objects.map((object) => object.replace('(', ''));
  const isEmpty = code`NOT EXISTS (SELECT FROM pg_catalog.pg_depend
    WHERE refclassid = 'pg_catalog.pg_namespace'::pg_catalog.regclass AND refobjid = ${schemaOid(schema)})`;
  const hasAny = names.map((name) => hasObject(schema, name)).join(' OR ');
  const marks = objects.map((object, index) => {
    const kind = object.endsWith('(') ? 'FUNCTION' : 'TABLE';
    return `COMMENT ON ${kind} ${schema}.${quoteName(names[index] ?? '')} IS ${literal(SUPPLIED_MARK)};`;
  });
  const isSupabase = part.startsWith('supabase/');
  const name = `${isSupabase ? 'Supabase' : 'Neon'} ${schema}`;
  // Users have schemas called auth too, with tables such as schema_migrations.
  const mayBeFirst = isRare ? 'false' : isEmpty;
  return code`IF ${mayBeFirst} OR (${schemaIsSupplied(schema)} AND NOT (${hasAny})) THEN
    ${isSupabase ? supabaseRoles() : ''} ${supplySchema(schema, 'platform')}
    EXECUTE ${literal(template(`platforms/${part}`))}; ${marks.join(' ')}
    ${report({ feature: 'platform', action: 'supplied', kind: 'platform', name })} END IF;`;
}

async function extensionSteps(name: string, object: string, context: PlanContext): Promise<string> {
  const isReal = await isAvailable(context, name);
  const { extensionFolder } = context.facts;
  if (!isReal && !extensionFolder) return 'NULL;';
  if (!isReal && !context.memory.absentExtensions.has(name)) context.memory.noteAbsentExtension(name, 'extensions');
  const detail = 'installed in the schema extensions';
  return code`IF NOT EXISTS (SELECT FROM pg_catalog.pg_extension WHERE extname = ${literal(name)})
      AND NOT ${hasObject('extensions', object)} THEN
    ${supplyExtension(name, 'extensions', isReal ? undefined : extensionFolder)}
    IF ${schemaIsSupplied('extensions')} THEN GRANT USAGE ON SCHEMA extensions TO PUBLIC; END IF;
    ${isReal ? report({ feature: 'platform', action: 'supplied', kind: 'extension', name, detail }) : ''} END IF;`;
}

function vaultSteps({ facts: { extensionFolder }, memory }: PlanContext): string {
  if (!extensionFolder) return 'NULL;';
  if (!memory.absentExtensions.has('supabase_vault')) memory.noteAbsentExtension('supabase_vault', 'vault');
  const steps = supplyExtension('supabase_vault', 'vault', extensionFolder);
  return `IF ${schemaOid('vault')} IS NULL THEN ${steps} END IF;`;
}
