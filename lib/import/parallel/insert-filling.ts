import type { Connection } from '../../engine/connection.js';
import { isSqlError } from '../../errors.js';
import { splitStatements } from '../../sql/splitter.js';
import type { Statement } from '../../sql/statement.js';
import { pieces } from '../../templater/send-group.js';
import type { Filling } from '../../templater/templater-host.js';
import { isRecoverable, SAVEPOINT, UNDO } from '../../templater/tentatively.js';
import type { ImportContext } from '../import-context.js';
import { Backlog } from './backlog.js';
import { BufferPool } from './buffer-pool.js';
import type { Table } from './independence.js';
import { inTransaction, type ScriptTask } from './tasks.js';

/** More than the sockets and the server can hold between a row's sending and its failure. */
const KEPT_GROUPS = 8;

/** One piece of the backlog: the rows as COPY's text, and then the statements that they were made from. */
interface Group {
  dataLength: number;
  lastRow: number;
  texts: (Omit<Statement, 'bytes'> & { length: number })[];
}

export interface Destination {
  /** The first of the INSERTs. */
  statement: Statement;
  table: Table;
  /** The table with its list of columns. */
  target: string;
}

/** Fills an empty table with the rows of INSERTs in a worker's session, while the script is read on. */
export class InsertFilling implements Filling<Statement> {
  readonly backlog: Backlog;
  private readonly pool = new BufferPool();
  private waiting: Group[] = [];
  private sent: [Group, Buffer][] = [];
  private rows = 0;
  private isEnded = false;
  private failedRow = 0;

  constructor(
    folder: string,
    private readonly rowsStandAlone: boolean,
  ) {
    this.backlog = new Backlog(folder, undefined, this.pool);
    if (!rowsStandAlone) this.backlog.startKeeping();
  }

  add(data: Buffer, rows: number, texts: Statement[]): Promise<boolean> {
    if (this.isEnded) return Promise.resolve(false);
    this.waiting.push({
      dataLength: data.length,
      lastRow: (this.rows += rows),
      texts: texts.map(({ bytes, ...place }) => ({ ...place, length: bytes.length })),
    });
    const joined = this.pool.take(texts.reduce((length, { bytes }) => length + bytes.length, data.length));
    texts.reduce((offset, { bytes }) => offset + bytes.copy(joined, offset), data.copy(joined));
    return this.backlog.add({ bytes: joined, newlines: rows });
  }

  end(): void {
    this.isEnded = true;
    this.backlog.end();
  }

  /** `blame` gets the statements among which one has failed, and throws. */
  task(
    { statement, table, target }: Destination,
    settings: string,
    context: ImportContext,
    blame: (suspects: Statement[]) => Promise<never>,
  ): ScriptTask {
    return {
      ...{ statement, tables: [table.oid], access: 'exclusive', size: Infinity },
      remainder: () => undefined,
      explain: () => blame(this.suspects()),
      isWorthRetrying: isRecoverable,
      run: async (session) => {
        let failure: Error | undefined;
        await inTransaction(session, statement, settings, context, async () => {
          // The script's limit is meant for each of its INSERTs, and not for all of them together.
          await session.run('SET LOCAL statement_timeout = 0');
          // After that its rows skip the log.
          const truncation = `TRUNCATE ONLY ${table.name}`;
          await session.run(truncation);
          if (this.rowsStandAlone) return this.copyFrozen(session, target);
          await this.tryFrozen(session, target, truncation);
          failure = await this.copyByGroups(session, target);
        });
        if (failure) throw failure;
      },
    };
  }

  private async copyFrozen(session: Connection, target: string): Promise<void> {
    await session.copyIn(`COPY ${target} FROM STDIN (FREEZE)`, inPieces(this.groups())).catch((error: unknown) => {
      const line = isSqlError(error) ? /^COPY .*?, line (\d+)/m.exec(error.server.where ?? '')?.[1] : undefined;
      this.failedRow = Number(line ?? 0);
      throw error;
    });
  }

  /** Sends as much as the backlog can keep. If that fails, the table is empty and the same rows are next again. */
  private async tryFrozen(session: Connection, target: string, truncation: string): Promise<void> {
    const { backlog } = this;
    const tried: Group[] = [];
    const data = inPieces(this.groups(() => backlog.readKept(), tried));
    const sql = `${SAVEPOINT}; ${truncation}; COPY ${target} FROM STDIN (FREEZE); RELEASE ${SAVEPOINT}`;
    try {
      await session.copyIn(sql, data);
      backlog.stopKeeping(false);
    } catch (error) {
      if (!isRecoverable(error)) throw error;
      await session.run(UNDO);
      backlog.stopKeeping(true);
      [this.waiting, this.sent] = [[...tried, ...this.waiting], []];
    }
  }

  /** A row may fail because of an earlier one, so those of earlier groups stay for its INSERT to meet. */
  private async copyByGroups(session: Connection, target: string): Promise<Error | undefined> {
    for await (const rows of this.groups()) {
      try {
        await session.copyIn(`${SAVEPOINT}; COPY ${target} FROM STDIN; RELEASE ${SAVEPOINT}`, pieces(rows));
      } catch (error) {
        if (!isRecoverable(error)) throw error;
        await session.run(UNDO);
        this.failedRow = this.sent.at(-1)?.[0].lastRow ?? 0;
        return error;
      }
    }
    return undefined;
  }

  private async *groups(read = () => this.backlog.read(), taken?: Group[]): AsyncGenerator<Buffer> {
    for (let piece = await read(); piece; piece = await read()) {
      const group = this.waiting.shift() as Group;
      taken?.push(group);
      if (this.sent.push([group, piece.bytes]) > KEPT_GROUPS)
        this.pool.giveBack((this.sent.shift() as [Group, Buffer])[1]);
      yield piece.bytes.subarray(0, group.dataLength);
    }
  }

  private suspects(): Statement[] {
    const from = this.sent.filter(([{ lastRow }]) => lastRow >= this.failedRow);
    return from.flatMap(([{ dataLength, texts }, bytes]) => {
      let end = dataLength;
      return texts.flatMap((text) => splitStatements(bytes.subarray(end, (end += text.length)), text));
    });
  }
}

async function* inPieces(groups: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const rows of groups) yield* pieces(rows);
}
