import { warmUpParser } from '../compat/parse-tree.js';
import { mayHaveMistake, resolvePreset, type Preset } from '../compat/presets.js';
import { checkSubsetTypes } from '../dump/check-options.js';
import type { Engine } from '../engine/engine.js';
import { openEngine } from '../engine/open-engine.js';
import { PgkitError } from '../errors.js';
import { encodingNamed } from '../input/encodings.js';
import type { Source } from '../input/source-type.js';
import { ImportContext, MAX_JOBS } from './import-context.js';
import type { ImportOptions, ImportResult } from './import-types.js';
import { examine, makeReady, type Input, type ReadyInput } from './inputs.js';
import { upTo } from './migrations/target-version.js';
import { refusePullOptions } from './pull/pull-options.js';
import type { Pull } from './pull/pull.js';
import { isSelective } from './script/selection.js';
import { Tally } from './tally.js';

/** An input as small as this may well never need PostgreSQL's parser. */
const TINY_BYTES = 1024;

/** What pgkit's own callers may add to the options. */
interface ImportSetting extends Partial<Pick<ImportContext, 'startsEmpty' | 'watcherFor'>> {
  engine?: Engine;
  /** The server that a URL among the sources names, if it is open already. */
  source?: Engine;
}

/**
 * An engine that is given stays open. Apart from `importDump`, so that the public declarations need none of the
 * driver's.
 */
export async function runImport(
  sources: Source | readonly Source[],
  options: ImportOptions,
  { engine: given, source, startsEmpty, watcherFor }: ImportSetting = {},
): Promise<ImportResult> {
  const started = performance.now();
  const list: readonly Source[] = Array.isArray(sources) ? sources : [sources as Source];
  const inputs = examine(list);
  checkImport(inputs, options);
  const bytesTotal = inputs.reduce<number | undefined>(
    (total, { size }) => (total === undefined || size === undefined ? undefined : total + size),
    0,
  );
  const encoding = options.encoding === undefined ? undefined : encodingNamed(options.encoding);
  // A mistake in the options has to be found before a data folder is made.
  const checked = mayHaveMistake(options) ? await choosePreset(options, inputs) : undefined;
  const tally = new Tally(bytesTotal, options.onProgress);
  tally.enter('starting');

  // Most of the code loads, and streams are read ahead, while PostgreSQL starts.
  const load = (): Promise<[Preset, typeof import('./all-or-nothing.js')]> =>
    Promise.all([checked ?? choosePreset(options, inputs), import('./all-or-nothing.js')]);
  const readying = makeReady(inputs);
  const pulls = new Map<Input, Pull>();
  let engine: Engine | undefined;
  try {
    // A wrong URL, too, has to be found before a data folder is made.
    for (const input of inputs)
      if ('url' in input)
        pulls.set(input, await (await import('./pull/pull.js')).Pull.connect(input.url, options, source));
    let loading: ReturnType<typeof load> | undefined;
    // A failure is thrown below.
    const meanwhile = ({ isNearlyReady }: { isNearlyReady: boolean }): void => {
      loading ??= load();
      const mayParse = bytesTotal === undefined || bytesTotal > TINY_BYTES;
      loading.then(() => (mayParse && !isNearlyReady ? warmUpParser() : undefined)).catch(() => undefined);
    };
    engine = given ?? (await openEngine(options, { meanwhile }));
    const [preset, { importAllOrNothing }] = await (loading ?? load());
    const ready = await readying;
    const toPlay: ReadyInput[] = [];
    for (const input of ready.inputs)
      toPlay.push('url' in input ? await (pulls.get(input) as Pull).into(engine, tally) : input);
    const context = new ImportContext(
      { ...options, encoding },
      tally,
      preset,
      ready.mayStall,
      pulls.size > 0,
      startsEmpty,
      watcherFor,
    );
    const history =
      (options.keepHistory || options.replace) && !options.dryRun ? await import('./keep-history.js') : undefined;
    const turnOnHistory = await history?.prepareHistory(engine, context);
    await importAllOrNothing(engine, toPlay, context);
    const { totals } = tally;
    await turnOnHistory?.(totals.databases);
    return {
      database: totals.databases[0] ?? engine.database,
      target: engine.label,
      postgres: engine.installation?.major,
      ...totals,
      failureCount: context.failures.count,
      failures: context.failures.failures,
      seconds: (performance.now() - started) / 1000,
    };
  } finally {
    (await readying).close();
    for (const pull of pulls.values()) await pull.close();
    if (!given) await engine?.close();
  }
}

async function choosePreset(options: ImportOptions, inputs: Input[]): Promise<Preset> {
  const preset = await resolvePreset(options, 'pg-dump');
  const isSupabase = inputs.some((input) => 'folder' in input && input.folder.platform === 'supabase');
  return isSupabase && preset.actions.platform === 'repair' ? { ...preset, platforms: ['supabase'] } : preset;
}

export function checkImport(inputs: Input[], options: ImportOptions): void {
  if (inputs.length === 0) throw new PgkitError('usage', 'there is nothing to import: name at least one file');
  checkSubsetTypes(options);
  const { jobs = 1 } = options;
  if (!Number.isInteger(jobs) || jobs < 1 || jobs > MAX_JOBS)
    throw new PgkitError('usage', `--jobs must be from 1 to ${MAX_JOBS}`);
  if (options.dataOnly && (options.schemaOnly || options.replace))
    throw new PgkitError(
      'usage',
      `--data-only cannot be combined with ${options.replace ? '--replace' : '--schema-only'}`,
    );
  if (!inputs.some((input) => 'url' in input)) refusePullOptions(options);
  const { to } = options;
  if (to !== undefined && !inputs.some((input) => 'folder' in input && upTo(input.folder, to))) {
    const hint = 'give the version or name of one; --dry-run lists those that are pending';
    throw new PgkitError('usage', `--to ${to} names no migration`, { hint });
  }
  if (inputs.some((input) => 'folder' in input) && (isSelective(options) || options.onError === 'continue'))
    throw new PgkitError('usage', 'a migration is applied whole or not at all', {
      hint: 'leave out --on-error and the options that select',
    });
}
