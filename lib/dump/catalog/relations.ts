import type { RawBuilder } from 'kysely';
import { COUNTING } from '../../compat/counted-tables.js';
import type { Column, Key } from '../model.js';
import { sql } from './kysely.js';
import { aclItems, FIRST_USER_OID, keyIn, keyOf, nameIn, type Row, type Snapshot } from './snapshot.js';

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
  const hasOtherExpression = sql`pg_get_expr(f.adbin, f.adrelid) <> (
    SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE (adrelid, adnum) = (p.attrelid, p.attnum))`;
  const rows = await snapshot.rows(sql<Column & { relation: Key }>`
    SELECT ${keyOf('c')} AS relation, quote_ident(a.attname) AS name, format_type(a.atttypid, a.atttypmod) AS type,
           coalesce(nullif(t.typbasetype, 0), t.oid) AS "baseType",
           CASE WHEN a.attcollation <> t.typcollation THEN ${nameIn('pg_collation', 'a.attcollation')} END AS collation,
           a.attislocal AS "isLocal",
           a.attnotnull AND NOT EXISTS (
             SELECT FROM pg_constraint WHERE ${isItsNotNull} AND NOT convalidated) AS "notNull",
           CASE WHEN a.attnotnull THEN ${snapshot.since(18, notNull, sql`NULL::json`)} END AS "notNullConstraint",
           ${inParent(sql`p.attnotnull`)} AS "parentHasNotNull", ${inParent(sql`p.atthasdef`)} AS "parentHasDefault",
           a.attgenerated <> '' AND ${inParent(hasOtherExpression)} AS "overridesExpression",
           a.attgenerated AS generated, a.attidentity AS identity,
           ${keyOf('f')} AS "defaultKey", pg_get_expr(f.adbin, f.adrelid) AS expression,
           nullif(a.attstorage, t.typstorage) AS storage,
           ${snapshot.since(14, sql`nullif(a.attcompression::text, '')`)} AS compression,
           nullif(a.attstattarget, -1) AS statistics,
           ARRAY(SELECT o FROM unnest(a.attoptions) o WHERE NOT starts_with(o, 'pg_attver=')) AS options,
           a.attfdwoptions AS "foreignOptions", d.description AS comment,
           CASE WHEN a.attacl IS NOT NULL THEN ${aclItems(sql`a.attacl`)} END AS acl
    FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
    JOIN pg_type t ON t.oid = a.atttypid
    LEFT JOIN pg_attrdef f ON (f.adrelid, f.adnum) = (c.oid, a.attnum)
    LEFT JOIN pg_description d ON (d.classoid, d.objoid, d.objsubid) = (c.tableoid, c.oid, a.attnum)
    WHERE c.oid >= ${FIRST_USER_OID} AND c.relkind IN ('r', 'p', 'f', 'v', 'm', 'c') AND c.relpersistence <> 't'
    ORDER BY c.oid, a.attnum`);
  const columns = new Map<Key, Column[]>();
  for (const row of rows) if (!columns.get(row.relation)?.push(row)) columns.set(row.relation, [row]);
  return columns;
}

export type RelationRow = Omit<Row<'relation'>, 'columns' | 'tracksNotNull'> & {
  ancestors: Key[];
  partitionOf: Key | null;
  primaryKey: string[] | null;
  isFiltered: boolean;
  plansOthersCode: boolean;
  /** Set for an extension's configuration table. */
  filter: string | null;
};

const configurationFilter = sql`(
  SELECT extcondition[array_position(extconfig, c.oid)] FROM pg_extension WHERE c.oid = ANY (extconfig))`;

/** The planner works out the constant parts of index and statistics expressions, as whoever reads the table. */
const tablesWithOthersCode = sql`(
  SELECT relation FROM (
    SELECT indrelid, 'pg_class'::regclass, indexrelid FROM pg_index WHERE indexprs IS NOT NULL OR indpred IS NOT NULL
    UNION ALL SELECT stxrelid, tableoid, oid FROM pg_statistic_ext) planned (relation, classid, objid)
  JOIN pg_depend d USING (classid, objid)
  LEFT JOIN pg_operator o ON (o.tableoid, o.oid) = (d.refclassid, d.refobjid)
  JOIN pg_proc p ON p.oid = CASE d.refclassid WHEN 'pg_proc'::regclass THEN d.refobjid ELSE o.oprcode END
  JOIN pg_roles r ON r.oid = p.proowner WHERE NOT rolsuper AND rolname <> CURRENT_USER)`;

export const relations = (): RawBuilder<RelationRow> => sql`
  SELECT ${keyOf('c')} AS key, c.relkind, c.relpersistence = 'u' AS "isUnlogged", c.relispartition AS "isPartition",
         (SELECT ${sql.raw(COUNTING)} FROM pg_namespace n WHERE n.oid = c.relnamespace) AS counting,
         c.relkind = 'p' OR EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid) AS "hasChildren",
         ARRAY(SELECT inhparent::regclass::text FROM pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno) AS parents,
         (SELECT ${keyIn('pg_class', 'inhparent')}
          FROM pg_inherits WHERE inhrelid = c.oid AND c.relispartition) AS "partitionOf",
         ARRAY(SELECT ${keyIn('pg_class', 'relid')}
               FROM pg_partition_ancestors(c.oid) WHERE c.relispartition AND relid <> c.oid) AS ancestors,
         CASE WHEN c.relkind = 'p' THEN pg_get_partkeydef(c.oid) END AS "partitionKey",
         pg_get_expr(c.relpartbound, c.oid) AS "partitionBound",
         nullif(c.reloftype, 0)::regtype::text AS "ofType",
         (SELECT quote_ident(amname) FROM pg_am WHERE oid = c.relam AND amname <> 'heap') AS "accessMethod",
         c.reloptions || ARRAY(SELECT 'toast.' || unnest(reloptions)
                               FROM pg_class WHERE oid = c.reltoastrelid) AS options,
         ${nameIn('pg_foreign_server', 'f.ftserver')} AS server, f.ftoptions AS "foreignOptions",
         c.relreplident AS "replicaIdentity",
         c.relrowsecurity AS "rowSecurity", c.relforcerowsecurity AS "forcesRowSecurity",
         c.relrowsecurity AND row_security_active(c.oid) AS "isFiltered",
         CASE WHEN c.relkind IN ('v', 'm') THEN pg_get_viewdef(c.oid) END AS query, c.relispopulated AS "isPopulated",
         (SELECT array_agg(quote_ident(attname) ORDER BY array_position(conkey, attnum))
          FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND attnum = ANY (conkey)
          WHERE conrelid = c.oid AND contype = 'p') AS "primaryKey",
         ${configurationFilter} AS filter,
         c.oid IN ${tablesWithOthersCode} AS "plansOthersCode"
  FROM pg_class c LEFT JOIN pg_foreign_table f ON f.ftrelid = c.oid
  WHERE c.oid >= ${FIRST_USER_OID} AND c.relkind IN ('r', 'p', 'f', 'v', 'm') AND c.relpersistence <> 't'`;

export const sequences = (): RawBuilder<Row<'sequence'> & { isConfiguration: boolean }> => sql`
  SELECT ${keyOf('c')} AS key, ${keyIn('pg_class', 'd.refobjid')} AS parent, format_type(seqtypid, NULL) AS "dataType",
         json_build_object('start', seqstart::text, 'increment', seqincrement::text,
                           'min', seqmin::text, 'max', seqmax::text, 'cache', seqcache::text) AS parameters,
         seqcycle AS cycles, c.relpersistence = 'u' AS "isUnlogged", coalesce(d.deptype = 'i', false) AS "isIdentity",
         (SELECT quote_ident(attname)
          FROM pg_attribute WHERE (attrelid, attnum) = (d.refobjid, d.refobjsubid)) AS column,
         ${configurationFilter} IS NOT NULL AS "isConfiguration"
  FROM pg_sequence
  JOIN pg_class c ON c.oid = seqrelid
  LEFT JOIN pg_depend d ON (d.classid, d.objid, d.refclassid) = (c.tableoid, c.oid, c.tableoid)
                       AND d.deptype IN ('a', 'i')`;

/** One query for any number of sequences. */
export const sequenceValues = (names: string[]): RawBuilder<{ name: string; state: string }> => sql`
  SELECT name, query_to_xml(format('SELECT last_value, is_called FROM %s', name), false, true, '')::text AS state
  FROM unnest(${names}::text[]) name`;

export const defaults = (): RawBuilder<Row<'default'>> => sql`
  SELECT ${keyOf('f')} AS key, ${keyIn('pg_class', 'adrelid')} AS parent, adrelid::regclass::text AS table,
         quote_ident(attname) AS column, pg_get_expr(adbin, adrelid) AS expression
  FROM pg_attrdef f JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum)
  WHERE attgenerated = ''`;

/** A partition is created on its own, so it spells out the checks that it inherits. */
export const checks = (): RawBuilder<Row<'check'>> => sql`
  SELECT ${keyOf('k')} AS key, coalesce(${keyIn('pg_class', 'conrelid')}, ${keyIn('pg_type', 'contypid')}) AS parent,
         contypid <> 0 AS "isOnDomain",
         CASE WHEN contypid <> 0 THEN contypid::regtype::text ELSE conrelid::regclass::text END AS target,
         quote_ident(conname) AS constraint, pg_get_constraintdef(k.oid) AS definition, NOT convalidated AS "isSeparate"
  FROM pg_constraint k LEFT JOIN pg_class c ON c.oid = conrelid
  WHERE k.oid >= ${FIRST_USER_OID} AND contype = 'c' AND (conislocal OR (c.relispartition AND convalidated))`;

const indexUse = sql`
  ${keyIn('pg_class', 'i.indrelid')} AS parent,
  i.indrelid::regclass::text AS table, i.indexrelid::regclass::text AS index,
  i.indisclustered AS "isClustered", i.indisreplident AS "isReplicaIdentity",
  (SELECT inhparent::regclass::text FROM pg_inherits WHERE inhrelid = i.indexrelid) AS "attachesTo",
  (SELECT ${keyIn('pg_class', 'inhparent')} FROM pg_inherits WHERE inhrelid = i.indexrelid) AS "attachesToKey"`;

export interface Attachable {
  attachesTo: string | null;
  attachesToKey: Key | null;
}

export const keys = (): RawBuilder<Row<'key'> & Attachable> => sql`
  SELECT ${keyOf('k')} AS key, ${indexUse},
         quote_ident(conname) AS constraint, pg_get_constraintdef(k.oid) AS definition,
         x.relkind = 'I' OR t.relhassubclass AS only, CASE WHEN contype <> 'x' THEN x.reloptions END AS options
  FROM pg_constraint k
  JOIN pg_index i ON i.indexrelid = conindid
  JOIN pg_class x ON x.oid = conindid
  JOIN pg_class t ON t.oid = conrelid
  WHERE k.oid >= ${FIRST_USER_OID} AND contype IN ('p', 'u', 'x')`;

export const indexes = (): RawBuilder<Row<'index'> & Attachable & { isBroken: boolean }> => sql`
  SELECT ${keyOf('x')} AS key, ${indexUse}, pg_get_indexdef(x.oid) AS definition,
         NOT i.indisvalid AND x.relkind = 'i' AS "isBroken",
         (SELECT json_agg(ARRAY[attnum, attstattarget] ORDER BY attnum)
          FROM pg_attribute WHERE attrelid = x.oid AND attstattarget >= 0) AS statistics
  FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid
  WHERE x.oid >= ${FIRST_USER_OID} AND x.relnamespace <> 'pg_toast'::regnamespace`;

export const foreignKeys = (): RawBuilder<Row<'foreign-key'>> => sql`
  SELECT ${keyOf('k')} AS key, ${keyIn('pg_class', 'conrelid')} AS parent, conrelid::regclass::text AS table,
         quote_ident(conname) AS constraint, pg_get_constraintdef(k.oid) AS definition,
         ${keyIn('pg_class', 'confrelid')} AS references,
         CASE WHEN condeferred THEN 'DEFERRABLE INITIALLY DEFERRED'
              WHEN condeferrable THEN 'DEFERRABLE INITIALLY IMMEDIATE'
              ELSE 'NOT DEFERRABLE' END AS timing
  FROM pg_constraint k
  WHERE contype = 'f' AND conparentid = 0`;

export const statistics = (): RawBuilder<Row<'statistics'>> => sql`
  SELECT ${keyOf('s')} AS key, ${keyIn('pg_class', 'stxrelid')} AS parent,
         pg_get_statisticsobjdef(s.oid) AS definition, nullif(stxstattarget, -1) AS target
  FROM pg_statistic_ext s`;

export const rules = (): RawBuilder<Row<'rule'>> => sql`
  SELECT ${keyOf('r')} AS key, ${keyIn('pg_class', 'ev_class')} AS parent, ev_class::regclass::text AS table,
         quote_ident(rulename) AS rule, pg_get_ruledef(r.oid) AS definition, ev_enabled AS enabled
  FROM pg_rewrite r
  WHERE r.oid >= ${FIRST_USER_OID} AND ev_type <> '1'`;

export const triggers = (): RawBuilder<Row<'trigger'>> => sql`
  SELECT ${keyOf('t')} AS key, ${keyIn('pg_class', 't.tgrelid')} AS parent, t.tgrelid::regclass::text AS table,
         quote_ident(t.tgname) AS trigger,
         CASE WHEN t.tgparentid = 0 THEN pg_get_triggerdef(t.oid) END AS definition, t.tgenabled AS enabled
  FROM pg_trigger t LEFT JOIN pg_trigger p ON p.oid = t.tgparentid
  WHERE CASE WHEN t.tgparentid = 0 THEN NOT t.tgisinternal
             ELSE t.tgenabled <> p.tgenabled AND t.tgconstrindid = 0 END`;

export const policies = (): RawBuilder<Row<'policy'>> => sql`
  SELECT ${keyOf('p')} AS key, ${keyIn('pg_class', 'polrelid')} AS parent, polrelid::regclass::text AS table,
         quote_ident(polname) AS policy, polpermissive AS "isPermissive", polcmd AS command,
         pg_get_expr(polqual, polrelid) AS using, pg_get_expr(polwithcheck, polrelid) AS check,
         ARRAY(SELECT pg_get_userbyid(nullif(role, 0))::text FROM unnest(polroles) role ORDER BY 1) AS roles
  FROM pg_policy p`;
