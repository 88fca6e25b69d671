import { commit } from '../../engine/commit.js';
import type { Connection } from '../../engine/connection.js';
import { DatabaseChanges } from '../../engine/database-changes.js';
import type { Engine } from '../../engine/engine.js';
import { PgkitError, type SourceLocation } from '../../errors.js';
import { NOTHING_IMPORTED, type ImportContext } from '../import-context.js';
import type { DatabaseUndo } from './database-undo.js';
import type { Hazards } from './hazards.js';
import { safeguard } from './journal/safeguard.js';
import { UndoByJournal } from './journal/undo-by-journal.js';
import { SharedChanges } from './shared-changes.js';
import { UndoByTransaction } from './transaction/undo-by-transaction.js';

/** A commit waits for the disk only if its transaction has written something. */
const WRITE_SOMETHING = `SELECT pg_catalog.pg_logical_emit_message(true, 'pgkit', '')`;

const ALL_BEFORE_STAYS = 'All before this statement is committed now, and stays even if the import fails later.';
const SHARED_CHANGES_STAY = [
  'it has changed a role or database that was on the server before',
  'That change is committed now, and stays even if the import fails later.',
] as const;

type LastingCommit = SourceLocation & { includesStatement?: boolean };

/** A session that is about to begin its work in a database. */
export interface Entrance {
  database: string;
  connection: Connection;
  hazards: Hazards;
  hasTables: boolean;
  /** The script is not expected to change this database, which is therefore not worth a copy. */
  isPassingThrough: boolean;
}

/** A session whose script has ended. */
export interface Committable {
  connection: Connection;
  undo: DatabaseUndo;
}

export interface Leaving extends Committable {
  arrival: { isSafeguarded: boolean };
  hasReached(scope: 'database' | 'cluster'): boolean;
}

/** To `wait` is to keep the transaction open until the end. To `give-back` is to roll back and need no undo. */
export type WayToLeave = 'commit' | 'commit-for-good' | 'wait' | 'roll-back' | 'give-back';

/** Decides how an import is undone in each database, and in the end keeps all of it or takes all of it back. */
export class ImportUndo {
  readonly changes: DatabaseChanges;
  readonly shared: SharedChanges;
  private lastingCommit: LastingCommit | undefined;
  private keptMigrationCount = 0;
  private hasRunScript = false;

  constructor(
    private readonly engine: Engine,
    private readonly context: ImportContext,
  ) {
    this.changes = new DatabaseChanges(engine, context.signal);
    this.shared = new SharedChanges(this.changes);
    if (context.mayStall) this.changes.mayStall();
  }

  /** Set once something was committed that cannot be undone: all before this place stays, whatever follows. */
  get committedBefore(): LastingCommit | undefined {
    return this.lastingCommit;
  }

  /** How many of the migrations that were applied an undo leaves. */
  get keptMigrations(): number {
    return this.keptMigrationCount;
  }

  /** An input other than a folder of migrations has run, which could not be run a second time. */
  noteScript(): void {
    this.hasRunScript = true;
  }

  async enter(entrance: Entrance): Promise<DatabaseUndo> {
    const { database, connection, hazards } = entrance;
    const reason = await this.whyNotByJournal(entrance);
    if (reason === undefined) return new UndoByJournal(database, connection, hazards, this.shared);
    return new UndoByTransaction(database, connection, hazards, this.context, {
      reason,
      shared: this.shared,
      isDroppable: this.changes.owns(database),
      commitsForGood: (place, why) => this.announceLastingCommit(place, why),
    });
  }

  /** What becomes of a session when the script leaves its database, which may be `doomed` to go. */
  async wayToLeave(session: Leaving, place: SourceLocation, doomed: string | undefined): Promise<WayToLeave> {
    const { database } = session.undo;
    const hasChangedDatabase = session.hasReached('database');
    if (!hasChangedDatabase && !session.hasReached('cluster') && !this.changes.hasMade(database))
      return session.arrival.isSafeguarded ? 'give-back' : 'roll-back';
    if (this.changes.owns(database) || !hasChangedDatabase) {
      if ((await this.shared.couldUndo(session.connection)) === false) this.announce(place, ...SHARED_CHANGES_STAY);
      return 'commit';
    }
    if (!(await this.shared.areHeldBy(session.connection))) return 'wait';
    if (database === doomed) return 'commit';
    this.announce(place, 'other databases can see its changes to roles only after a commit');
    return 'commit-for-good';
  }

  /** Commits, once the journal could take back what that does to roles. */
  async commitUndoably(session: Committable): Promise<void> {
    await session.undo.journalSharedChanges();
    await commit(session.connection, NOTHING_IMPORTED);
  }

  /** The same, where the commit cannot be undone. */
  async commitForGood({ connection }: Committable, place: SourceLocation): Promise<void> {
    await commit(connection, NOTHING_IMPORTED);
    this.lastingCommit = place;
  }

  /** Commits in every database: first where it can be undone, so that a failure there leaves nothing. */
  async commitAll(sessions: Committable[], place: SourceLocation): Promise<void> {
    const { changes, context } = this;
    const undoable = sessions.filter(({ undo }) => changes.owns(undo.database));
    const lasting = sessions.filter((session) => !undoable.includes(session));
    const isFinal = !context.isMigration || this.mustKeepMigration(lasting.length > 0);
    for (const session of undoable) {
      if (isFinal && session.undo.commitsFreely) await session.connection.run(WRITE_SOMETHING);
      if (isFinal && session === undoable.at(-1) && lasting.length === 0) await changes.hingeOn(session.connection);
      await this.commitUndoably(session);
    }
    for (const session of lasting) {
      if (isFinal && changes.isJournalled) await session.connection.run(WRITE_SOMETHING);
      if (isFinal && session === lasting[0]) await changes.hingeOn(session.connection);
      await this.commitForGood(session, place);
    }
    if (context.isMigration) this.lastingCommit = undefined;
    if (!isFinal) return;
    this.keptMigrationCount = context.tally.migrations.length + Number(context.isMigration);
    this.hasRunScript = false;
    for (const message of await changes.keep()) context.warn({ message });
  }

  /** With every session closed. Gives a sentence for each thing that could not be undone. */
  rollBack(): Promise<string[]> {
    return this.changes.undoUnlessDecided();
  }

  /** Tells the user that the import will no longer be all or nothing. A dry run ends here. */
  private announce(location: SourceLocation, reason: string, detail = ALL_BEFORE_STAYS): void {
    const { options, isMigration, warn } = this.context;
    if (options.dryRun) {
      throw new PgkitError('refused', `a dry run cannot go past this statement: ${reason}`, {
        location,
        hint: 'all before it ran without an error; to try the rest, import into a spare --data-dir',
      });
    }
    warn({
      message: `this ${isMigration ? 'migration' : 'import'} cannot be all or nothing: ${reason}`,
      detail,
      location,
    });
  }

  private announceLastingCommit(location: SourceLocation, reason: string): (includesStatement: boolean) => void {
    this.announce(location, reason);
    return (includesStatement) => (this.lastingCommit = { ...location, includesStatement });
  }

  /**
   * Migrations under the journal share one copy of the database, and after a failure the good ones are applied again.
   * Elsewhere each is kept as it ends, unless a database that was replaced may have to come back.
   */
  private mustKeepMigration(hasLastingCommit: boolean): boolean {
    const { changes } = this;
    return !changes.hasReplaced && (hasLastingCommit || this.hasRunScript || !changes.isJournalled);
  }

  private async whyNotByJournal(entrance: Entrance): Promise<string | undefined> {
    const { changes, context } = this;
    const { database, connection, hasTables } = entrance;
    if (!changes.isJournalled) return 'the database is on another server';
    if (changes.owns(database) || context.watcherFor) return undefined;
    // The stream may be fed by a command that reads this very database, and that a claim would keep waiting for ever.
    if (context.mayStall) return 'the input is a stream';
    if (entrance.isPassingThrough) return 'the script was expected to leave the database as it is';
    return safeguard(changes, database, connection, hasTables, this.engine);
  }
}
