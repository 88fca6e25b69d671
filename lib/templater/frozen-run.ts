import type { Connection } from '../engine/connection.js';
import type { CopyBatch } from './copy-batch.js';
import { isRecoverable, sendBatch } from './try-copy.js';

const SAVEPOINT = 'SAVEPOINT pgkit_frozen';

/** Batches that fill an empty table as COPY FREEZE, which needs them all in one savepoint with its truncation. */
export class FrozenRun {
  /** Whether a failure would take earlier batches with it. */
  hasRows = false;

  static async begin(connection: Connection, truncation: string): Promise<FrozenRun> {
    await connection.run(`${SAVEPOINT}; ${truncation}`);
    return new FrozenRun(connection);
  }

  private constructor(private readonly connection: Connection) {}

  /** If it fails, the run is over and the table is empty again. */
  async tryCopy(batch: CopyBatch, after: readonly string[]): Promise<boolean> {
    try {
      await sendBatch(this.connection, batch, `${batch.copyStatement} (FREEZE)`, after);
      return (this.hasRows = true);
    } catch (error) {
      if (!isRecoverable(error)) throw error;
      await this.connection.run(`ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`);
      return false;
    }
  }

  end(): Promise<void> {
    return this.connection.run(`RELEASE ${SAVEPOINT}`);
  }
}
