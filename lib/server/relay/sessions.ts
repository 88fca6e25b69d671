import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import type { Connection } from '../../engine/connection.js';
import type { ClientLogin } from '../../engine/engine.js';
import { SqlState } from '../../sqlstate.js';
import type { Backends } from '../backends.js';
import { CachingInterceptor } from '../cache/caching-interceptor.js';
import type { Features } from '../features.js';
import { registerBuiltIns, type OpenConnection } from '../intercept/built-in-tables.js';
import { CatalogTables } from '../intercept/catalog-tables.js';
import { Lookout } from '../intercept/lookout.js';
import { refusal } from '../refusal.js';
import type { ClientIdentity, ServerOptions } from '../server-types.js';
import type { Interceptor } from './line.js';
import { Relay } from './relay.js';

/** Gives a new session an interceptor in place of the usual one. It may ask the session first. */
export type InterceptorFor = (connection: Connection) => Promise<Interceptor | undefined>;

/** The clients that are logged in. */
export class Sessions {
  observeQuery: ((seconds: number) => void) | undefined;
  readonly catalog = new CatalogTables();
  private readonly relays = new Map<Relay, () => OpenConnection>();
  private readonly starting = new Set<Promise<void>>();
  private closing = false;

  constructor(
    private readonly backends: Backends,
    private readonly options: Pick<ServerOptions, 'createDatabases' | 'templater' | 'logStatements'>,
    private readonly features: Features,
    private readonly interceptorFor?: InterceptorFor,
  ) {
    registerBuiltIns(this.catalog, backends.adaptations, () =>
      Array.from(this.relays.values(), (describe) => describe()),
    );
  }

  get count(): number {
    return this.relays.size;
  }

  start(socket: Duplex, login: ClientLogin, client: ClientIdentity): Promise<void> {
    const started = this.connect(socket, login, client).finally(() => this.starting.delete(started));
    this.starting.add(started);
    return started;
  }

  /** A wrong key is ignored without a word, as PostgreSQL does. */
  async cancel(processId: number, secretKey: Buffer): Promise<void> {
    await [...this.relays.keys()].find((relay) => relay.hasKey(processId, secretKey))?.cancel();
  }

  /** Closes each client once it is idle outside a transaction, and the rest after `timeoutMs`. */
  async close(timeoutMs: number): Promise<void> {
    this.closing = true;
    await Promise.allSettled(this.starting);
    const relays = [...this.relays.keys()];
    const timer = setTimeout(() => relays.forEach((relay) => relay.shutDown()), Math.min(timeoutMs, 2 ** 31 - 1));
    for (const relay of relays) relay.shutDownWhenIdle();
    await Promise.all(relays.map(({ ended }) => ended));
    clearTimeout(timer);
  }

  private usualInterceptor(login: ClientLogin, client: ClientIdentity): Interceptor {
    const { backends, catalog, features } = this;
    const { cache, hints, analytics } = features;
    const lookout = new Lookout({ catalog, hints, analytics }, client, login, backends.engine);
    if (!cache) return lookout;
    return new CachingInterceptor(lookout, {
      cache,
      database: login.database,
      meaningOf: (sql) =>
        catalog.isNamedIn(sql) || analytics?.takes(sql) ? undefined : `${login.user} ${hints.version}`,
      count: (isHit) => backends.emit({ kind: 'cache', isHit, ...client }),
    });
  }

  private async connect(socket: Duplex, login: ClientLogin, client: ClientIdentity): Promise<void> {
    const { backends, options, observeQuery } = this;
    if (this.closing) throw refusal(SqlState.cannotConnectNow, 'the database system is shutting down');
    const connection = await backends.open(login, options.createDatabases ?? false);
    const own = await this.interceptorFor?.(connection);
    if (socket.destroyed || socket.writableEnded) return connection.close();
    const interceptor = own ?? this.usualInterceptor(login, client);
    const relay = new Relay(socket, connection, { ...options, backends, client, observeQuery, interceptor });
    const known = {
      ...client,
      pid: connection.key.processId,
      connectedAt: new Date(),
      isTls: socket instanceof TLSSocket,
    };
    this.relays.set(relay, () => ({ ...known, applicationName: connection.parameters.get('application_name') }));
    backends.emit({ kind: 'connected', ...client });
    void relay.ended.then(() => {
      this.relays.delete(relay);
      interceptor.cancel();
      backends.emit({ kind: 'disconnected', ...client });
    });
  }
}
