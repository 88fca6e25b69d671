import os from 'node:os';
import type { Preset } from '../compat/presets.js';
import type { Warning } from '../engine/target-options.js';
import { isMachineFailure, type PgkitError } from '../errors.js';
import type { Statement } from '../sql/statement.js';
import { FailureLog } from './failure-log.js';
import type { ImportOptions } from './import-types.js';
import type { Tally } from './tally.js';

export const MAX_JOBS = 64;
export const NOTHING_IMPORTED = 'Nothing was imported.';

/** What all the parts of one import share. */
export class ImportContext {
  readonly failures = new FailureLog();
  readonly signal: AbortSignal | undefined;
  readonly continuesOnError: boolean;
  readonly jobs: number;
  /** A migration does what it says and no more: no key is suspended for it, and no sequence moved. */
  isMigration = false;

  constructor(
    readonly options: ImportOptions,
    readonly tally: Tally,
    readonly preset: Preset,
    readonly readsOnlyFiles: boolean,
  ) {
    this.signal = options.signal;
    this.continuesOnError = options.onError === 'continue';
    this.jobs = options.jobs ?? Math.min(MAX_JOBS, os.availableParallelism());
  }

  readonly warn = (warning: Warning): void => this.options.onWarning?.(warning);

  /** Ends the import with this error, or records it if the user asked to go on. */
  fail(error: PgkitError, statement?: Statement, cause?: PgkitError): void {
    // A fragment must not take the place of a whole database.
    if (!this.continuesOnError || isMachineFailure(error) || (this.options.replace && error.code === 'truncated'))
      throw error;
    this.failures.add(error, statement, cause);
  }
}
