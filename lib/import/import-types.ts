import type { Adaptation, CompatOptions } from '../compat/compat-types.js';
import type { TargetOptions } from '../engine/target-options.js';
import type { PgkitError } from '../errors.js';

/** The preset is `pg-dump` unless `compat` names another. */
export interface ImportOptions extends TargetOptions, CompatOptions {
  /** `stop` (the default) keeps nothing after an error. `continue` leaves out what fails and lists it in `failures`. */
  onError?: 'stop' | 'continue';
  /** Does everything and keeps nothing. */
  dryRun?: boolean;
  /** Whether runs of INSERTs are sent as COPY. Default true. */
  templater?: boolean;
  onProgress?: (progress: ImportProgress) => void;
  /** Gets the text of each `\echo`, with its newline. */
  onEcho?: (text: string) => void;
}

export interface ImportProgress {
  phase: 'starting' | 'importing' | 'committing' | 'analysing';
  /** Of the sources as they are stored, so before decompression. */
  bytesRead: number;
  /** Undefined when a source is a stream. */
  bytesTotal: number | undefined;
  /** The table that last took rows. */
  table: string | undefined;
  rows: number;
}

export interface ImportFailure {
  error: PgkitError;
  /** The earlier failure that this one follows from. Absent for a root cause. */
  cause?: PgkitError;
}

export interface ImportAdaptation extends Adaptation {
  file: string;
  line: number;
}

export interface ImportResult {
  database: string;
  /** The data folder, or the server's URL with its password masked. */
  target: string;
  /** The tables that were created or took rows, as qualified names that are quoted where SQL needs it. */
  tables: string[];
  /** Rows stored by INSERT, COPY and CREATE TABLE AS. */
  rows: number;
  /** How many of `rows` came from INSERTs that were sent as COPY. */
  templatedRows: number;
  /** How many statements were left out under `onError: 'continue'`. */
  failureCount: number;
  /** Root causes first. At most 1,000 root causes and 1,000 knock-on errors are kept. */
  failures: ImportFailure[];
  adaptations: ImportAdaptation[];
  seconds: number;
}
