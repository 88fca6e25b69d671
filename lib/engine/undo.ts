import { messageOf } from '../errors.js';
import { quoteName } from '../sql/quote.js';
import type { Named, UndoRecord } from './journal-types.js';
import { restoreRows } from './shared-catalogs.js';

/** The few things that an undo does to a cluster. */
export interface Undoer {
  ask<Row extends object>(subject: string, sql: string, values?: unknown[]): Promise<Row[]>;
  runAlone(subject: string, sql: string): Promise<void>;
  exists(database: string): Promise<boolean>;
  drop(database: string): Promise<void>;
  /** Durably, before an old database has the name again. */
  forget(created: Named): void;
}

export interface Remains {
  /** A sentence for each database that could not be put right. The undo has to be tried again. */
  databases: string[];
  /** The same for roles. One that others have begun to use is theirs, so this is tried only once. */
  roles: string[];
}

/** Each step may be repeated. */
export async function undoRecord(cluster: Undoer, record: UndoRecord): Promise<Remains> {
  const { created, emptied, replaced, renamed } = record;
  const left: string[] = [];
  const attempt = async (remains: string, work: () => Promise<unknown>): Promise<void> => {
    await work().catch((error: unknown) => left.push(`${remains} (${messageOf(error)}).`));
  };
  const rename = (from: string, to: string): Promise<unknown> =>
    cluster.ask(from, `ALTER DATABASE ${quoteName(from)} RENAME TO ${quoteName(to)}`);
  // A script can give a name to another database.
  const nameNow = async ({ name, oid }: Named): Promise<string | undefined> =>
    oid === undefined
      ? name
      : (await cluster.ask<Named>(name, 'SELECT datname AS name FROM pg_catalog.pg_database WHERE oid = $1', [oid]))[0]
          ?.name;

  for (const database of created)
    await attempt(`The unfinished database ${database.name} is still there`, async () => {
      const name = await nameNow(database);
      if (name !== undefined) await cluster.drop(name);
      cluster.forget(database);
    });
  if (left.length > 0) {
    const waiting = replaced.map(({ name, aside }) => `The old database ${name} is now called ${aside}.`);
    return { databases: [...left, ...waiting], roles: [] };
  }
  // New roles own nothing any more, and the databases that come back need the old ones.
  const roles = await undoRoles(cluster, record);
  // By way of a spare name, since two may have swapped theirs.
  for (const isFinal of [false, true])
    for (const database of renamed)
      await attempt(`The database ${database.name} has another name`, async () => {
        const [name, wanted] = [
          await nameNow(database),
          isFinal ? database.name : `pgkit_renamed_${database.oid ?? 0}`,
        ];
        if (name !== undefined && name !== wanted && name !== database.name) await rename(name, wanted);
      });
  for (const { name, options, properties } of emptied)
    await attempt(`The empty database ${name} is missing`, async () => {
      if (!(await cluster.exists(name)))
        await cluster.runAlone(name, `CREATE DATABASE ${quoteName(name)} TEMPLATE template0 ${options}`);
      await cluster.ask(name, properties);
    });
  for (const { name, aside, properties } of replaced)
    await attempt(`The old database ${name} is now called ${aside}`, async () => {
      if (!(await cluster.exists(aside))) return;
      await cluster.ask(aside, `ALTER DATABASE ${quoteName(aside)} RENAME TO ${quoteName(name)}; ${properties ?? ''}`);
    });
  return { databases: left, roles };
}

async function undoRoles(cluster: Undoer, { roles, sharedRows = [] }: UndoRecord): Promise<string[]> {
  const left: string[] = [];
  const restore = async (areNew: boolean): Promise<void> => {
    try {
      for (const { sql, json } of restoreRows(sharedRows.filter(({ row }) => (row === null) === areNew)))
        await cluster.ask('', sql, [json]);
    } catch (error) {
      left.push(`Its changes to roles or databases that were there before stay (${messageOf(error)}).`);
    }
  };
  // A new role cannot go while it has privileges, and an old one cannot come back while a new one has its name.
  await restore(true);
  try {
    const query = 'SELECT rolname AS name FROM pg_catalog.pg_roles WHERE oid = ANY ($1)';
    const found = roles.length > 0 ? await cluster.ask<Named>('', query, [roles]) : [];
    if (found.length > 0) await cluster.ask('', `DROP ROLE ${found.map(({ name }) => quoteName(name)).join(', ')}`);
  } catch (error) {
    left.push(`The roles that it made are still there (${messageOf(error)}).`);
  }
  await restore(false);
  return left;
}

/** Waits for the transaction to end, and ends it if its session is still there. */
export async function hasCommitted(cluster: Undoer, transaction: string): Promise<boolean> {
  await cluster.ask(
    '',
    `SELECT pg_catalog.pg_terminate_backend(pid, 20000) FROM pg_catalog.pg_stat_activity
     WHERE backend_xid = $1::pg_catalog.xid8::pg_catalog.xid`,
    [transaction],
  );
  // After a crash, an id that never reached the log lies in the future.
  const committed = await cluster.ask(
    '',
    `SELECT WHERE CASE WHEN $1::pg_catalog.xid8 < pg_catalog.pg_current_xact_id()
       THEN pg_catalog.pg_xact_status($1) = 'committed' END`,
    [transaction],
  );
  return committed.length > 0;
}
