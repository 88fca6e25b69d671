import type { Connection, Notice } from '../../engine/connection.js';
import type { PipelineResult } from '../../engine/pipeline.js';
import type { PgkitError } from '../../errors.js';
import { describe } from '../../sql/description/describe.js';
import type { Statement } from '../../sql/statement.js';
import type { BoundStatement, PipelineStep } from '../../wire/pipeline-messages.js';
import type { Attempts } from '../adapt/attempts.js';
import type { RunPlan } from '../adapt/statement-plan.js';
import type { PipelinedCommit } from '../undo/database-undo.js';

const MAX_JOBS = 512;
/** An idle server gets a short pipeline, so that it has work while the rest are planned. */
const FIRST_JOBS = 24;
/** So many changes of rows in a row are worth a pipeline of their own, in which statements are prepared. */
const MIN_PREPARED = 8;
const MAX_BYTES = 1024 * 1024;

export const GUARD = 'SAVEPOINT pgkit_statement';
export const RELEASE_GUARD = `RELEASE ${GUARD}`;
export const UNDO_GUARD = `ROLLBACK TO ${GUARD}; ${RELEASE_GUARD}`;

/** One statement of the script, and what is sent for it. */
export interface Job {
  statement: Statement;
  plan: RunPlan;
  commitFirst: PipelinedCommit | undefined;
  /** The plan's steps, and then undo's. */
  before: readonly string[];
  after: readonly string[];
  /** Run in a savepoint, so that the transaction outlives a failure. */
  guarded: boolean;
  /** The statement with its literals as parameters. */
  bound?: BoundStatement | undefined;
  isRetry?: boolean;
  /** Set once it has failed. */
  attempts?: Attempts;
}

/** Where a job has failed: in a step before its statement, in the statement, or in a step after it. */
export type Stage = 'before' | 'sql' | 'after';

export interface QueueListener {
  succeeded(job: Job, tag: string): void;
  /** A guarded job has been undone by now. Gives a job to run in its place, if any. */
  failed(job: Job, error: PgkitError, stage: Stage): Promise<Job | undefined>;
  /** Whether a job that was planned without a guard is to have one. Asked just before it is sent. */
  guards(job: Job): boolean;
  /** Whether the job is to be passed over. Asked just before it would be sent. */
  skips(job: Job): boolean;
}

/** What is sent for one job. */
interface Steps {
  all: PipelineStep[];
  /** How many of them make the commit before it. */
  commitLength: number;
  /** The index of the statement itself. */
  own: number;
}

interface Sent {
  batch: Job[];
  steps: Steps[];
  result: Promise<PipelineResult>;
}

/** Sends statements in pipelines, so that there is no round trip for each, and still knows which one failed. */
export class StatementQueue {
  private jobs: Job[] = [];
  private size = 0;
  /** What follows a failure has to be sent again, so pipelines start short after one. */
  private limit = MAX_JOBS;
  /** The job that each statement of the running pipeline belongs to. */
  private owners: Job[] = [];
  private inFlight: Sent | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly listener: QueueListener,
  ) {}

  statementOf({ statementIndex }: Notice): Statement | undefined {
    return statementIndex === undefined ? undefined : this.owners[statementIndex]?.statement;
  }

  async add(job: Job): Promise<void> {
    this.jobs.push(job);
    this.size += job.plan.sql.length;
    if (this.jobs.length < (this.inFlight ? MAX_JOBS : FIRST_JOBS) && this.size < MAX_BYTES) return;
    await this.land();
    // The server works on this pipeline while the next is gathered.
    this.sendNext();
    if (this.jobs.length > 0) await this.drain();
  }

  async drain(): Promise<void> {
    for (await this.land(); this.jobs.length > 0; await this.land()) this.sendNext();
  }

  private sendNext(): void {
    const { listener } = this;
    // Any other statement might see or remove what the pipeline has prepared.
    const other = this.jobs.findIndex(({ statement }) => !describe(statement).traits.changesRows);
    const changes = Math.min(this.limit, other < 0 ? this.jobs.length : other);
    const mayPrepare = changes >= MIN_PREPARED;
    const due = this.jobs.splice(0, mayPrepare ? changes : this.limit).filter((job) => !listener.skips(job));
    const batch = due
      .map((job) => (!job.guarded && listener.guards(job) ? { ...job, guarded: true } : job))
      .map((job) => (job.bound && !mayPrepare ? { ...job, bound: undefined } : job));
    if (this.jobs.length === 0) this.size = 0;
    if (batch.length === 0) return;
    const steps = batch.map(stepsFor(mayPrepare ? preparedSteps() : toBytes));
    this.owners = batch.flatMap((job, index) => (steps[index] as Steps).all.map(() => job));
    this.inFlight = { batch, steps, result: this.connection.pipeline(steps.flatMap(({ all }) => all)) };
    // It is thrown where it is awaited.
    this.inFlight.result.catch(() => undefined);
  }

  private async land(): Promise<void> {
    const { inFlight, jobs } = this;
    if (!inFlight) return;
    // Whoever deals with a failure must find the queue empty, and after one that ends the import it stays so.
    [this.inFlight, this.jobs] = [undefined, []];
    this.jobs = [...(await this.settle(inFlight)), ...jobs];
  }

  /** Gives the jobs that are still to run. */
  private async settle({ batch, steps, result }: Sent): Promise<Job[]> {
    const { tags, error } = await result;
    this.owners = [];
    let offset = 0;
    for (const [index, job] of batch.entries()) {
      const { all, commitLength, own } = steps[index] as Steps;
      const [start, main] = [offset, offset + own];
      offset += all.length;
      if (error && tags.length < offset) {
        this.limit = 1;
        const again = { ...job, commitFirst: undefined };
        if (tags.length < start + commitLength) {
          await job.commitFirst?.mend(error);
          return [again, ...batch.slice(index + 1)];
        }
        if (job.guarded) await this.connection.run(UNDO_GUARD);
        const stage = tags.length < main ? 'before' : tags.length === main ? 'sql' : 'after';
        const retry = await this.listener.failed(again, error, stage);
        return [...(retry ? [retry] : []), ...batch.slice(index + 1)];
      }
      this.listener.succeeded(job, tags[main] ?? '');
    }
    this.limit = Math.min(MAX_JOBS, 2 * this.limit);
    return [];
  }
}

const toBytes = (text: string): Buffer => Buffer.from(text);

/** For one pipeline, in which each of pgkit's own steps is then parsed once. */
function preparedSteps(): (text: string) => PipelineStep {
  const steps = new Map<string, BoundStatement>();
  return (text) => {
    const step = steps.get(text) ?? { sql: toBytes(text), types: [], values: [] };
    steps.set(text, step);
    return step;
  };
}

const stepsFor =
  (toStep: (text: string) => PipelineStep) =>
  (job: Job): Steps => {
    const { commitFirst, attempts, guarded, bound, plan } = job;
    const commit = commitFirst?.steps() ?? [];
    const before = [...commit, ...(guarded ? [GUARD] : []), ...job.before, ...(attempts?.before ?? [])];
    const after = [...(attempts?.after ?? []), ...job.after, ...(guarded ? [RELEASE_GUARD] : [])];
    return {
      all: [...before.map(toStep), bound ?? attempts?.sql ?? plan.sql, ...after.map(toStep)],
      commitLength: commit.length,
      own: before.length,
    };
  };
