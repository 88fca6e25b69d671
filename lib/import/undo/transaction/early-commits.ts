import type { Connection } from '../../../engine/connection.js';
import { sharedWrites } from '../../../engine/shared-catalogs.js';
import { PgkitError } from '../../../errors.js';
import type { SharedChanges } from '../shared-changes.js';

/**
 * Commits in a database that an undo drops, which leaves only the changes to roles and their like to care about. A look
 * at those takes a second session, so it is taken only after new writes, and never while workers have the server's last
 * connections.
 */
export class EarlyCommits {
  private verdict: { writes: string; isUndoable: boolean } | undefined;
  private journalledWrites: string | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly shared: SharedChanges,
  ) {}

  /** Whether an undo would take back all that a commit now would keep. */
  async areUndoable(): Promise<boolean> {
    const writes = await this.countWrites();
    if (writes === undefined) return false;
    if (this.verdict?.writes !== writes) {
      const isUndoable = await this.shared.couldUndo(this.connection).catch((error: unknown) => {
        // The server may have no connection to spare.
        if (error instanceof PgkitError && error.code === 'connection' && !this.connection.isLost) return false;
        throw error;
      });
      this.verdict = { writes, isUndoable: isUndoable === true };
    }
    return this.verdict.isUndoable;
  }

  /** Call before each commit. */
  async journal(): Promise<void> {
    const { connection, shared } = this;
    const writes = await this.countWrites();
    if (writes !== this.journalledWrites && (await shared.areHeldBy(connection))) await shared.journal(connection);
    this.journalledWrites = writes;
  }

  /** The session has been outside a transaction, where PostgreSQL may reset its counts. */
  forget(): void {
    this.verdict = this.journalledWrites = undefined;
  }

  /** Undefined on a server that does not count. */
  private async countWrites(): Promise<string | undefined> {
    const counter = sharedWrites(this.connection.majorVersion);
    const sql = `SELECT ${counter} WHERE pg_catalog.current_setting('track_counts')::pg_catalog.bool`;
    return (await this.connection.texts(sql)).rows[0]?.[0] ?? undefined;
  }
}
