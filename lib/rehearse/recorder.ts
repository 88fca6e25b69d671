import type { Connection } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import type { Baseline } from './baseline.js';
import type { RehearsedStatement } from './rehearsal-types.js';
import { SessionRecorder, type Entry } from './session-recorder.js';

const ROLLED_BACK = `SELECT id FROM unnest($1::text[]) id WHERE pg_xact_status(id::xid8) <> 'committed'`;

/** Gathers what all the sessions of a rehearsal have done. */
export class Recorder {
  private readonly entries: Entry[] = [];
  private readonly sessions: SessionRecorder[] = [];

  constructor(
    private readonly branch: Engine,
    private readonly baseline: Baseline,
  ) {}

  get sessionCount(): number {
    return this.sessions.length;
  }

  /** Undefined for a session in another database, such as the shadow database of an ORM. */
  async sessionFor(connection: Connection): Promise<SessionRecorder | undefined> {
    const { branch, baseline } = this;
    const isInBranch = await connection.rows(
      `SELECT FROM pg_catalog.pg_database
       WHERE datname = pg_catalog.current_database() AND oid = ${baseline.databaseOid}`,
    );
    if (isInBranch.length === 0) return undefined;
    const session = new SessionRecorder(branch, baseline, connection.key.processId, this.entries);
    this.sessions.push(session);
    return session;
  }

  /** Call once every session has ended. */
  async finish(): Promise<RehearsedStatement[]> {
    const { entries, baseline } = this;
    for (const session of this.sessions) session.endTransaction(true);
    const transactions = entries.flatMap(({ transaction }) => transaction ?? []);
    const undone = new Set(
      (await baseline.connection.rows<{ id: string }>(ROLLED_BACK, [transactions])).map(({ id }) => id),
    );
    return entries
      .sort((left, right) => left.startedAt - right.startedAt)
      .map(({ statement, transaction }) => ({ ...statement, isRolledBack: undone.has(transaction ?? '') }));
  }
}
