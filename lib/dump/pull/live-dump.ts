import { rollBackAndClose } from '../../engine/commit.js';
import type { Connection } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import type { DumpOptions } from '../dump-types.js';
import { explainFailure } from '../explain-failure.js';
import { ofKind, type ObjectOf } from '../model.js';
import { planDump, type Plan } from '../plan.js';
import { RowReader } from '../rows/row-reader.js';
import { copyStatement, writeScript, type Pulling } from '../write/script.js';
import { TableStreams } from './table-streams.js';

/**
 * A dump for an import in this very process. A large table's rows are not in the script: its COPY stands alone, and
 * the rows come by a stream of their own, so that several tables can be filled at once with no file between.
 */
export class LiveDump {
  /** By their statements. */
  private readonly apart = new Map<string, ObjectOf<'data'>>();
  private readonly leaving: Promise<void>;

  private constructor(
    private readonly plan: Plan,
    private readonly reader: RowReader,
    private readonly streams: TableStreams,
    private readonly options: DumpOptions,
  ) {
    for (const data of ofKind(plan.objects, 'data'))
      if (streams.has(data)) this.apart.set(copyStatement(data, plan.snapshot.major), data);
    // The source need not keep its snapshot and locks while the copy builds its indexes.
    this.leaving = reader.whenIdle().then(() => rollBackAndClose(plan.snapshot.connection));
  }

  /** All that can be found wrong is found here. If this succeeds, `close` ends the session that was given. */
  static async plan(source: Engine, connection: Connection, given: DumpOptions): Promise<LiveDump> {
    const options = { ...given, format: 'copy' } as const;
    try {
      const plan = await planDump(connection, options);
      const streams = await TableStreams.open(plan, () => source.connectOwn(), options);
      return new LiveDump(plan, await RowReader.startUnsorted(plan, (data) => streams.has(data)), streams, options);
    } catch (error) {
      throw explainFailure(error, options);
    }
  }

  script(supplyRoles: Pulling['supplyRoles']): AsyncGenerator<Buffer | string> {
    return this.explained(
      writeScript(this.plan, this.reader, this.options, { isApart: (data) => this.streams.has(data), supplyRoles }),
    );
  }

  /** The rows for a statement of the script, if they do not follow it there. */
  rowsFor(copy: string): { table: string; chunks: AsyncGenerator<Buffer> } | undefined {
    const data = this.apart.get(copy);
    return data && { table: data.table, chunks: this.explained(this.streams.rowsOf(data)) };
  }

  async close(): Promise<void> {
    const { connection } = this.plan.snapshot;
    await Promise.all([this.streams.close(), this.reader.close(), connection.isBusy && connection.abort()]);
    await this.leaving;
  }

  private async *explained<Piece>(pieces: AsyncGenerator<Piece>): AsyncGenerator<Piece> {
    try {
      yield* pieces;
    } catch (error) {
      throw explainFailure(error, this.options);
    }
  }
}
