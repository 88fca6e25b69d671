import { folderLocale } from '../engine/database-traits.js';
import { holdsDatabase } from '../engine/embedded/data-folder.js';
import { eraseCluster } from '../engine/embedded/erase-cluster.js';
import { engineInUse } from '../engine/embedded/folder-engine.js';
import { allInstallations, choiceFor } from '../engine/installations/choose.js';
import { openEngine } from '../engine/open-engine.js';
import { PgkitError, throwIfAborted } from '../errors.js';
import { isTemplate } from '../import/databases/cluster.js';
import type { ImportOptions, ImportResult } from '../import/import-types.js';
import { runImport } from '../import/run-import.js';

export type ResetOptions = Omit<ImportOptions, 'url' | 'replace'> & { dataDir: string };

/** Puts an empty database in the place of this one, and imports `init` into it: all or nothing. */
export async function resetDatabase(init: readonly string[], options: ResetOptions): Promise<ImportResult | undefined> {
  if (isTemplate(options.database ?? '')) throw new PgkitError('refused', 'the template databases stay as they are');
  const sources = init.length > 0 ? init : { name: 'reset', content: ['RESET ALL;'] };
  const result = await runImport(sources, { ...options, replace: true }, { startsEmpty: true });
  return init.length > 0 ? result : undefined;
}

/** A reset would make the database of a misspelt name, and leave the one that was meant as it is. */
export async function requireDatabase({ dataDir, database = 'postgres', signal }: ResetOptions): Promise<void> {
  const engine = await openEngine({ dataDir, signal });
  try {
    const admin = await engine.connectAsAdmin();
    const sql = 'SELECT FROM pg_catalog.pg_database WHERE datname = $1';
    if ((await admin.rows(sql, [database]).finally(() => admin.close())).length === 0)
      throw new PgkitError('input', `there is no database ${database} in ${dataDir}`, {
        hint: 'pgkit status lists the databases',
      });
  } finally {
    await engine.close();
  }
}

/** Makes the folder's cluster anew, with the same engine and locale unless the options name others. */
export async function resetFolder(init: readonly string[], given: ResetOptions): Promise<ImportResult | undefined> {
  const { dataDir } = given;
  const installation = engineInUse(dataDir);
  const postgres = given.postgres ?? (installation && choiceFor(installation, allInstallations()));
  const options = { ...given, postgres, locale: given.locale ?? (await localeOf(given)) };
  // An engine or a locale that is wrong has to show before anything is deleted.
  if (given.postgres !== undefined || given.locale !== undefined)
    await (await openEngine(options, { temporary: true })).close();
  throwIfAborted(options.signal);
  await eraseCluster(dataDir, options);
  const engine = await openEngine(options);
  try {
    await engine.ensureDatabase();
    return init.length > 0 ? await runImport(init, options, { engine }) : undefined;
  } catch (error) {
    if (error instanceof PgkitError) error.outcome = `${dataDir} has been emptied. ${error.outcome ?? ''}`.trimEnd();
    throw error;
  } finally {
    await engine.close();
  }
}

/** A cluster that is too damaged to say is one of the reasons for a reset. */
async function localeOf({ dataDir, signal }: ResetOptions): Promise<string | undefined> {
  const engine = holdsDatabase(dataDir) ? await openEngine({ dataDir, signal }).catch(() => undefined) : undefined;
  if (!engine) return undefined;
  const asked = engine.connectAsAdmin().then((admin) => folderLocale(admin).finally(() => admin.close()));
  return asked.catch(() => undefined).finally(() => engine.close());
}
