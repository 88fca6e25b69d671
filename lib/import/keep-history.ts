import type { Engine } from '../engine/engine.js';
import { PgkitError } from '../errors.js';
import { Recording } from '../history/recording.js';
import { hasSqlState, SqlState } from '../sqlstate.js';
import { hasTables } from './databases/cluster.js';
import type { ImportContext } from './import-context.js';

/**
 * History begins before an import into a database that has tables, so that it shows what the import did. Elsewhere it
 * begins afterwards, when the function that this gives is called, and the import keeps its speed.
 */
export async function prepareHistory(
  engine: Engine,
  { options, signal }: ImportContext,
): Promise<(filled: string[]) => Promise<void>> {
  const { database } = engine;
  const wasOn = await Recording.with(engine, database, signal, async (recording) => {
    if (options.keepHistory) recording.checkPossible();
    if (options.keepHistory && !options.replace && (await hasTables(recording.connection))) await recording.turnOn();
    return recording.isOn();
  }).catch((error: unknown) => {
    if (!hasSqlState(error, SqlState.invalidCatalogName)) throw error;
    return false;
  });
  return async (filled) => {
    // A database that is replaced loses its past, and goes on keeping history.
    const wanted = options.keepHistory
      ? filled.length > 0
        ? filled
        : [database]
      : filled.filter((name) => wasOn && name === database);
    for (const name of wanted) {
      await Recording.with(engine, name, signal, (recording) => recording.turnOn()).catch((error: unknown) => {
        if (error instanceof PgkitError)
          error.outcome = `The import is complete, but ${name} keeps no history yet: run pgkit history on.`;
        throw error;
      });
    }
  };
}
