import { doBlock, literal, supplyRole } from '../../compat/plpgsql.js';
import { commit, rollBackAndClose } from '../../engine/commit.js';
import type { Connection } from '../../engine/connection.js';
import type { DatabaseChanges } from '../../engine/database-changes.js';
import { readTraits } from '../../engine/database-traits.js';
import type { Engine } from '../../engine/engine.js';
import { SUPPORT } from '../../engine/own-schemas.js';
import { PgkitError } from '../../errors.js';
import { readDatabaseOwner } from '../../sql/description/scope.js';
import { quoteName } from '../../sql/quote.js';
import type { Statement } from '../../sql/statement.js';
import { Adapter } from '../adapt/adapter.js';
import { NOTHING_IMPORTED, type ImportContext, type Place } from '../import-context.js';
import type { ImportUndo } from '../undo/import-undo.js';

const HAS_TABLES = `
  SELECT FROM pg_catalog.pg_class c WHERE oid >= 16384 AND relkind IN ('r', 'p') AND relpersistence <> 't'
    AND relnamespace::pg_catalog.regnamespace::pg_catalog.text <> '${SUPPORT.name}'
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e'))
  LIMIT 1`;

export const isTemplate = (database: string): boolean => database === 'template0' || database === 'template1';

/** Whether the session's database has tables of its users'. */
export async function hasTables(connection: Connection): Promise<boolean> {
  return (await connection.rows(HAS_TABLES)).length > 0;
}

/** Makes and replaces whole databases for an import, through the journal. */
export class Cluster {
  private readonly changes: DatabaseChanges;

  constructor(
    private readonly engine: Engine,
    private readonly undo: ImportUndo,
    private readonly context: ImportContext,
  ) {
    this.changes = undo.changes;
  }

  async holdsTables(database: string): Promise<boolean> {
    const connection = await this.engine.connectOwn(database);
    return hasTables(connection).finally(() => connection.close());
  }

  async create(database: string, options = ''): Promise<void> {
    const { changes } = this;
    const sql = `CREATE DATABASE ${quoteName(database)} TEMPLATE template0 ${options}`;
    await changes.create(database, () => changes.runAlone(database, sql));
  }

  /** Runs a script's CREATE DATABASE. */
  async createAsWritten(database: string, statement: Statement): Promise<void> {
    const { changes } = this;
    const beside = await changes.connectBeside(database);
    const made = changes.create(database, () => this.runWithRepairs(beside, statement));
    if (!(await made.finally(() => rollBackAndClose(beside))))
      throw new PgkitError('refused', `the database ${database} has just been made by another command`);
  }

  /** Puts an empty database with the same owner, locale, privileges and settings in its place. */
  async replace(database: string): Promise<void> {
    const { changes } = this;
    const beside = await changes.connectBeside(database);
    const traits = await readTraits(beside, database).finally(() => beside.close());
    await this.remove(database);
    await this.create(database, traits.options);
    await changes.ask(database, traits.statementsFor(database));
  }

  /** Another server's clients are not pgkit's to disconnect, and a dry run disturbs nobody. */
  remove(database: string): Promise<void> {
    const { replace = false, dryRun } = this.context.options;
    return this.changes.remove(database, replace && !dryRun && this.engine.kind === 'embedded');
  }

  /** To name `postgres` is to name only the server. */
  isBesideNamed(database: string): boolean {
    return this.engine.database !== 'postgres' && this.engine.database !== database;
  }

  checkReplaceable(database: string, { file, line }: Place): void {
    // The user has agreed to lose one database, by name.
    if (this.context.startsEmpty && database !== this.engine.database)
      throw new PgkitError('refused', `the script would also replace the database ${database}`, {
        location: { file, line },
        hint: `name ${database} as the database, or reset the whole folder with --all`,
      });
    if (!this.isBesideNamed(database)) return;
    throw new PgkitError('refused', `the script would replace the database ${database}, not ${this.engine.database}`, {
      location: { file, line },
      hint: `name ${database} or postgres as the database, or dump without --create`,
    });
  }

  /** The repairs are committed first, since the statement refuses a transaction. */
  private async runWithRepairs(connection: Connection, statement: Statement): Promise<void> {
    const adapter = new Adapter(connection, this.engine, this.context, () => Promise.resolve());
    connection.onNotice = (notice) => adapter.takesNotice(notice, undefined);
    const stopWatching = connection.abortOn(this.context.signal);
    const owner = readDatabaseOwner(statement);
    try {
      await connection.run('BEGIN');
      const plan = await adapter.plan(statement, false);
      if (plan.action === 'reject') throw plan.error;
      const repair = plan.action === 'run' ? plan : undefined;
      for (const step of repair?.before ?? []) await adapter.runOwn(step, statement);
      if (owner !== undefined && this.context.preset.actions.role === 'repair')
        await adapter.runOwn(doBlock(supplyRole(literal(owner))), statement);
      await this.undo.shared.journal(connection);
      // Cancelled at the wrong moment, it would leave a database that nobody knows of.
      stopWatching();
      await commit(connection, NOTHING_IMPORTED);
      await connection.runAlone((repair && repair.wraps === undefined ? repair.sql : statement.bytes).toString());
      adapter.record(statement, repair?.adaptations ?? []);
    } finally {
      stopWatching();
    }
  }
}
