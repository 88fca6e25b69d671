import { PgkitError } from '../../errors.js';
import { quoteLiteral } from '../../sql/quote.js';
import { hasRows } from '../catalog/has-rows.js';
import type { Snapshot } from '../catalog/snapshot.js';
import type { Assignment } from './assign.js';
import type { MaskableColumn } from './columns.js';
import type { Mask } from './rules.js';

/** Only the rows can show a typo in a path. The search ends at the first row that has it. */
export async function checkPaths(snapshot: Snapshot, dumped: MaskableColumn[], { paths }: Assignment): Promise<void> {
  const columnsOf = new Map<Mask, MaskableColumn[]>();
  for (const column of dumped.filter(({ table }) => table.kind === 'data' || table.relkind === 'r'))
    for (const mask of paths.get(column) ?? []) columnsOf.set(mask, [...(columnsOf.get(mask) ?? []), column]);
  for (const [{ text, path = [], rule }, columns] of columnsOf) {
    if (rule.name === 'keep') continue;
    const anyRow = (test: (column: string) => string): Promise<boolean | undefined> => {
      const queries = columns.map(({ table, name }) => `SELECT FROM ONLY ${table.identity} WHERE ${test(name)}`);
      return hasRows(snapshot, queries.join(' UNION ALL '));
    };
    // Each [*] opens one more level of arrays, if there is one.
    const jsonPath = `lax $${path.map((key) => `[*][*].${key === '*' ? key : JSON.stringify(key)}`).join('')}`;
    const hasPath = (column: string): string =>
      `pg_catalog.jsonb_path_exists(pg_catalog.to_jsonb(${column}), ${quoteLiteral(jsonPath)})`;
    if ((await anyRow(hasPath)) !== false || !(await anyRow((column) => `${column} IS NOT NULL`))) continue;
    throw new PgkitError('input', `--mask ${text} names a place that no row has`, {
      hint: 'check the spelling: capitals count in the keys of JSON',
    });
  }
}
