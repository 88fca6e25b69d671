import { messageOf, PgkitError } from '../errors.js';
import { quoteName } from '../sql/quote.js';
import type { Connection } from './connection.js';
import { readTraits } from './database-traits.js';
import type { Engine } from './engine.js';
import type { Journal, UndoRecord } from './journal-types.js';

const OBJECT_IN_USE = '55006';

const blankRecord = (): UndoRecord => ({ claimed: [], created: [], emptied: [], replaced: [], roles: [] });

/**
 * Makes and replaces databases so that it can be undone. Each step is recorded before it is taken, and each step of
 * an undo may be repeated, so a kill at any point leaves a record that leads back.
 */
export class DatabaseChanges {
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

  /** Whether an undo drops it, whatever has been committed in it. */
  owns(database: string): boolean {
    return this.record.created.includes(database);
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
        return await (mayHang ? engine.connect(database) : engine.connectInPassing(database));
      } catch (error) {
        failure = error;
      }
    }
    throw failure;
  }

  async ask<Row extends object>(subject: string, sql: string, values: unknown[] = []): Promise<Row[]> {
    const connection = await this.connectBeside(subject);
    return connection.rows<Row>(sql, values).finally(() => connection.close());
  }

  async exists(database: string): Promise<boolean> {
    return (await this.ask(database, 'SELECT FROM pg_catalog.pg_database WHERE datname = $1', [database])).length > 0;
  }

  /** Keeps new sessions out of a database until the end. It waits for another command that has it, unless told not to. */
  async claim(database: string, waits = true): Promise<boolean> {
    return (
      this.record.claimed.includes(database) || ((await this.journal?.claim(this.record, database, waits)) ?? true)
    );
  }

  release(database: string): void {
    this.update({ claimed: without(this.record.claimed, database) });
  }

  /** Call before the roles are committed. */
  noteRoles(roles: string[]): void {
    if (roles.length > 0) this.update({ roles: [...this.record.roles, ...roles] });
  }

  /** `make` creates the database. False, with nothing done, if another command has made it meanwhile. */
  async create(database: string, make: () => Promise<unknown>): Promise<boolean> {
    await this.claim(database);
    if (await this.exists(database)) {
      this.release(database);
      return false;
    }
    this.update({ created: [...this.record.created, database] });
    this.journal?.reserveRoom(true);
    try {
      await make();
    } catch (error) {
      if (error instanceof PgkitError && error.code === 'sql')
        this.update({ created: without(this.record.created, database) });
      throw error;
    }
    return true;
  }

  /** Treats a claimed database that holds nothing as one that this command made. */
  async adopt(database: string): Promise<void> {
    const beside = await this.connectBeside(database);
    const traits = await readTraits(beside, database).finally(() => beside.close());
    const emptied = { name: database, options: traits.options, properties: traits.statementsFor(database) };
    this.update({ created: [...this.record.created, database], emptied: [...this.record.emptied, emptied] });
    this.journal?.reserveRoom(true);
  }

  /** A database from before is only renamed, until the work is kept. */
  async remove(database: string): Promise<void> {
    if (this.owns(database)) {
      await this.ask(database, `DROP DATABASE ${quoteName(database)}`);
      return this.update({ created: without(this.record.created, database) });
    }
    const { replaced } = this.record;
    const aside = `${Array.from(database).slice(0, 10).join('')}_replaced_${Date.now()}`;
    await this.claim(database);
    this.update({ claimed: [...this.record.claimed, aside], replaced: [...replaced, { name: database, aside }] });
    await this.rename(database, aside).catch((error: unknown) => {
      if (error instanceof PgkitError && error.server?.code === OBJECT_IN_USE)
        error.hint = 'disconnect its other clients first';
      throw error;
    });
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
      await this.ask(aside, `DROP DATABASE IF EXISTS ${quoteName(aside)} WITH (FORCE)`).catch((error: unknown) =>
        left.push(`the replaced database is still there as ${aside}: ${messageOf(error)}`),
      );
    }
    this.finish(left.length === 0);
    return left;
  }

  /** Gives a sentence for each thing that could not be undone. */
  async undo(): Promise<string[]> {
    this.journal?.reserveRoom(false);
    const left: string[] = [];
    const attempt = async (remains: string, work: () => Promise<unknown>): Promise<void> => {
      await work().catch((error: unknown) => left.push(`${remains} (${messageOf(error)}).`));
    };
    for (const name of this.record.created)
      await attempt(`The unfinished database ${name} is still there`, async () => {
        await this.ask(name, `DROP DATABASE IF EXISTS ${quoteName(name)} WITH (FORCE)`);
        // Before the old database has this name again.
        this.update({ created: without(this.record.created, name) });
      });
    for (const { name, options, properties } of this.record.emptied.filter(({ name }) => !this.owns(name)))
      await attempt(`The empty database ${name} is missing`, async () => {
        if (!(await this.exists(name)))
          await this.ask(name, `CREATE DATABASE ${quoteName(name)} TEMPLATE template0 ${options}`);
        await this.ask(name, properties);
      });
    for (const { name, aside } of this.record.replaced)
      await attempt(`The old database ${name} is now called ${aside}`, async () => {
        if (await this.exists(aside)) await this.rename(aside, name);
      });
    const isDone = left.length === 0;
    const { roles } = this.record;
    // A role that others have begun to use is theirs, so this is not tried again.
    if (roles.length > 0)
      await attempt('The roles that it made are still there', () =>
        this.ask('', `DROP ROLE IF EXISTS ${roles.map(quoteName).join(', ')}`),
      );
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

  private rename(from: string, to: string): Promise<unknown> {
    return this.ask(from, `ALTER DATABASE ${quoteName(from)} RENAME TO ${quoteName(to)}`);
  }
}

function without(names: string[], name: string): string[] {
  return names.filter((other) => other !== name);
}
