import { commit } from '../engine/commit.js';
import type { Connection } from '../engine/connection.js';
import type { UpgradeGate } from '../engine/embedded/upgrade-gate.js';
import type { TargetOptions } from '../engine/target-options.js';
import { PgkitError, throwIfAborted } from '../errors.js';
import { quoteName } from '../sql/quote.js';
import { DatabaseUpgrade } from './upgrade-database.js';

/** Without template0, unless it was opened, and without what an interrupted DROP DATABASE has left. */
const DATABASES = `
  SELECT oid, datname AS name, datallowconn AS "isOpen",
    CASE WHEN comment IS JSON OBJECT AND comment ~ '"savedAt"'
      THEN format('the snapshot %s of %s', comment::json ->> 'name', comment::json ->> 'database')
      ELSE 'the database ' || datname END AS title
  FROM pg_database, shobj_description(oid, 'pg_database') comment
  WHERE (datallowconn OR datname <> 'template0') AND datconnlimit <> -2 ORDER BY oid`;

interface Database {
  oid: number;
  name: string;
  isOpen: boolean;
  title: string;
}

export interface UpgradeHost extends Pick<TargetOptions, 'signal' | 'onWarning'> {
  label: string;
  gate: UpgradeGate;
  /** As pgkit's own superuser, with its own settings. Without a name, in any database. */
  connect(database?: string): Promise<Connection>;
}

/**
 * Brings every database of a folder of the first release up to date, each in one transaction. None is committed until
 * all are known to succeed, so that after a failure the earlier version can still open the folder and remove the cause.
 */
export async function upgradeFolder(host: UpgradeHost): Promise<void> {
  const { gate, label, onWarning } = host;
  // A kill may have left some open.
  await closeAgain(host);
  const due: Database[] = [];
  for (const database of await listDatabases(host))
    await visit(host, database, (upgrade) => Promise.resolve(upgrade.isDue && due.push(database)));
  if (due.length > 0)
    onWarning?.({ message: `bringing ${label} up to date, after which earlier versions of pgkit cannot open it` });

  // The first needs no rehearsal, since it comes before any commit.
  for (const database of due.slice(1)) await visit(host, database, (upgrade) => upgrade.run());
  for (const database of due)
    await visit(host, database, async (upgrade, connection) => {
      const kept = await upgrade.run();
      await gate.beforeCommit();
      await commit(connection, 'It was not changed.');
      if (kept.length > 0)
        onWarning?.({
          message: `in ${database.title}, objects of your own are kept in the place of a stand-in's new ones`,
          detail: kept.join(', '),
        });
    });
}

async function listDatabases(host: UpgradeHost): Promise<Database[]> {
  const admin = await host.connect();
  return admin.rows<Database>(DATABASES).finally(() => admin.close());
}

/** What `work` does not commit is rolled back. */
async function visit(
  host: UpgradeHost,
  database: Database,
  work: (upgrade: DatabaseUpgrade, connection: Connection) => Promise<unknown>,
): Promise<void> {
  try {
    const connection = await enter(host, database);
    const stopWatching = connection.abortOn(host.signal);
    try {
      await work(await DatabaseUpgrade.begin(connection), connection);
    } finally {
      stopWatching();
      await connection.close();
    }
  } catch (error) {
    throwIfAborted(host.signal);
    if (!(error instanceof PgkitError) || error.code === 'data-folder') throw error;
    throw new PgkitError('data-folder', `cannot bring ${database.title} in ${host.label} up to date`, {
      detail: [error.message, error.detail].filter(Boolean).join('\n'),
      hint: host.gate.hasCommitted
        ? 'remove the cause and run the command again, which goes on from here'
        : 'nothing was changed: remove the cause with the version of pgkit that made the folder',
      cause: error,
    });
  }
}

/** A database that takes no connections, as a snapshot does, is open for the moment of the login. */
async function enter(host: UpgradeHost, { oid, name, isOpen }: Database): Promise<Connection> {
  if (isOpen) return host.connect(name);
  host.gate.noteOpened([oid]);
  try {
    const admin = await host.connect();
    await admin.run(`ALTER DATABASE ${quoteName(name)} ALLOW_CONNECTIONS true`).finally(() => admin.close());
    return await host.connect(name);
  } finally {
    await closeAgain(host);
  }
}

async function closeAgain({ gate, ...host }: UpgradeHost): Promise<void> {
  if (gate.opened.length === 0) return;
  const admin = await host.connect();
  // ALTER DATABASE would refuse the one that this session is in.
  await admin
    .run(`BEGIN; UPDATE pg_database SET datallowconn = false WHERE oid IN (${gate.opened.map(Number).join(', ')})`)
    .then(() => commit(admin, 'It is closed by the next command.'))
    .finally(() => admin.close());
  gate.noteOpened([]);
}
