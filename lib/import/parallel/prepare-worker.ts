import type { Connection } from '../../engine/connection.js';
import { LIFT_TIMEOUTS } from '../undo/session-steps.js';

/** All the sessions together sort in about this much memory, and each in no more than the engine's default. */
const SORT_MEGABYTES = { total: 2048, each: 256 };
const WITH_IDLE_SESSION_TIMEOUT = 14;

/** Readies a new session to be one of `jobs` workers, or closes it and throws. */
export async function prepareWorker(worker: Connection, jobs: number): Promise<Connection> {
  // The script may have given the database settings that its own session never had.
  const steps = ['SET ROLE NONE', LIFT_TIMEOUTS];
  if (worker.majorVersion >= WITH_IDLE_SESSION_TIMEOUT) steps.push('SET idle_session_timeout = 0');
  // Another server's memory is for its administrator to share out.
  if (!worker.isGuest) {
    const megabytes = Math.min(SORT_MEGABYTES.each, Math.floor(SORT_MEGABYTES.total / jobs));
    steps.push(`SET maintenance_work_mem = '${megabytes}MB'`);
  }
  try {
    await worker.run(steps.join('; '));
    return worker;
  } catch (error) {
    await worker.close();
    throw error;
  }
}
