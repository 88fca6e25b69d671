import type { Connection } from '../../engine/connection.js';
import { readTraits } from '../../engine/database-traits.js';
import type { Engine } from '../../engine/engine.js';
import { messageOf, PgkitError } from '../../errors.js';
import { quoteName } from '../../sql/quote.js';
import type { ImportContext } from '../import-context.js';

export const HAS_TABLES = `
  SELECT FROM pg_catalog.pg_class c WHERE oid >= 16384 AND relkind IN ('r', 'p') AND relpersistence <> 't'
    AND relnamespace::pg_catalog.regnamespace::pg_catalog.text <> 'pgkit'
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e')) LIMIT 1`;
const ROLES = 'SELECT rolname AS name FROM pg_catalog.pg_roles';

export const isTemplate = (database: string): boolean => /^template[01]$/.test(database);

/** Makes and replaces databases, which no transaction can do, and keeps what it takes to undo that. */
export class Cluster {
  private readonly created = new Set<string>();
  /** From each replaced database's name to the one that it waits under. */
  private readonly asides = new Map<string, string>();
  private readonly roles = new Set<string>();

  constructor(
    private readonly engine: Engine,
    private readonly context: ImportContext,
  ) {}

  get hasReplaced(): boolean {
    return this.asides.size > 0;
  }

  /** Whether this import made it, so that it can simply be dropped. */
  owns(database: string): boolean {
    return this.created.has(database);
  }

  /** A session in some other database than `subject`, if there is one. */
  async connectBeside(subject: string): Promise<Connection> {
    let failure: unknown;
    for (const database of new Set(
      [this.engine.database, 'postgres', 'template1'].sort(
        (left, right) => Number(left === subject) - Number(right === subject),
      ),
    )) {
      try {
        return await (this.context.signal?.aborted
          ? this.engine.connectToCleanUp(database)
          : this.engine.connect(database));
      } catch (error) {
        failure = error;
      }
    }
    throw failure;
  }

  async exists(database: string): Promise<boolean> {
    return (await this.ask(database, 'SELECT FROM pg_catalog.pg_database WHERE datname = $1', [database])).length > 0;
  }

  async holdsTables(database: string): Promise<boolean> {
    const connection = await this.engine.connect(database);
    return (await connection.rows(HAS_TABLES).finally(() => connection.close())).length > 0;
  }

  /** Call before a session commits early: the roles that only it can see are this import's. */
  async noteRoles(connection: Connection): Promise<void> {
    const seen = await connection.rows<{ name: string }>(ROLES);
    const committed = new Set((await this.ask<{ name: string }>('', ROLES)).map(({ name }) => name));
    for (const { name } of seen) if (!committed.has(name)) this.roles.add(name);
  }

  noteCreated(database: string): void {
    this.created.add(database);
  }

  async create(database: string, options = 'TEMPLATE template0'): Promise<void> {
    await this.ask(database, `CREATE DATABASE ${quoteName(database)} ${options}`);
    this.created.add(database);
  }

  /** Puts an empty database with the same owner, locale, privileges and settings in its place. */
  async replace(database: string): Promise<void> {
    const beside = await this.connectBeside(database);
    const traits = await readTraits(beside, database).finally(() => beside.close());
    await this.remove(database);
    await this.create(database, `TEMPLATE template0 ${traits.options}`);
    await this.ask(database, traits.statementsFor(database));
  }

  /** A database from before the import is only renamed, until the import has succeeded. */
  async remove(database: string): Promise<void> {
    if (this.created.has(database)) {
      await this.ask(database, `DROP DATABASE ${quoteName(database)}`);
      this.created.delete(database);
      return;
    }
    const aside = `${Array.from(database).slice(0, 10).join('')}_replaced_${Date.now()}`;
    await this.rename(database, aside).catch((error: unknown) => {
      if (error instanceof PgkitError && error.server?.code === '55006')
        error.hint = 'disconnect its other clients first';
      throw error;
    });
    this.asides.set(database, aside);
  }

  async keep(): Promise<void> {
    for (const aside of this.asides.values()) {
      await this.ask(aside, `DROP DATABASE ${quoteName(aside)}`).catch((error: unknown) =>
        this.context.warn({ message: `the replaced database is still there as ${aside}: ${messageOf(error)}` }),
      );
    }
  }

  /** Gives a sentence for each thing that could not be undone. */
  async undo(): Promise<string[]> {
    const left: string[] = [];
    const attempt = (work: Promise<unknown>, remains: string): Promise<unknown> =>
      work.catch((error: unknown) => left.push(`${remains} (${messageOf(error)}).`));
    for (const name of this.created)
      await attempt(
        this.ask(name, `DROP DATABASE ${quoteName(name)} WITH (FORCE)`),
        `The unfinished database ${name} is still there`,
      );
    for (const [name, aside] of this.asides)
      await attempt(this.rename(aside, name), `The old database ${name} is now called ${aside}`);
    if (this.roles.size > 0)
      await attempt(
        this.ask('', `DROP ROLE IF EXISTS ${Array.from(this.roles, quoteName).join(', ')}`),
        'The roles that it made are still there',
      );
    return left;
  }

  private rename(from: string, to: string): Promise<unknown> {
    return this.ask(from, `ALTER DATABASE ${quoteName(from)} RENAME TO ${quoteName(to)}`);
  }

  private async ask<Row extends object>(subject: string, sql: string, values: unknown[] = []): Promise<Row[]> {
    const connection = await this.connectBeside(subject);
    return connection.rows<Row>(sql, values).finally(() => connection.close());
  }
}
