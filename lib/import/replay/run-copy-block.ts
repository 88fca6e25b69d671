import { isTimescaleCatalog } from '../../compat/features/stand-in-objects.js';
import { remedyFor } from '../../compat/remedies.js';
import { isMachineFailure, isSqlError, PgkitError } from '../../errors.js';
import type { CopyStatement } from '../../sql/copy-statement.js';
import { hasOptions } from '../../sql/copy-statement.js';
import { quoteQualifiedName } from '../../sql/quote.js';
import type { Statement } from '../../sql/statement.js';
import type { CopyBlock } from './copy-block.js';
import { columnsOf, narrowCopy, ownerOfMissingTable, type NarrowedCopy } from './copy-repairs.js';
import type { FieldFilter } from './field-filter.js';
import { freezable } from './freezing.js';
import { locateError } from './locate-error.js';
import { UNSAFE_ENUM_VALUE, type Session } from './session.js';
import { GUARD, RELEASE_GUARD, UNDO_GUARD } from './statement-queue.js';

const MISSING_TABLE = ['42P01', '3F000'];

/** One COPY block on its way to the server, tried again for as long as its failures can be mended. */
class CopyAttempts {
  private readonly remedies: string[] = [];
  private narrowed: NarrowedCopy | undefined;

  constructor(
    private readonly session: Session,
    private readonly statement: Statement,
    private readonly copy: CopyStatement,
    private readonly block: CopyBlock,
  ) {}

  async run(): Promise<void> {
    const { session, statement, copy, block } = this;
    const { adapter, script } = session;
    if (!script.block?.failure) {
      if (adapter.compat.memory.absentExtensions.has('timescaledb') && isTimescaleCatalog(copy.table)) {
        await block.skip();
        return adapter.record(statement, [
          {
            feature: 'extension',
            action: 'skipped',
            kind: 'catalog table',
            name: copy.table.join('.'),
            rows: block.lines,
          },
        ]);
      }
      // Data that cannot be sent twice cannot wait to see whether it uses the new value.
      if (session.hasNewEnumValues && !(await block.fitsInMemory())) await session.commitForEnum(statement);
    }
    for (;;) {
      const after = await session.prepareCopy(statement);
      if (!after) {
        await block.skip();
        // Outside an aborted block, it is the preset that stands in the way.
        return script.leavesOut(statement) ? undefined : session.skipCopy(statement, block.lines);
      }
      const error = await this.send(after);
      if (!error) return;
      const outcome = block.canRepeat ? await this.mend(error) : error;
      if (outcome === 'done') return;
      if (outcome !== 'again') return this.fail(outcome);
    }
  }

  private async send(after: readonly string[]): Promise<PgkitError | undefined> {
    const {
      session: { connection, context, adapter },
      statement,
      narrowed,
      block,
    } = this;
    try {
      const truncation = await this.truncation();
      await connection.run([GUARD, ...this.remedies, truncation ?? []].flat().join('; '));
      const own =
        truncation === undefined ? withoutFreeze(statement, this.copy) : `${statement.bytes.toString()} (FREEZE)`;
      // The newline ends a comment that the statement may finish with.
      const sql = `${narrowed?.sql ?? own}\n;${[...after, RELEASE_GUARD].join('; ')}`;
      const rows = await connection.copyIn(sql, narrowed ? filtered(block.data(), narrowed.newFilter()) : block.data());
      context.tally.rows += rows;
      adapter.succeeded(statement, narrowed?.adaptations ?? []);
      return undefined;
    } catch (error) {
      // The server still waits for data after any other error, so the session is of no more use.
      if (!isSqlError(error)) {
        await connection.abort();
        throw error;
      }
      await connection.run(UNDO_GUARD);
      adapter.failed(statement, error);
      return error;
    }
  }

  /** Only a large block is worth the look-up, and a stream is not held back to find out. */
  private async truncation(): Promise<string | undefined> {
    const { session, statement, copy, block } = this;
    if (!session.context.readsOnlyFiles || hasOptions(statement, copy) || (await block.fitsInMemory()))
      return undefined;
    return (await freezable(session.connection, session.outer, quoteQualifiedName(copy.table)))?.truncation;
  }

  private async mend(error: PgkitError): Promise<'again' | 'done' | PgkitError> {
    const { session, statement, copy, block } = this;
    const { adapter, connection } = session;
    const code = error.server?.code ?? '';
    if (code === UNSAFE_ENUM_VALUE && session.hasNewEnumValues) {
      await session.commitForEnum(statement);
      return 'again';
    }
    const owner =
      MISSING_TABLE.includes(code) && !error.server?.where
        ? ownerOfMissingTable(adapter.compat, copy.table)
        : undefined;
    if (owner && (await block.fitsInMemory()) && block.lines === 0) {
      adapter.record(statement, [
        { feature: owner, action: 'skipped', kind: 'empty table', name: copy.table.join('.') },
      ]);
      return 'done';
    }
    const remedy = remedyFor(statement, error, adapter.compat)?.before;
    if (remedy !== undefined && !this.remedies.includes(remedy)) {
      this.remedies.push(remedy);
      return 'again';
    }
    const narrowed = this.narrowed ? undefined : await narrowCopy(connection, adapter.compat, statement, copy, error);
    if (!narrowed || narrowed instanceof PgkitError) return narrowed ?? error;
    this.narrowed = narrowed;
    return 'again';
  }

  private async fail(error: PgkitError): Promise<void> {
    const { session, statement, copy, block } = this;
    const stored = copy.columns
      ? []
      : (await columnsOf(session.connection, copy.table)).filter(({ generated }) => !generated);
    error.location =
      block.locate(error, copy.columns ?? stored.map(({ name }) => name)) ?? locateError(statement, error);
    if (session.context.continuesOnError && !isMachineFailure(error)) {
      await block.skip();
      error.outcome = `None of the ${block.lines} lines of the COPY at ${statement.file}:${statement.line} were loaded.`;
    }
    session.script.fail(statement, error);
  }
}

/** A script's own FREEZE is only an optimisation, which PostgreSQL refuses in the savepoint that a COPY runs in here. */
function withoutFreeze({ bytes }: Statement, { optionsStart }: CopyStatement): string {
  const options = bytes
    .toString('utf8', optionsStart)
    .replace(/([(,]\s*)freeze(?:\s+(?:true|on|1))?(?=\s*[,)])/i, '$1FREEZE false');
  return bytes.toString('utf8', 0, optionsStart) + options;
}

async function* filtered(data: AsyncIterable<Buffer>, filter: FieldFilter): AsyncGenerator<Buffer, void> {
  for await (const chunk of data) yield filter.filter(chunk);
}

/** Streams a COPY block to the server. Whatever happens, its data has been consumed when this returns. */
export function runCopyBlock(
  session: Session,
  statement: Statement,
  copy: CopyStatement,
  block: CopyBlock,
): Promise<void> {
  return new CopyAttempts(session, statement, copy, block).run();
}
