import { PgkitError } from '../errors.js';
import type { Engine, EngineNeeds } from './engine.js';
import type { TargetOptions } from './target-options.js';

export async function openEngine(options: TargetOptions, needs: EngineNeeds = {}): Promise<Engine> {
  if (options.url === undefined) {
    const { openEmbeddedEngine } = await import('./embedded/embedded-engine.js');
    return openEmbeddedEngine(options, needs);
  }
  if (options.dataDir !== undefined || options.locale !== undefined) {
    throw new PgkitError('usage', '--url cannot be combined with --data-dir or --locale', {
      hint: 'those two are for the embedded database, and --url replaces it',
    });
  }
  if (options.postgres !== undefined) {
    throw new PgkitError('usage', '--url cannot be combined with --postgres', {
      hint: '--postgres is for the embedded database, and --url replaces it',
    });
  }
  const { openExternalEngine } = await import('./external/external-engine.js');
  return openExternalEngine(options.url, options);
}
