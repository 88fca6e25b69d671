import { Snapshot } from '../dump/catalog/snapshot.js';
import { explainFailure } from '../dump/explain-failure.js';
import { rollBackAndClose } from '../engine/commit.js';
import type { Connection } from '../engine/connection.js';
import { compareItems } from './compare-items.js';
import type { Difference, DiffOptions } from './diff-types.js';
import { itemsOf } from './items.js';
import { readBoth } from './reading.js';
import { compareTables } from './rows/compare-tables.js';
import type { Side } from './sides.js';

/** Reads each side in one snapshot, as a dump does. */
export async function compareDatabases(from: Side, to: Side, options: DiffOptions): Promise<Difference> {
  const sessions: { connection: Connection; stopWatching: () => void }[] = [];
  const open = async (side: Side): Promise<Side & { snapshot: Snapshot }> => {
    const connection = await side.connect();
    sessions.push({ connection, stopWatching: connection.abortOn(options.signal) });
    return { ...side, snapshot: new Snapshot(connection) };
  };
  try {
    const { before, after, terms } = await readBoth(await open(from), await open(to), options);
    return {
      from: from.label,
      to: to.label,
      objects: await compareItems(itemsOf(before, terms), itemsOf(after, terms)),
      tables: await compareTables(before, after, options),
    };
  } catch (error) {
    await Promise.all(sessions.map(({ connection }) => connection.abort()));
    throw explainFailure(error, {});
  } finally {
    for (const { connection, stopWatching } of sessions) await rollBackAndClose(connection).finally(stopWatching);
  }
}
