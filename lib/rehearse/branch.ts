import { rolesSql } from '../dump/write/privileges.js';
import { folderLocale } from '../engine/database-traits.js';
import { holdsDatabase } from '../engine/embedded/data-folder.js';
import { USER_ROLE } from '../engine/embedded/roles.js';
import type { Engine } from '../engine/engine.js';
import { openEngine } from '../engine/open-engine.js';
import { PgkitError } from '../errors.js';
import { hasTables } from '../import/databases/cluster.js';
import { runImport } from '../import/run-import.js';
import type { DatabaseOptions } from '../server/server-types.js';
import { quoteLiteral, quoteName } from '../sql/quote.js';
import { copyDatabase, databaseProperties } from '../switch/copy-database.js';
import { readRoles } from '../switch/roles.js';

/*
 * A branch is a copy in a throw-away cluster. Within the original's cluster, a migration would reach the real roles and
 * the real database by name, and copying would need all clients out.
 */

const SURROUNDINGS = `
  SELECT pg_catalog.to_json(ARRAY(SELECT rolname FROM pg_catalog.pg_roles)),
         pg_catalog.current_setting('search_path'), CURRENT_USER`;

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
    await runAsAdmin(branch, await surroundingsOf(original));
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

/** A migration may name a role that the dump does not, and counts on the search path of its URL or role. */
async function surroundingsOf(original: Engine): Promise<string[]> {
  const session = await original.connectPlain();
  const { rows } = await session.texts(SURROUNDINGS).finally(() => session.close());
  const [roles = '[]', path = '', user = ''] = rows[0]?.map(String) ?? [];
  const names = (JSON.parse(roles) as string[]).filter((name) => !name.startsWith('pg_'));
  const ownPath = quoteLiteral(path.replace('"$user"', () => quoteName(user)));
  // The value is a list, which only FROM CURRENT takes as it is.
  const setPath = `SELECT set_config('search_path', ${ownPath}, true);
    ALTER ROLE ${USER_ROLE} SET search_path FROM CURRENT`;
  return [rolesSql(names), setPath];
}

async function runAsAdmin(branch: Engine, statements: string[]): Promise<void> {
  const admin = await branch.connectAsAdmin();
  await admin.run(statements.join(';\n')).finally(() => admin.close());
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
      const predefined = await source.rows<{ name: string }>('SELECT rolname AS name FROM pg_roles');
      const roles = await readRoles(
        source,
        source.majorVersion,
        predefined.map((role) => role.name),
      );
      await runAsAdmin(branch, roles.beforeData);
      const exists = (await source.rows('SELECT FROM pg_database WHERE datname = $1', [name])).length > 0;
      if (!exists && options.init?.length) return branch;
      if (!exists) throw new PgkitError('refused', `there is no database ${name} in ${dataDir} to rehearse on`);
      await copyDatabase(name, original, source, branch, { signal, onWarning });
      await runAsAdmin(branch, [await databaseProperties(source, name), ...roles.afterData]);
      return branch;
    } finally {
      await source.close();
    }
  } finally {
    await original.close();
  }
}
