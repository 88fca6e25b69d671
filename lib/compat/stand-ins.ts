import type { Adaptation } from './compat-types.js';
import { code, literal } from './plpgsql.js';

/** What pg_extension.extversion says for a stand-in. */
export const STAND_IN_VERSION = 'stand-in';

interface StandIn {
  /** Matches the names of the real extension's objects, many of which the stand-in lacks. */
  names: Pick<RegExp, 'test'>;
  /** What it cannot do, in a few words for the import's summary. */
  lacks: string;
  /** False when it has objects in schemas of its own. */
  relocatable?: boolean;
}

function anyOf(...patterns: RegExp[]): StandIn['names'] {
  return { test: (text) => patterns.some((pattern) => pattern.test(text)) };
}

export const STAND_INS: ReadonlyMap<string, StandIn> = new Map<string, StandIn>([
  [
    'vector',
    {
      lacks: 'searches are exact scans, and slow',
      relocatable: true,
      names: /vector|halfvec|sparsevec|hnsw|ivfflat|(?:hamming|jaccard)_distance/,
    },
  ],
  [
    'postgis',
    {
      lacks: 'only common spatial functions work',
      relocatable: true,
      names: anyOf(
        /\b_?st_|postgis|pgis_|geom|geog|box[23]d|gidx|spheroid|gserialized|spatial_ref|srid|find_?extent/,
        /(?:add|check|drop)auth|longtrans|lockrow|unlockrows|gettransactionid|get_proj4|valid_detail/,
      ),
    },
  ],
  [
    'timescaledb',
    {
      lacks: 'nothing is chunked or compressed, and no policy runs',
      names: /timescaledb|hypertable|chunk|time_bucket|_policy\b|continuous/,
    },
  ],
  [
    'pg_partman',
    { lacks: 'no maintenance runs by itself, and there are no sub-partitions', names: /partman|part_config/ },
  ],
  ['pg_uuidv7', { lacks: 'all its functions work', relocatable: true, names: /uuid_generate_v7|_to_v7|uuid_v7_/ }],
  ['citus', { lacks: 'every table stays on one node', names: /citus|columnar|pg_dist_/ }],
  ['citus_columnar', { lacks: 'tables are stored by rows', names: /columnar/ }],
  ['pg_cron', { lacks: 'no job runs', names: /\bcron\b/ }],
  ['pg_net', { lacks: 'no request is sent', names: /\bnet\b/ }],
  [
    'http',
    { lacks: 'no request can be made', relocatable: true, names: /\bhttp|urlencode|bytea_to_text|text_to_bytea/ },
  ],
  ['pgmq', { lacks: 'only plain queues work', names: /\bpgmq\b/ }],
  ['supabase_vault', { lacks: 'secrets are not encrypted', names: /\bvault\b/ }],
  ['pgsodium', { lacks: 'it has no cryptography', names: /\bpgsodium/ }],
  ['pgjwt', { lacks: 'only signing and verifying work', relocatable: true, names: /try_cast_double/ }],
  ['pg_graphql', { lacks: 'it answers no GraphQL query', names: /\bgraphql/ }],
]);

/** PostgreSQL's own rule, narrowed to what is safe in a file name. */
export function isExtensionName(name: string): boolean {
  return /^\w(?:[\w.-]{0,61}\w)?$/.test(name) && !name.includes('--');
}

export function hasContent(name: string): boolean {
  return STAND_INS.has(name);
}

/** What an adaptation says of a stand-in that has been installed. */
export function standInDetail(name: string): string {
  return hasContent(name) ? 'stand-in' : 'empty stand-in';
}

export function isStandIn({ kind, name, detail }: Adaptation): boolean {
  return kind === 'extension' && detail === standInDetail(name);
}

export function lackOf(name: string): string {
  return STAND_INS.get(name)?.lacks ?? 'none of its functions work';
}

export function standInIsInstalled(name: string): string {
  return code`EXISTS (SELECT FROM pg_catalog.pg_extension
    WHERE extname = ${literal(name)} AND extversion = '${STAND_IN_VERSION}')`;
}
