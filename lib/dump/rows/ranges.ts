import type { Connection } from '../../engine/connection.js';
import { quoteLiteral } from '../../sql/quote.js';
import { oidOf, type ObjectOf } from '../model.js';
import { DATE_TYPES, INTEGER_TYPES, TypeOid } from '../type-oids.js';
import { copiesOf, copyOf } from './queries.js';

/** Small enough for a session to read ahead of the one whose rows are being written. */
export const RANGE_PAGES = 512;
const SAMPLES_PER_RANGE = 8;
const KEY_TYPES = [...INTEGER_TYPES, ...DATE_TYPES, TypeOid.numeric, TypeOid.uuid, TypeOid.text, TypeOid.varchar];

/** Whether rows lie in the order of their key. Otherwise each range would visit most of the table's pages. */
const IS_IN_ORDER = `
  SELECT abs(correlation) > 0.9 AS "isInOrder"
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  JOIN pg_stats ON (schemaname, tablename) = (nspname, relname)
  WHERE c.oid = $1 AND quote_ident(attname) = $2 AND NOT inherited`;

/** The COPY statements that read a large table in ranges of its key, and together give what one would. */
export async function inRanges(
  connection: Connection,
  data: ObjectOf<'data'>,
  pages: number,
): Promise<(() => string)[]> {
  const key = data.columns.find(({ name }) => name === data.primaryKey?.[0]);
  const count = Math.floor(pages / RANGE_PAGES);
  const whole = copiesOf(data, 'sorted');
  if (count < 2 || !key || !KEY_TYPES.includes(key.baseType) || data.filter !== '' || data.subset) return whole;
  const [known] = await connection.rows<{ isInOrder: boolean | null }>(IS_IN_ORDER, [oidOf(data.key), key.name]);
  if (!(known?.isInOrder ?? INTEGER_TYPES.includes(key.baseType))) return whole;

  const fractions = Array.from({ length: count - 1 }, (_, index) => (index + 1) / count);
  const { rows } = await connection.texts(`
    SELECT unnest(percentile_disc('{${fractions.join()}}'::float8[]) WITHIN GROUP (ORDER BY ${key.name}))
    FROM ONLY ${data.source} TABLESAMPLE SYSTEM (${(100 * SAMPLES_PER_RANGE) / RANGE_PAGES}) WHERE random() < 0.25`);
  const bounds = [...new Set(rows.flatMap(([bound]) => bound ?? []))].map(quoteLiteral);
  if (bounds.length === 0) return whole;
  return [undefined, ...bounds].map((from, index) => {
    const to = bounds[index];
    const limits = [from && `${key.name} >= ${from}`, to && `${key.name} < ${to}`].filter(Boolean);
    // A table without statistics would be scanned whole, and sorted, for each range.
    return () =>
      `SET LOCAL enable_sort = off; ${copyOf(data, 'sorted', limits.join(' AND '))}; SET LOCAL enable_sort = on`;
  });
}
