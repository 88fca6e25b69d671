import os from 'node:os';
import type { Preset } from '../compat/presets.js';
import type { Connection } from '../engine/connection.js';
import type { Warning } from '../engine/target-options.js';
import { isMachineFailure, type PgkitError } from '../errors.js';
import type { Statement } from '../sql/statement.js';
import { FailureLog } from './failure-log.js';
import type { ImportOptions } from './import-types.js';
import type { StatementWatcher } from './send/statement-watcher.js';
import { Tally } from './tally.js';

export const MAX_JOBS = 64;
export const NOTHING_IMPORTED = 'Nothing was imported.';

export type Place = Pick<Statement, 'file' | 'line'>;

/** What all the parts of one import share. */
export class ImportContext {
  readonly failures = new FailureLog();
  readonly signal: AbortSignal | undefined;
  readonly continuesOnError: boolean;
  readonly jobs: number;
  /** For psql's variables: the last statement that the server gave a command tag for, and the last that failed. */
  lastCount: { statement: Statement | (() => Statement | undefined); tag: string } | undefined;
  lastFailure: { statement: Statement; error: PgkitError } | undefined;
  private readonly topicsWarnedOf = new Set<string>();
  private isMigrating = false;

  constructor(
    readonly options: ImportOptions,
    readonly tally: Tally,
    readonly preset: Preset,
    /** An input is a stream, which may keep the import waiting for as long as its writer likes. */
    readonly mayStall: boolean,
    /** An input is a live database. */
    readonly isPull = false,
    /** The database is replaced whatever it holds, and whatever the inputs put into it. */
    readonly startsEmpty = false,
    /** Set for a rehearsal, whose databases are thrown away and so need no undo. */
    readonly watcherFor?: (connection: Connection) => Promise<StatementWatcher | undefined>,
  ) {
    this.signal = options.signal;
    this.continuesOnError = options.onError === 'continue';
    this.jobs = options.jobs ?? Math.min(MAX_JOBS, os.availableParallelism());
  }

  /** A migration does what it says and no more: no key is suspended for it, and no sequence moved. */
  get isMigration(): boolean {
    return this.isMigrating;
  }

  /** After a failure `isMigration` stays true, for those who explain it. */
  async migrate<Result>(work: () => Promise<Result>): Promise<Result> {
    this.isMigrating = true;
    const result = await work();
    this.isMigrating = false;
    return result;
  }

  /** For doing a part of the import again, of which the user has already heard. */
  quietCopy(): ImportContext {
    const options = { ...this.options, onWarning: undefined, onEcho: undefined, replace: false };
    return new ImportContext(options, new Tally(undefined, undefined), this.preset, false);
  }

  readonly warn = (warning: Warning): void => this.options.onWarning?.(warning);

  warnOnce(topic: string, warning: Warning): void {
    if (!this.hasWarnedOf(topic)) this.warn(warning);
    this.topicsWarnedOf.add(topic);
  }

  hasWarnedOf(topic: string): boolean {
    return this.topicsWarnedOf.has(topic);
  }

  /** Ends the import with this error, or records it if the user asked to go on. */
  fail(error: PgkitError, statement?: Statement, cause?: PgkitError): void {
    // A fragment must not take the place of a whole database.
    if (!this.continuesOnError || isMachineFailure(error) || (this.options.replace && error.code === 'truncated'))
      throw error;
    this.failures.add(error, statement, cause);
    if (statement) this.lastFailure = { statement, error };
  }
}
