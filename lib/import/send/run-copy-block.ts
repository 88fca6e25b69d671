import { isMachineFailure, isSqlError, PgkitError } from '../../errors.js';
import { hasOptions, withoutFreeze, type CopyStatement } from '../../sql/copy-statement.js';
import { quoteQualifiedName } from '../../sql/quote.js';
import type { Statement } from '../../sql/statement.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';
import type { Attempts } from '../adapt/attempts.js';
import { columnsOf, type NarrowedCopy } from '../adapt/copy-repairs.js';
import type { FieldFilter } from '../adapt/field-filter.js';
import type { CopyBlock } from './copy-block.js';
import { freezable } from './freezing.js';
import { locateError } from './locate-error.js';
import type { SessionParts } from './session-parts.js';
import { GUARD, RELEASE_GUARD, UNDO_GUARD } from './statement-queue.js';
import type { StatementRunner } from './statement-runner.js';

/** One COPY block on its way to the server, tried again for as long as its failures can be mended. */
class CopyAttempts {
  private readonly attempts: Attempts;
  /** The last try got no further than its remedies. */
  private hasRemedyFailed = false;
  private narrowed: NarrowedCopy | undefined;

  constructor(
    private readonly parts: SessionParts,
    private readonly runner: StatementRunner,
    private readonly statement: Statement,
    private readonly copy: CopyStatement,
    private readonly rows: CopyBlock,
  ) {
    this.attempts = parts.adapter.newAttempts(statement, runner.isInDump());
  }

  async run(): Promise<void> {
    const { runner, statement, rows } = this;
    const { undo, block } = this.parts;
    // Data that cannot be sent twice cannot wait to see whether it uses the new value.
    if (!block.isAborted && undo.awaitsCommit && !(await rows.fitsInMemory())) await runner.commitForEnum(statement);
    for (;;) {
      const after = await runner.prepareCopy(statement, false);
      if (!after) return this.skip();
      const error = await this.send(after);
      if (!error) return;
      const outcome = rows.canRepeat ? await this.mend(error) : error;
      if (outcome === 'done') return;
      if (outcome !== 'again') return this.fail(this.parts.adapter.explain(statement, outcome));
    }
  }

  /** Outside an aborted block, it is the preset that stands in the way. */
  private async skip(): Promise<void> {
    const { statement, rows } = this;
    const { adapter, block } = this.parts;
    await rows.skip();
    if (block.leavesOut(statement)) return;
    const plan = await adapter.plan(statement, false);
    if (plan.action === 'reject') return block.fail(statement, plan.error);
    adapter.record(
      statement,
      plan.adaptations.map((adaptation) => ({ ...adaptation, rows: rows.lines })),
    );
  }

  private async send(after: readonly string[]): Promise<PgkitError | undefined> {
    const { statement, narrowed, rows } = this;
    const { connection, context, adapter } = this.parts;
    try {
      const truncation = await this.truncation();
      this.hasRemedyFailed = true;
      await connection.run([GUARD, ...this.attempts.before, truncation ?? []].flat().join('; '));
      this.hasRemedyFailed = false;
      // A script's own FREEZE is only an optimisation, which PostgreSQL refuses in a savepoint.
      const own =
        truncation === undefined ? withoutFreeze(statement, this.copy) : `${statement.bytes.toString()} (FREEZE)`;
      // The newline ends a comment that the statement may finish with.
      const sql = `${narrowed?.sql ?? own}\n;${[...this.attempts.after, ...after, RELEASE_GUARD].join('; ')}`;
      const data = narrowed ? filtered(rows.data(), narrowed.newFilter()) : rows.data();
      const count = await connection.copyIn(sql, data);
      context.tally.addRows(count);
      context.lastCount = { statement, tag: `COPY ${count}` };
      adapter.succeeded(statement, narrowed?.adaptations ?? []);
      return undefined;
    } catch (error) {
      // The server still waits for data after any other error, so the session is of no more use.
      if (!isSqlError(error)) {
        await connection.abort();
        throw error;
      }
      await connection.run(UNDO_GUARD);
      adapter.failed(statement);
      return error;
    }
  }

  /** Only a large block is worth the look-up, and a stream is not held back to find out. */
  private async truncation(): Promise<string | undefined> {
    const { statement, copy, rows } = this;
    const { connection, context, undo } = this.parts;
    if (context.mayStall || hasOptions(statement, copy) || (await rows.fitsInMemory())) return undefined;
    return (await freezable(connection, undo.tables, quoteQualifiedName(copy.table)))?.truncation;
  }

  private async mend(error: PgkitError): Promise<'again' | 'done' | PgkitError> {
    const { statement, copy, rows } = this;
    const { adapter, undo } = this.parts;
    if (hasSqlState(error, SqlState.unsafeNewEnumValueUsage) && undo.awaitsCommit) {
      await undo.willRepeat(statement);
      await this.runner.commitForEnum(statement);
      return 'again';
    }
    const skipped = adapter.excuseMissingTable(copy, error);
    if (skipped && (await rows.fitsInMemory()) && rows.lines === 0) {
      adapter.record(statement, [skipped]);
      return 'done';
    }
    const outcome = await this.attempts.next(error, this.hasRemedyFailed);
    if (outcome === 'again') return outcome;
    const cause = outcome instanceof PgkitError ? outcome : error;
    const narrowed = this.narrowed ? undefined : await adapter.narrowCopy(statement, copy, cause);
    if (!narrowed || narrowed instanceof PgkitError) return narrowed ?? cause;
    this.narrowed = narrowed;
    return 'again';
  }

  private async fail(error: PgkitError): Promise<void> {
    const { statement, copy, rows } = this;
    const { connection, context, block } = this.parts;
    const stored = copy.columns ? [] : (await columnsOf(connection, copy.table)).filter(({ generated }) => !generated);
    error.location =
      rows.locate(error, copy.columns ?? stored.map(({ name }) => name)) ?? locateError(statement, error);
    if (context.continuesOnError && !isMachineFailure(error)) {
      await rows.skip();
      error.outcome = `None of the ${rows.lines} lines of the COPY at ${statement.file}:${statement.line} were loaded.`;
    }
    block.fail(statement, error);
  }
}

async function* filtered(data: AsyncIterable<Buffer>, filter: FieldFilter): AsyncGenerator<Buffer, void> {
  for await (const chunk of data) yield filter.filter(chunk);
}

/** Streams a COPY block to the server. Whatever happens, its data has been consumed when this returns. */
export function runCopyBlock(
  parts: SessionParts,
  runner: StatementRunner,
  statement: Statement,
  copy: CopyStatement,
  rows: CopyBlock,
): Promise<void> {
  return new CopyAttempts(parts, runner, statement, copy, rows).run();
}
