import { isSqlError } from '../../errors.js';
import type { Snapshot } from './snapshot.js';

/** Undefined if the query fails. */
export async function hasRows({ connection }: Snapshot, query: string): Promise<boolean | undefined> {
  await connection.run('SAVEPOINT probe');
  try {
    return (await connection.rows(`${query} LIMIT 1`)).length > 0;
  } catch (error) {
    if (!isSqlError(error)) throw error;
    return undefined;
  } finally {
    await connection.run('ROLLBACK TO probe; RELEASE probe');
  }
}
