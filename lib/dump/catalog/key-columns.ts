import { oidOf, type Key } from '../model.js';
import { keyOf, nameIn } from './fragments.js';
import { sql } from './kysely.js';
import type { Snapshot } from './snapshot.js';

/** One column of a foreign key, and the one that it refers to. */
export interface ColumnPair {
  referring: string;
  referred: string;
  /** It takes the referred column first. With an empty search path, a bare = would not find that of an extension. */
  operator: string;
  collation: string | null;
  /** Their types differ, as when a polymorphic key is text. */
  isAsText?: boolean;
}

export async function readKeyColumns(snapshot: Snapshot, keys: readonly Key[]): Promise<Map<Key, ColumnPair[]>> {
  const rows = await snapshot.rows(sql<{ key: Key; pairs: ColumnPair[] }>`
    SELECT ${keyOf('k')} AS key, json_agg(json_build_object(
      'referring', quote_ident(a.attname), 'referred', quote_ident(b.attname),
      'operator', format('OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname),
      'collation', CASE WHEN a.attcollation <> b.attcollation THEN ${nameIn('pg_collation', 'b.attcollation')} END)
      ORDER BY place) AS pairs
    FROM pg_constraint k
    CROSS JOIN unnest(conkey, confkey, conpfeqop) WITH ORDINALITY parts (referring, referred, operator, place)
    JOIN pg_attribute a ON (a.attrelid, a.attnum) = (conrelid, referring)
    JOIN pg_attribute b ON (b.attrelid, b.attnum) = (confrelid, referred)
    JOIN pg_operator o ON o.oid = operator
    WHERE k.oid IN (SELECT unnest(${keys.map(oidOf)}::oid[]))
    GROUP BY 1`);
  return new Map(rows.map(({ key, pairs }) => [key, pairs]));
}

/** The join of a key, between rows called `referring` and `referred`. */
export function joinCondition(pairs: readonly ColumnPair[]): string {
  const equal = ({ referring, referred, operator, collation, isAsText }: ColumnPair): string => {
    const cast = isAsText ? '::pg_catalog.text' : '';
    const collate = collation ? ` COLLATE ${collation}` : '';
    return `referred.${referred}${cast} ${operator} referring.${referring}${cast}${collate}`;
  };
  return pairs.map(equal).join(' AND ');
}

/** Whether the row called `referring` refers to anything. IS NOT NULL would look inside a composite value. */
export function refersCondition(pairs: readonly ColumnPair[]): string {
  return `pg_catalog.num_nulls(${pairs.map(({ referring }) => `referring.${referring}`).join(', ')}) = 0`;
}
