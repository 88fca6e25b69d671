import type { Connection } from '../engine/connection.js';
import { isSqlError } from '../errors.js';
import { locate } from '../sql/locate.js';
import type { Statement } from '../sql/statement.js';
import type { ImportContext } from './import-context.js';
import type { TouchedTable } from './replay/outer-transaction.js';

const UNDEFINED_TABLE = '42P01';

/** Runs what the script had to postpone, and gathers statistics. The data is safe by now, so a failure is only a warning. */
export async function runMaintenance(
  connection: Connection,
  postponed: Statement[],
  tables: TouchedTable[],
  { warn }: ImportContext,
): Promise<void> {
  for (const statement of postponed) {
    const { error } = await connection.pipeline([statement.bytes]);
    // The script may have dropped the table since.
    if (isSqlError(error) && error.server.code !== UNDEFINED_TABLE)
      warn({ message: error.message, location: locate(statement) });
  }
  // The planner knows how to treat a table that is empty and was never analysed; statistics would say that it stays empty.
  const names = tables.filter(({ tookRows, kind }) => tookRows || kind === 'p').map(({ name }) => name);
  await connection.run('SET synchronous_commit = off');
  for (const name of names) {
    const error = await connection.attempt(`ANALYZE ${name}`);
    if (error) warn({ message: `could not analyse ${name}: ${error.message}` });
  }
}
