import { isSqlError, PgkitError } from '../errors.js';
import { hasSqlState, SqlState, SqlStateClass } from '../sqlstate.js';
import { hasMasks } from './check-options.js';
import type { DumpOptions } from './dump-types.js';
import { withoutValues } from './mask/hide-values.js';

/** Every failure to read a database passes through here on its way to the user. */
export function explainFailure(error: unknown, options: DumpOptions): unknown {
  if (error instanceof PgkitError && hasSqlState(error, SqlState.serializationFailure))
    error.hint =
      'a standby ends queries that hold up its replay: turn on hot_standby_feedback there, or read the primary';
  if (error instanceof PgkitError && hasSqlState(error, SqlState.lockNotAvailable))
    error.hint ??= 'somebody is refreshing or altering a view, an index or a sequence: try again later';
  return hasMasks(options) ? withoutValues(error) : error;
}

/** PostgreSQL does not say in which table it met a value that it cannot convert. */
export function blameTable(error: unknown, table: string | undefined): unknown {
  if (isSqlError(error) && table !== undefined && hasSqlState(error, SqlStateClass.dataException))
    error.message = `cannot read ${table}: ${error.message}`;
  return error;
}
