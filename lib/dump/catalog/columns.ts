import type { RawBuilder } from 'kysely';
import type { Column, Key } from '../model.js';
import { aclItems, FIRST_USER_OID, keyOf, nameIn } from './fragments.js';
import { sql } from './kysely.js';
import type { Snapshot } from './snapshot.js';

/**
 * The columns of all tables, views and composite types, by the key of their pg_class row.
 * pg_attver is the server's own bookkeeping.
 */
export async function readColumns(snapshot: Snapshot): Promise<Map<Key, Column[]>> {
  const inParent = (condition: RawBuilder<unknown>): RawBuilder<unknown> => sql`a.attinhcount > 0 AND EXISTS (
    SELECT FROM pg_inherits h JOIN pg_attribute p ON p.attrelid = h.inhparent AND p.attname = a.attname
    WHERE h.inhrelid = c.oid AND ${condition})`;
  const isItsNotNull = sql`conrelid = c.oid AND contype = 'n' AND conkey[1] = a.attnum`;
  const notNull = sql`(
    SELECT json_build_object('name', quote_ident(conname), 'noInherit', connoinherit, 'isValid', convalidated,
                             'comment', obj_description(k.oid, 'pg_constraint'))
    FROM pg_constraint k
    WHERE ${isItsNotNull} AND conislocal)`;
  const parentExpression = sql`(
    SELECT pg_get_expr(adbin, adrelid)
    FROM pg_inherits h JOIN pg_attribute p ON p.attrelid = h.inhparent AND p.attname = a.attname
    JOIN pg_attrdef ON (adrelid, adnum) = (p.attrelid, p.attnum)
    WHERE h.inhrelid = c.oid AND p.attgenerated <> '' ORDER BY inhseqno LIMIT 1)`;
  const rows = await snapshot.rows(sql<Column & { relation: Key }>`
    SELECT ${keyOf('c')} AS relation, quote_ident(a.attname) AS name, format_type(a.atttypid, a.atttypmod) AS type,
           coalesce(nullif(t.typbasetype, 0), t.oid) AS "baseType",
           CASE WHEN a.attcollation <> t.typcollation THEN ${nameIn('pg_collation', 'a.attcollation')} END AS collation,
           a.attislocal AS "isLocal",
           a.attnotnull AND NOT EXISTS (
             SELECT FROM pg_constraint WHERE ${isItsNotNull} AND NOT convalidated) AS "notNull",
           CASE WHEN a.attnotnull THEN ${snapshot.since(18, notNull, sql`NULL::json`)} END AS "notNullConstraint",
           ${inParent(sql`p.attnotnull`)} AS "parentHasNotNull", ${inParent(sql`p.atthasdef`)} AS "parentHasDefault",
           a.attinhcount > 0 AS "isInherited",
           CASE WHEN a.attgenerated <> '' THEN ${snapshot.printed('c.oid', parentExpression)} END AS "parentExpression",
           a.attgenerated AS generated, a.attidentity AS identity,
           ${keyOf('f')} AS "defaultKey",
           ${snapshot.printed('c.oid', sql`pg_get_expr(f.adbin, f.adrelid)`)} AS expression,
           nullif(a.attstorage, t.typstorage) AS storage,
           ${snapshot.since(14, sql`nullif(a.attcompression::text, '')`)} AS compression,
           nullif(a.attstattarget, -1) AS statistics,
           ARRAY(SELECT o FROM unnest(a.attoptions) o WHERE NOT starts_with(o, 'pg_attver=')) AS options,
           a.attfdwoptions AS "foreignOptions", d.description AS comment, l.labels AS "securityLabels",
           CASE WHEN a.attacl IS NOT NULL THEN ${aclItems(sql`a.attacl`)} END AS acl
    FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
    JOIN pg_type t ON t.oid = a.atttypid
    LEFT JOIN pg_attrdef f ON (f.adrelid, f.adnum) = (c.oid, a.attnum)
    LEFT JOIN pg_description d ON (d.classoid, d.objoid, d.objsubid) = (c.tableoid, c.oid, a.attnum)
    LEFT JOIN (SELECT classoid, objoid, objsubid, json_agg(ARRAY[provider, label] ORDER BY provider) AS labels
               FROM pg_seclabel GROUP BY 1, 2, 3) l
      ON (l.classoid, l.objoid, l.objsubid) = (c.tableoid, c.oid, a.attnum)
    WHERE c.oid >= ${FIRST_USER_OID} AND c.relkind IN ('r', 'p', 'f', 'v', 'm', 'c') AND c.relpersistence <> 't'
    ORDER BY c.oid, a.attnum`);
  const columns = new Map<Key, Column[]>();
  for (const row of rows) if (!columns.get(row.relation)?.push(row)) columns.set(row.relation, [row]);
  return columns;
}
