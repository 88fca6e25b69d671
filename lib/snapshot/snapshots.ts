import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from '../engine/connection.js';
import { DatabaseChanges } from '../engine/database-changes.js';
import { readTraits } from '../engine/database-traits.js';
import { SNAPSHOT_PREFIX } from '../engine/embedded/login.js';
import { ADMIN_ROLE, USER_ROLE } from '../engine/embedded/roles.js';
import type { Engine } from '../engine/engine.js';
import { SILENT_WAIT_MS } from '../engine/lock-watch.js';
import type { TargetOptions } from '../engine/target-options.js';
import { PgkitError, throwIfAborted } from '../errors.js';
import { quoteLiteral, quoteName } from '../sql/quote.js';

const MAX_NAME_BYTES = 63;
/** How long saving waits for open transactions. */
const PATIENCE_MS = 5000;

/** The comment on a snapshot's database, as JSON. This is a stored format. */
interface Label {
  name: string;
  database: string;
  savedAt: string;
  /** The database's own. A snapshot belongs to pgkit, since an owner could open it. */
  owner: string;
  comment: string | null;
}

type Description = Pick<Label, 'owner' | 'comment'>;

export interface Snapshot extends Label {
  bytes: number;
}

const DESCRIBE = `
  SELECT pg_catalog.pg_get_userbyid(datdba) AS owner, pg_catalog.shobj_description(oid, 'pg_database') AS comment
  FROM pg_catalog.pg_database
  WHERE datname = $1`;
const CLIENTS = `
  FROM pg_catalog.pg_stat_activity
  WHERE datname = $1 AND backend_type = 'client backend' AND pid <> pg_catalog.pg_backend_pid()`;
/** A server's own look-ups come back by themselves. */
const IS_USERS = `usename <> '${ADMIN_ROLE}' AS "isUsers"`;

/** Copies of a database of the embedded engine, each a database that takes no connections. */
export class Snapshots {
  /** How many sessions had to be ended. */
  disconnected = 0;
  private readonly changes: DatabaseChanges;

  constructor(
    private readonly engine: Engine,
    private readonly options: Pick<TargetOptions, 'signal' | 'onWarning'>,
  ) {
    this.changes = new DatabaseChanges(engine, options.signal);
  }

  /** Of every database, oldest first. */
  async list(): Promise<Snapshot[]> {
    const found = await this.changes.ask<{ comment: string; bytes: number }>(
      '',
      `SELECT comment, pg_catalog.pg_database_size(oid)::pg_catalog.float8 AS bytes
       FROM pg_catalog.pg_database, pg_catalog.shobj_description(oid, 'pg_database') comment
       WHERE pg_catalog.starts_with(datname, $1) AND comment IS NOT NULL`,
      [SNAPSHOT_PREFIX],
    );
    return found
      .flatMap(({ comment, bytes }) => readLabel(comment).map((label) => ({ ...label, bytes })))
      .sort((left, right) => (left.savedAt < right.savedAt ? -1 : 1));
  }

  save(name: string, replaces: boolean): Promise<void> {
    const { changes, engine } = this;
    const { database } = engine;
    return this.atomically(name, async (holder) => {
      await changes.claim(database);
      const source = await this.describe(database);
      if (!source) throw new PgkitError('refused', `there is no database ${database}`);
      if (await changes.exists(holder)) {
        if (!replaces)
          throw new PgkitError('refused', `the snapshot ${name} exists already`, {
            hint: 'pass --replace to save over it',
          });
        await changes.remove(holder);
      }
      await this.awaitTransactions(database);
      const label: Label = { name, database, savedAt: new Date().toISOString(), ...source };
      await changes.inOneSession(database, (session) =>
        this.copy(session, database, holder, { owner: ADMIN_ROLE, comment: JSON.stringify(label) }),
      );
    });
  }

  /** `target` is the database that it was saved from, unless it branches. */
  restore(name: string, target: string, replaces: boolean): Promise<void> {
    const { changes, engine } = this;
    if (
      target === '' ||
      Buffer.byteLength(target) > MAX_NAME_BYTES ||
      target.startsWith(SNAPSHOT_PREFIX) ||
      /^template[01]$/.test(target)
    )
      throw new PgkitError('usage', `a snapshot cannot be restored as "${target}"`);
    return this.atomically(name, async (holder) => {
      const { owner, comment } = await this.labelOf(name, holder);
      const ownerExists =
        (await changes.ask('', 'SELECT FROM pg_catalog.pg_roles WHERE rolname = $1', [owner])).length > 0;
      if (!ownerExists)
        this.options.onWarning?.({
          message: `its owner ${owner} no longer exists, so ${target} belongs to ${USER_ROLE}`,
        });
      await changes.claim(target);
      await changes.inOneSession(target, async (session) => {
        if (await changes.exists(target)) {
          if (target !== engine.database && !replaces)
            throw new PgkitError('refused', `the database ${target} exists already`, {
              hint: 'pass --replace to restore over it',
            });
          await changes.remove(target, true);
          this.disconnected = changes.disconnected;
        }
        await this.copy(session, holder, target, { owner: ownerExists ? owner : USER_ROLE, comment });
      });
    });
  }

  /** Copies a snapshot as `target`, which no client can enter. Gives the function that drops it. So does a kill. */
  async lend(name: string, target: string): Promise<() => Promise<void>> {
    const { changes, options } = this;
    const giveBack = async (): Promise<void> => {
      for (const message of await changes.undo()) options.onWarning?.({ message });
    };
    const holder = this.holderOf(name);
    try {
      await changes.claim(holder);
      await this.labelOf(name, holder);
      const description = { owner: ADMIN_ROLE, comment: null };
      await changes.inOneSession(target, (session) => this.copy(session, holder, target, description));
      changes.release(holder);
      return giveBack;
    } catch (error) {
      await giveBack();
      throw error;
    }
  }

  delete(name: string): Promise<void> {
    return this.atomically(name, async (holder) => {
      await this.labelOf(name, holder);
      await this.changes.remove(holder);
    });
  }

  /** `work` gets the name of the snapshot's database, which no other command has meanwhile. */
  private async atomically(name: string, work: (holder: string) => Promise<void>): Promise<void> {
    const { changes, options } = this;
    const holder = this.holderOf(name);
    try {
      await changes.claim(holder);
      await work(holder);
      throwIfAborted(options.signal);
    } catch (error) {
      const remains = await changes.undo();
      if (error instanceof PgkitError) error.outcome = ['Nothing was changed.', ...remains].join(' ');
      throw error;
    }
    for (const message of await changes.keep()) options.onWarning?.({ message });
  }

  private holderOf(name: string): string {
    if (name === '' || name.length > 200)
      throw new PgkitError('usage', "a snapshot's name must have 1 to 200 characters");
    return SNAPSHOT_PREFIX + createHash('sha256').update(`${this.engine.database}\0${name}`).digest('hex').slice(0, 32);
  }

  private async copy(
    session: Connection,
    source: string,
    target: string,
    { owner, comment }: Description,
  ): Promise<void> {
    const stopWatching = session.abortOn(this.options.signal);
    try {
      const traits = await readTraits(session, source);
      const create = `CREATE DATABASE ${quoteName(target)} TEMPLATE ${quoteName(source)} ${traits.options}
        ${traits.copiesFiles} ALLOW_CONNECTIONS ${String(!target.startsWith(SNAPSHOT_PREFIX))}`;
      if (!(await this.changes.create(target, () => session.run(create))))
        throw new PgkitError('refused', `the database ${target} has just been made by a client`);
      await session.run(
        `${traits.statementsFor(target)}; ALTER DATABASE ${quoteName(target)} OWNER TO ${quoteName(owner)};
        COMMENT ON DATABASE ${quoteName(target)} IS ${comment === null ? 'NULL' : quoteLiteral(comment)}`,
      );
    } finally {
      stopWatching();
    }
  }

  private async describe(database: string): Promise<Description | undefined> {
    return (await this.changes.ask<Description>(database, DESCRIBE, [database]))[0];
  }

  private async labelOf(name: string, holder: string): Promise<Label> {
    const comment = (await this.describe(holder))?.comment;
    if (comment) return JSON.parse(comment) as Label;
    throw new PgkitError('refused', `the database ${this.engine.database} has no snapshot ${name}`, {
      hint: 'pgkit snapshot list shows them all',
    });
  }

  /** Saving is no reason to lose anybody's work. */
  private async awaitTransactions(database: string): Promise<void> {
    const ended = new Set<number>();
    let hasWarned = false;
    for (const started = Date.now(); ; await sleep(20)) {
      const ending = await this.changes.ask<{ pid: number; isIdle: boolean; isUsers: boolean }>(
        database,
        `SELECT pid, ${IS_USERS},
                CASE WHEN state = 'idle' THEN pg_catalog.pg_terminate_backend(pid) ELSE false END AS "isIdle"
         ${CLIENTS}`,
        [database],
      );
      for (const { pid, isIdle, isUsers } of ending) if (isIdle && isUsers) ended.add(pid);
      this.disconnected = ended.size;
      const busy = ending.find(({ isIdle }) => !isIdle);
      throwIfAborted(this.options.signal);
      if (!busy) return;
      if (!hasWarned && Date.now() - started > SILENT_WAIT_MS) {
        hasWarned = true;
        this.options.onWarning?.({ message: `waiting for the transaction of process ${busy.pid} to end` });
      }
      if (Date.now() - started > PATIENCE_MS)
        throw new PgkitError('refused', `a client of ${database} has a transaction open (process ${busy.pid})`, {
          hint: 'let it finish, and save again',
        });
    }
  }
}

/** None for the comment of a database that is only named like a snapshot. */
function readLabel(comment: string): Label[] {
  try {
    const label: unknown = JSON.parse(comment);
    return typeof label === 'object' && label !== null && 'savedAt' in label ? [label as Label] : [];
  } catch {
    return [];
  }
}
