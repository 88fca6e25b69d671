import dns from 'node:dns/promises';
import { once } from 'node:events';
import net from 'node:net';
import { PgkitError } from '../errors.js';
import { DEFAULT_HOST, DEFAULT_PORT, isLoopback, LOCAL, serverUrl } from './addresses.js';
import { DirectDoor, directPortRequest } from './direct-door.js';
import { loadFeatures } from './features.js';
import { FrontDoor } from './front-door.js';
import { listen, portOf } from './listen.js';
import { list } from './listings.js';
import { Accounts, checkUsers } from './login/accounts.js';
import { readIdentity, selfSignedIdentity, type TlsIdentity } from './login/certificate.js';
import { loadVerifiers, Logins } from './login/logins.js';
import type { Metrics } from './metrics.js';
import { openBackends } from './open-backends.js';
import { Sessions, type InterceptorFor } from './relay/sessions.js';
import { ServerState } from './server-state.js';
import type { Server, ServerEvent, ServerOptions } from './server-types.js';
import { listenOnSocket } from './unix-socket.js';

const FOLDER_CHECK_MS = 250;

/** How other commands see a server. */
export interface Standing {
  /** Called when `pgkit stop` asks. */
  onStop?: () => void;
  launch?: object;
}

/** A server without a `standing` is one that no other command finds. */
export async function openServer(
  options: ServerOptions,
  standing: Standing | undefined,
  interceptorFor?: InterceptorFor,
): Promise<Server> {
  const address = await checkOptions(options);
  const [verifiers, features] = [await loadVerifiers(options), await loadFeatures(options)];
  const directRequest = directPortRequest(options);
  const { tlsCert, tlsKey, memory, metricsPort } = options;
  const givenIdentity = tlsCert !== undefined && tlsKey !== undefined ? readIdentity(tlsCert, tlsKey) : undefined;
  let metrics: Metrics | undefined;
  const emit = (event: ServerEvent): void => {
    metrics?.count(event);
    options.onEvent?.(event);
  };
  /** Run from last to first. */
  const cleanUps: (() => unknown)[] = [];
  const cleanUp = async (): Promise<void> => {
    const step = cleanUps.pop();
    if (step) await Promise.resolve().then(step).finally(cleanUp);
  };

  try {
    // A taken port should not cost the time of an import.
    await once((await listen(net.createServer(), address, options.port ?? DEFAULT_PORT, '--port')).close(), 'close');
    const backends = await openBackends(
      { ...options, dataDir: memory ? undefined : options.dataDir },
      emit,
      directRequest,
    );
    cleanUps.push(
      () => backends.engine.close(),
      () => backends.close(),
    );
    const stateFolder = options.dataDir ?? (memory ? undefined : '.pgkit');
    const state = new ServerState(stateFolder);
    // Before listening, since most clients ask for TLS first and would all be turned away.
    const identity = givenIdentity ?? (await selfSignedIdentity(state));
    const password = options.password ?? (await state.secret('password'));
    const accounts = new Accounts(backends);
    await accounts.setUp(password, options);

    const { directPort: direct, database } = backends.engine;
    const directDoor = direct && (await DirectDoor.open(backends, direct, password));
    const patienceMs = (): number => (backends.engine.isDeleted?.() ? 0 : 1000 * (options.shutdownTimeout ?? 30));
    cleanUps.push(() => directDoor?.close(patienceMs()));

    const sessions = new Sessions(backends, options, features, interceptorFor);
    const mockSecret = Buffer.from(await state.secret('mock-secret'));
    const logins = new Logins(verifiers, options.auth ?? 'scram-sha-256', { accounts, backends, mockSecret });
    const door = new FrontDoor({
      ...{ options, logins, sessions, emit },
      requiresTls: !isLoopback(address),
      identity: (): Promise<TlsIdentity> => Promise.resolve(identity),
    });
    if (metricsPort !== undefined) {
      const { Metrics } = await import('./metrics.js');
      const { http, observeQuery } = (metrics = new Metrics({
        openConnections: () => sessions.count,
        bannedAddresses: () => door.guard.bannedCount,
        cachedBytes: () => features.cache?.bytes ?? 0,
        checkHealth: () => backends.lookUp('SELECT'),
      }));
      sessions.observeQuery = observeQuery;
      await listen(http, address, metricsPort, '--metrics-port');
      cleanUps.push(() => http.close().closeAllConnections());
    }
    const listener = net.createServer(
      { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000, allowHalfOpen: true },
      (socket) => void door.admit(socket),
    );
    await listen(listener, address, options.port ?? DEFAULT_PORT, '--port');
    listener.on('error', (error) => emit({ kind: 'failure', reason: error.message }));
    cleanUps.push(
      () => sessions.close(patienceMs()),
      // Both kinds of client get the same time. An earlier entry waits for the direct ones, and gets any failure.
      () => void directDoor?.close(patienceMs()).catch(() => undefined),
      () => door.close(),
      () => void listener.close(),
    );

    const port = portOf(listener);
    if (options.socketDir !== undefined) {
      const local = net.createServer({ allowHalfOpen: true }, (socket) => void door.admit(socket, LOCAL));
      await listenOnSocket(local, options.socketDir, port);
      local.on('error', (error) => emit({ kind: 'failure', reason: error.message }));
      cleanUps.push(() => void local.close());
    }
    const url = serverUrl(address, port, password, database);
    const directUrl = direct && serverUrl(DEFAULT_HOST, direct.port, password, database);
    if (standing && stateFolder !== undefined) {
      const source = memory ? 'memory' : options.url === undefined ? 'folder' : 'url';
      const compat = typeof options.compat === 'string' ? options.compat : 'strict';
      const listing = { url, directUrl, source, compat, auth: options.auth, launch: standing.launch } as const;
      cleanUps.push(await list(stateFolder, listing, standing.onStop));
    }
    let closing: Promise<void> | undefined;
    const close = (): Promise<void> => (closing ??= cleanUp());
    const folderCheck = setInterval(() => {
      if (!backends.engine.isDeleted?.()) return;
      // Whoever closes the server as well gets the failure.
      close().catch(() => undefined);
      emit({ kind: 'folder-deleted' });
    }, FOLDER_CHECK_MS).unref();
    cleanUps.push(() => clearInterval(folderCheck));
    return {
      url,
      port,
      directUrl,
      directPort: direct?.port,
      metricsPort: metrics && portOf(metrics.http),
      registerCatalogTable: (name, table) => sessions.catalog.register(name, table),
      unregisterCatalogTable: (name) => sessions.catalog.unregister(name),
      setHint: (table, hint) => features.hints.set(table, hint),
      close,
    };
  } catch (error) {
    await cleanUp();
    throw error;
  }
}

/** Gives the address to bind. */
async function checkOptions(options: ServerOptions): Promise<string> {
  const wrong = (message: string): PgkitError => new PgkitError('usage', message);
  const { host = DEFAULT_HOST, auth, password, tlsCert, tlsKey } = options;
  checkUsers(options);
  if (password === '') throw wrong('--password cannot be empty');
  if ((tlsCert === undefined) !== (tlsKey === undefined)) throw wrong('--tls-cert and --tls-key go together');
  for (const name of ['maxConnections', 'maxConnectionsPerAddress', 'maxLoginFailures', 'loginTimeout'] as const) {
    if (!((options[name] ?? 1) > 0))
      throw wrong(`--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)} must be more than 0`);
  }
  const found = await dns.lookup(host, { order: 'ipv4first' }).catch(() => undefined);
  if (!found) throw wrong(`--host ${host} is not an address or a known name`);
  if (auth === 'trust' && !isLoopback(found.address)) throw wrong('--auth trust is only allowed on a loopback --host');
  return found.address;
}
