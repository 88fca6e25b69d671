import { namesOwnTable } from '../compat/own-names.js';
import { openEngine } from '../engine/open-engine.js';
import { DISCARD_STATE } from '../engine/session-state.js';
import type { TargetOptions } from '../engine/target-options.js';
import { PgkitError } from '../errors.js';
import { namesPastSetting } from '../history/past-settings.js';
import { isFromStdin } from '../sql/copy-statement.js';
import { describe } from '../sql/description/describe.js';
import { locate, offsetOfPosition } from '../sql/locate.js';
import { mayNameGrantor } from '../sql/prefilters.js';
import { splitStatements } from '../sql/splitter.js';
import type { SqlText } from '../sql/statement.js';
import type { QueryEvent } from './query-types.js';
import { ResultStream } from './result-stream.js';

/**
 * Runs SQL and streams its results. Several statements run as one transaction, unless they say otherwise. Leaving
 * the loop early cancels the query.
 */
export async function* streamQuery(sql: string, options: TargetOptions = {}): AsyncGenerator<QueryEvent, void> {
  if (sql.includes('\0')) throw new PgkitError('input', 'the query holds a zero byte, which SQL text cannot');
  const engine = await openEngine(options);
  try {
    const bytes = Buffer.from(sql);
    // Only the relay knows of the past, of the names of pgkit's tables, and of the role that
    // stands for postgres as a grantor.
    const needsRelay = statementsOf(bytes).some(
      (statement) =>
        namesPastSetting(statement) ||
        (engine.kind === 'embedded' && (namesGrantor(statement) || namesOwnTable(statement))),
    );
    const relayed = needsRelay ? await (await import('./relayed.js')).openRelayed(engine) : undefined;
    const connection = relayed?.connection ?? (await engine.connectPlain());
    const stopWatching = connection.abortOn(options.signal);
    connection.onNotice = ({ message, detail }) => options.onWarning?.({ message, detail });
    let finished = false;
    const endRequest = connection.beginRequest();
    try {
      // A COPY FROM STDIN would take the second query for its data. It fails anyway, which leaves nothing.
      const discards = engine.kind === 'external' && !asksForRows(bytes, connection.standardStrings);
      const results = connection.client.query(new ResultStream(discards ? [sql, DISCARD_STATE] : [sql]));
      const discarded = discards ? connection.client.query(new ResultStream([])) : undefined;
      yield* results.read();
      await discarded?.ignore();
      finished = true;
    } catch (thrown) {
      const error = connection.explain(thrown);
      const position = error.server?.position;
      if (position !== undefined)
        error.location = locate({ bytes, file: 'query', line: 1 }, offsetOfPosition(bytes, position), true);
      throw error;
    } finally {
      endRequest();
      stopWatching();
      if (!finished) await connection.abort();
      else if (connection.inTransaction)
        options.onWarning?.({ message: 'the query left a transaction open, which was rolled back' });
      await connection.close();
      await relayed?.close();
    }
  } finally {
    await engine.close();
  }
}

/** Whether cancelling the query might undo a write. */
export function mayWrite(sql: string): boolean {
  return statementsOf(Buffer.from(sql)).some((statement) => describe(statement).traits.execution.mayWrite);
}

function statementsOf(sql: Buffer, standardStrings = true): SqlText[] {
  return splitStatements(sql, { file: 'query', line: 1, standardStrings });
}

function namesGrantor(statement: SqlText): boolean {
  return mayNameGrantor(statement) && describe(statement).traits.access.namesGrantor;
}

function asksForRows(sql: Buffer, standardStrings: boolean): boolean {
  return statementsOf(sql, standardStrings).some((statement) => {
    const description = describe(statement);
    return description.kind === 'copy' && isFromStdin(description);
  });
}
