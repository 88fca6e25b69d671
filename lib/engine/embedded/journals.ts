import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PgkitError, throwIfAborted } from '../../errors.js';
import { SqlState } from '../../sqlstate.js';
import type { Connection } from '../connection.js';
import type { Journal, UndoRecord } from '../journal-types.js';
import type { TargetOptions } from '../target-options.js';
import type { DataFolder } from './data-folder.js';
import { DirectRules } from './direct-rules.js';
import { JournalFolder, type JournalEntry } from './journal-folder.js';
import { isListening, withLock } from './presence.js';

const POLL_MS = 50;
const STREAM_PATIENCE_MS = 15_000;
const NOBODY = 'abandoned';

/** Undoes or finishes what a record tells of, and gives a sentence for each thing that remains. */
type Recover = (journal: Journal, record: UndoRecord) => Promise<string[]>;

/**
 * One command's view of all the journals of a data folder: it writes its own, honours others' claims,
 * and replays those of the dead.
 */
export class Journals {
  private readonly files: JournalFolder;

  constructor(
    private readonly folder: DataFolder,
    private readonly owner: string,
    private readonly recover: Recover,
    private readonly options: Pick<TargetOptions, 'signal' | 'onWarning'>,
  ) {
    this.files = new JournalFolder(folder);
  }

  open(file = this.files.newFile(this.owner)): Journal {
    const { files } = this;
    const claimIfFree = (record: UndoRecord, database: string): Promise<boolean> => {
      if (this.holderOf(database)) return Promise.resolve(false);
      files.write(file, { ...record, claimed: [...record.claimed, database] });
      record.claimed.push(database);
      this.tellDirectPort();
      return Promise.resolve(true);
    };
    return {
      save: (record) => {
        files.write(file, record);
        this.tellDirectPort();
      },
      claim: async (record, database, waits) => {
        while (!(await withLock(this.folder, () => claimIfFree(record, database), this.options))) {
          if (!waits) return false;
          await this.untilFree(database, Infinity);
        }
        return true;
      },
      reserveRoom: (isReserved) => files.reserve(file, isReserved),
      remove: () => {
        files.remove(file);
        this.tellDirectPort();
      },
      abandon: () => void files.handTo(NOBODY, file),
    };
  }

  /** What cannot be recovered keeps only its own databases closed. */
  async recoverAll(): Promise<void> {
    for (const entry of this.files.entries()) {
      if (await this.isAlive(entry)) continue;
      for (const message of await this.replay(entry)) this.options.onWarning?.({ message });
    }
  }

  /**
   * A command claims first and then looks for sessions; a session looks for claims once it exists.
   * So one of them gives way.
   */
  async enter(database: string, patienceMs: number, logIn: () => Promise<Connection>): Promise<Connection> {
    for (;;) {
      await this.untilFree(database, patienceMs);
      const connection = await logIn().catch((error: unknown) => {
        if (!this.holderOf(database)) throw error;
      });
      if (connection && !this.holderOf(database)) return connection;
      await connection?.close();
    }
  }

  private async untilFree(database: string, patienceMs: number): Promise<void> {
    const started = Date.now();
    let hasWarned = patienceMs !== Infinity;
    for (let holder = this.holderOf(database); holder; holder = this.holderOf(database)) {
      if (!(await this.isAlive(holder))) {
        const left = await this.replay(holder);
        if (left.length === 0 || !this.holderOf(database)) continue;
        throw new PgkitError('engine', `the database ${database} holds the work of a command that did not finish`, {
          detail: left.join('\n'),
          hint:
            'remove the cause from another database, such as template1; ' +
            `or delete the file in ${path.join(this.folder.root, 'journal')} to take things as they are`,
        });
      }
      const busy = `another pgkit command is filling, copying or replacing the database ${database}`;
      // Two commands that each have a database must not wait for each other.
      const isOverdue =
        Date.now() - started > Math.min(patienceMs, holder.record.mayStall ? STREAM_PATIENCE_MS : Infinity);
      if (
        isOverdue ||
        this.files.entries().some(({ owner, record }) => owner === this.owner && record.claimed.length > 0)
      )
        throw new PgkitError('connection', busy, {
          server: { code: SqlState.cannotConnectNow },
          hint: 'try again when it has finished',
        });
      if (!hasWarned) this.options.onWarning?.({ message: `waiting, since ${busy}` });
      hasWarned = true;
      await sleep(POLL_MS);
      throwIfAborted(this.options.signal);
    }
  }

  /** Direct clients do not come through `enter`, so PostgreSQL has to know of the claims. */
  private tellDirectPort(): void {
    try {
      new DirectRules(this.folder).refresh();
    } catch {
      // A full disk must not hold up an undo. The port's server tries again.
    }
  }

  private holderOf(database: string): JournalEntry | undefined {
    return this.files.entries().find(({ owner, record }) => owner !== this.owner && record.claimed.includes(database));
  }

  private isAlive({ owner }: JournalEntry): Promise<boolean> {
    return isListening(this.folder.shortPath(path.join(this.folder.users, owner)));
  }

  private async replay({ file }: JournalEntry): Promise<string[]> {
    const taken = this.files.handTo(this.owner, file);
    // Read again, since its owner may have written once more before it died.
    const entry = this.files.entries().find((other) => other.file === taken);
    if (!entry) return [];
    const journal = this.open(entry.file);
    return this.recover(journal, entry.record).catch((error: unknown) => {
      journal.abandon();
      throw error;
    });
  }
}
