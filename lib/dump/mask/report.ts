import type { MaskReport } from '../dump-types.js';
import type { Assignment } from './assign.js';
import { soundsPersonal } from './auto.js';
import type { MaskableColumn, ValueKind } from './columns.js';

/** Anything at all can be written into these. */
const FREE_FORM: ValueKind[] = ['text', 'json', 'document', 'bytes'];

/** A partition's column is listed only where its table's is not. */
export function reportMasks(dumped: MaskableColumn[], { groups, paths, isAuto }: Assignment): MaskReport {
  const tables = new Set(dumped.map(({ relation }) => relation));
  const isPart = ({ table }: MaskableColumn): boolean =>
    table.kind === 'relation' && table.isPartition && table.parentKeys.some((key) => tables.has(key));
  const shown = dumped.filter((column) => !column.isGenerated && !isPart(column));
  const masked = shown.flatMap((column) => {
    const group = groups.get(column);
    const inside = (paths.get(column) ?? []).filter(({ rule }) => rule.name !== 'keep');
    return [
      ...(group ? [{ column: column.label, rule: group.ruleText }] : []),
      ...inside.map(({ path = [], ruleText }) => ({ column: [column.label, ...path].join('/'), rule: ruleText })),
    ];
  });
  const isLeft = (column: MaskableColumn): boolean =>
    (FREE_FORM.includes(column.kind) || column.isRecordOrPlace || soundsPersonal(column)) &&
    column.table.counting !== 'never' &&
    !groups.has(column);
  return { masked, left: isAuto ? shown.filter(isLeft).map(({ label }) => label) : [] };
}
