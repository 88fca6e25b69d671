import type { Engine } from '../engine/engine.js';
import { PgkitError } from '../errors.js';
import type { Source } from '../input/source-type.js';
import { Databases } from './databases/databases.js';
import { ImportContext, NOTHING_IMPORTED } from './import-context.js';
import { applyPending } from './migrations/apply.js';
import type { MigrationFolder } from './migrations/migration.js';
import { ScriptRunner } from './script/script-runner.js';

export type Input = { source: Source; size: number | undefined } | { folder: MigrationFolder; size: undefined };

/** Runs the inputs, and then keeps all or undoes all. Gives the tables that it filled, by database. */
export async function importAll(
  engine: Engine,
  inputs: Input[],
  firstName: string,
  context: ImportContext,
): Promise<Map<string, Set<string>>> {
  const databases = new Databases(engine, context);
  const { tally, options } = context;
  const { changes } = databases.cluster;
  const lasting = (): string[] =>
    databases.cluster.hasLastingChanges && !databases.committedBefore && tally.migrations.length === 0
      ? ['Its changes to roles or databases that were there before had to be committed, and stay.']
      : [];
  if (!context.readsOnlyFiles) changes.mayStall();
  try {
    let place = { file: firstName, line: 1 };
    await databases.open(place);
    tally.enter('importing');
    const runner = new ScriptRunner(databases, context);
    for (const input of inputs) {
      if ('folder' in input) await applyPending(input.folder, databases, runner, context);
      else place = await runner.run(input.source);
    }
    runner.finish();
    tally.enter('committing');
    await databases.commit(place);
  } catch (error) {
    await databases.close();
    // Each migration stands by itself, unless the old database has to come back.
    const last = options.dryRun || changes.hasReplaced ? undefined : tally.migrations.at(-1);
    const remains = [...(await changes.undoUnlessDecided()), ...lasting()];
    if (!(error instanceof PgkitError)) throw error;
    databases.explain(error);
    const kept = databases.committedBefore;
    const outcome = kept
      ? `All before ${kept.file}:${kept.line} was committed; nothing after it was imported.`
      : last === undefined
        ? NOTHING_IMPORTED
        : `All up to the migration ${last} is applied; nothing after it is.`;
    // A commit that was lost on the way has its own words.
    error.outcome = [error.outcome === NOTHING_IMPORTED ? outcome : (error.outcome ?? outcome), ...remains].join(' ');
    throw error;
  }
  await databases.close();
  if (options.dryRun) for (const message of [...(await changes.undo()), ...lasting()]) context.warn({ message });
  return databases.tables;
}
