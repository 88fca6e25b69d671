import { writeDump } from '../dump/write-dump.js';
import { writeScript } from '../dump/write/script.js';
import type { Connection } from '../engine/connection.js';
import { DatabaseChanges } from '../engine/database-changes.js';
import { readTraits } from '../engine/database-traits.js';
import type { Engine } from '../engine/engine.js';
import { PgkitError } from '../errors.js';
import { importDump } from '../import/import-dump.js';
import type { ImportResult } from '../import/import-types.js';
import { quoteName } from '../sql/quote.js';

interface CopyOptions {
  signal?: AbortSignal;
  onWarning?: (warning: { message: string }) => void;
  onProgress?: (database: string, rows: number) => void;
}

/** Its objects and rows. `source` is a session of the old engine. */
export async function copyDatabase(
  database: string,
  old: Engine,
  source: Connection,
  fresh: Engine,
  { signal, onWarning, onProgress }: CopyOptions,
): Promise<ImportResult> {
  await createLike(source, database, fresh);
  const content = writeDump(
    { database, format: 'copy', forAnotherEngine: true, signal, onWarning },
    () => Promise.resolve(writeScript),
    old,
  );
  try {
    const result = await importDump(
      { name: `the dump of ${database}`, content },
      { dataDir: fresh.label, database, signal, onWarning, onProgress: ({ rows }) => onProgress?.(database, rows) },
    );
    const lossy = result.adaptations.find(({ rows = 0 }) => rows > 0);
    if (lossy) throw new PgkitError('refused', `rows of ${lossy.name} in ${database} could not come along`);
    return result;
  } catch (error) {
    if (error instanceof PgkitError && error.code === 'sql')
      error.hint = `the new engine does not take this part of the database ${database}: change or drop it first`;
    throw error;
  } finally {
    await content.return(undefined);
  }
}

/** Statements for what a database's dump does not hold. */
export async function databaseProperties(source: Connection, database: string): Promise<string> {
  const traits = await readTraits(source, database);
  const [found] = await source.rows<{ isTemplate: boolean }>(
    'SELECT datistemplate AS "isTemplate" FROM pg_database WHERE datname = $1',
    [database],
  );
  const alter = `ALTER DATABASE ${quoteName(database)}`;
  return `${alter} OWNER TO ${traits.owner}; ${alter} IS_TEMPLATE ${String(found?.isTemplate ?? false)};
    ${traits.statementsFor(database)}`;
}

/** A database with its folder's locale gets the new folder's, which each version spells in its own way. */
async function createLike(source: Connection, database: string, fresh: Engine): Promise<void> {
  const [{ locale }, usual] = [await readTraits(source, database), await readTraits(source, 'template0')];
  const cluster = new DatabaseChanges(fresh);
  const name = quoteName(database);
  if (await cluster.exists(database)) {
    if (locale === usual.locale) return;
    await cluster.runAlone(database, `ALTER DATABASE ${name} IS_TEMPLATE false`);
    await cluster.drop(database);
  }
  const own = fresh.installation?.major === 14 ? locale.replace('LOCALE_PROVIDER libc', '') : locale;
  await cluster.runAlone(database, `CREATE DATABASE ${name} TEMPLATE template0 ${locale === usual.locale ? '' : own}`);
}
