import type { Connection } from '../engine/connection.js';
import { isSqlError } from '../errors.js';
import { quoteLiteral } from '../sql/quote.js';
import { SqlState } from '../sqlstate.js';
import type { CopyBatch } from './copy-batch.js';
import { StatementClock } from './statement-clock.js';

const SAVEPOINT = 'SAVEPOINT pgkit_templater';
const UNDO = `ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`;

/** A statement that was cancelled or timed out is not to be run again in another way. */
export function isRecoverable(error: unknown): boolean {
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

/**
 * Sends a batch as COPY, followed by the statements in `after`. If anything fails it leaves no trace, not even in a
 * sequence, so that the INSERTs can run instead and fail or succeed in their own way.
 */
export async function tryCopy(
  connection: Connection,
  batch: CopyBatch,
  after: readonly string[],
  rewinds: boolean,
): Promise<boolean> {
  const rewind: string[] = [];
  for (const sequence of rewinds ? batch.sequences : []) {
    const [state] = await connection.rows<{ last_value: string; is_called: boolean }>(
      `SELECT last_value, is_called FROM ${sequence}`,
    );
    if (!state) continue;
    const position = `${quoteLiteral(state.last_value)}, ${String(state.is_called)}`;
    // A read-only transaction refuses setval, and has drawn nothing.
    rewind.push(`SELECT pg_catalog.setval(${quoteLiteral(sequence)}, ${position}) FROM ${sequence}
                 WHERE (last_value, is_called) <> (${position})`);
  }
  try {
    await sendBatch(connection, batch, `${SAVEPOINT}; ${batch.copyStatement}`, [...after, `RELEASE ${SAVEPOINT}`]);
    return true;
  } catch (error) {
    if (!isRecoverable(error)) throw error;
    await connection.run([UNDO, ...rewind].join('; '));
    return false;
  }
}

/** Sends the batch's rows to the COPY at the end of `opening`, and then runs `after`. */
export async function sendBatch(
  connection: Connection,
  { data, clockColumns, statementRows }: CopyBatch,
  opening: string,
  after: readonly string[],
): Promise<void> {
  const clock = clockColumns.length > 0 ? await StatementClock.read(connection, statementRows) : undefined;
  const statements = [opening, ...(clock ? [clock.catchUp] : []), ...after];
  await connection.copyIn(statements.join('; '), clock ? clock.stamp(data, clockColumns.length) : pieces(data));
}

const PIECE_SIZE = 128 * 1024;

/** The server reads a whole message before it starts on its rows. */
function* pieces(data: Buffer): Generator<Buffer> {
  for (let start = 0; start < data.length; start += PIECE_SIZE) yield data.subarray(start, start + PIECE_SIZE);
}
