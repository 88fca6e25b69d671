import { openServer } from './open-server.js';
import type { Server, ServerOptions } from './server-types.js';

/** Starts a PostgreSQL server that any client can use. It runs until it is closed. */
export function startServer(options: ServerOptions = {}): Promise<Server> {
  return openServer(options, {});
}
