import { messageOf, PgkitError } from '../errors.js';
import { quoteName } from '../sql/quote.js';
import type { Connection } from './connection.js';
import { readTraits } from './database-traits.js';
import { dropDatabase } from './drop-database.js';
import type { Engine } from './engine.js';
import type { Journal, Named, UndoRecord } from './journal-types.js';
import { undoDatabases, undoRoles, type Undoer } from './undo.js';

const OBJECT_IN_USE = '55006';

const blankRecord = (): UndoRecord => ({ claimed: [], created: [], emptied: [], replaced: [], renamed: [], roles: [] });

/**
 * Makes and replaces databases so that it can be undone. Each step is recorded before it is taken, so a
 * kill at any point leaves a record that leads back.
 */
export class DatabaseChanges implements Undoer {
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
    return this.record.replaced.length > 0;
  }

  get owned(): string[] {
    return this.record.created.map(({ name }) => name);
  }

  get roles(): readonly number[] {
    return this.record.roles;
  }

  /** Call before anything is claimed. */
  mayStall(): void {
    this.record.mayStall = true;
  }

  /** Whether an undo drops it, whatever has been committed in it. */
  owns(database: string): boolean {
    return this.owned.includes(database);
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

  /** Saves a login for each question that `work` asks. It must not wait: the session may be in template1, where it holds up CREATE DATABASE. */
  async inOneSession(subject: string, work: (session: Connection) => Promise<void>): Promise<void> {
    const session = (this.shared = await this.connectBeside(subject));
    try {
      await work(session);
    } finally {
      this.shared = undefined;
      await session.close();
    }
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

  /** Keeps new sessions out of a database until the end. It waits for another command that has it, unless told not to. */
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

  /** Treats a claimed database that holds nothing as one that this command made. */
  async adopt(database: string): Promise<void> {
    const beside = await this.connectBeside(database);
    const traits = await readTraits(beside, database).finally(() => beside.close());
    const emptied = { name: database, options: traits.options, properties: traits.statementsFor(database) };
    const own = (await this.find(database)) ?? { name: database };
    this.update({ created: [...this.record.created, own], emptied: [...this.record.emptied, emptied] });
    this.journal?.reserveRoom(true);
  }

  /** A database from before is only renamed, until the work is kept. */
  async remove(database: string): Promise<void> {
    if (this.owns(database)) {
      await this.drop(database);
      return this.forget({ name: database });
    }
    const { replaced } = this.record;
    const aside = `${Array.from(database).slice(0, 10).join('')}_replaced_${Date.now()}`;
    await this.claim(database);
    this.update({ claimed: [...this.record.claimed, aside], replaced: [...replaced, { name: database, aside }] });
    await this.alterName(database, aside).catch((error: unknown) => {
      if (error instanceof PgkitError && error.server?.code === OBJECT_IN_USE)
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
    if (!this.journal || this.record.claimed.length + this.record.roles.length === 0) return;
    const [own] = await connection.rows<{ id: string | null }>(
      'SELECT pg_catalog.pg_current_xact_id_if_assigned()::pg_catalog.text AS id',
    );
    if (own?.id) this.update({ decidingTransaction: own.id });
  }

  /** From here on nothing is undone. Gives a sentence for each replaced database that could not be dropped. */
  async keep(): Promise<string[]> {
    this.journal?.reserveRoom(false);
    const left: string[] = [];
    if (this.hasReplaced) this.update({ isKept: true, claimed: this.record.replaced.map(({ aside }) => aside) });
    for (const { aside } of this.record.replaced) {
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
    const left = await undoDatabases(this, this.record);
    const isDone = left.length === 0;
    if (isDone) left.push(...(await undoRoles(this, this.record.roles)));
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
      isDecided ||= decidingTransaction !== undefined && (await this.hasCommitted(decidingTransaction));
    } catch (error) {
      this.finish(false);
      return [`The next pgkit command finds out which (${messageOf(error)}).`];
    }
    return isDecided ? this.keep() : this.undo();
  }

  private async hasCommitted(transaction: string): Promise<boolean> {
    await this.ask(
      '',
      `SELECT pg_catalog.pg_terminate_backend(pid, 20000) FROM pg_catalog.pg_stat_activity
       WHERE backend_xid = $1::pg_catalog.xid8::pg_catalog.xid`,
      [transaction],
    );
    // After a crash, an id that never reached the log lies in the future.
    const committed = await this.ask(
      '',
      `SELECT WHERE CASE WHEN $1::pg_catalog.xid8 < pg_catalog.pg_current_xact_id() THEN pg_catalog.pg_xact_status($1) = 'committed' END`,
      [transaction],
    );
    return committed.length > 0;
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
