import type { Connection } from '../engine/connection.js';
import { isSqlError, type PgkitError } from '../errors.js';
import { SqlState } from '../sqlstate.js';

export const SAVEPOINT = 'SAVEPOINT pgkit_templater';
export const UNDO = `ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`;

/** A statement that was cancelled or timed out is not to be run again in another way. */
export function isRecoverable(error: unknown): error is PgkitError {
  return isSqlError(error) && error.server.code !== SqlState.queryCanceled;
}

/** Runs `work` in a savepoint. If PostgreSQL rejects it, nothing of it remains and the result is undefined. */
export async function tentatively<Result>(
  connection: Connection,
  work: () => Promise<Result>,
): Promise<Result | undefined> {
  await connection.run(SAVEPOINT);
  try {
    const result = await work();
    await connection.run(`RELEASE ${SAVEPOINT}`);
    return result;
  } catch (error) {
    if (!isRecoverable(error)) throw error;
    await connection.run(UNDO);
    return undefined;
  }
}
