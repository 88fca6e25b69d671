import type { Warning } from '../engine/target-options.js';
import type { Layout } from './layout.js';
import type { TableColumn } from './target-table.js';

/** By a type's OID: what PostgreSQL takes in a value and does not store. Midnight and UTC say nothing. */
const DROPPED: Partial<Record<number, { type: string; part: string; pattern: RegExp }>> = {
  1082: {
    type: 'date',
    part: 'time',
    pattern: /[T ](?!0?0:00(?::00(?:\.0+)?)?(?![:.\d])|12:00(?::00)? ?am)\d?\d:\d\d/i,
  },
  1114: { type: 'timestamp', part: 'time zone', pattern: /:\d\d(?:\.\d+)? ?[-+](?!00(?::?00)?$)\d\d(?::?\d\d)?$/ },
};

/** Goes by the first rows, since a file that has such values has them throughout. */
export function droppedParts(file: string, { sample }: Layout, targets: (TableColumn | undefined)[]): Warning[] {
  return targets.flatMap((column, index) => {
    const dropped = DROPPED[column?.baseType ?? 0];
    const row = dropped && sample.find(({ cells }) => dropped.pattern.test(cells[index]?.trim() ?? ''));
    if (!column || !dropped || !row) return [];
    const value = row.cells[index] ?? '';
    return {
      message: `column "${column.name}" is a ${dropped.type}, which does not keep the ${dropped.part} of "${value}"`,
      location: { file, line: row.line },
    };
  });
}
