import type { Connection } from '../engine/connection.js';
import { isSqlError } from '../errors.js';
import { locate } from '../sql/locate.js';
import type { Statement } from '../sql/statement.js';
import type { ImportContext } from './import-context.js';
import type { TouchedTable } from './replay/outer-transaction.js';

const UNDEFINED_TABLE = '42P01';
const MAX_ANALYSERS = 4;
/** A further session is worth its login from about this many tables, or rows, each. */
const ROWS_PER_ANALYSER = 100_000;
const TABLES_PER_ANALYSER = 4;

/** Runs what the script had to postpone, and gathers statistics. The data is safe by now, so a failure is only a warning. */
export async function runMaintenance(
  connect: () => Promise<Connection>,
  connection: Connection,
  postponed: Statement[],
  tables: TouchedTable[],
  { warn, signal, jobs, tally }: ImportContext,
): Promise<void> {
  for (const statement of postponed) {
    const { error } = await connection.pipeline([statement.bytes]);
    // The script may have dropped the table since.
    if (isSqlError(error) && error.server.code !== UNDEFINED_TABLE)
      warn({ message: error.message, location: locate(statement) });
  }
  // The planner knows how to treat a table that is empty and was never analysed; statistics would say that it stays empty.
  const names = tables.filter(({ tookRows, kind }) => tookRows || kind === 'p').map(({ name }) => name);
  const analyse = async (analyser: Connection): Promise<void> => {
    await analyser.run('SET synchronous_commit = off');
    for (let name = names.pop(); name !== undefined; name = names.pop()) {
      const error = await analyser.attempt(`ANALYZE ${name}`);
      if (error) warn({ message: `could not analyse ${name}: ${error.message}` });
    }
  };
  const help = async (): Promise<void> => {
    // A server may have no connection to spare, and the first session can do it all.
    const helper = await connect().catch(() => undefined);
    if (!helper) return;
    const stopWatching = helper.abortOn(signal);
    await analyse(helper).finally(() => (stopWatching(), helper.close()));
  };
  const worthwhile = Math.ceil(names.length / TABLES_PER_ANALYSER + tally.rows / ROWS_PER_ANALYSER);
  const analysers = Math.min(MAX_ANALYSERS, jobs, names.length, worthwhile);
  const work = [analyse(connection), ...Array.from({ length: analysers - 1 }, help)];
  await Promise.allSettled(work);
  await Promise.all(work);
}
