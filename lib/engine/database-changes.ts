import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, PgkitError } from '../errors.js';
import { quoteName } from '../sql/quote.js';
import { hasSqlState, SqlState } from '../sqlstate.js';
import type { Connection } from './connection.js';
import { readTraits } from './database-traits.js';
import { dropDatabase } from './drop-database.js';
import { ADMIN_ROLE } from './embedded/roles.js';
import type { Engine } from './engine.js';
import type { Journal, Named, SharedRow, UndoRecord } from './journal-types.js';
import { identityOf } from './shared-catalogs.js';
import { hasCommitted, undoRecord, type Undoer } from './undo.js';

/** A server's own look-ups come back by themselves, and a session that this command has just closed may linger. */
const END_CLIENTS = `
  SELECT pg_catalog.pg_terminate_backend(pid), usename <> '${ADMIN_ROLE}' AND application_name <> 'pgkit' AS "isUsers"
  FROM pg_catalog.pg_stat_activity
  WHERE datname = $1 AND backend_type = 'client backend' AND pid <> pg_catalog.pg_backend_pid()`;

const FULL_SERVER_PAUSES_MS = [50, 200, 1000, 3000];

const blankRecord = (): UndoRecord => ({ claimed: [], created: [], emptied: [], replaced: [], renamed: [], roles: [] });

/**
 * Makes and replaces databases so that it can be undone. Each step is recorded before it is taken, so a
 * kill at any point leaves a record that leads back.
 */
export class DatabaseChanges implements Undoer {
  /** How many clients `remove` has had to disconnect. */
  disconnected = 0;
  private shared: Connection | undefined;

  constructor(
    private readonly engine: Engine,
    private readonly signal?: AbortSignal,
    private readonly journal: Journal | undefined = engine.newJournal?.(),
    private record = blankRecord(),
  ) {}

  /** Whether even a kill is undone. */
  get isJournalled(): boolean {
    return this.journal !== undefined;
  }

  get hasReplaced(): boolean {
    return this.record.replaced.length > this.copies.length;
  }

  /** The databases and roles that an undo drops. */
  get dropped(): { databases: string[]; roles: readonly number[] } {
    return { databases: this.record.created.map(({ name }) => name), roles: this.record.roles };
  }

  /** The names of the copies that `copyAside` has made. */
  get copies(): string[] {
    return this.record.replaced.flatMap(({ aside, properties }) => (properties === undefined ? [] : aside));
  }

  /** Call before anything is claimed. */
  mayStall(): void {
    this.record.mayStall = true;
  }

  /** Whether an undo drops it, whatever has been committed in it. */
  owns(database: string): boolean {
    return this.record.created.some(({ name }) => name === database);
  }

  hasMade(database: string): boolean {
    return this.record.created.some(({ name, wasThere }) => name === database && !wasThere);
  }

  /** Whether an undo puts back some of the database's properties, which it finds by the OID. */
  hasAltered(database: number): boolean {
    const { sharedRows = [], renamed } = this.record;
    return sharedRows.some(({ about }) => about === database) || renamed.some(({ oid }) => oid === database);
  }

  /** A session in some other database than `subject`, if there is one. */
  async connectBeside(subject: string): Promise<Connection> {
    const { engine } = this;
    const choices = [...new Set([engine.database, 'postgres', 'template1'])];
    let failure: unknown;
    for (const database of choices.sort((left, right) => Number(left === subject) - Number(right === subject))) {
      try {
        // A login to a server far away may take long enough to be worth interrupting.
        const mayHang = engine.kind === 'external' && !this.signal?.aborted;
        return await (mayHang ? engine.connectOwn(database) : engine.connectInPassing(database));
      } catch (error) {
        failure = error;
      }
    }
    throw failure;
  }

  async ask<Row extends object>(subject: string, sql: string, values: unknown[] = []): Promise<Row[]> {
    if (this.shared) return this.shared.rows<Row>(sql, values);
    const connection = await this.connectBeside(subject);
    return connection.rows<Row>(sql, values).finally(() => connection.close());
  }

  /** For a statement that refuses a transaction. */
  async runAlone(subject: string, sql: string): Promise<void> {
    const connection = await this.connectBeside(subject);
    await connection.runAlone(sql).finally(() => connection.close());
  }

  /**
   * Saves a login for each question that `work` asks. It must not wait: the session may be in template1, where it holds
   * up CREATE DATABASE.
   */
  async inOneSession(subject: string, work: (session: Connection) => Promise<void>): Promise<void> {
    const session = await this.connectBeside(subject);
    await this.through(session, () => work(session)).finally(() => session.close());
  }

  async exists(database: string): Promise<boolean> {
    return (await this.find(database)) !== undefined;
  }

  async drop(database: string): Promise<void> {
    const beside = await this.connectBeside(database);
    await dropDatabase(this.engine, beside, database).finally(() => beside.close());
  }

  forget({ name }: Named): void {
    this.update({ created: this.record.created.filter((other) => other.name !== name) });
  }

  /**
   * Keeps new sessions out of a database until the end. It waits for another command that has it, unless told not to.
   */
  async claim(database: string, waits = true): Promise<boolean> {
    return (
      this.record.claimed.includes(database) || ((await this.journal?.claim(this.record, database, waits)) ?? true)
    );
  }

  release(database: string): void {
    this.update({ claimed: this.record.claimed.filter((name) => name !== database) });
  }

  /** Call before the roles are committed. */
  noteRoles(roles: number[]): void {
    if (roles.length > 0) this.update({ roles: [...this.record.roles, ...roles] });
  }

  /** Call before the changes to the rows are committed. A row keeps the first state that was noted of it. */
  noteSharedRows(changed: SharedRow[]): void {
    const { created, roles, sharedRows = [] } = this.record;
    const known = new Set(sharedRows.map(identityOf));
    const fresh = changed.filter((row) => !known.has(identityOf(row)) && !created.some(({ oid }) => oid === row.about));
    const roleOf = ({ catalog, key }: SharedRow): number =>
      catalog === 'pg_authid' ? Number((JSON.parse(key) as { oid: string }).oid) : 0;
    const newRoles = [...roles, ...fresh.flatMap((row) => (row.row === null && roleOf(row) > 0 ? roleOf(row) : []))];
    const rows = fresh.filter((row) => !newRoles.includes(roleOf(row)));
    if (fresh.length > 0) this.update({ roles: newRoles, sharedRows: [...sharedRows, ...rows] });
  }

  /** `make` creates the database. False, with nothing done, if another command has made it meanwhile. */
  async create(database: string, make: () => Promise<unknown>): Promise<boolean> {
    await this.claim(database);
    if (await this.exists(database)) {
      this.release(database);
      return false;
    }
    const { created } = this.record;
    this.update({ created: [...created, { name: database }] });
    this.journal?.reserveRoom(true);
    try {
      await make();
    } catch (error) {
      if (error instanceof PgkitError && error.code === 'sql') this.update({ created });
      throw error;
    }
    this.update({ created: [...created, (await this.find(database)) ?? { name: database }] });
    return true;
  }

  /** Lets an undo make anew a claimed database that holds nothing. `inside` is a session in it. */
  async adopt(database: string, inside: Connection): Promise<void> {
    const traits = await readTraits(inside, database);
    const emptied = { name: database, options: traits.options, properties: traits.statementsFor(database) };
    const own = { name: database, oid: traits.oid, wasThere: true };
    this.update({ created: [...this.record.created, own], emptied: [...this.record.emptied, emptied] });
    this.journal?.reserveRoom(true);
  }

  /** Lets an undo put a copy in the place of a claimed database. `inside` is the only session in it. */
  async copyAside(database: string, inside: Connection): Promise<void> {
    const traits = await readTraits(inside, database);
    const [name, aside] = [quoteName(database), `pgkit_undo_${traits.oid}_${Date.now()}`];
    const { created, replaced } = this.record;
    const copy = `CREATE DATABASE ${aside} TEMPLATE ${name} OWNER ${ADMIN_ROLE} ALLOW_CONNECTIONS false`;
    await this.through(inside, () => this.create(aside, () => inside.runAlone(copy)));
    const properties = `ALTER DATABASE ${name} OWNER TO ${traits.owner}; ALTER DATABASE ${name} ALLOW_CONNECTIONS true;
      ${traits.statementsFor(database)}`;
    this.update({
      created: [...created, { name: database, oid: traits.oid, wasThere: true }],
      replaced: [...replaced, { name: database, aside, properties }],
    });
  }

  /** Takes back `adopt` or `copyAside`, for a database in which nothing was committed after all. */
  async giveBack(database: string): Promise<void> {
    const { claimed, created, emptied, replaced } = this.record;
    const isOther = ({ name }: Named): boolean => name !== database;
    const copies = replaced.filter((entry) => !isOther(entry)).map(({ aside }) => ({ name: aside }));
    this.update({
      claimed: claimed.filter((name) => name !== database),
      created: [...created.filter(isOther), ...copies],
      emptied: emptied.filter(isOther),
      replaced: replaced.filter(isOther),
    });
    for (const { name } of copies) await this.remove(name).then(() => this.release(name));
  }

  /** A database from before is only renamed, until the work is kept. */
  async remove(database: string, disconnectsClients = false): Promise<void> {
    if (this.owns(database)) {
      await this.drop(database);
      return this.forget({ name: database });
    }
    const { replaced } = this.record;
    const aside = `${Array.from(database).slice(0, 10).join('')}_replaced_${Date.now()}`;
    await this.claim(database);
    this.update({ claimed: [...this.record.claimed, aside], replaced: [...replaced, { name: database, aside }] });
    if (disconnectsClients) await this.disconnect(database);
    await this.alterName(database, aside).catch((error: unknown) => {
      if (error instanceof PgkitError && hasSqlState(error, SqlState.objectInUse))
        error.hint = 'disconnect its other clients first';
      throw error;
    });
  }

  /** As a script asks. */
  async rename(from: string, to: string): Promise<void> {
    const { created, renamed } = this.record;
    await this.claim(from);
    await this.claim(to);
    const found = await this.find(from);
    if (found && !this.owns(from) && !renamed.some(({ oid }) => oid === found.oid))
      this.update({ renamed: [...renamed, found] });
    await this.alterName(from, to);
    this.update({ created: created.map((own) => (own.name === from ? { ...own, name: to } : own)) });
  }

  /** Call before a commit that no undo could take back, so that a kill just after it keeps the rest as well. */
  async hingeOn(connection: Connection): Promise<void> {
    const { claimed, roles, sharedRows = [] } = this.record;
    if (!this.journal || claimed.length + roles.length + sharedRows.length === 0) return;
    const [own] = await connection.rows<{ id: string | null }>(
      'SELECT pg_catalog.pg_current_xact_id_if_assigned()::pg_catalog.text AS id',
    );
    if (own?.id) this.update({ decidingTransaction: own.id });
  }

  /** From here on nothing is undone. Gives a sentence for each replaced database that could not be dropped. */
  async keep(): Promise<string[]> {
    this.journal?.reserveRoom(false);
    const left: string[] = [];
    const asides = this.record.replaced.map(({ aside }) => aside);
    if (asides.length > 0) this.update({ isKept: true, claimed: asides });
    for (const aside of asides) {
      await this.drop(aside).catch((error: unknown) =>
        left.push(`the replaced database is still there as ${aside}: ${messageOf(error)}`),
      );
    }
    this.finish(left.length === 0);
    return left;
  }

  /** Gives a sentence for each thing that could not be undone. */
  async undo(): Promise<string[]> {
    this.journal?.reserveRoom(false);
    if (this.engine.kind === 'external' && this.record.created.length > 0) await this.awaitFreeConnection();
    const { databases, roles } = await undoRecord(this, this.record);
    const isDone = databases.length === 0;
    const left = [...databases, ...roles];
    if (!isDone && this.journal) left.push('The next pgkit command tries again.');
    this.finish(isDone);
    return left;
  }

  /** Ends the work of a command that was killed. */
  async recover(): Promise<string[]> {
    // Its last CREATE, ALTER or DROP DATABASE may still be running.
    await this.ask('', "SET lock_timeout = '20s'; LOCK pg_catalog.pg_database IN SHARE MODE").catch(() => undefined);
    return this.undoUnlessDecided();
  }

  /** After a failure, which may have been no more than the loss of the answer to the last commit. */
  async undoUnlessDecided(): Promise<string[]> {
    const { isKept = false, decidingTransaction } = this.record;
    let isDecided = isKept;
    try {
      isDecided ||= decidingTransaction !== undefined && (await hasCommitted(this, decidingTransaction));
    } catch (error) {
      this.finish(false);
      return [`The next pgkit command finds out which (${messageOf(error)}).`];
    }
    return isDecided ? this.keep() : this.undo();
  }

  /** Sessions that were cut off keep their places on the server until they have noticed. */
  private async awaitFreeConnection(): Promise<void> {
    for (const pause of FULL_SERVER_PAUSES_MS) {
      try {
        return await (await this.connectBeside(this.record.created[0]?.name ?? '')).close();
      } catch (error) {
        if (!hasSqlState(error, SqlState.tooManyConnections)) return;
      }
      await sleep(pause);
    }
  }

  private async disconnect(database: string): Promise<void> {
    const ended = await this.ask<{ isUsers: boolean }>(database, END_CLIENTS, [database]);
    this.disconnected += ended.filter(({ isUsers }) => isUsers).length;
  }

  private async through<Result>(session: Connection, work: () => Promise<Result>): Promise<Result> {
    this.shared = session;
    return work().finally(() => (this.shared = undefined));
  }

  private finish(isDone: boolean): void {
    if (isDone) this.journal?.remove();
    else this.journal?.abandon();
    this.record = blankRecord();
  }

  private update(change: Partial<UndoRecord>): void {
    this.journal?.save({ ...this.record, ...change });
    Object.assign(this.record, change);
  }

  private async find(database: string): Promise<Named | undefined> {
    return (
      await this.ask<Named>(database, 'SELECT datname AS name, oid FROM pg_catalog.pg_database WHERE datname = $1', [
        database,
      ])
    )[0];
  }

  private alterName(from: string, to: string): Promise<unknown> {
    return this.ask(from, `ALTER DATABASE ${quoteName(from)} RENAME TO ${quoteName(to)}`);
  }
}
