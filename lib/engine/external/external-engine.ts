import type { Connection } from '../connection.js';
import type { Engine } from '../engine.js';
import { LockWatch } from '../lock-watch.js';
import { ownPrologue } from '../own-settings.js';
import { refuseShadows } from '../shadowing.js';
import type { TargetOptions } from '../target-options.js';
import { ExternalServer } from './external-server.js';

export function openExternalEngine(url: string, options: TargetOptions): Engine {
  const server = new ExternalServer(url, process.env);
  const defaultDatabase = options.database ?? server.database;
  const own = (connection: Connection): Connection => connection.behave({ prologue: ownPrologue(connection) });
  const locks = new LockWatch((database, signal) => server.connect(database, { signal }).then(own), options.onWarning);
  const connect = async (database: string, signal: AbortSignal | undefined): Promise<Connection> => {
    const connection = await server.connect(database, { ...options, signal });
    return connection.behave({ isGuest: true, watchRequest: locks.watcherFor(connection) });
  };
  return {
    kind: 'external',
    label: server.describe(defaultDatabase),
    database: defaultDatabase,
    connect: async (database = defaultDatabase) =>
      refuseShadows(await connect(database, options.signal), options.signal),
    connectPlain: (database = defaultDatabase) => connect(database, options.signal),
    connectOwn: (database = defaultDatabase) => connect(database, options.signal).then(own),
    connectInPassing: (database) => connect(database, undefined).then(own),
    connectAsAdmin: () => connect(defaultDatabase, options.signal).then(own),
    connectClient: (login) => server.connectClient(login, options),
    ensureDatabase: () => Promise.resolve(false),
    close: () => Promise.resolve(),
  };
}
