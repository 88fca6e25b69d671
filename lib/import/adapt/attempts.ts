import type { Attempt, Omission, Remedy, Retry } from '../../compat/remedies/remedy.js';
import type { PgkitError } from '../../errors.js';

/** `steps` are those of the remedies in use. */
export type RemedySource = (
  error: PgkitError,
  earlier: readonly Attempt[],
  steps: string[],
) => Promise<Remedy | undefined>;

/** The remedies that one statement has been tried with. Each try runs them all again, as a failure undoes them. */
export class Attempts {
  private readonly all: Attempt[] = [];
  private readonly inUse: Retry[] = [];

  constructor(private readonly findRemedy: RemedySource) {}

  get before(): string[] {
    return this.inUse.map(({ before }) => before);
  }

  get after(): string[] {
    return this.inUse.flatMap(({ after }) => after ?? []).reverse();
  }

  /** What to run in place of the statement. */
  get sql(): Buffer | undefined {
    return this.inUse.findLast(({ sql }) => sql)?.sql;
  }

  /**
   * Says what follows a failure: another try, leaving the statement out, or the error to report. If it was the latest
   * remedy that failed, the statement's own error counts, and another remedy is sought for that.
   */
  async next(error: PgkitError, isOfRemedy: boolean): Promise<'again' | Omission | PgkitError> {
    const cause = isOfRemedy && this.inUse.pop() ? (this.all.at(-1)?.error ?? error) : error;
    const remedy = await this.findRemedy(cause, this.all, this.before);
    if (remedy?.way !== 'retry') return remedy ?? cause;
    this.all.push({ retry: remedy, error: cause });
    this.inUse.push(remedy);
    return 'again';
  }
}
