import { openEngine } from '../engine/engine.js';
import type { TargetOptions } from '../engine/target-options.js';
import { PgkitError } from '../errors.js';
import { PAST_SETTING } from '../history/past-settings.js';
import { locate, offsetOfPosition } from '../sql/locate.js';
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
    // Only the relay knows of the past.
    const relayed = PAST_SETTING.test(sql) ? await (await import('./relayed.js')).openRelayed(engine) : undefined;
    const connection = relayed?.connection ?? (await engine.connect());
    const stopWatching = connection.abortOn(options.signal);
    connection.onNotice = ({ message, detail }) => options.onWarning?.({ message, detail });
    let finished = false;
    try {
      yield* connection.client.query(new ResultStream(sql)).read();
      finished = true;
    } catch (thrown) {
      const error = connection.explain(thrown);
      const bytes = Buffer.from(sql);
      const position = error.server?.position;
      if (position !== undefined)
        error.location = locate({ bytes, file: 'query', line: 1 }, offsetOfPosition(bytes, position), true);
      throw error;
    } finally {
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
