import type { Connection } from '../../engine/connection.js';
import { countNewlines } from '../../sql/bytes.js';
import type { DumpOptions } from '../dump-types.js';
import type { TableData } from '../model.js';
import { InsertWriter } from './insert-writer.js';

const LARGE_OBJECT_PIECE = 256 * 1024;
const INV_READ = 0x40000;
const SEEK_END = 2;
/** Integers, dates and timestamps. */
const NATURALLY_ORDERED = [20, 21, 23, 1082, 1114, 1184];

/**
 * Where rows lie in a table changes when they are loaded again, so only a sorted dump has the same bytes as its copy's.
 */
function sortedRows({ source, columns, primaryKey, filter, plansOthersCode }: TableData): string {
  const names = columns.map(({ name }) => name);
  // Only a COPY of the table itself is not planned.
  if (plansOthersCode && filter === '')
    return `COPY ${source} ${names.length > 0 ? `(${names.join(', ')})` : ''} TO STDOUT`;
  const lead = NATURALLY_ORDERED.includes(columns[0]?.baseType ?? 0) ? names.slice(0, 1) : [];
  const order = primaryKey ?? [...lead, `ROW(${names.join(', ')})::text COLLATE "C"`];
  return `COPY (SELECT ${names.join(', ')} FROM ONLY ${source} ${filter} ORDER BY ${order.join(', ')}) TO STDOUT`;
}

export async function* tableRows(
  connection: Connection,
  data: TableData,
  { format, rowsPerInsert = 100 }: DumpOptions,
  onRows: (count: number) => void,
): AsyncGenerator<Buffer | string> {
  const inserts = format === 'copy' ? undefined : new InsertWriter(data, rowsPerInsert);
  const columnList = data.columns.length > 0 ? `(${data.columns.map(({ name }) => name).join(', ')}) ` : '';
  let isEmpty = true;
  for await (const chunk of connection.copyOut(sortedRows(data))) {
    if (isEmpty && !inserts) yield `COPY ${data.table} ${columnList}FROM stdin;\n`;
    isEmpty = false;
    onRows(countNewlines(chunk));
    yield inserts ? inserts.write(chunk) : chunk;
  }
  if (!isEmpty) yield `${inserts ? inserts.end() : '\\.\n'}\n`;
}

/** The server writes the statements itself, a piece of an object in each. */
export function largeObjectContents(connection: Connection): AsyncIterable<Buffer> {
  return connection.copyOut(`COPY (
    SELECT format('SELECT pg_catalog.%s pg_catalog.decode(%L, ''hex''));',
                  CASE start WHEN 0 THEN format('lo_from_bytea(%s,', oid) ELSE format('lo_put(%s, %s,', oid, start) END,
                  encode(lo_get(oid, start, ${LARGE_OBJECT_PIECE}), 'hex'))
    FROM (SELECT oid FROM pg_largeobject_metadata ORDER BY oid) objects,
         lo_open(oid, ${INV_READ}) descriptor,
         lo_lseek64(descriptor, 0, ${SEEK_END}) size,
         generate_series(0, greatest(size - 1, 0), ${LARGE_OBJECT_PIECE}) start) TO STDOUT`);
}
