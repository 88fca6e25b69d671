import { PgkitError } from '../errors.js';
import { hasSqlState, SqlState } from '../sqlstate.js';
import { hasMasks } from './check-options.js';
import type { DumpOptions } from './dump-types.js';
import { withoutValues } from './mask/hide-values.js';

/** Every failure to read a database passes through here on its way to the user. */
export function explainFailure(error: unknown, options: DumpOptions): unknown {
  if (error instanceof PgkitError && hasSqlState(error, SqlState.serializationFailure))
    error.hint =
      'a standby ends queries that hold up its replay: turn on hot_standby_feedback there, or read the primary';
  return hasMasks(options) ? withoutValues(error) : error;
}
