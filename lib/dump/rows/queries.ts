import type { TableData } from '../model.js';
import { DATE_TYPES, INTEGER_TYPES } from '../type-oids.js';

const LARGE_OBJECT_PIECE = 256 * 1024;
const INV_READ = 0x40000;
const SEEK_END = 2;
const NATURALLY_ORDERED = [...INTEGER_TYPES, ...DATE_TYPES];

/**
 * The COPY that reads a table, or the rows in it that meet `condition`. Where rows lie in a table changes when they
 * are loaded again, so only a sorted dump has the same bytes as its copy's.
 */
export function copyOf(data: TableData, condition?: string): string {
  const { source, columns, primaryKey, filter, plansOthersCode } = data;
  const names = columns.map(({ name }) => name);
  // Only a COPY of the table itself is not planned.
  if (plansOthersCode && filter === '')
    return `COPY ${source} ${names.length > 0 ? `(${names.join(', ')})` : ''} TO STDOUT`;
  const lead = NATURALLY_ORDERED.includes(columns[0]?.baseType ?? 0) ? names.slice(0, 1) : [];
  const order = primaryKey ?? [...lead, `ROW(${names.join(', ')})::text COLLATE "C"`];
  const where = condition === undefined ? filter : `WHERE ${condition}`;
  return `COPY (SELECT ${names.join(', ')} FROM ONLY ${source} ${where} ORDER BY ${order.join(', ')}) TO STDOUT`;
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
