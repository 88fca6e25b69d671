/** What is known of an extension that the embedded engine lacks. */
export interface KnownExtension {
  /** The schema that the real one insists on. */
  schema?: string;
  /** Further schemas that it makes. All that is in them is its own. */
  schemas?: RegExp;
  /** The names of its objects elsewhere. */
  members?: RegExp;
  /** Functions that only say where rows are kept, or for how long. Their calls are recorded. */
  administers?: RegExp;
}

const anyOf = (...patterns: RegExp[]): RegExp =>
  // eslint-disable-next-line no-restricted-syntax -- A choice of patterns that the linter has checked.
  new RegExp(patterns.map(({ source }) => source).join('|'));

/** These add nothing that a schema would refer to. Any name that is not here may own a type or function. */
const WITHOUT_MEMBERS = `adminpack auto_explain hypopg index_advisor old_snapshot pg_hint_plan pg_qualstats
  pg_stat_kcache pg_stat_monitor pg_stat_plans pg_track_settings pg_wait_sampling pgaudit plpgsql_check safeupdate
  supautils wal2json`.split(/\s+/);

export const KNOWN_EXTENSIONS: ReadonlyMap<string, KnownExtension> = new Map<string, KnownExtension>([
  ...WITHOUT_MEMBERS.map((name): [string, KnownExtension] => [name, {}]),
  ['vector', {}],
  ['http', {}],
  ['pgjwt', {}],
  [
    'postgis',
    {
      members: anyOf(
        /^(?:_?st_|postgis_|pgis_|geometry_|geography_|(?:sp)?gist_geo|brin_geo)/,
        /^(?:box[23]d|spheroid|valid_detail|find_srid|geomfrom\w+|(?:update|drop)geometry\w+|populate_geometry_\w+)$/,
        // Until PostGIS 3, rasters were part of it.
        /^(?:raster|raster_columns|raster_overviews)$/,
      ),
      administers: /^(?:populate_geometry_columns|postgis_extensions_upgrade)$/,
    },
  ],
  [
    'postgis_raster',
    {
      members: /^(?:raster|rastbandarg$|geomval$|(?:addband|reclass|union)arg$|summarystats$|_raster_|_overview_)/,
      administers: /^(?:add|drop)(?:raster|overview)constraints$/,
    },
  ],
  ['postgis_sfcgal', { members: /^cg_/ }],
  ['postgis_topology', { schema: 'topology' }],
  ['postgis_tiger_geocoder', { schema: 'tiger', schemas: /^tiger_data$/ }],
  ['address_standardizer', { members: /^(?:stdaddr|standardize_address|parse_address)$/ }],
  ['address_standardizer_data_us', { members: /^us_(?:gaz|lex|rules)(?:_id_seq)?$/ }],
  ['pgrouting', { members: /^_?pgr_/ }],
  ['pointcloud', { members: /^(?:pc_|pcpoint$|pcpatch$|pointcloud_)/ }],
  ['h3', { members: /^h3/ }],
  [
    'timescaledb',
    {
      schemas: /^_?timescaledb_/,
      members: /^(?:time_bucket\w*|locf|interpolate|histogram|hypertable_\w+|show_chunks|approximate_row_count)$/,
      administers: anyOf(
        /^(?:add|remove)_[a-z_]+_policy$/,
        /^(?:add_dimension|create_hypertable|(?:add|alter|delete)_job|set_integer_now_func|set_number_partitions)$/,
        /^(?:set_chunk_time_interval|enable_chunk_skipping|(?:de)?compress_chunk|(?:at|de)tach_tablespace)$/,
      ),
    },
  ],
  [
    'timescaledb_toolkit',
    {
      schemas: /^toolkit_experimental$/,
      members: /(?:_agg|summary|summary[12]d|sketch)$|^(?:approx_percentile|rollup|tdigest|hyperloglog|time_weight)$/,
    },
  ],
  [
    'citus',
    {
      schema: 'pg_catalog',
      schemas: /^(?:citus|citus_internal|columnar|columnar_internal)$/,
      members: /^(?:columnar$|citus_|pg_dist_)/,
      administers: anyOf(
        /^(?:create_(?:distributed|reference)_\w+|(?:un|alter_)distribute\w+|citus_(?:add|set|schema)_\w+)$/,
        /^(?:master_add_node|rebalance_table_shards|alter_columnar_table_set|alter_table_set_access_method)$/,
      ),
    },
  ],
  ['citus_columnar', { schema: 'pg_catalog', schemas: /^columnar(?:_internal)?$/, members: /^columnar$/ }],
  [
    'pg_partman',
    {
      members: /^(?:part_config\w*|custom_time_partitions|run_maintenance\w*|show_partition\w+)$/,
      administers: /^(?:run_maintenance(?:_proc)?|reapply_privileges|create_sub_parent|partition_data_\w+)$/,
    },
  ],
  ['pg_cron', { schemas: /^cron$/ }],
  ['pg_net', { schemas: /^net$/ }],
  ['pgmq', { schema: 'pgmq' }],
  ['supabase_vault', { schema: 'vault' }],
  ['pgsodium', { schema: 'pgsodium', schemas: /^pgsodium_masks$/ }],
  ['pg_graphql', { schema: 'graphql', schemas: /^graphql_public$/ }],
  ['pg_tle', { schema: 'pgtle' }],
  ['pg_jsonschema', { members: /^(?:jsonb?_matches_schema|jsonschema_is_valid)$/ }],
  ['pg_repack', { schemas: /^repack$/ }],
  [
    'age',
    {
      schema: 'ag_catalog',
      members: /^(?:agtype|graphid|cypher|ag_\w+)$/,
      administers: /^create_(?:graph|[ev]label)$/,
    },
  ],
  ['pg_search', { schema: 'paradedb', schemas: /^pdb$/, members: /^(?:bm25|@@@)$/ }],
  ['pgroonga', { members: /^(?:pgroonga|&[@^`~*])/ }],
  ['pg_bigm', { members: /bigm|^likequery$/ }],
  ['pg_jieba', { members: /^jieba/ }],
  ['zhparser', { schemas: /^zhparser$/, members: /^zhp/ }],
  ['vectorscale', { members: /^diskann$/ }],
  ['vchord', { members: /^vchord/ }],
  ['vectors', { schema: 'vectors', members: /^(?:vectors?|vecf16|svector|bvector|vector_\w+_ops)$/ }],
  ['rdkit', { members: /^(?:q?mol|[bs]fp|reaction|mol_\w+|\w+_fp)$/ }],
  ['pgmp', { members: /^mp[zq]$/ }],
  ['ip4r', { members: /^ip(?:[46]r?|address|range)$/ }],
  ['pg_uuidv7', { members: /^uuid_(?:generate_v7|v7_to_\w+|timestamptz_to_v7)$/ }],
  ['tsearch2', { members: /^(?:tsvector|tsquery|tsearch2|pg_ts_\w+)$/ }],
]);

/** Each of these makes a schema of its own name. */
const HOSTS_EXTENSION = /^(?:aws_|azure|google_ml|neon$|rds_)/;

/** The schema that an extension goes into if the statement names none. */
export function ownSchemaOf(extension: string): string | undefined {
  return KNOWN_EXTENSIONS.get(extension)?.schema ?? (HOSTS_EXTENSION.test(extension) ? extension : undefined);
}
