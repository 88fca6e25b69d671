import { messageOf } from '../errors.js';
import { quoteName } from '../sql/quote.js';
import type { Named, UndoRecord } from './journal-types.js';

/** The few things that an undo does to a cluster. */
export interface Undoer {
  ask<Row extends object>(subject: string, sql: string, values?: unknown[]): Promise<Row[]>;
  runAlone(subject: string, sql: string): Promise<void>;
  exists(database: string): Promise<boolean>;
  drop(database: string): Promise<void>;
  /** Durably, before an old database has the name again. */
  forget(created: Named): void;
}

/** Each step may be repeated. Gives a sentence for each database that could not be put right. */
export async function undoDatabases(
  cluster: Undoer,
  { created, emptied, replaced, renamed }: UndoRecord,
): Promise<string[]> {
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
  if (left.length > 0)
    return [...left, ...replaced.map(({ name, aside }) => `The old database ${name} is now called ${aside}.`)];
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
  for (const { name, aside } of replaced)
    await attempt(`The old database ${name} is now called ${aside}`, async () => {
      if (await cluster.exists(aside)) await rename(aside, name);
    });
  return left;
}

/** A role that others have begun to use is theirs, so this is tried only once. */
export async function undoRoles(cluster: Undoer, roles: number[]): Promise<string[]> {
  if (roles.length === 0) return [];
  try {
    const found = await cluster.ask<Named>('', 'SELECT rolname AS name FROM pg_catalog.pg_roles WHERE oid = ANY ($1)', [
      roles,
    ]);
    if (found.length > 0) await cluster.ask('', `DROP ROLE ${found.map(({ name }) => quoteName(name)).join(', ')}`);
    return [];
  } catch (error) {
    return [`The roles that it made are still there (${messageOf(error)}).`];
  }
}
