import type { Connection } from '../engine/connection.js';
import { isSqlError } from '../errors.js';
import { locate } from '../sql/locate.js';
import { quoteLiteral } from '../sql/quote.js';
import type { Statement } from '../sql/statement.js';
import { SqlState } from '../sqlstate.js';
import type { ImportContext } from './import-context.js';
import type { ChangedTable } from './undo/changed-tables.js';

const MAX_ANALYSERS = 4;
/** A further session is worth its login from about this many tables, or rows, each. */
const ROWS_PER_ANALYSER = 100_000;
const TABLES_PER_ANALYSER = 4;

/** Runs what the script had to postpone. The data is safe by now, so here and below a failure is only a warning. */
export async function runPostponed(
  connection: Connection,
  postponed: Statement[],
  searchPath: string,
  { warn }: ImportContext,
): Promise<void> {
  const setPath = Buffer.from(`SELECT pg_catalog.set_config('search_path', ${quoteLiteral(searchPath)}, false)`);
  for (const statement of postponed) {
    const [, result] = await connection.pipelines([[setPath], [statement.bytes], [Buffer.from('RESET search_path')]]);
    // The script may have dropped the table since.
    if (isSqlError(result?.error) && result.error.server.code !== SqlState.undefinedTable)
      warn({ message: result.error.message, location: locate(statement) });
  }
}

export async function analyseTables(
  connect: () => Promise<Connection>,
  tables: ChangedTable[],
  { warn, signal, jobs, tally }: ImportContext,
): Promise<void> {
  // The planner knows how to treat a table that is empty and was never analysed; statistics would say
  // that it stays empty.
  const names = tables.filter(({ tookRows, kind }) => tookRows || kind === 'p').map(({ name }) => name);
  const analyse = async (): Promise<void> => {
    const analyser = await connect();
    const stopWatching = analyser.abortOn(signal);
    try {
      for (let name = names.pop(); name !== undefined; name = names.pop()) {
        const error = await analyser.attempt(`SET LOCAL synchronous_commit = off; ANALYZE ${name}`);
        if (error) warn({ message: `could not analyse ${name}: ${error.message}` });
      }
    } finally {
      stopWatching();
      await analyser.close();
    }
  };
  const worthwhile = Math.ceil(names.length / TABLES_PER_ANALYSER + tally.rows / ROWS_PER_ANALYSER);
  const work = Array.from({ length: Math.min(MAX_ANALYSERS, jobs, names.length, worthwhile) }, analyse);
  await Promise.allSettled(work);
  // A server may have no connection to spare for some of them, and one can do it all.
  if (names.length > 0 || signal?.aborted) await Promise.all(work);
}
