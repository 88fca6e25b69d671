import { folderLocale } from '../engine/database-traits.js';
import { holdsDatabase } from '../engine/embedded/data-folder.js';
import type { Engine } from '../engine/engine.js';
import { openEngine } from '../engine/open-engine.js';
import { PgkitError } from '../errors.js';
import { hasTables } from '../import/databases/cluster.js';
import { runImport } from '../import/run-import.js';
import type { DatabaseOptions } from '../server/server-types.js';
import { copyDatabase, databaseProperties } from '../switch/copy-database.js';
import { readRoles } from '../switch/roles.js';

/*
 * A branch is a copy in a throw-away cluster. Within the original's cluster, a migration would reach the real roles and
 * the real database by name, and copying would need all clients out.
 */

/** Closing the engine drops it. So does a kill. */
export async function openBranch(options: DatabaseOptions): Promise<Engine> {
  const { init = [], signal, onWarning } = options;
  let branch: Engine | undefined;
  const open = async (choice: DatabaseOptions): Promise<Engine> =>
    (branch = await openEngine({ signal, onWarning, ...choice }, { temporary: true }));
  try {
    const filled = await (options.url === undefined ? fromFolder(options, open) : fromServer(options, open));
    await filled.ensureDatabase();
    const inside = await filled.connectOwn();
    const isEmpty = !(await hasTables(inside).finally(() => inside.close()));
    if (isEmpty && init.length > 0) await runImport(init, { signal, onWarning }, { engine: filled });
    else if (isEmpty) onWarning?.({ message: 'the database has no tables, so no lock, rewrite or loss can be seen' });
    return filled;
  } catch (error) {
    await branch?.close();
    throw error;
  }
}

type Opener = (choice: DatabaseOptions) => Promise<Engine>;

async function fromServer(options: DatabaseOptions, open: Opener): Promise<Engine> {
  const { url = '', postgres, signal, onWarning } = options;
  if (options.memory) throw new PgkitError('usage', '--memory cannot be combined with --url');
  const original = await openEngine({ ...options, postgres: undefined });
  try {
    const branch = await open({ postgres, database: original.database });
    const pulling = { signal, onWarning, database: original.database };
    const { dumpedFrom } = await runImport(url, pulling, { engine: branch, source: original });
    const major = branch.installation?.major;
    if (postgres === undefined && dumpedFrom !== major)
      onWarning?.({
        message: `the server runs PostgreSQL ${dumpedFrom ?? ''} and the branch ${major ?? ''}, whose locks may differ`,
        detail: "--postgres chooses the branch's version.",
      });
    return branch;
  } finally {
    await original.close();
  }
}

async function fromFolder(options: DatabaseOptions, open: Opener): Promise<Engine> {
  const { dataDir = '.pgkit', database, locale, postgres, signal, onWarning } = options;
  if (options.memory || !holdsDatabase(dataDir)) return open({ database, locale, postgres });
  const original = await openEngine(options, { mustExist: true });
  try {
    const source = await original.connectAsAdmin();
    try {
      const name = original.database;
      const branch = await open({ database, locale: await folderLocale(source), postgres: original.installation?.bin });
      const admin = await branch.connectAsAdmin();
      const present = await admin.rows<{ name: string }>('SELECT rolname AS name FROM pg_roles');
      const roles = await readRoles(
        source,
        admin.majorVersion,
        present.map((role) => role.name),
      );
      await admin.run(roles.beforeData.join(';\n')).finally(() => admin.close());
      if ((await source.rows('SELECT FROM pg_database WHERE datname = $1', [name])).length === 0) return branch;
      await copyDatabase(name, original, source, branch, { signal, onWarning });
      const settings = [await databaseProperties(source, name), ...roles.afterData];
      const again = await branch.connectAsAdmin();
      await again.run(settings.join(';\n')).finally(() => again.close());
      return branch;
    } finally {
      await source.close();
    }
  } finally {
    await original.close();
  }
}
