import type { Adaptation } from '../../compat/compat-types.js';
import type { Connection, Notice } from '../../engine/connection.js';
import type { PgkitError } from '../../errors.js';
import type { Statement } from '../../sql/statement.js';

const MAX_JOBS = 512;
const MAX_BYTES = 1024 * 1024;

export const GUARD = 'SAVEPOINT pgkit_statement';
export const RELEASE_GUARD = `RELEASE ${GUARD}`;
export const UNDO_GUARD = `ROLLBACK TO ${GUARD}; ${RELEASE_GUARD}`;

/** One statement of the script, and what is sent for it. */
export interface Job {
  statement: Statement;
  before: readonly string[];
  sql: Buffer;
  after: readonly string[];
  /** Run in a savepoint, so that the transaction outlives a failure. */
  guarded: boolean;
  isRetry?: boolean;
  /** What compat is sure to have changed. */
  adaptations: readonly Adaptation[];
  /** Set when `sql` is a DO block that executes this text. */
  wraps?: string;
}

export interface QueueListener {
  succeeded(job: Job, tag: string): void;
  /** A guarded job has been undone by now. Gives a job to run in its place, if any. `inSql` is false for a failure in `before` or `after`. */
  failed(job: Job, error: PgkitError, inSql: boolean): Promise<Job | undefined>;
  /** Whether the job is to be passed over. Asked just before it would be sent. */
  skips(job: Job): boolean;
}

/** Sends statements in pipelines, so that there is no round trip for each, and still knows which one failed. */
export class StatementQueue {
  private jobs: Job[] = [];
  private size = 0;
  /** What follows a failure has to be sent again, so pipelines start short after one. */
  private limit = MAX_JOBS;
  /** The job that each statement of the running pipeline belongs to. */
  private owners: Job[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly listener: QueueListener,
  ) {}

  statementOf({ statementIndex }: Notice): Statement | undefined {
    return statementIndex === undefined ? undefined : this.owners[statementIndex]?.statement;
  }

  async add(job: Job): Promise<void> {
    this.jobs.push(job);
    this.size += job.sql.length;
    if (this.jobs.length >= MAX_JOBS || this.size >= MAX_BYTES) await this.drain();
  }

  async drain(): Promise<void> {
    const { jobs } = this;
    this.jobs = [];
    this.size = 0;
    while (jobs.length > 0) {
      const batch = jobs.splice(0, this.limit).filter((job) => !this.listener.skips(job));
      if (batch.length > 0) jobs.unshift(...(await this.send(batch)));
    }
  }

  /** Gives the jobs that are still to run. */
  private async send(batch: Job[]): Promise<Job[]> {
    const steps = batch.map(stepsOf);
    this.owners = batch.flatMap((job, index) => (steps[index] as Buffer[]).map(() => job));
    const { tags, error } = await this.connection.pipeline(steps.flat());
    this.owners = [];
    let offset = 0;
    for (const [index, job] of batch.entries()) {
      const own = steps[index] as Buffer[];
      const main = offset + own.indexOf(job.sql);
      offset += own.length;
      if (error && tags.length < offset) {
        this.limit = 1;
        if (job.guarded) await this.connection.run(UNDO_GUARD);
        const retry = await this.listener.failed(job, error, tags.length === main);
        return [...(retry ? [retry] : []), ...batch.slice(index + 1)];
      }
      this.listener.succeeded(job, tags[main] ?? '');
    }
    this.limit = Math.min(MAX_JOBS, 2 * this.limit);
    return [];
  }
}

const [GUARD_STEP, RELEASE_STEP] = [Buffer.from(GUARD), Buffer.from(RELEASE_GUARD)];

function stepsOf({ before, sql, after, guarded }: Job): Buffer[] {
  const steps = [...before.map((text) => Buffer.from(text)), sql, ...after.map((text) => Buffer.from(text))];
  return guarded ? [GUARD_STEP, ...steps, RELEASE_STEP] : steps;
}
