import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import { REHEARSAL } from '../engine/own-schemas.js';

const POLL_MS = 2;

const LOCKS = `SELECT relation AS oid, mode FROM pg_locks WHERE pid = $1 AND locktype = 'relation'`;
const IS_WAITING_FOR_US = 'SELECT WHERE pg_backend_pid() = ANY (pg_blocking_pids($1))';

export interface SeenLock {
  oid: number;
  mode: string;
}

/**
 * Sees the locks of a statement that commits by itself, such as CREATE INDEX CONCURRENTLY. They are gone when it ends,
 * and it may be quicker than any poll. So another session stands in its way, looks at pg_locks, and steps aside. The
 * first gate stops any lock above those of ordinary writes, and the later ones each ACCESS EXCLUSIVE.
 */
export class LockGate {
  readonly seen: SeenLock[] = [];
  private isOver = false;

  private constructor(
    private readonly sessions: [gate: Connection, spare: Connection],
    private readonly processId: number,
  ) {}

  static async close(branch: Engine, processId: number): Promise<LockGate> {
    const connect = (): Promise<Connection> => branch.connectInPassing(branch.database);
    const gate = await connect();
    await lockTables(gate, 'SHARE UPDATE EXCLUSIVE');
    return new LockGate([gate, await connect()], processId);
  }

  /** With `isOnce` there are no later gates: a plain VACUUM would wait 5 s for a lock that it can do without. */
  async watch<Result>(run: () => Promise<Result>, isOnce: boolean): Promise<Result> {
    // If a gate fails, its sessions end, and so let the statement pass.
    const polling = this.poll(isOnce).finally(() => Promise.all(this.sessions.map((session) => session.close())));
    polling.catch(() => undefined);
    try {
      return await run();
    } finally {
      this.isOver = true;
      await polling;
    }
  }

  private async poll(isOnce: boolean): Promise<void> {
    const { sessions, processId, seen } = this;
    for (; !this.isOver; await sleep(POLL_MS)) {
      const [gate, spare] = sessions;
      const isWaiting = (await gate.rows(IS_WAITING_FOR_US, [processId])).length > 0;
      for (const lock of await gate.rows<SeenLock>(LOCKS, [processId]))
        if (!seen.some(({ oid, mode }) => oid === lock.oid && mode === lock.mode)) seen.push(lock);
      if (!isWaiting) continue;
      if (!isOnce) await lockTables(spare, 'ACCESS SHARE');
      await gate.run('ROLLBACK');
      sessions.reverse();
    }
  }
}

/** Between its statements such a transaction has no snapshot, for which an index build would wait. */
function lockTables(session: Connection, mode: string): Promise<void> {
  return session.run(`BEGIN ISOLATION LEVEL READ COMMITTED; SELECT ${REHEARSAL}.lock_free_tables('${mode}')`);
}
