import type { Connection } from '../../engine/connection.js';
import { ADMIN_ROLE } from '../../engine/embedded/roles.js';
import type { Engine } from '../../engine/engine.js';
import { PgkitError, type SourceLocation } from '../../errors.js';
import { mentions } from '../../sql/glance.js';
import { locate } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import type { ImportContext } from '../import-context.js';
import type { Replay } from '../replay/replay.js';
import { Cluster, HAS_TABLES, isTemplate } from './cluster.js';
import { scopeOf } from './scope.js';
import { Visit, type Place } from './visit.js';

const NO_SUCH_DATABASE = '3D000';
const OUT_OF_MEMORY = '53200';
const ALREADY_EXISTS = ['42P06', '42P07', '42710', '42723'];

/**
 * Takes a script from database to database. One that the import made is committed on leaving, since it can be dropped
 * again. In one that was there before, the transaction stays open until the end.
 */
export class Databases {
  readonly cluster: Cluster;
  /** The tables that were created or took rows, by database. */
  readonly tables = new Map<string, Set<string>>();
  /** Set once something was committed that cannot be undone. */
  committedBefore: SourceLocation | undefined;
  private readonly visits = new Map<string, Visit>();
  private visit: Visit | undefined;
  /** Where the script believes itself to be. That differs from `visit` while its own database is dropped. */
  private name: string;
  /** For a session that has to be opened again behind the script's back. */
  private settings: Statement[] = [];
  private hadTables = false;

  constructor(
    private readonly engine: Engine,
    private readonly context: ImportContext,
  ) {
    this.cluster = new Cluster(engine, context.signal);
    this.name = engine.database;
  }

  get replay(): Replay {
    return this.current.replay;
  }

  get connection(): Connection {
    return this.current.connection;
  }

  private get current(): Visit {
    if (!this.visit) throw new PgkitError('connection', 'the import has no session');
    return this.visit;
  }

  async open(place: Place): Promise<void> {
    try {
      await this.enter(this.name, place);
    } catch (error) {
      const isAbsent = error instanceof PgkitError && error.server?.code === NO_SUCH_DATABASE;
      if (!isAbsent || (this.context.options.database === undefined && this.engine.kind !== 'embedded')) throw error;
      await this.cluster.create(this.name);
      await this.enter(this.name, place);
    }
  }

  /** Looks at each statement before it runs. True if it has been dealt with here. */
  async takes(statement: Statement, inClusterDump: boolean): Promise<boolean> {
    const found = scopeOf(statement);
    const { reached } = this.current;
    if (found.scope === 'session') {
      if (!this.replay.session.script.block) this.settings.push({ ...statement, bytes: Buffer.from(statement.bytes) });
    } else if (found.scope === 'database') await this.beginFilling(statement);
    else if (found.scope === 'query') reached.database = true;
    else if ('name' in found && isTemplate(found.name))
      return this.skip(statement, found.name, 'the template databases stay as they are');
    else if ('name' in found && found.scope !== 'alter-database') {
      const work =
        'newName' in found
          ? this.rename(statement, found.name, found.newName)
          : this.createOrDrop(statement, found.name, found.scope === 'create-database');
      await work.catch((error: unknown) => {
        if (error instanceof PgkitError) error.location ??= locate(statement);
        throw error;
      });
      return true;
    } else if ('names' in found && found.names.some((name) => this.isInUse(name)))
      return this.skip(statement, found.names.join(', '), 'the role in use stays as it is');
    else if (found.scope === 'drop-role' && inClusterDump)
      return this.skip(statement, found.names.join(', '), 'dropping a role could not be undone');
    else if (found.scope === 'alter-database' && this.isBetterElsewhere(statement, found.name))
      return this.runIn(found.name, statement);
    else reached.cluster = true;
    return false;
  }

  /** The script is about to put something into the database: the moment for `replace`. */
  async beginFilling(place: Place): Promise<void> {
    const { name, cluster } = this;
    if (this.context.options.replace && this.hadTables && this.current.database === name && !isTemplate(name)) {
      this.checkReplaceable(name, place);
      await this.leave(place, name);
      await cluster.replace(name);
      await this.enter(name, place);
    }
    this.current.reached.database = true;
  }

  async endFile(isDump: boolean): Promise<void> {
    if (await this.replay.endFile(isDump)) this.settings = [];
  }

  async connect(database: string | undefined, place: Place): Promise<void> {
    await this.leave(place);
    this.settings = [];
    await this.enter((this.name = database ?? this.name), place);
  }

  /** Commits in every database, once nothing more can fail in any. In a dry run it only tries. */
  async commit(place: Place): Promise<void> {
    const visits = [...this.visits.values()];
    for (const visit of visits) await this.conclude(visit, place);
    if (this.context.options.dryRun) return;
    const { changes } = this.cluster;
    // A migration stands by itself, unless the old database may have to come back.
    const isFinal = !(this.context.isMigration && changes.hasReplaced);
    const undoable = visits.filter(({ database }) => changes.owns(database));
    for (const visit of undoable) {
      if (await visit.holdsSharedChanges()) await this.cluster.noteRoles(visit.connection);
      if (isFinal && visit === undoable.at(-1) && undoable.length === visits.length)
        await changes.hingeOn(visit.connection);
      await visit.commit();
    }
    for (const visit of visits.filter((other) => !undoable.includes(other))) {
      if (isFinal && !this.committedBefore) await changes.hingeOn(visit.connection);
      await visit.commit();
      this.committedBefore = place;
    }
    if (isFinal) for (const message of await changes.keep()) this.context.warn({ message });
    this.context.tally.enter('analysing');
    for (const visit of visits) await visit.maintain();
  }

  /** After `commit`: goes on in a new session. */
  async reopen(place: Place): Promise<void> {
    if (this.context.options.dryRun) return this.replay.session.resetSettings();
    await this.close();
    this.settings = [];
    this.committedBefore = undefined;
    await this.enter(this.name, place);
    // What is there now is this import's own.
    this.hadTables = false;
  }

  explain(error: PgkitError): void {
    if (error.server?.code === OUT_OF_MEMORY && error.hint?.includes('max_locks_per_transaction'))
      error.hint = `one transaction cannot hold so many tables: name a new --database, where pgkit can commit as it goes${
        this.engine.kind === 'embedded' ? '' : ", or raise the server's max_locks_per_transaction"
      }`;
    if (this.hadTables && !this.context.isMigration && ALREADY_EXISTS.includes(error.server?.code ?? ''))
      error.hint ??= 'the database is not empty: pass --replace to import afresh, or name another with --database';
  }

  async close(): Promise<void> {
    for (const visit of this.visits.values()) await this.forget(visit);
  }

  private async createOrDrop(statement: Statement, name: string, creates: boolean): Promise<void> {
    const { cluster, context } = this;
    await this.leave(statement, name);
    const exists = await cluster.changes.exists(name);
    const isFilled = exists && !cluster.changes.owns(name) && (await cluster.holdsTables(name));
    if (isFilled && context.options.replace) this.checkReplaceable(name, statement);
    if (this.isBesideNamed(name) && creates)
      context.warn({
        message: `the script makes a database of its own, ${name}, beside ${this.engine.database}`,
        location: locate(statement),
      });
    if (isFilled && !context.options.replace)
      throw new PgkitError('refused', `the database ${name} exists, and holds tables`, {
        hint: 'pass --replace to import afresh; it comes back if the import fails',
      });
    if (isFilled || (exists && !creates)) {
      await cluster.changes.remove(name);
      this.tables.delete(name);
    }
    const isKept = creates && exists && !isFilled;
    if (creates && !isKept) {
      const aside = new Visit(name, await cluster.changes.connectBeside(name), this.engine, cluster, context);
      const make = (): Promise<void> =>
        aside.runOutsideTransaction(statement, () => cluster.noteRoles(aside.connection));
      if (!(await cluster.changes.create(name, make).finally(() => aside.close())))
        throw new PgkitError('refused', `the database ${name} has just been made by another command`);
    }
    await this.enter((await cluster.changes.exists(this.name)) ? this.name : 'template1', statement);
    if (isKept) this.skip(statement, name, 'it exists already, and is used as it is');
  }

  /** To name `postgres` is to name only the server. */
  private isBesideNamed(database: string): boolean {
    return this.engine.database !== 'postgres' && this.engine.database !== database;
  }

  private checkReplaceable(database: string, { file, line }: Place): void {
    if (this.isBesideNamed(database))
      throw new PgkitError(
        'refused',
        `the script would replace the database ${database}, not ${this.engine.database}`,
        {
          location: { file, line },
          hint: `name ${database} or postgres as the database, or dump without --create`,
        },
      );
  }

  private async rename(statement: Statement, from: string, to: string): Promise<void> {
    // PostgreSQL refuses this one, in its own words.
    if (from === this.current.database) return this.replay.session.run(statement);
    await this.leave(statement, from);
    await this.cluster.changes.rename(from, to);
    const tables = this.tables.get(from);
    if (this.tables.delete(from) && tables) this.tables.set(to, tables);
    await this.enter(this.current.database, statement);
  }

  /** Altering a new database from one that is being filled would force that one to commit. */
  private isBetterElsewhere(alteration: Statement, name: string): boolean {
    const { database, reached, replay } = this.current;
    return (
      this.cluster.changes.owns(name) &&
      reached.database &&
      !this.cluster.changes.owns(database) &&
      !replay.session.script.block &&
      !mentions(alteration, /\btablespace\b/i)
    );
  }

  private async runIn(database: string, statement: Statement): Promise<true> {
    await this.leave(statement);
    await this.enter(database, statement);
    await this.replay.session.run(statement);
    await this.leave(statement);
    await this.enter(this.name, statement);
    return true;
  }

  private async enter(database: string, place: Place): Promise<void> {
    const waiting = this.visits.get(database);
    const visit =
      waiting ?? new Visit(database, await this.engine.connect(database), this.engine, this.cluster, this.context);
    this.visits.set(database, (this.visit = visit));
    const { session } = visit.replay;
    const isOwn = (session.outer.isUndoable = this.cluster.changes.owns(database));
    this.hadTables = !waiting && !isOwn && (await visit.connection.rows(HAS_TABLES)).length > 0;
    if (!waiting) visit.mayBeEmpty = !this.hadTables;
    if (waiting) await session.outer.endScript().then(() => session.resetSettings());
    else await session.begin(place);
    for (const { bytes } of this.settings) await visit.connection.run(bytes.toString());
    // The reader converts the text, whatever the script declares.
    if (this.settings.length > 0) await visit.connection.run("SET client_encoding = 'UTF8'");
  }

  /** No session stays in `doomed`, which may be about to go. */
  private async leave(place: Place, doomed?: string): Promise<void> {
    const { current: visit, cluster, context } = this;
    const { database, reached, replay } = visit;
    await replay.drain();
    if (replay.session.script.block)
      throw new PgkitError('refused', 'the script changes, creates or drops a database inside a transaction', {
        location: place,
      });
    const isOwn = cluster.changes.owns(database);
    const isForced = reached.database && !isOwn && (await visit.holdsSharedChanges());
    if (isForced && database !== doomed)
      replay.session.outer.announceCommit(place, 'other databases can see its changes to roles only after a commit');
    if (isOwn || isForced || (reached.cluster && !reached.database)) {
      await this.conclude(visit, place);
      await cluster.noteRoles(visit.connection);
      await visit.commit();
      if (isForced) this.committedBefore = place;
      if (!context.options.dryRun) await visit.maintain();
      await this.forget(visit);
    } else if (!reached.database) await this.forget(visit);
    const waiting = this.visits.get(doomed ?? '');
    if (waiting && (await waiting.replay.session.outer.survey()).length > 0 && !context.options.replace)
      throw new PgkitError('refused', `the script fills the database ${waiting.database}, and then makes it anew`, {
        location: place,
      });
    if (waiting) await this.forget(waiting);
  }

  private async conclude(visit: Visit, place: Place): Promise<void> {
    await visit.conclude(place);
    const names = visit.tables.filter(({ kind, isOwn }) => kind !== 'm' && isOwn).map(({ name }) => name);
    if (names.length > 0)
      this.tables.set(visit.database, new Set([...(this.tables.get(visit.database) ?? []), ...names]));
  }

  private async forget(visit: Visit): Promise<void> {
    this.committedBefore = visit.replay.session.outer.committedBefore ?? this.committedBefore;
    this.visits.delete(visit.database);
    await visit.close();
  }

  private isInUse(role: string): boolean {
    const own = [this.connection.client.user, 'current_user', 'session_user', 'current_role'];
    return own.includes(role) || (role === ADMIN_ROLE && this.engine.kind === 'embedded');
  }

  private skip(statement: Statement, name: string, detail: string): true {
    const tag = statement.bytes.toString('latin1', 0, 40).split(/\s+/, 2).join(' ').toUpperCase();
    this.replay.session.adapter.record(statement, [
      {
        feature: 'cluster',
        action: 'skipped',
        kind: 'statement',
        name: tag.startsWith('UPDATE') ? 'UPDATE pg_database' : `${tag} ${name}`,
        detail,
      },
    ]);
    return true;
  }
}
