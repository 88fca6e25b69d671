import path from 'node:path';
import { realExtensions, type Installation } from '../installations/installation.js';

export type ServerSettings = Record<string, string | number>;

/** Only a part of the socket's file name. */
export const PORT = 5432;

/** Given on the command line, where neither a script nor a configuration file can overrule them. */
const EVERY_VERSION = {
  listen_addresses: '',
  // Relative to the cluster, so that the folder's path may be of any length.
  unix_socket_directories: '../socket',
  port: PORT,
  // One transaction holds a lock on every table and index that it creates.
  max_locks_per_transaction: 512,
  max_connections: 250,
  // Tables filled in the transaction that created them are synced at commit instead of being logged.
  wal_level: 'minimal',
  max_wal_senders: 0,
  max_wal_size: '4GB',
  maintenance_work_mem: '256MB',
  // Some installations would write a log of their own.
  logging_collector: 'off',
  // Statements may hold passwords and personal data.
  log_min_error_statement: 'panic',
  log_min_messages: 'log',
  log_checkpoints: 'off',
};

export const CAN_FORBID_ALTER_SYSTEM = 17;

/** By the first version that has them. */
const LATER: [major: number, settings: ServerSettings][] = [
  // A killed command's statement ends, and frees its locks, without running to completion.
  [process.platform === 'linux' ? 14 : 15, { client_connection_check_interval: '250ms' }],
  // A dump that names a library of its old machine in ALTER SYSTEM would keep the engine from starting.
  [CAN_FORBID_ALTER_SYSTEM, { allow_alter_system: 'off' }],
  // The three worker processes that would read ahead cost every command 20 ms, and local data is mostly cached.
  [18, { io_method: 'sync' }],
];

export const NOT_DURABLE = { fsync: 'off', synchronous_commit: 'off', full_page_writes: 'off' };

/**
 * Their workers would run production's jobs and send its requests, and their sessions would keep databases from being
 * copied or renamed.
 */
const NO_WORKERS = { max_worker_processes: 0 };

/** Extensions that work only if the server loads them as it starts, with their settings. Citus has to come first. */
const PRELOADED: Record<string, ServerSettings> = {
  citus: NO_WORKERS,
  timescaledb: { ...NO_WORKERS, 'timescaledb.telemetry_level': 'off' },
  pg_cron: NO_WORKERS,
  pg_net: NO_WORKERS,
  pg_squeeze: NO_WORKERS,
  pglogical: NO_WORKERS,
  pg_duckdb: {},
  pg_search: {},
  pg_tle: {},
  pgaudit: {},
  vchord: {},
  // A utility statement is kept with its constants, such as a password.
  pg_stat_statements: { 'pg_stat_statements.track_utility': 'off' },
  pg_stat_kcache: {},
  pg_qualstats: { 'pg_qualstats.track_constants': 'off' },
  pg_wait_sampling: {},
};

export function fixedSettings(major: number): ServerSettings {
  return LATER.reduce<ServerSettings>(
    (all, [since, settings]) => (major >= since ? { ...all, ...settings } : all),
    EVERY_VERSION,
  );
}

/** In the folder's `home`. The cluster's own pg_hba.conf rejects every TCP client, and stays as it is. */
export const DIRECT_RULES_FILE = 'direct-hba.conf';

export function directSettings(port: number, home: string): ServerSettings {
  return { listen_addresses: '127.0.0.1', port, hba_file: path.join(home, DIRECT_RULES_FILE) };
}

/** A running server cannot take on a library, so it starts with all that a script might ask for. */
export function preloadSettings(installation: Installation, database: string): ServerSettings {
  const present = realExtensions(installation);
  const names = Object.keys(PRELOADED).filter((name) => present.includes(name));
  return names.reduce<ServerSettings>((all, name) => ({ ...all, ...PRELOADED[name] }), {
    shared_preload_libraries: names.join(','),
    // It can be created in this one alone.
    ...(names.includes('pg_cron') && { 'cron.database_name': database }),
  });
}
