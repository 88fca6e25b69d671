import { resolvePreset } from '../compat/presets.js';
import type { DirectPortRequest, Engine } from '../engine/engine.js';
import { openEngine } from '../engine/open-engine.js';
import { PgkitError } from '../errors.js';
import { hasTables } from '../import/databases/cluster.js';
import { isFolder, measure } from '../input/source.js';
import { Backends } from './backends.js';
import type { DatabaseOptions, ServerEvent } from './server-types.js';

/** Starts the engine and readies its default database. To stop, close the backends and then their engine. */
export async function openBackends(
  options: DatabaseOptions,
  emit: (event: ServerEvent) => void,
  directPort?: DirectPortRequest,
): Promise<Backends> {
  const { url, memory = false, init = [] } = options;
  if (memory && url !== undefined) throw new PgkitError('usage', '--memory cannot be combined with --url');
  const preset = await resolvePreset(options, 'strict');
  for (const source of init) if (!isFolder(source)) measure(source);
  // The signal is for giving up on the start. A running server is stopped by closing it.
  const starting = new AbortController();
  const giveUp = (): void => starting.abort();
  options.signal?.addEventListener('abort', giveUp);
  if (options.signal?.aborted) giveUp();
  let engine: Engine | undefined;
  try {
    engine = await openEngine(
      { ...options, signal: starting.signal, dataDir: url === undefined ? options.dataDir : undefined },
      { temporary: memory, directPort },
    );
    if (await engine.ensureDatabase()) emit({ kind: 'database-created', database: engine.database });
    const probe = await engine.connectOwn();
    const isEmpty = !(await hasTables(probe).finally(() => probe.close()));
    const backends = new Backends(engine, preset, emit);
    if (init.length > 0 && isEmpty) {
      const { runImport } = await import('../import/run-import.js');
      const { tables, rows, adaptations, database } = await runImport(
        init,
        { signal: starting.signal, onWarning: options.onWarning, templater: options.templater },
        { engine },
      );
      if (database !== engine.database)
        options.onWarning?.({
          message: `the tables are in the database ${database}, not in ${engine.database}: name it with --database`,
        });
      backends.emit({ kind: 'initialised', tables: tables.length, rows, adaptations });
    }
    if (options.keepHistory) {
      const { Recording } = await import('../history/recording.js');
      await Recording.with(engine, engine.database, starting.signal, (recording) => recording.turnOn());
    }
    return backends;
  } catch (error) {
    await engine?.close();
    throw error;
  } finally {
    options.signal?.removeEventListener('abort', giveUp);
  }
}
