import { resolvePreset } from '../compat/presets.js';
import { openEngine } from '../engine/open-engine.js';
import { throwIfAborted } from '../errors.js';
import { forkDatabase } from './fork-database.js';
import { Keeper } from './keeper.js';
import { queriesTo } from './queries.js';
import type { Template, TemplateOptions } from './testing-types.js';

/** Prepares a database for tests to fork, on a throw-away PostgreSQL that lives no longer than this process. */
export async function createTemplate(options: TemplateOptions = {}): Promise<Template> {
  const { init = [], setUp, locale, postgres, signal, onWarning, compat, silentlyAccept, reject } = options;
  // A mistake here should not cost the time of an import.
  await resolvePreset(options, 'strict');
  const engine = await openEngine({ database: 'pgkit_draft', locale, postgres, signal }, { temporary: true });
  const id = engine.label;
  let keeper: Keeper | undefined;
  try {
    let { database } = engine;
    if (init.length > 0) {
      const { runImport } = await import('../import/run-import.js');
      // A dump may make a database of its own.
      ({ database } = await runImport(init, { signal, onWarning }, { engine }));
    }
    keeper = new Keeper({ dataDir: id, database, compat, silentlyAccept, reject });
    const draft = queriesTo(await keeper.started);
    try {
      await setUp?.({ url: draft.url, name: draft.name, query: draft.query });
    } finally {
      await draft.end();
    }
    throwIfAborted(signal);
    await keeper.seal();
  } catch (error) {
    await keeper?.close();
    throw error;
  } finally {
    await engine.close();
  }
  const close = (): Promise<void> => keeper.close();
  return { id, fork: () => forkDatabase(id), close, [Symbol.asyncDispose]: close };
}
