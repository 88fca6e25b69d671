import { once } from 'node:events';
import { PgkitError } from '../../lib/errors.js';
import { openServer } from '../../lib/server/open-server.js';
import type { Server } from '../../lib/server/server-types.js';
import { formatPlace } from '../output/messages.js';
import { FOLDER_DELETED, logEvent, type Log } from '../output/server-log.js';
import { serverOptionsOf, type LastingServerSettings } from '../settings/server.js';
import { DEFAULT_DATA_DIR } from '../settings/target.js';
import { directPortToStartOn, rememberDirectPort } from './address.js';
import { directLine, withoutPassword } from './shown-url.js';

export interface Serving {
  signal: AbortSignal;
  log: Log;
  /** What it takes to start a server in the background again. */
  launch?: object;
  /** Gives what the log should add about the password. */
  onReady: (server: Server) => string | undefined;
}

/** Runs a lasting server until a signal or `pgkit stop` ends it. */
export async function serveUntilStopped(
  settings: LastingServerSettings,
  { signal, log, launch, onReady }: Serving,
): Promise<void> {
  const options = { ...serverOptionsOf(settings), directPort: settings['direct-port'] };
  // A generated password has to be kept somewhere for pgkit url to find it, and so has a background server's listing.
  if (settings.password === undefined || launch) options.dataDir ??= DEFAULT_DATA_DIR;
  const keepsPortIn = launch && options.directPort === 0 ? options.dataDir : undefined;
  if (keepsPortIn !== undefined) options.directPort = await directPortToStartOn(keepsPortIn);
  const stopping = new AbortController();
  const server = await openServer(
    {
      ...options,
      signal,
      onEvent(event) {
        if (event.kind === 'folder-deleted') stopping.abort(new PgkitError('data-folder', FOLDER_DELETED));
        else logEvent(log, event);
      },
      onWarning: ({ message, location }) => log('warn', `${location ? `${formatPlace(location)}: ` : ''}${message}`),
    },
    { onStop: () => stopping.abort(), launch },
  );
  const { port, metricsPort, directPort } = server;
  if (keepsPortIn !== undefined && directPort !== undefined) rememberDirectPort(keepsPortIn, directPort);
  const metrics = metricsPort === undefined ? undefined : `metrics on port ${metricsPort}`;
  const notes = [`compat ${settings.compat}`, metrics, onReady(server)].filter(Boolean);
  const url = withoutPassword(server.url);
  log('info', `listening on port ${port} (${notes.join('; ')})`, { kind: 'listening', url, port, metricsPort });
  if (server.directUrl !== undefined) {
    const directUrl = withoutPassword(server.directUrl);
    log('info', directLine(server.directUrl), { kind: 'listening-direct', url: directUrl, port: directPort });
  }

  if (!signal.aborted) await Promise.race([once(signal, 'abort'), once(stopping.signal, 'abort')]);
  const failure: unknown = stopping.signal.reason;
  if (!(failure instanceof PgkitError)) log('info', 'shutting down', { kind: 'closing' });
  await server.close();
  if (failure instanceof PgkitError) throw failure;
}
