import type { Connection } from '../../engine/connection.js';
import { DatabaseChanges } from '../../engine/database-changes.js';
import { readTraits } from '../../engine/database-traits.js';
import type { Engine } from '../../engine/engine.js';
import { quoteName } from '../../sql/quote.js';
import { tentatively } from '../../templater/try-copy.js';
import { isPristine, OTHER_SESSIONS, sharedState } from './undoability.js';

export const HAS_TABLES = `
  SELECT FROM pg_catalog.pg_class c WHERE oid >= 16384 AND relkind IN ('r', 'p') AND relpersistence <> 't'
    AND relnamespace::pg_catalog.regnamespace::pg_catalog.text <> 'pgkit'
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e')) LIMIT 1`;
const ROLES = 'SELECT oid FROM pg_catalog.pg_roles';

export const isTemplate = (database: string): boolean => /^template[01]$/.test(database);

/** An import's work on databases and roles. */
export class Cluster {
  readonly changes: DatabaseChanges;
  /** Something has been committed that outlasts an undo. */
  hasLastingChanges = false;

  constructor(
    private readonly engine: Engine,
    signal: AbortSignal | undefined,
  ) {
    this.changes = new DatabaseChanges(engine, signal);
  }

  async holdsTables(database: string): Promise<boolean> {
    const connection = await this.engine.connectOwn(database);
    return (await connection.rows(HAS_TABLES).finally(() => connection.close())).length > 0;
  }

  /** Call before a session commits early: the roles that only it can see are this import's. */
  async noteRoles(connection: Connection): Promise<void> {
    // Only a superuser can read all that it takes to tell.
    if (this.engine.kind === 'embedded') this.hasLastingChanges ||= !(await this.couldUndo(connection));
    this.changes.noteRoles(await this.newRoles(connection));
  }

  async create(database: string, options = ''): Promise<void> {
    const { changes } = this;
    const sql = `CREATE DATABASE ${quoteName(database)} TEMPLATE template0 ${options}`;
    await changes.create(database, () => changes.runAlone(database, sql));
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
    const onlooker = await this.engine.connectOwn(database);
    try {
      const isAlone = (await onlooker.rows(OTHER_SESSIONS, [own.key.processId])).length === 0;
      if (isAlone && (await isPristine(onlooker))) await changes.adopt(database);
      else changes.release(database);
    } finally {
      await onlooker.close();
    }
    return changes.owns(database);
  }

  /** Whether dropping the import's databases and its new roles would undo what the session has done to all that databases share. */
  async couldUndo(own: Connection, alsoDropped: string[] = []): Promise<boolean> {
    const { changes } = this;
    const query = sharedState([...changes.owned, ...alsoDropped], [...changes.roles, ...(await this.newRoles(own))]);
    // The script may have taken a role that cannot read these catalogs.
    const seen = await tentatively(own, () => own.rows(query));
    return seen !== undefined && JSON.stringify(seen) === JSON.stringify(await changes.ask('', query));
  }

  private async newRoles(connection: Connection): Promise<number[]> {
    const seen = await connection.rows<{ oid: number }>(ROLES);
    const committed = new Set((await this.changes.ask<{ oid: number }>('', ROLES)).map(({ oid }) => oid));
    return seen.map(({ oid }) => oid).filter((oid) => !committed.has(oid));
  }
}
