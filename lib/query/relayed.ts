import { loadPreset } from '../compat/presets.js';
import { Connection } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import { fromDriverError } from '../engine/server-error.js';
import { Backends } from '../server/backends.js';
import { inProcess } from '../server/in-process.js';
import { Sessions } from '../server/relay/sessions.js';

/** A session as a client of the server would have it. Close the connection first. */
export async function openRelayed(engine: Engine): Promise<{ connection: Connection; close(): Promise<void> }> {
  // A client's login neither creates the role of a new data folder nor waits for a claimed database.
  await (await engine.connectOwn()).close();
  const backends = new Backends(engine, await loadPreset('strict'), () => undefined);
  const sessions = new Sessions(backends, { templater: false });
  const connection = await Connection.open(inProcess(sessions, engine.database)).catch((error: unknown) => {
    throw fromDriverError(error);
  });
  return { connection, close: () => sessions.close(0).finally(() => backends.close()) };
}
