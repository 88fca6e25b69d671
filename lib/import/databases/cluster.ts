import type { Connection } from '../../engine/connection.js';
import { DatabaseChanges } from '../../engine/database-changes.js';
import { readTraits } from '../../engine/database-traits.js';
import type { Engine } from '../../engine/engine.js';
import { quoteName } from '../../sql/quote.js';
import { isPristine, OTHER_SESSIONS, sharedState } from './undoability.js';

export const HAS_TABLES = `
  SELECT FROM pg_catalog.pg_class c WHERE oid >= 16384 AND relkind IN ('r', 'p') AND relpersistence <> 't'
    AND relnamespace::pg_catalog.regnamespace::pg_catalog.text <> 'pgkit'
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e')) LIMIT 1`;
const ROLES = 'SELECT rolname AS name FROM pg_catalog.pg_roles';

export const isTemplate = (database: string): boolean => /^template[01]$/.test(database);

/** An import's work on databases and roles. */
export class Cluster {
  readonly changes: DatabaseChanges;

  constructor(
    private readonly engine: Engine,
    signal: AbortSignal | undefined,
  ) {
    this.changes = new DatabaseChanges(engine, signal);
  }

  async holdsTables(database: string): Promise<boolean> {
    const connection = await this.engine.connect(database);
    return (await connection.rows(HAS_TABLES).finally(() => connection.close())).length > 0;
  }

  /** Call before a session commits early: the roles that only it can see are this import's. */
  async noteRoles(connection: Connection): Promise<void> {
    this.changes.noteRoles(await this.newRoles(connection));
  }

  async create(database: string, options = ''): Promise<void> {
    const { changes } = this;
    const sql = `CREATE DATABASE ${quoteName(database)} TEMPLATE template0 ${options}`;
    await changes.create(database, () => changes.ask(database, sql));
  }

  /** Puts an empty database with the same owner, locale, privileges and settings in its place. */
  async replace(database: string): Promise<void> {
    const { changes } = this;
    const beside = await changes.connectBeside(database);
    const traits = await readTraits(beside, database).finally(() => beside.close());
    await changes.remove(database);
    await this.create(database, traits.options);
    await changes.ask(database, traits.statementsFor(database));
  }

  /** Makes a database that was there before undoable, if it holds nothing and only `own` is in it. */
  async adopt(database: string, own: Connection): Promise<boolean> {
    const { changes } = this;
    if (isTemplate(database) || !(await changes.claim(database, false))) return false;
    const onlooker = await this.engine.connect(database);
    try {
      const isAlone = (await onlooker.rows(OTHER_SESSIONS, [own.key.processId])).length === 0;
      if (isAlone && (await isPristine(onlooker))) await changes.adopt(database);
      else changes.release(database);
    } finally {
      await onlooker.close();
    }
    return changes.owns(database);
  }

  /** Whether dropping the session's database and its new roles would undo all that it has done. If so, they are noted. */
  async preparesToCommit(own: Connection, database: string): Promise<boolean> {
    const roles = await this.newRoles(own);
    const query = sharedState(database, roles);
    const [seen, committed] = [await own.rows(query), await this.changes.ask('', query)];
    if (JSON.stringify(seen) !== JSON.stringify(committed)) return false;
    this.changes.noteRoles(roles);
    return true;
  }

  private async newRoles(connection: Connection): Promise<string[]> {
    const seen = await connection.rows<{ name: string }>(ROLES);
    const committed = new Set((await this.changes.ask<{ name: string }>('', ROLES)).map(({ name }) => name));
    return seen.map(({ name }) => name).filter((name) => !committed.has(name));
  }
}
