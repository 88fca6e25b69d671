import type { CompatOptions } from '../compat/compat-types.js';
import type { TargetOptions } from '../engine/target-options.js';
import type { Source } from '../input/source-type.js';
import type { Database } from '../server/database-types.js';

/** The preset is for `setUp` and the tests, and is `strict` unless `compat` names another. */
export interface TemplateOptions
  extends CompatOptions, Pick<TargetOptions, 'locale' | 'postgres' | 'signal' | 'onWarning'> {
  /** Dumps, scripts and migration folders. They are imported first, under the preset `pg-dump`. */
  init?: readonly Source[];
  /** Fills the template in any other way. Sessions that it leaves open are ended. */
  setUp?: (database: Pick<TestDatabase, 'url' | 'name' | 'query'>) => unknown;
}

export interface Template extends AsyncDisposable {
  /** What another process or thread gives to `forkDatabase`. */
  readonly id: string;
  fork(): Promise<TestDatabase>;
  /** Deletes the template, with the forks that are left. */
  close(): Promise<void>;
}

export interface TestDatabase extends AsyncDisposable {
  /** For any client; it holds the password. */
  readonly url: string;
  readonly name: string;
  readonly query: Database['query'];
  /** Drops the database, and ends the sessions that are still in it. */
  close(): Promise<void>;
}
