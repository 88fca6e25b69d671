import type { Adaptation, CompatOptions } from '../compat/compat-types.js';
import type { DumpOptions, SubsetOptions } from '../dump/dump-types.js';
import type { TargetOptions } from '../engine/target-options.js';
import type { PgkitError } from '../errors.js';

/** These act on a source that is a URL, as they do in a dump. */
type PullOptions = SubsetOptions & Pick<DumpOptions, 'schema' | 'excludeTable' | 'largeObjects' | 'lockWaitTimeout'>;

/** The preset is `pg-dump` unless `compat` names another. */
export interface ImportOptions extends TargetOptions, CompatOptions, PullOptions {
  /** `stop` (the default) keeps nothing after an error. `continue` leaves out what fails and lists it in `failures`. */
  onError?: 'stop' | 'continue';
  /** Does everything and keeps nothing. */
  dryRun?: boolean;
  /** How many sessions fill tables and build indexes, where the import is undone by journal. Default: the cores. */
  jobs?: number;
  /** Whether runs of INSERTs are sent as COPY. Default true. */
  templater?: boolean;
  /** Lets the import replace a database that holds tables. The old one comes back if the import fails. */
  replace?: boolean;
  /** Turns on the history of the databases that it fills, which then stays on. */
  keepHistory?: boolean;
  schemaOnly?: boolean;
  dataOnly?: boolean;
  /** Patterns, as for `dump`. Other tables and views are left out, with all that names them. */
  table?: readonly string[];
  excludeTableData?: readonly string[];
  /** Whether owners are set. Default true. */
  owner?: boolean;
  /** Whether privileges are granted and revoked. Default true. */
  privileges?: boolean;
  /** Such as `LATIN2`. It beats what the input declares. */
  encoding?: string;
  /** psql's variables, and the values of Flyway's placeholders. */
  variables?: Readonly<Record<string, string>>;
  /** Whether `${name}` in a Flyway migration is a placeholder. Default true. */
  placeholders?: boolean;
  /** The last migration to apply, by its version or name. */
  to?: string;
  /** Whether a Supabase project's seed runs after its migrations, in a new database. Default true. */
  seed?: boolean;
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
  /** The first of `databases`, or else the one that the import began in. */
  database: string;
  /** The databases that hold `tables`. */
  databases: string[];
  /** The migrations that were applied, in order. */
  migrations: string[];
  /** The data folder, or the server's URL with its password masked. */
  target: string;
  /** The major version of the embedded engine. Absent for `url`. */
  postgres?: number;
  /** The major version of the server that the first dump came from, if it says. */
  dumpedFrom?: number;
  /** The tables that the summary counts, as qualified names that are quoted where SQL needs it. */
  tables: string[];
  /** The rows that those tables hold at the end. If one of them was there before: those that statements stored. */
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
