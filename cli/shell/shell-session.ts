import type { Engine } from '../../lib/engine/engine.js';
import { DISCARD_STATE } from '../../lib/engine/session-state.js';
import { PgkitError } from '../../lib/errors.js';
import { readNames, type Names } from '../../lib/query/completion.js';
import { QuerySession, type SessionSetup } from '../../lib/query/query-session.js';

/** The shell's session, which can move to another database and come back after it has been ended. */
export class ShellSession {
  private names: Promise<Names> | undefined;

  private constructor(
    private readonly engine: Engine,
    private setup: SessionSetup,
    private session: QuerySession,
  ) {}

  static async open(engine: Engine, setup: SessionSetup): Promise<ShellSession> {
    return new ShellSession(engine, setup, await QuerySession.open(engine, setup));
  }

  get current(): QuerySession {
    return this.session;
  }

  get database(): string {
    return this.setup.database;
  }

  /** If that fails, the session stays where it is. */
  async moveTo(database: string): Promise<void> {
    const setup = { ...this.setup, database };
    const next = await QuerySession.open(this.engine, setup);
    await this.close();
    [this.setup, this.session, this.names] = [setup, next, undefined];
  }

  /** After a reset or a restore, for example. A statement that was meant for a lost transaction must not run. */
  async reconnectIfLost(): Promise<void> {
    const { isLost, inTransaction } = this.session.connection;
    if (!isLost) return;
    await this.moveTo(this.database);
    if (inTransaction)
      throw new PgkitError('connection', 'the session was ended, and its open transaction rolled back', {
        hint: 'this is a new session; the statement was not run',
      });
    this.setup.onWarning?.({ message: 'the session was ended; this is a new one, without its settings' });
  }

  /** For completion. Undefined while the session cannot be asked. */
  async knownNames(): Promise<Names | undefined> {
    const { connection } = this.session;
    if (connection.isBusy || connection.client.getTransactionStatus() === 'E') return this.names;
    return (this.names ??= readNames(connection)).catch(() => (this.names = undefined));
  }

  forgetNames(): void {
    this.names = undefined;
  }

  async close(): Promise<void> {
    const { connection } = this.session;
    if (connection.inTransaction && !connection.isLost)
      this.setup.onWarning?.({ message: 'a transaction was still open, and was rolled back' });
    connection.onNotice = undefined;
    if (this.engine.kind === 'external') await connection.runAlone(`ROLLBACK; ${DISCARD_STATE}`).catch(() => undefined);
    await this.session.close();
  }
}
