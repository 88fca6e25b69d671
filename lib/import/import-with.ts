import fs from 'node:fs';
import { resolvePreset } from '../compat/presets.js';
import { openEngine, type Engine } from '../engine/engine.js';
import { PgkitError } from '../errors.js';
import { encodingNamed } from '../input/encodings.js';
import type { Source } from '../input/source-type.js';
import { measure, nameOf } from '../input/source.js';
import { Databases } from './databases/databases.js';
import { ImportContext, NOTHING_IMPORTED } from './import-context.js';
import type { ImportOptions, ImportResult } from './import-types.js';
import { applyPending } from './migrations/apply.js';
import { readFolder } from './migrations/folder.js';
import type { MigrationFolder } from './migrations/migration.js';
import { isDirectoryArchive } from './script/script-bytes.js';
import { ScriptRunner } from './script/script-runner.js';
import { isSelective } from './script/selection.js';
import { Tally } from './tally.js';

type Input = { source: Source; size: number | undefined } | { folder: MigrationFolder; size: undefined };

/** An engine that is given stays open. Apart from `importDump`, so that the public declarations need none of the driver's. */
export async function importWith(
  sources: Source | readonly Source[],
  options: ImportOptions,
  given?: Engine,
): Promise<ImportResult> {
  const started = performance.now();
  const list: readonly Source[] = Array.isArray(sources) ? sources : [sources as Source];
  const inputs = list.map(examine);
  check(inputs, options);
  const bytesTotal = inputs.reduce<number | undefined>(
    (total, { size }) => (total === undefined || size === undefined ? undefined : total + size),
    0,
  );
  const context = new ImportContext(
    { ...options, encoding: options.encoding === undefined ? undefined : encodingNamed(options.encoding) },
    new Tally(bytesTotal, options.onProgress),
    await resolvePreset(options, 'pg-dump'),
  );
  context.tally.enter('starting');

  const engine = given ?? (await openEngine(options));
  try {
    const databases = new Databases(engine, context);
    await importAll(databases, inputs, nameOf(list[0] ?? ''), context);
    const { tally, failures } = context;
    const filled = [...databases.tables.keys()];
    return {
      database: filled[0] ?? engine.database,
      databases: filled,
      target: engine.label,
      tables: [...databases.tables.values()].flatMap((names) => [...names]),
      rows: tally.rows,
      templatedRows: tally.templatedRows,
      failureCount: failures.count,
      failures: failures.failures,
      adaptations: tally.adaptations,
      migrations: tally.migrations,
      seconds: (performance.now() - started) / 1000,
    };
  } finally {
    if (!given) await engine.close();
  }
}

export function isMigrationFolder(source: Source): boolean {
  return (
    typeof source === 'string' &&
    !isDirectoryArchive(source) &&
    fs.existsSync(source) &&
    fs.statSync(source).isDirectory()
  );
}

function examine(source: Source): Input {
  if (isDirectoryArchive(source)) return { source, size: undefined };
  if (isMigrationFolder(source)) return { folder: readFolder(nameOf(source)), size: undefined };
  return { source, size: measure(source) };
}

function check(inputs: Input[], options: ImportOptions): void {
  if (inputs.length === 0) throw new PgkitError('usage', 'there is nothing to import: name at least one file');
  if (options.dataOnly && (options.schemaOnly || options.replace))
    throw new PgkitError(
      'usage',
      `--data-only cannot be combined with ${options.replace ? '--replace' : '--schema-only'}`,
    );
  if (inputs.some((input) => 'folder' in input) && (isSelective(options) || options.onError === 'continue'))
    throw new PgkitError('usage', 'a migration is applied whole or not at all', {
      hint: 'leave out --on-error and the options that select',
    });
}

async function importAll(
  databases: Databases,
  inputs: Input[],
  firstName: string,
  context: ImportContext,
): Promise<void> {
  const { tally, options } = context;
  const { cluster } = databases;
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
    const last = options.dryRun || cluster.hasReplaced ? undefined : tally.migrations.at(-1);
    const remains = last === undefined ? await cluster.undo() : [];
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
  if (!options.dryRun) return cluster.keep();
  for (const message of await cluster.undo()) context.warn({ message });
}
