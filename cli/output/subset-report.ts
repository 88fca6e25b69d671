import type { MaskReport, TableRows } from '../../lib/dump/dump-types.js';
import { counted, printable } from './printable.js';
import { textWidth } from './text-width.js';

function inColumns(rows: [string, string][]): string {
  const width = rows.reduce((widest, [left]) => Math.max(widest, textWidth(left)), 0);
  return rows.map(([left, right]) => `  ${left}${' '.repeat(width - textWidth(left))}  ${right}\n`).join('');
}

export function formatMasks({ masked, left }: MaskReport): string {
  const rules = inColumns(masked.map(({ column, rule }) => [printable(column), printable(rule)]));
  const done = masked.length > 0 ? `Masking:\n${rules}` : 'No column is masked.\n';
  if (left.length === 0) return done;
  return `${done}Not masked, and may hold personal data:\n${left.map((column) => `  ${printable(column)}\n`).join('')}`;
}

export function formatRowCounts(tables: TableRows[]): string {
  const total = tables.reduce((sum, { rows }) => sum + rows, 0);
  const width = total.toLocaleString('en-US').length;
  const lines = inColumns(
    tables.map(({ table, rows }) => [printable(table), rows.toLocaleString('en-US').padStart(width)]),
  );
  const taken = `${counted(total, 'row')} of ${counted(tables.length, 'table')}`;
  return `${lines}Dry run: would take ${taken}. Nothing was written.\n`;
}
