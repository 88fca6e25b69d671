import { resolvePreset } from '../compat/presets.js';
import type { Engine } from '../engine/engine.js';
import { openEngine } from '../engine/open-engine.js';
import { PgkitError } from '../errors.js';
import { encodingNamed } from '../input/encodings.js';
import type { Source } from '../input/source-type.js';
import { isFolder, measure, nameOf } from '../input/source.js';
import type { Input } from './import-all.js';
import { ImportContext, MAX_JOBS } from './import-context.js';
import type { ImportOptions, ImportResult } from './import-types.js';
import { readFolder } from './migrations/folder.js';
import { isDirectoryArchive } from './script/script-bytes.js';
import { isSelective } from './script/selection.js';
import { Tally } from './tally.js';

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
    inputs.every(({ size }, index) => size !== undefined || isFolder(list[index] as Source)),
  );
  context.tally.enter('starting');

  // Most of the code loads while PostgreSQL starts.
  const [engine, { importAll }] = await Promise.all([given ?? openEngine(options), import('./import-all.js')]);
  try {
    const history =
      (options.keepHistory || options.replace) && !options.dryRun ? await import('./keep-history.js') : undefined;
    const turnOnHistory = await history?.prepareHistory(engine, context);
    const tables = await importAll(engine, inputs, nameOf(list[0] ?? ''), context);
    await turnOnHistory?.([...tables.keys()]);
    const { tally, failures } = context;
    const filled = [...tables.keys()];
    return {
      database: filled[0] ?? engine.database,
      databases: filled,
      target: engine.label,
      tables: [...tables.values()].flatMap((names) => [...names]),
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
  return isFolder(source) && !isDirectoryArchive(source);
}

function examine(source: Source): Input {
  if (isDirectoryArchive(source)) return { source, size: undefined };
  if (isMigrationFolder(source)) return { folder: readFolder(nameOf(source)), size: undefined };
  return { source, size: measure(source) };
}

function check(inputs: Input[], options: ImportOptions): void {
  if (inputs.length === 0) throw new PgkitError('usage', 'there is nothing to import: name at least one file');
  const { jobs = 1 } = options;
  if (!Number.isInteger(jobs) || jobs < 1 || jobs > MAX_JOBS)
    throw new PgkitError('usage', `--jobs must be from 1 to ${MAX_JOBS}`);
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
