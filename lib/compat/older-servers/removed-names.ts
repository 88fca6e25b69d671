/** The major version that made a change: 9.6 or 12. */
export type Release = number;

export interface Removal {
  release: Release;
  /** What to use in its place. */
  successor?: string;
}

export interface RemovedColumn extends Removal {
  /** Undefined for the columns that every sequence had. */
  relation: string | undefined;
}

/** Each pair is a name and, if there is one, its successor. */
type Names = Record<string, string | undefined>;

function removedIn(release: Release, names: Names): [string, Removal][] {
  return Object.entries(names).map(([name, successor]) => [name, { release, successor }]);
}

function columnsOf(relation: string | undefined, release: Release, names: Names): [string, RemovedColumn][] {
  return removedIn(release, names).map(([name, removal]) => [name, { ...removal, relation }]);
}

function without(successor: string | undefined, ...names: string[]): Names {
  return Object.fromEntries(names.map((name) => [name, successor]));
}

export function releaseName(release: Release): string {
  return `PostgreSQL ${release < 10 ? release.toFixed(1) : release}`;
}

export function describeRemoval(subject: string, { release, successor }: Removal): string {
  return `${releaseName(release)} removed ${subject}${successor === undefined ? '' : `; use ${successor}`}`;
}

/** A successor takes the same values. */
export const REMOVED_SETTINGS: ReadonlyMap<string, Removal> = new Map([
  ...removedIn(8.2, without(undefined, 'australian_timezones')),
  ...removedIn(8.3, { stats_command_string: 'track_activities', stats_row_level: 'track_counts' }),
  ...removedIn(8.3, without(undefined, 'stats_block_level')),
  ...removedIn(8.4, without(undefined, 'explain_pretty_print')),
  ...removedIn(9.0, without(undefined, 'add_missing_from', 'regex_flavor')),
  ...removedIn(9.2, without(undefined, 'custom_variable_classes')),
  ...removedIn(9.5, without(undefined, 'autocommit', 'ssl_renegotiation_limit', 'checkpoint_segments')),
  ...removedIn(10, { sql_inheritance: undefined, min_parallel_relation_size: 'min_parallel_table_scan_size' }),
  ...removedIn(11, without(undefined, 'replacement_sort_tuples')),
  ...removedIn(12, without(undefined, 'default_with_oids')),
  ...removedIn(13, without(undefined, 'wal_keep_segments')),
  ...removedIn(14, without(undefined, 'operator_precedence_warning', 'vacuum_cleanup_index_scale_factor')),
  ...removedIn(15, without(undefined, 'stats_temp_directory')),
  ...removedIn(16, { force_parallel_mode: 'debug_parallel_query' }),
  ...removedIn(16, without(undefined, 'vacuum_defer_cleanup_age', 'promote_trigger_file')),
  ...removedIn(17, without(undefined, 'old_snapshot_threshold', 'db_user_namespace', 'trace_recovery_messages')),
]);

/** These could only be read, so a statement that sets one was always a mistake. */
export const REMOVED_READ_ONLY_SETTINGS: ReadonlyMap<string, Removal> = new Map(
  removedIn(16, { lc_collate: 'pg_database.datcollate', lc_ctype: 'pg_database.datctype' }),
);

/** A successor takes the same arguments, and gives the same result. */
export const RENAMED_FUNCTIONS: ReadonlyMap<string, Removal> = new Map([
  ...removedIn(10, {
    pg_current_xlog_flush_location: 'pg_current_wal_flush_lsn',
    pg_current_xlog_insert_location: 'pg_current_wal_insert_lsn',
    pg_current_xlog_location: 'pg_current_wal_lsn',
    pg_is_xlog_replay_paused: 'pg_is_wal_replay_paused',
    pg_last_xlog_receive_location: 'pg_last_wal_receive_lsn',
    pg_last_xlog_replay_location: 'pg_last_wal_replay_lsn',
    pg_switch_xlog: 'pg_switch_wal',
    pg_xlog_location_diff: 'pg_wal_lsn_diff',
    pg_xlog_replay_pause: 'pg_wal_replay_pause',
    pg_xlog_replay_resume: 'pg_wal_replay_resume',
    pg_xlogfile_name: 'pg_walfile_name',
    pg_xlogfile_name_offset: 'pg_walfile_name_offset',
  }),
  ...removedIn(14, { numeric_fac: 'factorial' }),
]);

export const REMOVED_FUNCTIONS: ReadonlyMap<string, Removal> = new Map([
  ...RENAMED_FUNCTIONS,
  ...removedIn(12, { abstime: 'to_timestamp()', reltime: 'make_interval()', timenow: 'now()' }),
  ...removedIn(12, without('tstzrange()', 'tinterval', 'mktinterval')),
  ...removedIn(15, { pg_start_backup: 'pg_backup_start()', pg_stop_backup: 'pg_backup_stop()' }),
  ...removedIn(15, without(undefined, 'pg_is_in_backup', 'pg_backup_start_time')),
  ...removedIn(16, {
    pg_get_wal_records_info_till_end_of_wal: 'pg_get_wal_records_info()',
    pg_get_wal_stats_till_end_of_wal: 'pg_get_wal_stats()',
  }),
]);

export const REMOVED_TYPES: ReadonlyMap<string, Removal> = new Map([
  ...removedIn(12, { abstime: 'timestamptz', reltime: 'interval', tinterval: 'tstzrange' }),
  ...removedIn(13, { opaque: 'the real type, such as trigger or cstring' }),
]);

export const REMOVED_CATALOGS: ReadonlyMap<string, Removal> = new Map([
  ...removedIn(8.4, { pg_autovacuum: 'storage parameters' }),
  ...removedIn(9.0, { pg_listener: 'pg_listening_channels()' }),
  ...removedIn(13, { pg_pltemplate: 'pg_available_extensions' }),
]);

export const REMOVED_OPERATOR_CLASSES: ReadonlyMap<string, Removal> = new Map([
  ...removedIn(12, without("the type's default", 'abstime_ops', 'reltime_ops', 'tinterval_ops')),
  ...removedIn(13, without("the type's default", 'bigbox_ops', 'datetime_ops', 'lztext_ops', 'timespan_ops')),
]);

const SEQUENCE_COLUMNS = ['sequence_name', 'start_value', 'increment_by', 'max_value', 'min_value', 'cache_value'];
const CHECKPOINT_COLUMNS = ['checkpoints_timed', 'checkpoints_req', 'checkpoint_write_time', 'checkpoint_sync_time'];
const ACCESS_METHOD_COLUMNS = ['amcanorder', 'amcanunique', 'amcanmulticol', 'amclusterable', 'amstrategies'];

export const REMOVED_COLUMNS: ReadonlyMap<string, RemovedColumn> = new Map([
  ...columnsOf('pg_class', 8.4, { reltriggers: 'relhastriggers' }),
  ...columnsOf('pg_database', 9.0, { datconfig: 'pg_db_role_setting' }),
  ...columnsOf('pg_trigger', 9.0, without('tgconstraint', 'tgisconstraint', 'tgconstrname')),
  ...columnsOf('pg_stat_activity', 9.2, { procpid: 'pid', current_query: 'query and state' }),
  ...columnsOf('pg_tablespace', 9.2, { spclocation: 'pg_tablespace_location(oid)' }),
  ...columnsOf('pg_class', 9.4, { reltoastidxid: 'pg_index' }),
  ...columnsOf('pg_roles', 9.5, { rolcatupdate: 'rolsuper' }),
  ...columnsOf('pg_user', 9.5, { usecatupd: 'usesuper' }),
  ...columnsOf('pg_stat_activity', 9.6, { waiting: 'wait_event_type' }),
  ...columnsOf('pg_am', 9.6, without('pg_indexam_has_property()', ...ACCESS_METHOD_COLUMNS)),
  ...columnsOf('routines', 9.6, { result_cast_character_set_name: 'result_cast_char_set_name' }),
  ...columnsOf(undefined, 10, without('pg_sequences', ...SEQUENCE_COLUMNS, 'is_cycled')),
  ...columnsOf('pg_stat_replication', 10, {
    sent_location: 'sent_lsn',
    write_location: 'write_lsn',
    flush_location: 'flush_lsn',
    replay_location: 'replay_lsn',
  }),
  ...columnsOf('pg_proc', 11, { proisagg: "prokind = 'a'", proiswindow: "prokind = 'w'" }),
  ...columnsOf('pg_class', 11, { relhaspkey: 'pg_index.indisprimary' }),
  ...columnsOf('pg_constraint', 12, { consrc: 'pg_get_constraintdef(oid)' }),
  ...columnsOf('pg_attrdef', 12, { adsrc: 'pg_get_expr(adbin, adrelid)' }),
  ...columnsOf('pg_class', 12, { relhasoids: undefined }),
  ...columnsOf('pg_proc', 12, { protransform: 'prosupport' }),
  ...columnsOf('pg_stat_ssl', 12, { clientdn: 'client_dn' }),
  ...columnsOf('pg_statistic_ext', 12, without('pg_stats_ext', 'stxndistinct', 'stxdependencies')),
  ...columnsOf('pg_stat_statements', 13, {
    total_time: 'total_exec_time',
    min_time: 'min_exec_time',
    max_time: 'max_exec_time',
    mean_time: 'mean_exec_time',
    stddev_time: 'stddev_exec_time',
  }),
  ...columnsOf('pg_stat_wal_receiver', 13, { received_lsn: 'flushed_lsn' }),
  ...columnsOf('pg_stat_ssl', 14, { compression: undefined }),
  ...columnsOf('pg_database', 15, { datlastsysoid: undefined }),
  ...columnsOf('pg_stat_statements', 17, {
    blk_read_time: 'shared_blk_read_time',
    blk_write_time: 'shared_blk_write_time',
  }),
  ...columnsOf('pg_stat_bgwriter', 17, without('pg_stat_checkpointer', ...CHECKPOINT_COLUMNS, 'buffers_checkpoint')),
  ...columnsOf('pg_stat_bgwriter', 17, without('pg_stat_io', 'buffers_backend', 'buffers_backend_fsync')),
  ...columnsOf('pg_stat_progress_vacuum', 17, {
    max_dead_tuples: 'max_dead_tuple_bytes',
    num_dead_tuples: 'num_dead_item_ids',
  }),
  ...columnsOf('pg_collation', 17, { colliculocale: 'colllocale' }),
  ...columnsOf('pg_database', 17, { daticulocale: 'datlocale' }),
  ...columnsOf('element_types', 17, { domain_default: undefined }),
  ...columnsOf('pg_stat_wal', 18, without('pg_stat_io', 'wal_write', 'wal_sync', 'wal_write_time', 'wal_sync_time')),
  ...columnsOf('pg_stat_io', 18, { op_bytes: 'read_bytes, write_bytes and extend_bytes' }),
  ...columnsOf('pg_attribute', 18, { attcacheoff: undefined }),
  ...columnsOf('pg_backend_memory_contexts', 18, { parent: 'path' }),
]);

/** Names that a table of the user's could well have too, so that a missing one may be a plain mistake. */
export const ORDINARY_COLUMN_NAMES: ReadonlySet<string> = new Set([
  ...['waiting', 'current_query', 'parent', 'compression', 'domain_default', ...SEQUENCE_COLUMNS],
  ...['total_time', 'min_time', 'max_time', 'mean_time', 'stddev_time', 'sent_location', 'write_location'],
]);
