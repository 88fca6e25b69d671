import type { Engine } from '../engine/engine.js';
import { isMachineFailure, messageOf, PgkitError } from '../errors.js';
import { nameOf } from '../input/source.js';
import { advise } from './advice.js';
import { AbsentDatabases } from './databases/absent-databases.js';
import { Cluster } from './databases/cluster.js';
import { Databases } from './databases/databases.js';
import { Dispatcher } from './databases/dispatcher.js';
import { NOTHING_IMPORTED, type ImportContext } from './import-context.js';
import type { ReadyInput } from './inputs.js';
import { MigrationRun } from './migrations/apply.js';
import { ScriptRunner } from './script/script-runner.js';
import { ImportUndo } from './undo/import-undo.js';

/** Runs the inputs, and then keeps all or undoes all. It applies no more than `maxMigrations`. */
export async function importAllOrNothing(
  engine: Engine,
  inputs: ReadyInput[],
  context: ImportContext,
  maxMigrations = Infinity,
): Promise<void> {
  const { tally, options } = context;
  const undo = new ImportUndo(engine, context);
  const cluster = new Cluster(engine, undo, context);
  const absent = new AbsentDatabases(engine, undo.changes, context);
  const databases = new Databases(engine, cluster, absent, undo, context);
  const dispatcher = new Dispatcher(engine, databases, cluster, absent, undo.changes, context);
  try {
    const [first] = inputs;
    let place = { file: first && 'folder' in first ? first.folder.path : nameOf(first?.source ?? ''), line: 1 };
    await databases.open(place);
    if (context.startsEmpty) await databases.empty(place);
    tally.enter('importing');
    const runner = new ScriptRunner(databases, dispatcher, context);
    for (const input of inputs) {
      if ('source' in input) {
        const running = 'rowsFor' in input ? runner.runPulled(input) : runner.run(input.source);
        place = await running.finally(() => undo.noteScript());
        continue;
      }
      const seeds = await new MigrationRun(input.folder, databases, runner, context).apply(maxMigrations);
      for (const seed of seeds) await runner.run(seed, false).finally(() => undo.noteScript());
    }
    runner.finish(inputs.length);
    tally.enter('committing');
    await databases.commit(place);
  } catch (error) {
    await databases.close();
    // Each migration stands by itself, unless the old database has to come back.
    const keepsMigrations = !options.dryRun && !undo.changes.hasReplaced;
    const remains = await undo.rollBack();
    if (!(error instanceof PgkitError)) throw error;
    const { database, wasFilled } = databases;
    await advise(error, { engine, context, database, wasFilled, definesTables: dispatcher.definesTables });
    let applied = keepsMigrations ? tally.migrations.length : 0;
    const undone = applied - undo.keptMigrations;
    if (undone > 0 && maxMigrations === Infinity && !context.watcherFor) {
      const obstacle =
        isFaultOfInput(error) && remains.length === 0 ? await reapply(engine, inputs, context, undone) : [];
      if (obstacle) applied = undo.keptMigrations;
      remains.push(...(obstacle ?? []));
    }
    const outcome = outcomeOf(undo, tally.migrations[applied - 1]);
    // A commit that was lost on the way has its own words.
    error.outcome = [error.outcome === NOTHING_IMPORTED ? outcome : (error.outcome ?? outcome), ...remains].join(' ');
    throw error;
  }
  await databases.close();
  const { disconnected } = undo.changes;
  if (disconnected > 0)
    context.warn({ message: `${disconnected} of the replaced database's clients must connect again` });
  if (options.dryRun) for (const message of await undo.rollBack()) context.warn({ message });
}

function isFaultOfInput(error: PgkitError): boolean {
  return !isMachineFailure(error) && error.code !== 'aborted' && error.code !== 'connection';
}

/** Applies again the migrations that were undone along with a later one. Gives sentences only if that fails. */
async function reapply(
  engine: Engine,
  inputs: ReadyInput[],
  context: ImportContext,
  count: number,
): Promise<string[] | undefined> {
  const folders = inputs.filter((input) => 'folder' in input);
  try {
    await importAllOrNothing(engine, folders, context.quietCopy(), count);
    return undefined;
  } catch (error) {
    return [`The migrations before it were undone with it, and failed when applied again (${messageOf(error)}).`];
  }
}

function outcomeOf({ committedBefore }: ImportUndo, lastMigration: string | undefined): string {
  if (committedBefore) {
    const { file, line, includesStatement } = committedBefore;
    const kept = includesStatement ? 'up to and including' : 'before';
    return `All ${kept} ${file}:${line} was committed; nothing after it was imported.`;
  }
  return lastMigration === undefined
    ? NOTHING_IMPORTED
    : `All up to the migration ${lastMigration} is applied; nothing after it is.`;
}
