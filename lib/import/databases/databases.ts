import type { Connection } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import { PgkitError } from '../../errors.js';
import type { Statement } from '../../sql/statement.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';
import type { ImportContext, Place } from '../import-context.js';
import type { Sender } from '../send/sender.js';
import type { ImportUndo } from '../undo/import-undo.js';
import type { AbsentDatabases } from './absent-databases.js';
import { isTemplate, type Cluster } from './cluster.js';
import { DatabaseSession } from './database-session.js';

/**
 * Takes a script from database to database. A session whose commit can be undone is committed on leaving. In any other
 * database that the script has changed, the transaction stays open until the end.
 */
export class Databases {
  private readonly sessions = new Map<string, DatabaseSession>();
  private session: DatabaseSession | undefined;
  /** Where the script believes itself to be. That differs from `session` while its own database is dropped. */
  private name: string;
  /** For a session that has to be opened again behind the script's back. */
  private settings: Statement[] = [];
  /** The database held tables that are not this import's own. */
  private hadTables = false;

  constructor(
    private readonly engine: Engine,
    private readonly cluster: Cluster,
    private readonly absent: AbsentDatabases,
    private readonly undo: ImportUndo,
    private readonly context: ImportContext,
  ) {
    this.name = engine.database;
  }

  get current(): DatabaseSession {
    if (!this.session) throw new PgkitError('connection', 'the import has no session');
    return this.session;
  }

  /** Where the script believes itself to be. */
  get database(): string {
    return this.name;
  }

  get sender(): Sender {
    return this.current.sender;
  }

  get connection(): Connection {
    return this.current.connection;
  }

  async open(place: Place): Promise<void> {
    try {
      await this.enter(this.name, place);
    } catch (error) {
      const mayCreate = this.context.options.database !== undefined || this.engine.kind === 'embedded';
      if (!mayCreate || !hasSqlState(error, SqlState.invalidCatalogName)) throw error;
      await this.cluster.create(this.name);
      await this.enter(this.name, place);
    }
  }

  rememberSetting(statement: Statement): void {
    if (!this.sender.openBlock) this.settings.push({ ...statement, bytes: Buffer.from(statement.bytes) });
  }

  /** The script is about to put something into the database: the moment for `replace`. */
  async beginFilling(place: Place): Promise<void> {
    const { name, cluster } = this;
    if (this.context.options.replace && this.hadTables && this.current.database === name && !isTemplate(name)) {
      cluster.checkReplaceable(name, place);
      await this.empty(place);
    }
    await this.beginWork(place);
  }

  /** Puts an empty database in the place of the one that the script is in. */
  async empty(place: Place): Promise<void> {
    await this.leave(place, this.name);
    await this.cluster.replace(this.name);
    await this.enter(this.name, place);
  }

  /** The script is about to do something that may change the database. */
  async beginWork(place: Place): Promise<void> {
    const { current } = this;
    if (current.arrival.isPassingThrough && !current.hasReached('database') && !current.sender.openBlock) {
      await this.leave(place);
      await this.enter(current.database, place);
    }
    this.current.reach('database');
  }

  async endFile(isDump: boolean): Promise<void> {
    if (await this.sender.endFile(isDump)) this.settings = [];
  }

  async connect(database: string | undefined, place: Place): Promise<void> {
    await this.leave(place);
    this.settings = [];
    this.name = database ?? this.name;
    const alterations = await this.absent.toCreate(this.name, place);
    if (alterations) await this.cluster.create(this.name);
    await this.enter(this.name, place);
    if (!alterations?.length) return;
    // Settings take effect in the next session.
    for (const statement of alterations) await this.sender.run(statement);
    await this.leave(place);
    await this.enter(this.name, place);
  }

  /** Does `work` on a whole database while no session is in it, and then goes on where the script was. */
  async outside(database: string, place: Place, work: () => Promise<void>): Promise<void> {
    await this.leave(place, database);
    await work();
    await this.enter((await this.undo.changes.exists(this.name)) ? this.name : 'template1', place, true);
  }

  /** Runs one statement in another database. */
  async runIn(database: string, statement: Statement): Promise<void> {
    await this.leave(statement);
    await this.enter(database, statement);
    await this.sender.run(statement);
    await this.leave(statement);
    await this.enter(this.name, statement);
  }

  /** Commits in every database, once nothing more can fail in any. In a dry run it only tries. */
  async commit(place: Place): Promise<void> {
    const sessions = [...this.sessions.values()];
    await this.sender.drain();
    this.context.tally.settle(this.current.database);
    for (const session of sessions) await this.conclude(session, place);
    if (this.context.options.dryRun) return;
    for (const session of sessions) session.awaitCommit();
    await this.undo.commitAll(sessions, place);
    this.context.tally.enter('analysing');
    for (const session of sessions) await session.maintain();
  }

  /** After `commit`: goes on in a new session. */
  async reopen(place: Place): Promise<void> {
    if (this.context.options.dryRun) return this.sender.resetSettings();
    await this.close();
    this.settings = [];
    await this.enter(this.name, place);
    this.hadTables = false;
  }

  /** Whether the database that the script is in held tables that are not this import's own. */
  get wasFilled(): boolean {
    return this.hadTables;
  }

  async close(): Promise<void> {
    for (const session of this.sessions.values()) await this.forget(session);
  }

  private async enter(database: string, place: Place, isPassingThrough = false): Promise<void> {
    const waiting = this.sessions.get(database);
    const arrival = { database, place, isPassingThrough: isPassingThrough || isTemplate(database) };
    const session = waiting ?? (await DatabaseSession.open(this.engine, this.undo, this.context, arrival));
    this.sessions.set(database, (this.session = session));
    this.hadTables = !waiting && session.arrival.hadTables;
    if (waiting) await waiting.undo.endScript().then(() => waiting.sender.resetSettings());
    for (const { bytes } of this.settings) await session.connection.run(bytes.toString());
    // The reader converts the text, whatever the script declares.
    if (this.settings.length > 0) await session.connection.run("SET client_encoding = 'UTF8'");
  }

  /** No session stays in `doomed`, which may be about to go. */
  private async leave(place: Place, doomed?: string): Promise<void> {
    const { current, undo } = this;
    await current.sender.drain();
    this.context.tally.settle(current.database);
    if (current.sender.openBlock) {
      const message = 'the script changes, creates or drops a database inside a transaction';
      throw new PgkitError('refused', message, { location: place });
    }
    const way = await undo.wayToLeave(current, place, doomed);
    if (way === 'commit' || way === 'commit-for-good') {
      await this.conclude(current, place);
      current.awaitCommit();
      await (way === 'commit' ? undo.commitUndoably(current) : undo.commitForGood(current, place));
      if (!this.context.options.dryRun) await current.maintain();
    }
    if (way !== 'wait') await this.forget(current);
    if (way === 'give-back') await undo.changes.giveBack(current.database);

    const waiting = this.sessions.get(doomed ?? '');
    if (!waiting) return;
    if ((await waiting.undo.tables.list()).length > 0 && !this.context.options.replace) {
      const message = `the script fills the database ${waiting.database}, and then makes it anew`;
      throw new PgkitError('refused', message, { location: place });
    }
    await this.forget(waiting);
  }

  private async conclude(session: DatabaseSession, place: Place): Promise<void> {
    await session.conclude(place);
    const census = this.context.tally.settle(session.database);
    await census.update(session.connection, session.tables, session.sender.needsCount);
  }

  private async forget(session: DatabaseSession): Promise<void> {
    this.sessions.delete(session.database);
    await session.close();
  }
}
