import { isSqlError, type PgkitError } from '../../errors.js';
import type { CopyStatement } from '../../sql/copy-statement.js';
import { quoteQualifiedName } from '../../sql/quote.js';
import type { Statement } from '../../sql/statement.js';
import type { CopyBlock } from './copy-block.js';
import { locateError } from './locate-error.js';
import { UNSAFE_ENUM_VALUE, type Session } from './session.js';
import { GUARD, RELEASE_GUARD, UNDO_GUARD } from './statement-queue.js';

/** Streams a COPY block to the server. Whatever happens, its data has been consumed when this returns. */
export async function runCopyBlock(
  session: Session,
  statement: Statement,
  copy: CopyStatement,
  block: CopyBlock,
): Promise<void> {
  const { connection, context, script } = session;
  // Data that cannot be sent twice cannot wait to see whether it uses the new value.
  if (session.hasNewEnumValues && !script.block?.failure && !(await block.fitsInMemory()))
    await session.commitForEnum(statement);
  const after = await session.prepareCopy(statement);
  if (!after) {
    script.leavesOut(statement);
    return block.skip();
  }
  await connection.run(GUARD);
  try {
    // The newline ends a comment that the statement may finish with.
    const sql = `${statement.bytes.toString()}\n;${[...after, RELEASE_GUARD].join('; ')}`;
    const rows = await connection.copyIn(sql, block.data());
    context.tally.rows += rows;
    return;
  } catch (error) {
    // The server still waits for data after any other error, so the session is of no more use.
    if (!isSqlError(error)) {
      await connection.abort();
      throw error;
    }
    await connection.run(UNDO_GUARD);
    if (error.server.code === UNSAFE_ENUM_VALUE && session.hasNewEnumValues && block.canRepeat) {
      await session.commitForEnum(statement);
      return runCopyBlock(session, statement, copy, block);
    }
    error.location =
      block.locate(error, copy.columns ?? (await columnsOf(session, copy, error))) ?? locateError(statement, error);
    if (context.continuesOnError) {
      await block.skip();
      error.outcome = `None of the ${block.lines} lines of the COPY at ${statement.file}:${statement.line} were loaded.`;
    }
    script.fail(statement, error);
  }
}

async function columnsOf({ connection }: Session, { table }: CopyStatement, error: PgkitError): Promise<string[]> {
  if (error.server?.code !== '23503') return [];
  const columns = await connection.rows<{ name: string }>(
    `SELECT attname AS name FROM pg_catalog.pg_attribute
     WHERE attrelid = pg_catalog.to_regclass($1) AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum`,
    [quoteQualifiedName(table)],
  );
  return columns.map(({ name }) => name);
}
