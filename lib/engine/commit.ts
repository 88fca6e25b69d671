import { PgkitError } from '../errors.js';
import type { Connection } from './connection.js';
import { DISCARD_STATE } from './session-state.js';

/** Whatever a script has set. */
export const DURABLE_COMMIT = `
  SELECT pg_catalog.set_config('synchronous_commit', 'on', true)
  WHERE pg_catalog.current_setting('synchronous_commit') = 'off'; COMMIT`;

/**
 * Commits durably and, on another server, leaves nothing in the session. `nothingKept` is the outcome to report if
 * PostgreSQL refuses.
 */
export async function commit(connection: Connection, nothingKept: string): Promise<void> {
  try {
    await connection.run(connection.isGuest ? `${DURABLE_COMMIT}; ${DISCARD_STATE}` : DURABLE_COMMIT);
  } catch (error) {
    if (error instanceof PgkitError)
      error.outcome =
        error.code === 'sql' ? nothingKept : 'This happened during the commit: either all was kept, or nothing.';
    throw error;
  }
}

/**
 * Ends a session whose work is not to be kept. Some poolers roll an open transaction back and use the session again,
 * with what no rollback undoes still in it, such as advisory locks.
 */
export async function rollBackAndClose(connection: Connection): Promise<void> {
  if (connection.isGuest && connection.inTransaction && !connection.isBusy)
    await connection.run(`ROLLBACK; ${DISCARD_STATE}`).catch(() => undefined);
  await connection.close();
}
