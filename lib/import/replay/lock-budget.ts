import type { Statement } from '../../sql/statement.js';
import { tentatively } from '../../templater/try-copy.js';
import type { Session } from './session.js';

const FIRST_LOOK = 100;
/** A statement rarely takes more than 15 locks, so those until the next look fit in the half that is left. */
const LOCKS_PER_STATEMENT = 40;

const LOCKS = `
  SELECT (SELECT pg_catalog.count(*)::pg_catalog.int4 FROM pg_catalog.pg_locks WHERE pid = pg_catalog.pg_backend_pid()) AS held,
    pg_catalog.current_setting('max_locks_per_transaction')::pg_catalog.int4 * pg_catalog.current_setting('max_connections')::pg_catalog.int4 AS room`;

export interface CommitHost {
  /** A quick test for whether `prepareCommit` may succeed. */
  isPossible(): boolean;
  /** Sees to it that a commit now could be undone. False if it could not. */
  prepareCommit(): Promise<boolean>;
}

/**
 * A transaction holds a lock on all that it creates, and a server at its defaults has room for those of about 2,000
 * tables. Where a commit can be undone, this makes one before the room runs out.
 */
export class LockBudget {
  private untilLook = FIRST_LOOK;

  constructor(
    private readonly session: Session,
    private readonly host: CommitHost,
    private readonly drain: () => Promise<void>,
  ) {}

  /** Call before each statement that stands outside the script's own transactions. */
  async spend(statement: Statement): Promise<void> {
    const { session, host } = this;
    if (--this.untilLook > 0 || session.keys.any || session.context.isMigration || !host.isPossible()) return;
    await this.drain();
    const [locks] =
      (await tentatively(session.connection, () => session.connection.rows<{ held: number; room: number }>(LOCKS))) ??
      [];
    this.untilLook = locks ? locks.room / LOCKS_PER_STATEMENT : Infinity;
    if (!locks || locks.held < locks.room / 2) return;
    if (await host.prepareCommit()) await session.commitEarly(statement, 'the server has no room for more locks');
    else this.untilLook = Infinity;
  }
}
