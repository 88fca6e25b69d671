import os from 'node:os';
import { mayNameOwnTable, withOwnNames } from '../../compat/own-names.js';
import { asLoginRole, doBlock, literal } from '../../compat/plpgsql.js';
import { template } from '../../compat/templates.js';
import { rollBackAndClose } from '../../engine/commit.js';
import type { Connection } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import { PgkitError, throwIfAborted } from '../../errors.js';
import { locate } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import { tentatively } from '../../templater/tentatively.js';
import { Adapter } from '../adapt/adapter.js';
import type { ImportContext, Place } from '../import-context.js';
import { analyseTables, runPostponed } from '../maintenance.js';
import { Sender } from '../send/sender.js';
import type { StatementWatcher } from '../send/statement-watcher.js';
import type { ChangedTable } from '../undo/changed-tables.js';
import type { DatabaseUndo } from '../undo/database-undo.js';
import { Hazards } from '../undo/hazards.js';
import type { ImportUndo } from '../undo/import-undo.js';
import { hasTables } from './cluster.js';

export interface Arrival {
  database: string;
  place: Place;
  /** The script is not expected to change the database. */
  isPassingThrough: boolean;
}

/** An import's session in one database: it puts the stages together, and sees their work to its end. */
export class DatabaseSession {
  readonly adapter: Adapter;
  readonly sender: Sender;
  private readonly reachedScopes = new Set<'database' | 'cluster'>();
  private changed: ChangedTable[] = [];
  /** As the script left it, if anything was postponed. */
  private searchPath = '';
  /** The script may have made pgkit_history.migrations, as a dump does. */
  private mayHaveMigrations = false;
  private stopWatching: () => void;

  static async open(
    engine: Engine,
    importUndo: ImportUndo,
    context: ImportContext,
    { database, place, isPassingThrough }: Arrival,
  ): Promise<DatabaseSession> {
    const connection = await engine.connect(database);
    let session: DatabaseSession | undefined;
    try {
      const wasOwned = importUndo.changes.owns(database);
      const hadTables = !wasOwned && (await hasTables(connection));
      const hazards = new Hazards();
      const undo = await importUndo.enter({
        ...{ database, connection, hazards, hasTables: hadTables },
        isPassingThrough: isPassingThrough || (hadTables && context.options.replace === true),
      });
      const arrival = { hadTables, isPassingThrough, isSafeguarded: !wasOwned && undo.commitsFreely };
      const watcher = await context.watcherFor?.(connection);
      session = new DatabaseSession(connection, undo, arrival, hazards, engine, context, watcher);
      await undo.begin();
      await session.adapter.start(place);
      return session;
    } catch (error) {
      await (session ?? connection).close();
      throw error;
    }
  }

  private constructor(
    readonly connection: Connection,
    readonly undo: DatabaseUndo,
    /** `isSafeguarded`: it was for this session that the journal took the database on. */
    readonly arrival: Readonly<{ hadTables: boolean; isPassingThrough: boolean; isSafeguarded: boolean }>,
    hazards: Hazards,
    private readonly engine: Engine,
    private readonly context: ImportContext,
    watcher: StatementWatcher | undefined,
  ) {
    this.adapter = new Adapter(connection, engine, context, () => this.sender.catchUp(), watcher);
    this.sender = new Sender(
      connection,
      this.adapter,
      undo,
      hazards,
      context,
      {
        connect: () => engine.connect(undo.database),
        folder: this.isEmbedded ? engine.label : os.tmpdir(),
      },
      watcher,
    );
    this.stopWatching = connection.abortOn(context.signal);
  }

  get database(): string {
    return this.undo.database;
  }

  get isEmbedded(): boolean {
    return this.engine.kind === 'embedded';
  }

  /** Once concluded. */
  get tables(): readonly ChangedTable[] {
    return this.changed;
  }

  /** Notes what a statement of the script acts on. */
  reach(scope: 'database' | 'cluster'): void {
    this.reachedScopes.add(scope);
  }

  hasReached(scope: 'database' | 'cluster'): boolean {
    return this.reachedScopes.has(scope);
  }

  /** The statement with the real names of pgkit's tables, which only the embedded engine keeps out of sight. */
  async withOwnNames(statement: Statement): Promise<Statement> {
    if (!this.isEmbedded || !mayNameOwnTable(statement)) return statement;
    this.mayHaveMigrations = true;
    const bytes = await withOwnNames(statement, async (query) => {
      await this.sender.drain();
      const answer = await tentatively(this.connection, () => this.connection.texts(query));
      return JSON.parse(answer?.rows[0]?.[0] ?? '[]') as boolean[];
    });
    return bytes ? { ...statement, bytes } : statement;
  }

  async hideMigrations(place: Place): Promise<void> {
    if (!this.mayHaveMigrations) return;
    await this.sender.drain();
    await this.adapter.runOwn(doBlock(asLoginRole(`EXECUTE ${literal(template('hide-migrations'))};`)), place);
  }

  /** Does all that can fail before a commit. */
  async conclude(place: Place): Promise<void> {
    const { sender, undo } = this;
    await sender.drain();
    if (sender.openBlock) {
      throw new PgkitError('truncated', 'the input ends inside a transaction that is never committed', {
        location: locate(sender.openBlock),
        hint: 'either the file was cut short, or it lacks a COMMIT',
      });
    }
    await undo.endScript();
    if (sender.postponed.length > 0)
      this.searchPath = (await this.connection.texts('SHOW search_path')).rows[0]?.[0] ?? '';
    await sender.restoreKeys();
    await this.adapter.finish(place);
    await this.hideMigrations(place);
    this.changed = await undo.tables.list();
    const { isMigration, options, signal } = this.context;
    if (!isMigration && !options.dryRun)
      await sender.advanceSequences(this.changed.flatMap(({ oid, tookRows }) => (tookRows ? oid : [])));
    throwIfAborted(signal);
  }

  /** From here an interrupt waits for the commit, whose outcome would otherwise be unknown. */
  awaitCommit(): void {
    this.stopWatching();
  }

  /** After the commit. */
  async maintain(): Promise<void> {
    const { connection, context, engine, database } = this;
    this.stopWatching = connection.abortOn(context.signal);
    try {
      await runPostponed(connection, this.sender.postponed, this.searchPath, context);
      await analyseTables(() => engine.connectOwn(database), this.changed, context);
    } catch (error) {
      if (!(error instanceof PgkitError)) throw error;
      context.warn({ message: `the import is complete, but not all tables were analysed: ${error.message}` });
    }
  }

  /** What was not committed is rolled back. */
  async close(): Promise<void> {
    this.stopWatching();
    await this.sender.close();
    await rollBackAndClose(this.connection);
  }
}
