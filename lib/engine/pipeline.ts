import type pg from 'pg';
import type { PgkitError } from '../errors.js';
import { encodePipeline, type PipelineStep } from '../wire/pipeline-messages.js';
import { fromDriverError } from './server-error.js';

/** Below this size, one write of a joined buffer is cheaper than many small ones. */
const JOIN_LIMIT = 4 * 1024 * 1024;

export interface PipelineResult {
  /** The command tag of each statement that succeeded. */
  tags: string[];
  /** Why the statement at index `tags.length` failed. Those after it were not run. */
  error?: PgkitError;
}

/** Runs many statements in one round trip, dropping their rows. The `handle` methods are called by node-postgres. */
export class Pipeline implements pg.Submittable {
  readonly tags: string[] = [];

  /**
   * It reads the replies to the first of `batches`, and sends them all. One that sends none reads those of the next.
   */
  constructor(
    private readonly batches: readonly (readonly PipelineStep[])[],
    private readonly settle: (result: PipelineResult) => void,
  ) {}

  submit({ stream }: pg.Connection): void {
    const parts = this.batches.flatMap(encodePipeline);
    if (parts.length === 0) return;
    const size = parts.reduce((total, part) => total + part.length, 0);
    stream.cork();
    for (const part of size < JOIN_LIMIT ? [Buffer.concat(parts, size)] : parts) stream.write(part);
    stream.uncork();
  }

  handleCommandComplete({ text }: { text: string }): void {
    this.tags.push(text);
  }

  handleEmptyQuery(): void {
    this.tags.push('');
  }

  handleError(error: unknown): void {
    this.settle({ tags: this.tags, error: fromDriverError(error) });
  }

  handleReadyForQuery(): void {
    this.settle({ tags: this.tags });
  }

  handleCopyInResponse({ stream }: pg.Connection): void {
    stream.destroy(new Error('the server asked for COPY data in the middle of a pipeline'));
  }

  readonly handleRowDescription = ignore;
  readonly handleDataRow = ignore;
  readonly handleCopyData = ignore;
}

function ignore(): void {}
