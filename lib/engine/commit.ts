import { PgkitError } from '../errors.js';
import type { Connection } from './connection.js';

/** Whatever a script has set. */
export const DURABLE_COMMIT = `SELECT pg_catalog.set_config('synchronous_commit', 'on', true) WHERE pg_catalog.current_setting('synchronous_commit') = 'off'; COMMIT`;

/** Commits durably. `nothingKept` is the outcome to report if PostgreSQL refuses. */
export async function commit(connection: Connection, nothingKept: string): Promise<void> {
  try {
    await connection.run(DURABLE_COMMIT);
  } catch (error) {
    if (error instanceof PgkitError)
      error.outcome =
        error.code === 'sql' ? nothingKept : 'This happened during the commit: either all was kept, or nothing.';
    throw error;
  }
}
