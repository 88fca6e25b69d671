import type { Snapshot } from './catalog/snapshot.js';
import { APPLY_SETTINGS, USE_USUAL_NAMES, USE_USUAL_TIMES } from './catalog/transaction.js';
import { hasSubset } from './check-options.js';
import type { DumpOptions } from './dump-types.js';
import { assignRules } from './mask/assign.js';
import { readMaskableColumns } from './mask/columns.js';
import type { DatabaseObject, Key } from './model.js';
import { readReferences } from './references.js';
import { applySubset } from './subset/subset.js';

/** Settles which rows each table among `objects` gives, and how they are masked. */
export async function subsetAndMask(
  snapshot: Snapshot,
  objects: DatabaseObject[],
  all: Map<Key, DatabaseObject>,
  options: DumpOptions,
): Promise<void> {
  const { mask = [], references: declared = [], onWarning } = options;
  const references = await readReferences(snapshot, all, declared);
  const assignment = mask.length > 0 && assignRules(await readMaskableColumns(snapshot, all), references, mask);

  await snapshot.connection.run(`${USE_USUAL_NAMES}; ${USE_USUAL_TIMES}`);
  // The lists of names and places take a while to load.
  if (assignment) await (await import('./mask/masking.js')).applyMasks(snapshot, objects, all, assignment, options);
  if (hasSubset(options)) await applySubset(snapshot, objects, all, references, options);
  await snapshot.connection.run(APPLY_SETTINGS);

  if (objects.some(({ kind }) => kind === 'large-object'))
    onWarning?.({
      message: 'all large objects come as they are: neither a subset nor a mask reaches them',
      detail: '--no-large-objects leaves them out.',
    });
}
