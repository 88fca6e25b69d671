import { isDeepStrictEqual } from 'node:util';
import type { Connection } from '../../engine/connection.js';
import type { DatabaseChanges } from '../../engine/database-changes.js';
import type { SharedRow } from '../../engine/journal-types.js';
import {
  changedRows,
  DELETE_ROLE_DEPENDENCIES,
  identityOf,
  ROLE_DEPENDENCIES,
  sharedRows,
} from '../../engine/shared-catalogs.js';
import { tentatively } from '../../templater/tentatively.js';
import { sharedState } from './transaction/shared-state.js';

const ROLES = 'SELECT oid FROM pg_catalog.pg_roles';

const HOLDS_CHANGES = `
  SELECT FROM pg_catalog.pg_class
  WHERE relisshared AND relkind = 'r' AND relname <> 'pg_shdepend'
    AND pg_catalog.pg_stat_get_xact_tuples_inserted(oid) + pg_catalog.pg_stat_get_xact_tuples_updated(oid)
      + pg_catalog.pg_stat_get_xact_tuples_deleted(oid) > 0`;

/** The script may have taken a role that cannot read these catalogs, or a search path that hides their operators. */
const AS_PGKIT = `SAVEPOINT pgkit_look; SET LOCAL SESSION AUTHORIZATION DEFAULT; SET LOCAL ROLE NONE;
  SET LOCAL search_path = pg_catalog, pg_temp`;
const AS_BEFORE = 'ROLLBACK TO pgkit_look; RELEASE pgkit_look';

/** Others look on from another one, since a transaction that makes a login trigger keeps logins waiting. */
const databaseOf = ({ client }: Connection): string => client.database ?? '';

/** Notes an import's changes to what all databases share, such as roles, so that an undo takes them back. */
export class SharedChanges {
  private readonly freedCopies = new Set<string>();

  constructor(private readonly changes: DatabaseChanges) {}

  /** Such changes stay hidden from other sessions, and locked, until the session commits. */
  async areHeldBy(connection: Connection): Promise<boolean> {
    return (await connection.rows(HOLDS_CHANGES)).length > 0;
  }

  async seenBy(connection: Connection): Promise<SharedRow[]> {
    await connection.run(AS_PGKIT);
    const rows = await connection.rows<SharedRow>(sharedRows(connection.majorVersion));
    await connection.run(AS_BEFORE);
    return rows;
  }

  /** Call before a commit: what only this session can see is its work. */
  async journal(connection: Connection): Promise<void> {
    const { changes } = this;
    // Another server's catalogs are not pgkit's to write, so there an undo only drops new roles.
    if (!changes.isJournalled) return changes.noteRoles(await this.newRoles(connection));
    await changes.inOneSession(databaseOf(connection), async (onlooker) => {
      const committed = await onlooker.rows<SharedRow>(sharedRows(connection.majorVersion));
      const own = await this.seenBy(connection);
      // Whatever has been committed meanwhile is somebody else's work.
      const others = new Set(
        changedRows(committed, await onlooker.rows<SharedRow>(sharedRows(connection.majorVersion))).map(identityOf),
      );
      changes.noteSharedRows(changedRows(committed, own).filter((row) => !others.has(identityOf(row))));
    });
  }

  /** For a procedure that has committed its changes itself. `before` is what the session saw until then. */
  async journalSince(before: SharedRow[], connection: Connection): Promise<void> {
    this.changes.noteSharedRows(changedRows(before, await this.seenBy(connection)));
  }

  /** A role that owns something in the copy of a database could not be dropped, whatever became of the original. */
  async freeRolesOfCopies(connection: Connection): Promise<void> {
    const { changes, freedCopies } = this;
    const copies = changes.copies.filter((copy) => !freedCopies.has(copy));
    if (copies.length === 0) return;
    changes.noteSharedRows(await changes.ask<SharedRow>(databaseOf(connection), ROLE_DEPENDENCIES, [copies]));
    await changes.ask(databaseOf(connection), DELETE_ROLE_DEPENDENCIES, [copies]);
    for (const copy of copies) freedCopies.add(copy);
  }

  /** Whether an undo would take back all that the session has done to them, were it to commit. Undefined if unsure. */
  async couldUndo(connection: Connection): Promise<boolean | undefined> {
    const { changes } = this;
    if (changes.isJournalled || !(await this.areHeldBy(connection))) return true;
    const { databases, roles } = changes.dropped;
    const query = sharedState(databases, [...roles, ...(await this.newRoles(connection))], connection.majorVersion);
    // The script may have taken a role that cannot read these catalogs.
    const seen = await tentatively(connection, () => connection.rows(query));
    return seen && isDeepStrictEqual(seen, await changes.ask(databaseOf(connection), query));
  }

  private async newRoles(connection: Connection): Promise<number[]> {
    const seen = await connection.rows<{ oid: number }>(ROLES);
    const committed = new Set(
      (await this.changes.ask<{ oid: number }>(databaseOf(connection), ROLES)).map(({ oid }) => oid),
    );
    return seen.map(({ oid }) => oid).filter((oid) => !committed.has(oid));
  }
}
