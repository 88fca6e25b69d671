import type { Connection } from '../engine/connection.js';
import { send, type Sending, type Stored } from './send-group.js';
import { isRecoverable } from './tentatively.js';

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
  async trySend<Insert>(sending: Sending<Insert>): Promise<Stored | undefined> {
    try {
      const stored = await send(sending, [], '(FREEZE)');
      this.hasRows = true;
      return stored;
    } catch (error) {
      if (!isRecoverable(error)) throw error;
      await this.connection.run(`ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`);
      return undefined;
    }
  }

  end(): Promise<void> {
    return this.connection.run(`RELEASE ${SAVEPOINT}`);
  }
}
