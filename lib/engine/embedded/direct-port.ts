import { setTimeout as sleep } from 'node:timers/promises';
import { PgkitError } from '../../errors.js';
import type { Connection } from '../connection.js';
import type { DirectPort, DirectPortRequest } from '../engine.js';
import { ownStartupOptions } from '../own-settings.js';
import type { DataFolder } from './data-folder.js';
import { DirectRules } from './direct-rules.js';
import { Postmaster } from './postmaster.js';
import { announce, present } from './presence.js';
import { ADMIN_ROLE } from './roles.js';

/*
 * PostgreSQL opens and closes its ports only as it starts and stops, and other commands may share it. So one server
 * holds the port, by a socket in `users/`. An engine that outlives that server turns every login on the port away.
 */

const POLL_MS = 50;
const LOGIN_PATIENCE_MS = 5000;
/** Only direct clients come by TCP. */
const END_SESSIONS = `
  SELECT CASE WHEN $1 OR state = 'idle' THEN pg_terminate_backend(pid, 1000) END
  FROM pg_stat_activity WHERE client_addr IS NOT NULL`;

/** The port on which an engine that starts now has to listen, whichever command starts it. */
export async function heldDirectPort(folder: DataFolder): Promise<number | undefined> {
  const { state } = new DirectRules(folder);
  return state && (await present(folder, 'direct')).length > 0 ? state.port : undefined;
}

/** Closes a port whose server has gone. The caller holds the lock, and is not among the folder's users. */
export async function closeAbandonedPort(folder: DataFolder): Promise<void> {
  const rules = new DirectRules(folder);
  const { state } = rules;
  if (!state || (await present(folder, 'direct')).length > 0) return;
  const postmaster = new Postmaster(folder);
  if ((await present(folder, 'user')).length === 0) await postmaster.stop();
  if (postmaster.tcpPort === undefined) {
    postmaster.removeSocketLink();
    return rules.remove();
  }
  if (!state.admitsClients) return;
  rules.set({ ...state, admitsClients: false });
  await endSessions(folder, 0);
}

/** Has the engine listen from its next start on. The caller holds the lock, and is not yet among the folder's users. */
export async function holdDirectPort(
  folder: DataFolder,
  label: string,
  request: DirectPortRequest,
): Promise<DirectPort> {
  if ((await present(folder, 'direct')).length > 0)
    throw new PgkitError('refused', `another server has the direct port of ${label}`, {
      hint: 'pgkit status shows it, and pgkit stop ends it',
    });
  const postmaster = new Postmaster(folder);
  if ((await present(folder, 'user')).length === 0) await postmaster.stop();
  const inherited = postmaster.tcpPort;
  const fits = inherited !== undefined && [0, inherited].includes(request.port);
  if (postmaster.isRunning && !fits)
    throw new PgkitError('refused', `--direct-port has to start the engine, and another command is using ${label}`, {
      hint: 'end that first: it may be a pgkit serve, run or shell in another terminal',
    });
  const port = inherited ?? (await request.findFree());
  const rules = new DirectRules(folder);
  rules.set({ port, admitsClients: false });
  const presence = await announce(folder, 'direct');
  return {
    port,
    isListening: () => postmaster.tcpPort === port,
    admitClients: () => (rules.state?.admitsClients ? rules.refresh() : rules.set({ port, admitsClients: true })),
    async dismissClients(patienceMs) {
      rules.set({ port, admitsClients: false });
      if (postmaster.tcpPort !== undefined) await endSessions(folder, patienceMs);
    },
    release: () => presence.withdraw(),
  };
}

/** Ends each session once it is idle outside a transaction, and the rest after `patienceMs`. */
async function endSessions(folder: DataFolder, patienceMs: number): Promise<void> {
  const deadline = Date.now() + patienceMs;
  let admin: Connection | undefined;
  try {
    admin = await logInAsAdmin(folder);
    for (let isLast = false; !isLast; await sleep(POLL_MS)) {
      isLast = Date.now() >= deadline;
      if ((await admin.rows(END_SESSIONS, [isLast])).length === 0) return;
    }
  } catch (error) {
    // An engine that is stopping or recovering ends them itself.
    if (!(error instanceof PgkitError)) throw error;
  } finally {
    await admin?.close();
  }
}

async function logInAsAdmin(folder: DataFolder): Promise<Connection> {
  const { logIn } = await import('./login.js');
  const options = ownStartupOptions(folder.readFormat().postgres);
  const login = { user: ADMIN_ROLE, options, host: new Postmaster(folder).host };
  const signal = AbortSignal.timeout(LOGIN_PATIENCE_MS);
  return logIn({ ...login, database: 'postgres' }, signal).catch(() =>
    logIn({ ...login, database: 'template1' }, signal),
  );
}
