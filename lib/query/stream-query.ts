import type { CompatOptions } from '../compat/compat-types.js';
import type { TargetOptions } from '../engine/target-options.js';
import type { DatabaseOptions } from '../server/server-types.js';
import type { QueryEvent } from './query-types.js';
import { runQuery } from './run-query.js';

/**
 * Runs SQL and streams its results. Several statements run as one transaction, unless they say otherwise. Leaving
 * the loop early cancels the query. The preset is `strict` unless `compat` names another.
 */
export function streamQuery(
  sql: string,
  options: TargetOptions & CompatOptions & Pick<DatabaseOptions, 'analytics'> = {},
): AsyncGenerator<QueryEvent, void> {
  return runQuery(sql, options);
}
