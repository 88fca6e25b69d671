import type { PgkitError } from '../../errors.js';
import type { Description } from '../../sql/description/description.js';
import type { SqlText } from '../../sql/statement.js';
import type { Adaptation } from '../compat-types.js';
import type { PlanContext } from '../draft.js';
import type { Missing } from './missing.js';

interface Conditional {
  /** The remedy is right only if the input goes on to create something of this name. */
  awaited?: string;
}

/** Another try of a statement that has failed. All of it runs in one savepoint, so what does not help is undone. */
export interface Retry extends Conditional {
  way: 'retry';
  before: string;
  after?: string;
  /** Runs in place of the statement. */
  sql?: Buffer;
  /** Set if `before` supplies a likeness of something of this owner's, which may be too poor for the statement. */
  imitates?: Owner;
  /** Mends that likeness, going by the error that it led to. */
  amend?: (error: PgkitError) => Retry | undefined;
}

/** For a statement that cannot change any data. */
export interface Omission extends Conditional {
  way: 'leave-out';
  adaptation: Adaptation;
  warning?: string;
}

export type Remedy = Retry | Omission;

/** A remedy that was tried, and the error that it answered. */
export interface Attempt {
  retry: Retry;
  error: PgkitError;
}

/** What would have provided a missing object. */
export interface Owner {
  feature: 'extension' | 'platform';
  name: string;
}

/** A statement's failure, as the functions that look for a remedy see it. */
export interface Failure {
  sql: SqlText;
  description: Description;
  error: PgkitError;
  missing: Missing | undefined;
  /** Who `missing` belongs to, if that is something that pgkit stands in for. */
  owner: Owner | undefined;
  earlier: readonly Attempt[];
  compat: PlanContext;
  /** A program wrote the statement, so no name in it is misspelt. */
  isDump: boolean;
  isMigration: boolean;
  /** Runs a query in the statement's session, and gives its first column. */
  ask: (sql: string) => Promise<string[]>;
}

export type RemedyFinder = (failure: Failure) => Remedy | undefined | Promise<Remedy | undefined>;
