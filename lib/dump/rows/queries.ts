import { APPLY_SETTINGS, USE_USUAL_NAMES } from '../catalog/transaction.js';
import type { TableData } from '../model.js';
import { DATE_TYPES, INTEGER_TYPES } from '../type-oids.js';

const LARGE_OBJECT_PIECE = 256 * 1024;
const INV_READ = 0x40000;
const SEEK_END = 2;
const NATURALLY_ORDERED = [...INTEGER_TYPES, ...DATE_TYPES];

/** `sorted`: rows move when they are loaded again, so only a sorted dump has the same bytes as its copy's. */
export type RowOrder = 'sorted' | 'as-stored';

/** The COPY that reads a table, or the rows in it that meet `condition`. */
export function copyOf(data: TableData, order: RowOrder, condition?: string): string {
  const { source, columns, filter, plansOthersCode, mask } = data;
  const names = columns.map(({ name }) => name);
  const where = condition === undefined ? filter : `WHERE ${condition}`;
  const hasExpressions = Boolean(mask?.expressions.size);
  // Only a COPY of the table itself is not planned.
  if ((plansOthersCode || order === 'as-stored') && where === '' && !hasExpressions)
    return `COPY ${source} ${names.length > 0 ? `(${names.join(', ')})` : ''} TO STDOUT`;
  const values = names.map((name) => mask?.expressions.get(name) ?? name);
  const sorting = order === 'sorted' ? `ORDER BY ${sortKeys(data).join(', ')}` : '';
  const copy = `COPY (SELECT ${values.join(', ')} FROM ONLY ${source} ${where} ${sorting}) TO STDOUT`;
  return hasExpressions ? `${USE_USUAL_NAMES}; ${copy}; ${APPLY_SETTINGS}` : copy;
}

function sortKeys({ columns, primaryKey }: TableData): string[] {
  const names = columns.map(({ name }) => name);
  const lead = NATURALLY_ORDERED.includes(columns[0]?.baseType ?? 0) ? names.slice(0, 1) : [];
  return primaryKey ?? [...lead, `ROW(${names.join(', ')})::text COLLATE "C"`];
}

/** All that it takes to read a table or its subset. Each is made when it is needed, since it may be long. */
export function copiesOf(data: TableData, order: RowOrder): (() => string)[] {
  if (!data.subset) return [() => copyOf(data, order)];
  return data.subset.batches().map((places) => () => copyOf(data, order, `ctid = ANY (${places()})`));
}

/** The server writes the statements itself, a piece of an object in each. */
export const LARGE_OBJECT_CONTENTS = `COPY (
  SELECT format('SELECT pg_catalog.%s pg_catalog.decode(%L, ''hex''));',
                CASE start WHEN 0 THEN format('lo_from_bytea(%s,', oid) ELSE format('lo_put(%s, %s,', oid, start) END,
                encode(lo_get(oid, start, ${LARGE_OBJECT_PIECE}), 'hex'))
  FROM (SELECT oid FROM pg_largeobject_metadata ORDER BY oid) objects,
       lo_open(oid, ${INV_READ}) descriptor,
       lo_lseek64(descriptor, 0, ${SEEK_END}) size,
       generate_series(0, greatest(size - 1, 0), ${LARGE_OBJECT_PIECE}) start) TO STDOUT`;
