import { PgkitError } from '../errors.js';
import type { ImportOptions } from '../import/import-types.js';
import { examine } from '../import/inputs.js';
import { checkImport, runImport } from '../import/run-import.js';
import type { Source } from '../input/source-type.js';
import { onBranch } from './on-branch.js';
import type { Rehearsal, RehearsalOptions } from './rehearsal-types.js';

export async function rehearseSources(
  sources: Source[],
  options: ImportOptions & RehearsalOptions,
): Promise<Rehearsal> {
  const flags = { '--replace': options.replace, '--dry-run': options.dryRun, '--keep-history': options.keepHistory };
  const [flag] = Object.entries(flags).find(([, isGiven]) => isGiven) ?? [];
  if (flag !== undefined) throw new PgkitError('usage', `--rehearse cannot be combined with ${flag}`);
  // A mistake is found before the time goes into the branch.
  checkImport(examine(sources), options);
  const rehearsal = await onBranch(options, async (engine, recorder) => {
    const { failures } = await runImport(
      sources,
      { ...options, url: undefined, dataDir: engine.label, database: engine.database, jobs: 1 },
      { engine, watcherFor: (connection) => recorder.sessionFor(connection) },
    );
    if (failures[0]) throw failures[0].error;
  });
  // The import passes over a DROP of what is missing, and fails it only when nothing later has made that object.
  const { error, statements } = rehearsal;
  if (!(error instanceof PgkitError) || statements.some((each) => each.error !== undefined)) return rehearsal;
  const failed = statements.find(
    ({ file, line, adaptations }) =>
      adaptations.length > 0 && file === error.location?.file && line === error.location?.line,
  );
  if (failed) Object.assign(failed, { error: error.message, adaptations: [] });
  return rehearsal;
}
