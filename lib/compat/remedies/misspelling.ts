import { literal } from '../plpgsql.js';
import type { Missing } from './missing.js';
import type { Failure } from './remedy.js';

/** Types by the names that only the parser knows, and as other database systems call them. */
const OTHER_TYPE_NAMES = `integer smallint bigint boolean decimal double character serial bigserial smallserial real
  datetime datetime2 tinyint mediumint longtext nvarchar varchar2 number string blob clob enum`.split(/\s+/);

const NAMES: Partial<Record<string, string>> = {
  type: 'SELECT typname FROM pg_catalog.pg_type',
  relation: 'SELECT relname FROM pg_catalog.pg_class',
  schema: 'SELECT nspname FROM pg_catalog.pg_namespace',
  function: 'SELECT DISTINCT proname FROM pg_catalog.pg_proc',
  'operator class': 'SELECT opcname FROM pg_catalog.pg_opclass',
  'access method': 'SELECT amname FROM pg_catalog.pg_am',
  language: 'SELECT lanname FROM pg_catalog.pg_language',
};

/** Whether a missing name is one slip of the finger away from that of an object of its kind. */
export async function looksMisspelt({ kind, name, table }: Missing, ask: Failure['ask']): Promise<boolean> {
  const query =
    kind === 'column'
      ? `SELECT attname FROM pg_catalog.pg_attribute JOIN pg_catalog.pg_class c ON c.oid = attrelid
         WHERE relname = ${literal(table ?? '')}`
      : NAMES[kind];
  if (query === undefined) return false;
  if (kind === 'type' && OTHER_TYPE_NAMES.includes(name)) return true;
  const known = [...(await ask(query)), ...(kind === 'type' ? OTHER_TYPE_NAMES : [])];
  // A table of that very name is in another schema.
  return known.some((other) => isOneSlipApart(name, other) || (kind === 'relation' && other === name));
}

/** A letter is added, dropped or changed, two neighbours are swapped, or only the case differs. */
export function isOneSlipApart(given: string, known: string): boolean {
  if (given === known) return false;
  const [left, right] = [given.toLowerCase(), known.toLowerCase()];
  let index = 0;
  while (index < left.length && left[index] === right[index]) index++;
  const restIsEqual = (skippedLeft: number, skippedRight: number): boolean =>
    left.slice(index + skippedLeft) === right.slice(index + skippedRight);
  const isSwapped = left[index] === right[index + 1] && left[index + 1] === right[index] && restIsEqual(2, 2);
  return restIsEqual(1, 1) || restIsEqual(1, 0) || restIsEqual(0, 1) || isSwapped;
}
