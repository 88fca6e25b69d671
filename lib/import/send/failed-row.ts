import type { Connection } from '../../engine/connection.js';
import type { PgkitError, SourceLocation } from '../../errors.js';
import { findInsertRows } from '../../sql/insert-rows.js';
import { locate } from '../../sql/locate.js';
import { hasSqlState, SqlState, SqlStateClass } from '../../sqlstate.js';
import { GUARD, UNDO_GUARD, type Job } from './statement-queue.js';

/** Row-level security raises the fourth, and triggers the last. */
const ABOUT_A_ROW = [
  SqlStateClass.dataException,
  SqlStateClass.integrityConstraintViolation,
  SqlStateClass.withCheckOptionViolation,
  SqlState.insufficientPrivilege,
  SqlStateClass.plpgsqlError,
];

/**
 * PostgreSQL does not say which row of a multi-row INSERT broke a constraint. The shortest prefix that fails alike
 * does.
 */
export async function findFailedRow(
  connection: Connection,
  job: Job,
  error: PgkitError,
): Promise<SourceLocation | undefined> {
  const { statement } = job;
  if (!hasSqlState(error, ...ABOUT_A_ROW) || job.plan.sql !== statement.bytes) return undefined;
  const { starts, ends } = findInsertRows(statement);
  if (starts.length < 2) return undefined;
  const tail = statement.bytes.subarray(ends.at(-1));

  const failsAlike = async (lastRow: number): Promise<boolean> => {
    const prefix = Buffer.concat([statement.bytes.subarray(0, ends[lastRow]), tail]);
    const steps = [GUARD, ...job.before, prefix, ...job.after].map((step) =>
      typeof step === 'string' ? Buffer.from(step) : step,
    );
    const found = (await connection.pipeline(steps)).error;
    await connection.run(UNDO_GUARD);
    // A prefix can lack a row that a foreign key refers to, and so fail over another key.
    return (
      found?.message === error.message &&
      (!hasSqlState(error, SqlState.foreignKeyViolation) || found.detail === error.detail)
    );
  };

  let [low, high] = [0, starts.length - 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (await failsAlike(middle)) high = middle;
    else low = middle + 1;
  }
  return locate(statement, starts[low], true);
}
