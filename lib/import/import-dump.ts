import { resolvePreset } from '../compat/presets.js';
import { commit } from '../engine/commit.js';
import type { Connection } from '../engine/connection.js';
import { openEngine, type Engine } from '../engine/engine.js';
import { PgkitError, throwIfAborted } from '../errors.js';
import type { Source } from '../input/source-type.js';
import { measure, nameOf } from '../input/source.js';
import { locate } from '../sql/locate.js';
import { ImportContext } from './import-context.js';
import type { ImportOptions, ImportResult } from './import-types.js';
import { runMaintenance } from './maintenance.js';
import type { TouchedTable } from './replay/outer-transaction.js';
import { Replay } from './replay/replay.js';
import { ScriptRunner } from './script/script-runner.js';
import { Tally } from './tally.js';

const NOTHING_IMPORTED = 'Nothing was imported.';

/** Imports SQL scripts, in order and all or nothing. Rejects with a PgkitError whose `outcome` says what was kept. */
export function importDump(sources: Source | readonly Source[], options: ImportOptions = {}): Promise<ImportResult> {
  return importWith(sources, options, undefined);
}

/** With an engine that is already open, which it leaves open. */
export async function importWith(
  sources: Source | readonly Source[],
  options: ImportOptions,
  given: Engine | undefined,
): Promise<ImportResult> {
  const started = performance.now();
  const list: readonly Source[] = Array.isArray(sources) ? sources : [sources as Source];
  if (list.length === 0) throw new PgkitError('usage', 'there is nothing to import: name at least one file');
  const sizes = list.map(measure);
  const bytesTotal = sizes.reduce(
    (total, size) => (total === undefined || size === undefined ? undefined : total + size),
    0,
  );
  const context = new ImportContext(
    options,
    new Tally(bytesTotal, options.onProgress),
    await resolvePreset(options, 'pg-dump'),
  );
  context.tally.enter('starting');

  const engine = given ?? (await openEngine(options));
  try {
    const connection = await engine.connect();
    const tables = await importInto(engine, connection, list, context).finally(() => connection.close());
    const { tally, failures } = context;
    return {
      database: engine.database,
      target: engine.label,
      tables: tables.filter(({ kind, isOwn }) => kind !== 'm' && isOwn).map(({ name }) => name),
      rows: tally.rows,
      templatedRows: tally.templatedRows,
      failureCount: failures.count,
      failures: failures.failures,
      adaptations: tally.adaptations,
      seconds: (performance.now() - started) / 1000,
    };
  } finally {
    if (!given) await engine.close();
  }
}

async function importInto(
  engine: Engine,
  connection: Connection,
  sources: readonly Source[],
  context: ImportContext,
): Promise<TouchedTable[]> {
  const { tally, signal, options } = context;
  const replay = new Replay(connection, engine, context);
  const { session } = replay;
  let tables: TouchedTable[];
  const stopWatching = connection.abortOn(signal);
  try {
    let place = { file: nameOf(sources[0] ?? ''), line: 1 };
    await session.begin(place);
    tally.enter('importing');
    const runner = new ScriptRunner(replay, context);
    for (const source of sources) place = await runner.run(source);
    const open = session.script.block;
    if (open) {
      throw new PgkitError('truncated', 'the input ends inside a transaction that is never committed', {
        location: locate(open.begin),
        hint: 'either the file was cut short, or it lacks a COMMIT',
      });
    }
    tally.enter('committing');
    await session.outer.endScript();
    await session.adapter.finish(place);
    tables = await session.outer.survey();
    throwIfAborted(signal);
  } catch (error) {
    const kept = session.outer.committedBefore;
    if (error instanceof PgkitError)
      error.outcome = kept
        ? `All before ${kept.file}:${kept.line} was committed; nothing after it was imported.`
        : NOTHING_IMPORTED;
    throw error;
  } finally {
    // From here an interrupt waits for the commit, whose outcome would otherwise be unknown.
    stopWatching();
  }
  if (options.dryRun) await connection.run('ROLLBACK');
  else await commit(connection, NOTHING_IMPORTED).then(() => maintain(engine, connection, replay, tables, context));
  return tables;
}

async function maintain(
  engine: Engine,
  connection: Connection,
  { session }: Replay,
  tables: TouchedTable[],
  context: ImportContext,
): Promise<void> {
  context.tally.enter('analysing');
  const stopWatching = connection.abortOn(context.signal);
  try {
    await runMaintenance(engine, connection, session.postponed, tables, context);
  } catch (error) {
    if (!(error instanceof PgkitError)) throw error;
    context.warn({ message: `the import is complete, but not all tables were analysed: ${error.message}` });
  } finally {
    stopWatching();
  }
}
