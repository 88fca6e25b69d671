import { namesIn } from '../../sql/expression.js';
import { unquoteName } from '../../sql/quote.js';
import { FIRST_USER_OID, keyIn } from '../catalog/fragments.js';
import { sql } from '../catalog/kysely.js';
import type { Snapshot } from '../catalog/snapshot.js';
import type { DatabaseObject, Key, ObjectOf } from '../model.js';

export type ValueKind = 'text' | 'number' | 'date' | 'uuid' | 'bytes' | 'inet' | 'json' | 'document' | 'other';

/** What a masked value has to fit. For a domain or an array, it is that of the type within. */
export interface Shape {
  kind: ValueKind;
  maxLength: number | null;
  isUnique: boolean;
  ignoresCase: boolean;
}

interface ColumnRow extends Shape {
  relation: Key;
  /** Quoted where SQL needs it. */
  name: string;
  type: string;
  isArray: boolean;
  isPadded: boolean;
  isRecordOrPlace: boolean;
  refusesNull: boolean;
  isGenerated: boolean;
}

export interface MaskableColumn extends ColumnRow {
  /** An extension's table is there only as its data. */
  table: ObjectOf<'relation'> | ObjectOf<'data'>;
  label: string;
  /** For a generated column: those that it is computed from. */
  inputs: MaskableColumn[];
}

const isInIndex = sql`(a.attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1]) OR (indexprs IS NOT NULL AND EXISTS (
  SELECT FROM pg_depend WHERE (classid, objid, refclassid, refobjid, refobjsubid)
                            = ('pg_class'::regclass, indexrelid, 'pg_class'::regclass, a.attrelid, a.attnum))))`;

const COLUMNS = sql<ColumnRow>`
  WITH RECURSIVE unwrapped (relation, number, type, modifier, is_array, not_null, depth) AS (
    SELECT attrelid, attnum, atttypid, atttypmod, false, attnotnull, 0
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
    WHERE c.oid >= ${FIRST_USER_OID} AND relkind IN ('r', 'p') AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT relation, number, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, greatest(modifier, typtypmod),
           is_array OR typtype <> 'd', not_null OR (typnotnull AND NOT is_array), depth + 1
    FROM unwrapped JOIN pg_type t ON t.oid = type WHERE typtype = 'd' OR (typcategory = 'A' AND typelem <> 0))
  SELECT DISTINCT ON (u.relation, number) ${keyIn('pg_class', 'u.relation')} AS relation, quote_ident(attname) AS name,
         format_type(atttypid, atttypmod) AS type, is_array AS "isArray", attgenerated <> '' AS "isGenerated",
         CASE WHEN typcategory = 'S' THEN 'text'
              WHEN typname IN ('int2', 'int4', 'int8', 'numeric', 'float4', 'float8') THEN 'number'
              WHEN typname IN ('date', 'timestamp', 'timestamptz') THEN 'date'
              WHEN typname IN ('json', 'jsonb') THEN 'json'
              WHEN typname IN ('xml', 'tsvector', 'hstore') THEN 'document'
              WHEN typname = 'bytea' THEN 'bytes'
              WHEN typname IN ('uuid', 'inet') THEN typname::text ELSE 'other' END AS kind,
         CASE WHEN typname IN ('varchar', 'bpchar') AND modifier >= 4 THEN modifier - 4
              WHEN typname = 'name' THEN 63 END AS "maxLength",
         typname = 'bpchar' AS "isPadded",
         typcategory IN ('C', 'G') OR typname IN ('geometry', 'geography') AS "isRecordOrPlace",
         typname = 'citext' OR NOT coalesce(collisdeterministic, true) AS "ignoresCase",
         EXISTS (SELECT FROM pg_index
                 WHERE indrelid = a.attrelid AND (indisunique OR indisexclusion) AND ${isInIndex}) AS "isUnique",
         not_null OR EXISTS (SELECT FROM pg_index i WHERE indrelid = a.attrelid AND ${isInIndex}
                               AND to_jsonb(i) ->> 'indnullsnotdistinct' = 'true') AS "refusesNull"
  FROM unwrapped u JOIN pg_attribute a ON (attrelid, attnum) = (u.relation, number) JOIN pg_type t ON t.oid = u.type
  LEFT JOIN pg_collation l ON l.oid = attcollation
  ORDER BY u.relation, number, depth DESC`;

/** The columns of all tables, dumped or not, by the key of their table. */
export async function readMaskableColumns(
  snapshot: Snapshot,
  all: Map<Key, DatabaseObject>,
): Promise<Map<Key, MaskableColumn[]>> {
  const byTable = new Map<Key, MaskableColumn[]>();
  for (const row of await snapshot.rows(COLUMNS)) {
    const table = all.get(row.relation) ?? all.get(`${row.relation}/data`);
    if (table?.kind !== 'relation' && table?.kind !== 'data') continue;
    const column = { ...row, table, label: `${table.identity}.${row.name}`, inputs: [] };
    if (!byTable.get(row.relation)?.push(column)) byTable.set(row.relation, [column]);
  }
  for (const columns of byTable.values()) {
    for (const column of columns.filter(({ isGenerated }) => isGenerated)) {
      const definition =
        column.table.kind === 'relation' ? column.table.columns.find(({ name }) => name === column.name) : undefined;
      const names = namesIn(definition?.expression ?? '');
      column.inputs = columns.filter(({ name }) => names.includes(unquoteName(name)));
      for (const input of column.inputs) input.isUnique ||= column.isUnique;
    }
  }
  return byTable;
}
