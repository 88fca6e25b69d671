import { rollBackAndClose } from '../engine/commit.js';
import type { Connection } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import { openEngine } from '../engine/open-engine.js';
import { explainFailure } from './explain-failure.js';
import type { Plan, PlanOptions } from './plan.js';
import type { RowReader } from './rows/row-reader.js';

export type Writer<Piece> = (plan: Plan, reader: RowReader, options: PlanOptions) => AsyncGenerator<Piece>;

/**
 * Plans a dump, and gives what the writer makes of it. A caller may stop at any time.
 * Most of the code loads while PostgreSQL starts the session. An engine that is given stays open.
 */
export async function* writeDump<Piece>(
  options: PlanOptions,
  loadWriter: () => Promise<Writer<Piece>>,
  given?: Engine,
): AsyncGenerator<Piece> {
  const engine = given ?? (await openEngine(options, { mustExist: true }));
  const connect = (): Promise<Connection> => engine.connectOwn(options.database);
  let connection: Connection | undefined;
  let stopWatching: (() => void) | undefined;
  let reader: RowReader | undefined;
  let isFinished = false;
  try {
    const loading = Promise.all([import('./plan.js'), import('./rows/row-reader.js'), loadWriter()]);
    connection = await connect();
    stopWatching = connection.abortOn(options.signal);
    const [{ planDump }, { RowReader }, write] = await loading;
    const plan = await planDump(connection, options);
    reader = await RowReader.start(plan, connect, options);
    yield* write(plan, reader, options);
    isFinished = true;
  } catch (error) {
    throw explainFailure(error, options);
  } finally {
    stopWatching?.();
    await Promise.all([reader?.close(), !isFinished && connection?.abort()]);
    if (connection) await rollBackAndClose(connection);
    if (!given) await engine.close();
  }
}
