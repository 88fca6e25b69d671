import type { Difference } from '../diff/diff-types.js';
import { withPlainNames } from '../sql/plain-names.js';
import type { Original } from './baseline.js';
import type { DataLoss, RehearsedStatement } from './rehearsal-types.js';
import { blankStatement } from './session-recorder.js';

/**
 * Holds the deletions that were counted against the rows that are really gone. A count includes rows that the work had
 * added, or that a return to a savepoint brought back. It lacks those of a statement that was not watched.
 */
export function reconcile(
  statements: RehearsedStatement[],
  { objects, tables }: Difference,
  originals: Iterable<Original>,
): RehearsedStatement[] {
  const changes = new Map(tables.map((change) => [change.table, change]));
  // The diff takes a renamed table for a dropped one, and so says nothing of its rows.
  const gone = new Set(
    objects.flatMap(({ action, type, name }) => (action === 'dropped' && type === 'table' ? name : [])),
  );
  const isReal = ({ cause, table }: DataLoss): boolean => {
    const { removed = 0, changed = 0 } = changes.get(withPlainNames(table)) ?? {};
    return cause !== 'deleted' || removed + changed > 0;
  };
  const checked = statements.map((each) =>
    each.isRolledBack ? each : { ...each, losses: each.losses.filter(isReal) },
  );

  const lasting = checked.flatMap(({ losses, isRolledBack }) => (isRolledBack ? [] : losses));
  const explained = new Set(lasting.flatMap(({ table, cause }) => (cause === 'dropped column' ? [] : table)));
  const losses = [...originals].flatMap(({ name: table }): DataLoss[] => {
    const { removed = 0, added = 0 } = changes.get(withPlainNames(table)) ?? {};
    const isUnexplained = removed > added && !explained.has(table) && !gone.has(withPlainNames(table));
    return isUnexplained ? [{ cause: 'deleted', table, rows: removed - added }] : [];
  });
  return losses.length > 0 ? [...checked, { ...blankStatement(''), losses }] : checked;
}
