import type { Engine } from '../engine.js';
import type { TargetOptions } from '../target-options.js';
import { ExternalServer } from './external-server.js';

export function openExternalEngine(url: string, options: TargetOptions): Engine {
  const server = new ExternalServer(url, process.env);
  const defaultDatabase = options.database ?? server.database;
  return {
    kind: 'external',
    label: server.describe(defaultDatabase),
    database: defaultDatabase,
    connect: (database = defaultDatabase) => server.connect(database, options),
    connectInPassing: (database) => server.connect(database, { ...options, signal: undefined }),
    connectAsAdmin: () => server.connect(defaultDatabase, options),
    connectClient: (login) => server.connectClient(login, options),
    ensureDatabase: () => Promise.resolve(),
    close: () => Promise.resolve(),
  };
}
