import { setTimeout as sleep } from 'node:timers/promises';
import { PgkitError, throwIfAborted } from '../../errors.js';
import { SqlState } from '../../sqlstate.js';
import { Connection } from '../connection.js';
import { fromDriverError } from '../server-error.js';
import { ServerSocket } from '../server-socket.js';
import { PORT } from './server-settings.js';

/** Of the databases that hold snapshots. */
export const SNAPSHOT_PREFIX = 'pgkit_snapshot_';

const RECOVERY_TIMEOUT_MS = 600_000;

export interface Login {
  host: string;
  user: string;
  database: string;
  options?: string;
  parameters?: ReadonlyMap<string, string>;
  /** Only an upgrade has business in a snapshot. */
  entersSnapshots?: boolean;
}

/** Every field is given, because the driver fills gaps from PG* variables that are meant for other servers. */
export async function logIn(
  { options = ' ', parameters, entersSnapshots, ...login }: Login,
  signal: AbortSignal | undefined,
): Promise<Connection> {
  // A superuser could undo ALLOW_CONNECTIONS false.
  if (login.database.startsWith(SNAPSHOT_PREFIX) && !entersSnapshots)
    throw new PgkitError('connection', `${login.database} is a snapshot`, {
      server: { code: SqlState.objectNotInPrerequisiteState },
      hint: 'use pgkit snapshot restore --as to look into it',
    });
  for (const deadline = Date.now() + RECOVERY_TIMEOUT_MS; ; await sleep(20)) {
    throwIfAborted(signal);
    try {
      return await Connection.open(
        {
          ...login,
          options,
          port: PORT,
          stream: () => new ServerSocket(),
          ssl: false,
          sslnegotiation: 'postgres',
          application_name: 'pgkit',
          // Or the driver would take it from PGREPLICATION. Its types leave this one out.
          ...{ replication: 'false' },
        },
        { parameters },
      );
    } catch (driverError) {
      const error = fromDriverError(driverError);
      if (error.server?.code === SqlState.invalidCatalogName && !parameters)
        error.hint = 'pgkit import creates it, and so does CREATE DATABASE in pgkit query -d postgres';
      // The server is recovering from the crash of a backend.
      if (error.server?.code !== SqlState.cannotConnectNow || Date.now() > deadline) throw error;
    }
  }
}
