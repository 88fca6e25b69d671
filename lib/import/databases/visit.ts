import { doBlock, literal, supplyRole } from '../../compat/plpgsql.js';
import { commit, rollBackAndClose } from '../../engine/commit.js';
import type { Connection } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import { PgkitError, throwIfAborted } from '../../errors.js';
import { locate } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import { TokenCursor } from '../../sql/token-cursor.js';
import { NOTHING_IMPORTED, type ImportContext } from '../import-context.js';
import { analyseTables, runPostponed } from '../maintenance.js';
import type { TouchedTable } from '../replay/outer-transaction.js';
import { Replay } from '../replay/replay.js';
import type { Cluster } from './cluster.js';

export type Place = Pick<Statement, 'file' | 'line'>;

const CHANGED_SHARED_CATALOGS = `
  SELECT FROM pg_catalog.pg_class WHERE relisshared AND relkind = 'r' AND relname <> 'pg_shdepend'
    AND pg_catalog.pg_stat_get_xact_tuples_inserted(oid) + pg_catalog.pg_stat_get_xact_tuples_updated(oid) + pg_catalog.pg_stat_get_xact_tuples_deleted(oid) > 0`;

/** An import's session in one database, with its open transaction. */
export class Visit {
  readonly replay: Replay;
  /** What its statements have acted on. */
  readonly reached = { database: false, cluster: false };
  tables: TouchedTable[] = [];
  /** It was there before, and held no tables. */
  mayBeEmpty = false;
  /** As the script left it, if anything was postponed. */
  private searchPath = '';
  private readonly stopWatching: () => void;

  constructor(
    readonly database: string,
    readonly connection: Connection,
    private readonly engine: Engine,
    private readonly cluster: Cluster,
    private readonly context: ImportContext,
  ) {
    this.replay = new Replay(connection, engine, context, {
      isJournalled: cluster.changes.isJournalled,
      isPossible: () => this.mayCommitEarly,
      prepareCommit: () => this.prepareEarlyCommit(),
      connect: () => engine.connect(database),
      folder: engine.label,
    });
    this.replay.session.outer.beforeUndoableCommit = async () => {
      if (await this.holdsSharedChanges()) await cluster.noteRoles(connection);
    };
    this.stopWatching = connection.abortOn(context.signal);
  }

  /** Roles and databases that it has changed stay hidden from other sessions, and locked, until it commits. */
  async holdsSharedChanges(): Promise<boolean> {
    return (await this.connection.rows(CHANGED_SHARED_CATALOGS)).length > 0;
  }

  /** Does all that can fail before a commit. */
  async conclude(place: Place): Promise<void> {
    const { session, sequences } = this.replay;
    await this.replay.parallel.finish();
    const open = session.script.block;
    if (open) {
      throw new PgkitError('truncated', 'the input ends inside a transaction that is never committed', {
        location: locate(open.begin),
        hint: 'either the file was cut short, or it lacks a COMMIT',
      });
    }
    await session.outer.endScript();
    if (session.postponed.length > 0)
      this.searchPath = (await this.connection.texts('SHOW search_path')).rows[0]?.[0] ?? '';
    await session.keys.restore(false);
    await session.adapter.finish(place);
    this.tables = await session.outer.survey();
    const { isMigration, options, signal } = this.context;
    if (!isMigration && !options.dryRun)
      await sequences.advance(
        this.connection,
        this.tables.flatMap(({ oid, tookRows }) => (tookRows ? oid : [])),
      );
    throwIfAborted(signal);
  }

  async commit(): Promise<void> {
    // From here an interrupt waits for the commit, whose outcome would otherwise be unknown.
    this.stopWatching();
    await commit(this.connection, NOTHING_IMPORTED);
  }

  async maintain(): Promise<void> {
    const { connection, context, engine, database } = this;
    const stopWatching = connection.abortOn(context.signal);
    try {
      await runPostponed(connection, this.replay.session.postponed, this.searchPath, context);
      await analyseTables(() => engine.connectOwn(database), this.tables, context);
    } catch (error) {
      if (!(error instanceof PgkitError)) throw error;
      context.warn({ message: `the import is complete, but not all tables were analysed: ${error.message}` });
    } finally {
      stopWatching();
    }
  }

  /** CREATE DATABASE, with its repairs committed first. The session must be one that has done nothing else. */
  async runOutsideTransaction(statement: Statement, beforeCommit: () => Promise<void>): Promise<void> {
    const { adapter } = this.replay.session;
    await this.connection.run('BEGIN');
    const plan = await adapter.compat.plan(statement);
    if (plan?.action === 'reject') throw plan.error;
    const repair = plan?.action === 'run' ? plan : undefined;
    for (const step of repair?.before ?? []) await adapter.runOwn(step, statement);
    const owner = ownerIn(statement);
    if (owner !== undefined && adapter.compat.preset.actions.role === 'repair')
      await adapter.runOwn(doBlock(supplyRole(literal(owner))), statement);
    await beforeCommit();
    // Cancelled at the wrong moment, it would leave a database that nobody knows of.
    await this.commit();
    await this.connection.runAlone(((repair?.wrapped ? undefined : repair?.sql) ?? statement.bytes).toString());
    adapter.record(statement, repair?.adaptations ?? []);
  }

  /** What was not committed is rolled back. */
  async close(): Promise<void> {
    this.stopWatching();
    await this.replay.parallel.close();
    await rollBackAndClose(this.connection);
  }

  /** A stream may be fed by a command that reads this very database, and that would wait for it for ever. */
  private get mayCommitEarly(): boolean {
    const { changes } = this.cluster;
    return changes.owns(this.database) || (changes.isJournalled && this.mayBeEmpty && this.context.readsOnlyFiles);
  }

  private async prepareEarlyCommit(): Promise<boolean> {
    const { cluster, connection, database } = this;
    if ((await this.holdsSharedChanges()) && !(await cluster.couldUndo(connection, [database]))) return false;
    if (!cluster.changes.owns(database) && !(this.mayBeEmpty = await cluster.adopt(database, connection))) return false;
    return (this.replay.session.outer.isUndoable = true);
  }
}

function ownerIn(createDatabase: Statement): string | undefined {
  const cursor = new TokenCursor(createDatabase);
  cursor.accept('create', 'database');
  cursor.take();
  if (!cursor.seek('owner')) return undefined;
  cursor.accept('=');
  return cursor.sees('default') ? undefined : (cursor.string() ?? cursor.name());
}
