import { needsRealExtension } from '../compat/remedies/leave-out.js';
import { folderLocale } from '../engine/database-traits.js';
import { DataFolder, holdsDatabase } from '../engine/embedded/data-folder.js';
import { beginSwitch, commitSwitch, discardSwitch, draftOf } from '../engine/embedded/switch-folder.js';
import type { Engine } from '../engine/engine.js';
import { findInstallation, isSameEngine, type EngineChoice } from '../engine/installations/choose.js';
import type { Installation } from '../engine/installations/installation.js';
import { openEngine } from '../engine/open-engine.js';
import type { TargetOptions } from '../engine/target-options.js';
import { PgkitError, throwIfAborted } from '../errors.js';
import type { ImportResult } from '../import/import-types.js';
import { copyDatabase, databaseProperties } from './copy-database.js';
import { readRoles } from './roles.js';
import { survey, type SwitchPlan } from './survey.js';

export interface SwitchOptions extends Pick<TargetOptions, 'dataDir' | 'signal' | 'onWarning'> {
  /** Does all the work, and keeps nothing. */
  dryRun?: boolean;
  onPlan?: (plan: SwitchPlan) => void;
  /** Asked for what is known before anything is copied, and again for what the copy shows. */
  acceptLosses(losses: string[]): Promise<boolean>;
  onProgress?: (database: string, rows: number) => void;
}

export type SwitchResult =
  | { outcome: 'needless' | 'declined' | 'rehearsed'; installation: Installation }
  | { outcome: 'switched'; installation: Installation; imports: ImportResult[] };

/**
 * Moves a data folder to another PostgreSQL, by dumping each database into a new cluster. Unlike pg_upgrade, that also
 * goes back to an older version, and exchanges stand-ins for real extensions. The old cluster is only read.
 */
export async function switchEngine(choice: EngineChoice, options: SwitchOptions): Promise<SwitchResult> {
  const { dataDir = '.pgkit', signal, onWarning } = options;
  const installation = findInstallation(choice);
  if (!holdsDatabase(dataDir)) {
    throw new PgkitError('data-folder', `there is no database in ${dataDir}`, {
      hint: `name its folder with --data-dir; a new folder takes --postgres ${choice}`,
    });
  }
  const folder = DataFolder.open(dataDir);
  try {
    const presence = await beginSwitch(folder, dataDir);
    try {
      const old = await openEngine({ dataDir, signal, onWarning }, { isSwitching: true });
      const result = await fillDraft(old, installation, draftOf(folder), options).finally(() => old.close());
      throwIfAborted(signal);
      if (result.outcome === 'switched') await commitSwitch(folder);
      return result;
    } catch (error) {
      if (error instanceof PgkitError && !folder.readFormat().switching) error.outcome = `${dataDir} was not changed.`;
      throw error;
    } finally {
      await discardSwitch(folder).finally(() => presence.withdraw());
    }
  } finally {
    folder.close();
  }
}

async function fillDraft(
  old: Engine,
  installation: Installation,
  dataDir: string,
  options: SwitchOptions,
): Promise<SwitchResult> {
  const { signal, onWarning } = options;
  const plan = await survey(old, installation, signal);
  // The folder's own installation may have gained an extension since.
  const isSame = old.installation !== undefined && isSameEngine(old.installation, installation);
  if (isSame && plan.becomeReal.length === 0) return { outcome: 'needless', installation };
  const source = await old.connectAsAdmin();
  let fresh: Engine | undefined;
  try {
    const locale = await folderLocale(source);
    fresh = await openEngine({
      dataDir,
      postgres: installation.bin,
      locale,
      signal,
      onWarning,
      database: plan.cronDatabase,
    });
    const predefined = await ask(fresh, 'SELECT rolname AS name FROM pg_roles');
    const roles = await readRoles(source, installation.major, predefined);
    const accepts = async (losses: string[]): Promise<boolean> => losses.length === 0 || options.acceptLosses(losses);
    options.onPlan?.(plan);
    if (!(await accepts([...plan.losses, ...roles.losses]))) return { outcome: 'declined', installation };

    await run(fresh, roles.beforeData);
    const imports: ImportResult[] = [];
    for (const database of plan.databases) imports.push(await copyDatabase(database, old, source, fresh, options));
    // Settings and limits come last, since they could keep the data out.
    const properties: string[] = [];
    for (const database of plan.databases) properties.push(await databaseProperties(source, database));
    await run(fresh, [...properties, ...roles.afterData]);
    if (!(await accepts(imports.flatMap(lossesOf)))) return { outcome: 'declined', installation };
    return options.dryRun ? { outcome: 'rehearsed', installation } : { outcome: 'switched', installation, imports };
  } finally {
    await Promise.all([source.close(), fresh?.close()]);
  }
}

function lossesOf({ adaptations, database }: ImportResult): string[] {
  return adaptations
    .filter(needsRealExtension)
    .map(({ kind, name, detail }) => `the ${kind} ${name} in ${database}: ${detail ?? ''}`);
}

async function ask(engine: Engine, sql: string): Promise<string[]> {
  const admin = await engine.connectAsAdmin();
  return (await admin.rows<{ name: string }>(sql).finally(() => admin.close())).map(({ name }) => name);
}

async function run(engine: Engine, statements: string[]): Promise<void> {
  const admin = await engine.connectAsAdmin();
  await admin.run(statements.join(';\n')).finally(() => admin.close());
}
