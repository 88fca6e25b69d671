import type { Adaptation, CompatOptions } from '../compat/compat-types.js';
import type { TargetOptions } from '../engine/target-options.js';
import type { Source } from '../input/source-type.js';
import type { AnalyticsOptions, AuthMethod, AuthRule, Hint, JwtOptions, LdapOptions } from './feature-types.js';

/** The preset is `strict` unless `compat` names another. */
export interface DatabaseOptions extends TargetOptions, CompatOptions {
  /** A throw-away database, which is deleted on closing. */
  memory?: boolean;
  /** Imported first, under the preset `pg-dump`, if the database holds no tables yet. */
  init?: readonly Source[];
  /** Whether runs of INSERTs in one query string are sent as COPY. Default true. */
  templater?: boolean;
  /** Turns on the database's history, which then stays on. */
  keepHistory?: boolean;
  /** Other names for tables and their columns, by the table's real name. */
  hints?: Readonly<Record<string, Hint>>;
  /** Megabytes for the results of queries that ask to be cached. Default 32; 0 turns that off. */
  cacheSize?: number;
  /** Sends a read-only query that PostgreSQL cannot parse to DuckDB. */
  analytics?: boolean | AnalyticsOptions;
  onEvent?: (event: ServerEvent) => void;
}

export interface ServerOptions extends DatabaseOptions {
  /** Default 127.0.0.1. Any address but a loopback one makes TLS a must. */
  host?: string;
  /** Default 5432; 0 picks a free one. */
  port?: number;
  /**
   * PostgreSQL itself listens on this port of 127.0.0.1, and asks for the same passwords; 0 picks a free one. Compat,
   * TLS and the server's limits do not apply there.
   */
  directPort?: number;
  /** Of the user `postgres`. Default: generated once, and kept in the data folder. */
  password?: string;
  /** Default `scram-sha-256`. */
  auth?: AuthMethod;
  /** The first that matches a client chooses its method. Without one, `auth` does. */
  authRules?: readonly AuthRule[];
  /** A folder in which to listen on a Unix socket as well. */
  socketDir?: string;
  /** For `peer`: the roles that a user of the system may be, besides the one of that name. */
  peerRoles?: Readonly<Record<string, readonly string[]>>;
  ldap?: LdapOptions;
  jwt?: JwtOptions;
  /** Roles to create, or to give these passwords. */
  users?: readonly { name: string; password: string; superuser?: boolean; createdb?: boolean; createrole?: boolean }[];
  /** Gives each of `users` a database of their name that the others cannot enter. */
  perUserDatabases?: boolean;
  /** Creates a database on the first connection to it, for users who may. */
  createDatabases?: boolean;
  /** Paths of PEM files. Default: a self-signed certificate. */
  tlsCert?: string;
  tlsKey?: string;
  /** Default 200. */
  maxConnections?: number;
  /** Default 150. */
  maxConnectionsPerAddress?: number;
  /** In seconds, like the next three. Default 30. */
  loginTimeout?: number;
  /** How long `close` waits for running work. Default 30. */
  shutdownTimeout?: number;
  /**
   * An address with `maxLoginFailures` (default 5) within this time (default 300) is banned for `banDuration` (default
   * 900).
   */
  loginFailureWindow?: number;
  banDuration?: number;
  maxLoginFailures?: number;
  /** Serves /metrics and /health on this port of `host`; 0 picks a free one. */
  metricsPort?: number;
  /** Report each statement as an event, with passwords masked. */
  logStatements?: boolean;
}

export interface Server {
  /** With the password. */
  readonly url: string;
  readonly port: number;
  /** The same two for the option `directPort`. */
  readonly directUrl?: string;
  readonly directPort?: number;
  readonly metricsPort: number | undefined;
  /** Makes a function's rows a read-only table for every client. A name without a schema is in the schema pgkit too. */
  registerCatalogTable(name: string, table: CatalogTable): void;
  /** False if there was none. */
  unregisterCatalogTable(name: string): boolean;
  /** Shows a table under other names from the next statement on, or without a hint as it is. */
  setHint(table: string, hint?: Hint): void;
  /** Stops accepting, closes idle clients, waits for running work and stops the engine. */
  close(): Promise<void>;
}

export interface CatalogTable {
  /** Each column's type, in order, such as `{ id: 'integer', tags: 'text[]' }`. */
  columns: Readonly<Record<string, string>>;
  /** Called once for each statement that reads the table. If it throws, that statement fails. */
  rows: (caller: CatalogCaller) => Iterable<object> | AsyncIterable<object> | Promise<Iterable<object>>;
}

export interface CatalogCaller {
  /** Who logged in. */
  user: string;
  database: string;
  /** Of the session's current role. */
  isSuperuser: boolean;
}

export interface ClientIdentity {
  address: string;
  user?: string;
  database?: string;
}

/** Later versions may add kinds. None holds a password. */
export type ServerEvent =
  | ({ kind: 'connected' | 'disconnected' } & ClientIdentity)
  | ({ kind: 'login-failed' | 'refused' | 'protocol-error'; reason: string } & ClientIdentity)
  | ({ kind: 'banned' } & ClientIdentity)
  | ({ kind: 'statement'; sql: string } & ClientIdentity)
  | ({ kind: 'error'; code: string } & ClientIdentity)
  | ({ kind: 'adapted'; adaptation: Adaptation } & ClientIdentity)
  | ({ kind: 'templated'; rows: number } & ClientIdentity)
  | ({ kind: 'cache'; isHit: boolean } & ClientIdentity)
  | { kind: 'initialised'; tables: number; rows: number; adaptations: Adaptation[] }
  /** PostgreSQL has refused a statement that the preset `permissive` would have repaired. */
  | ({ kind: 'repairable'; reason: string } & ClientIdentity)
  | { kind: 'database-created'; database: string }
  /** The server closes itself. */
  | { kind: 'folder-deleted' }
  | { kind: 'engine-lost' | 'engine-ready' }
  | { kind: 'failure'; reason: string };
