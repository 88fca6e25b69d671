import type { Connection } from '../../../engine/connection.js';
import { tentatively } from '../../../templater/tentatively.js';
import type { Situation } from '../database-undo.js';

const FIRST_LOOK = 100;
/** A statement rarely takes more than 15 locks, so those until the next look fit in the half that is left. */
const LOCKS_PER_STATEMENT = 40;

const LOCKS = `
  SELECT pg_catalog.count(*)::pg_catalog.int4 AS held,
    pg_catalog.current_setting('max_locks_per_transaction')::pg_catalog.int4
      * pg_catalog.current_setting('max_connections')::pg_catalog.int4 AS room
  FROM pg_catalog.pg_locks WHERE pid = pg_catalog.pg_backend_pid()`;

/** A transaction holds a lock on all that it creates, and a server at its defaults has room for about 2,000 tables. */
export class LockBudget {
  private untilLook = FIRST_LOOK;

  constructor(private readonly connection: Connection) {}

  /** Call before each statement that stands outside the script's own transactions. */
  async isRunningOut(situation: Situation): Promise<boolean> {
    const { connection } = this;
    if (--this.untilLook > 0) return false;
    await situation.catchUp();
    const [locks] = (await tentatively(connection, () => connection.rows<{ held: number; room: number }>(LOCKS))) ?? [];
    this.untilLook = locks ? locks.room / LOCKS_PER_STATEMENT : Infinity;
    return locks !== undefined && locks.held >= locks.room / 2;
  }
}
