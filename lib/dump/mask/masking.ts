import { namesIn } from '../../sql/expression.js';
import { unquoteName } from '../../sql/quote.js';
import type { Snapshot } from '../catalog/snapshot.js';
import type { DumpOptions } from '../dump-types.js';
import { ofKind, type DatabaseObject, type Key, type ObjectOf } from '../model.js';
import { routeThroughRoot } from '../partition-routing.js';
import { columnsFedBySequences, followColumns } from '../sequences.js';
import type { Assignment } from './assign.js';
import { checkFit, expressionFor } from './check.js';
import { ColumnMasks } from './column-masks.js';
import type { MaskableColumn } from './columns.js';
import { checkPaths } from './json-paths.js';
import type { TableMask } from './mask-rows.js';
import { reportMasks } from './report.js';
import { Secret } from './secret.js';

/** Checks each mask against its column, and gives the tables among `objects` their masks. */
export async function applyMasks(
  snapshot: Snapshot,
  objects: DatabaseObject[],
  all: Map<Key, DatabaseObject>,
  assignment: Assignment,
  { maskSecret, onMask, onWarning }: DumpOptions,
): Promise<void> {
  const { byTable, groups, paths } = assignment;
  const isMasked = (column: MaskableColumn): boolean => groups.has(column) || paths.has(column);
  const leaves = ofKind(objects, 'data');
  const dumped = [...new Set(leaves.flatMap(({ partOf }) => partOf))].flatMap((key) => byTable.get(key) ?? []);
  for (const column of dumped) {
    const group = groups.get(column);
    if (group) await checkFit(snapshot.connection, column, group, isMasked);
    if (group?.rule.name === 'sql' && column.isUnique && column === group.columns[0])
      onWarning?.({ message: `${column.label} is unique, and only its SQL expression can see to that` });
  }
  await checkPaths(snapshot, dumped, assignment);

  const masks = new ColumnMasks(assignment, new Secret(maskSecret));
  for (const data of leaves) {
    const masked = byTable.get(data.parent ?? '')?.filter(isMasked) ?? [];
    if (masked.length === 0) continue;
    data.mask = tableMask(data, masked, assignment, masks);
    // A row whose partition key is masked may belong in another partition.
    const names = masked.map(({ name }) => unquoteName(name));
    routeThroughRoot(data, all, ({ partitionKey }) => namesIn(partitionKey ?? '').some((name) => names.includes(name)));
  }
  keepSequencesAhead(objects, all, assignment);
  onMask?.(reportMasks(dumped, assignment));
}

function tableMask(
  data: ObjectOf<'data'>,
  masked: MaskableColumn[],
  { groups }: Assignment,
  masks: ColumnMasks,
): TableMask {
  const mask: TableMask = { fields: [], expressions: new Map() };
  for (const [index, { name }] of data.columns.entries()) {
    const column = masked.find((each) => each.name === name);
    if (!column) continue;
    const [group, ofValues] = [groups.get(column), masks.of(column)];
    if (group?.rule.name === 'sql') mask.expressions.set(name, expressionFor(column, group.rule.expression, group));
    if (ofValues) mask.fields.push([index, ofValues]);
  }
  return mask;
}

/** A masked number may lie beyond the value that its sequence had reached. */
function keepSequencesAhead(
  objects: DatabaseObject[],
  all: Map<Key, DatabaseObject>,
  { byTable, groups }: Assignment,
): void {
  const isMasked = (table: Key, name: string): boolean =>
    byTable.get(table)?.some((column) => column.name === name && groups.has(column)) ?? false;
  const fed = columnsFedBySequences(all);
  const overtaken = ofKind(objects, 'sequence-value').filter(({ parent }) =>
    fed.get(parent ?? '')?.some(({ table, column }) => isMasked(table.key, column)),
  );
  followColumns(overtaken, objects, all);
}
