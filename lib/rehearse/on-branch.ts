import { compareDatabases } from '../diff/compare-databases.js';
import { checkExampleCount } from '../diff/diff.js';
import type { Engine } from '../engine/engine.js';
import { isMachineFailure, PgkitError, throwIfAborted } from '../errors.js';
import type { DatabaseOptions } from '../server/server-types.js';
import { Baseline } from './baseline.js';
import { openBranch } from './branch.js';
import { findingsOf } from './findings.js';
import { reconcile } from './reconcile.js';
import { Recorder } from './recorder.js';
import type { Rehearsal, RehearsalOptions } from './rehearsal-types.js';

/** Makes a branch, has `work` run on it while the recorder watches, and drops it. */
export async function onBranch(
  options: DatabaseOptions & RehearsalOptions,
  work: (branch: Engine, recorder: Recorder) => Promise<void>,
): Promise<Rehearsal> {
  const { signal, onWarning, rows } = options;
  checkExampleCount(rows);
  let [engine, baseline]: [Engine?, Baseline?] = [];
  try {
    engine = await openBranch(options);
    baseline = await Baseline.take(engine, signal);
    const recorder = new Recorder(engine, baseline);
    const failure = await work(engine, recorder).then(
      () => undefined,
      (error: unknown) => {
        if (error instanceof PgkitError && (error.code === 'usage' || isMachineFailure(error))) throw error;
        if (error instanceof PgkitError) error.outcome = undefined;
        return { error };
      },
    );
    throwIfAborted(signal);
    const seen = await recorder.finish();
    const after = { label: 'the rehearsal', connect: engine.connectOwn.bind(engine) };
    const difference = await compareDatabases(baseline.side, after, { signal, onWarning, rows });
    const tables = [...baseline.originals.values()].filter(({ kind }) => kind === 'r');
    return {
      postgres: engine.installation?.major ?? 0,
      tablesBefore: tables.length,
      sessions: recorder.sessionCount,
      statements: reconcile(seen, difference, tables).map((each) => ({ ...each, findings: findingsOf(each) })),
      ...failure,
      difference,
    };
  } catch (error) {
    if (error instanceof PgkitError && error.code !== 'usage') error.outcome = 'The database was not changed.';
    throw error;
  } finally {
    await baseline?.close();
    await engine?.close();
  }
}
