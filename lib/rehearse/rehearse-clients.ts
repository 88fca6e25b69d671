import { PgkitError } from '../errors.js';
import { openServer } from '../server/open-server.js';
import type { ServerOptions } from '../server/server-types.js';
import { ClientWatcher } from './client-watcher.js';
import { onBranch } from './on-branch.js';
import type { Rehearsal, RehearsalOptions } from './rehearsal-types.js';

export async function rehearseClients(
  work: (url: string) => Promise<unknown>,
  options: ServerOptions & RehearsalOptions,
): Promise<Rehearsal> {
  if (options.keepHistory) throw new PgkitError('usage', '--rehearse cannot be combined with --keep-history');
  const progress = { isServing: false };
  const rehearsal = await onBranch(options, async ({ label, database }, recorder) => {
    const ofOriginal = { url: undefined, memory: false, init: [], locale: undefined, postgres: undefined };
    const server = await openServer(
      { ...options, ...ofOriginal, dataDir: label, database, port: options.port ?? 0, shutdownTimeout: 0 },
      undefined,
      async (connection) => {
        const session = await recorder.sessionFor(connection);
        return session && new ClientWatcher(session, connection.majorVersion);
      },
    );
    progress.isServing = true;
    await work(server.url).finally(() => server.close());
  });
  if (!progress.isServing) throw rehearsal.error;
  return rehearsal;
}
