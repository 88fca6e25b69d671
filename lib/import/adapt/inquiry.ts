import type { Connection } from '../../engine/connection.js';
import { tentatively } from '../../templater/tentatively.js';

const SAVEPOINT = 'SAVEPOINT pgkit_inquiry';

/** Asks about the database as a failed statement found it: with the steps before it, which its failure has undone. */
export class Inquiry {
  private hasBegun = false;

  constructor(
    private readonly connection: Connection,
    private readonly steps: readonly string[],
  ) {}

  /** Gives the first column, or nothing if the query fails. */
  readonly ask = async (sql: string): Promise<string[]> => {
    const { connection } = this;
    if (!this.hasBegun) {
      this.hasBegun = true;
      await connection.run(SAVEPOINT);
      await tentatively(connection, () => connection.run(['SELECT', ...this.steps].join('; ')));
    }
    const result = await tentatively(connection, () => connection.texts(sql));
    return result?.rows.flatMap(([value]) => value ?? []) ?? [];
  };

  async end(): Promise<void> {
    if (this.hasBegun) await this.connection.run(`ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`);
  }
}
