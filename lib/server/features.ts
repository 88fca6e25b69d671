import { PgkitError } from '../errors.js';
import type { Analytics } from './analytics/analytics.js';
import { ResultCache } from './cache/result-cache.js';
import { Hints } from './hints/hints.js';
import type { DatabaseOptions } from './server-types.js';

/** What all the sessions of one server share, of the features that answer a statement in another way. */
export interface Features {
  hints: Hints;
  cache: ResultCache | undefined;
  analytics: Analytics | undefined;
}

/** Throws for a setting that is wrong, or a package that is missing. */
export async function loadFeatures(
  options: Pick<DatabaseOptions, 'hints' | 'cacheSize' | 'analytics'>,
): Promise<Features> {
  const { cacheSize = 32, analytics = false } = options;
  if (!(cacheSize >= 0)) throw new PgkitError('usage', '--cache-size must be a number of megabytes');
  const module = analytics === false ? undefined : await import('./analytics/analytics.js');
  return {
    hints: new Hints(options.hints),
    cache: cacheSize > 0 ? new ResultCache(cacheSize * 1e6) : undefined,
    analytics: await module?.Analytics.load(analytics === true ? {} : analytics),
  };
}
