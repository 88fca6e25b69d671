import type { Adaptation } from '../compat/compat-types.js';
import type { Preset } from '../compat/presets.js';
import { Connection } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import { fromDriverError } from '../engine/server-error.js';
import { Backends } from '../server/backends.js';
import { loadFeatures } from '../server/features.js';
import { inProcess } from '../server/in-process.js';
import { Sessions } from '../server/relay/sessions.js';
import type { DatabaseOptions } from '../server/server-types.js';
import { encode } from '../wire/messages.js';

export interface Relayed {
  connection: Connection;
  cancel(): Promise<void>;
  /** Close the connection first. */
  close(): Promise<void>;
}

export interface RelayedSetup {
  preset: Preset;
  database: string;
  application?: string;
  analytics?: DatabaseOptions['analytics'];
  onAdaptation?: (adaptation: Adaptation) => void;
}

/** A session as a client of the server would have it. */
export async function openRelayed(
  engine: Engine,
  { preset, database, application, analytics, onAdaptation }: RelayedSetup,
): Promise<Relayed> {
  const features = await loadFeatures({ analytics, cacheSize: 0 });
  // A client's login neither creates the role of a new data folder nor waits for a claimed database.
  await (await engine.connectOwn(database)).close();
  const backends = new Backends(
    engine,
    preset,
    (event) => event.kind === 'adapted' && onAdaptation?.(event.adaptation),
  );
  const sessions = new Sessions(backends, { templater: false }, features);
  const close = (): Promise<void> => sessions.close(0).finally(() => backends.close());
  const connection = await Connection.open(inProcess(sessions, database, application)).catch(async (error: unknown) => {
    await close();
    throw fromDriverError(error);
  });
  const { processId, secretKey } = connection.key;
  return { connection, close, cancel: () => sessions.cancel(processId, encode(0, secretKey).subarray(5)) };
}
