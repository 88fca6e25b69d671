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

/** nextval keeps its lock for the whole transaction. After ALTER SEQUENCE, a rollback undoes what is drawn. */
const DRAWN_SEQUENCES = `
  SELECT pg_catalog.format('ALTER SEQUENCE %s INCREMENT BY %s', seqrelid::pg_catalog.regclass, seqincrement) AS pin
  FROM pg_catalog.pg_sequence
  WHERE seqrelid IN (SELECT relation FROM pg_catalog.pg_locks WHERE pid = pg_catalog.pg_backend_pid())`;

/**
 * PostgreSQL does not say which row of a multi-row INSERT broke a constraint. The shortest prefix that fails alike
 * does. If the import `goesOn`, the search must not move a sequence.
 */
export async function findFailedRow(
  connection: Connection,
  job: Job,
  error: PgkitError,
  goesOn: boolean,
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
  const pins = goesOn ? await connection.rows<{ pin: string }>(DRAWN_SEQUENCES) : [];
  if (await connection.attempt([GUARD, ...pins.map(({ pin }) => pin)].join('; '))) {
    await connection.run(UNDO_GUARD);
    return undefined;
  }
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (await failsAlike(middle)) high = middle;
    else low = middle + 1;
  }
  await connection.run(UNDO_GUARD);
  return locate(statement, starts[low], true);
}
