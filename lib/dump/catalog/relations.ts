import type { RawBuilder } from 'kysely';
import { COUNTING } from '../../compat/counted-tables.js';
import type { Key, TableData } from '../model.js';
import { FIRST_USER_OID, keyIn, keyOf, nameIn, type Row } from './fragments.js';
import { sql } from './kysely.js';
import type { Snapshot } from './snapshot.js';

export type RelationRow = Omit<Row<'relation'>, 'columns' | 'tracksNotNull'> &
  Pick<TableData, 'obstacle' | 'plansOthersCode'> & {
    ancestors: Key[];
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

/**
 * The hash of an enum is that of an OID, and that of a text depends on its encoding. A range of texts depends on the
 * database's collation.
 */
const mayRouteOtherwise = sql`c.relkind = 'p' AND EXISTS (
  SELECT FROM pg_partitioned_table, unnest(partclass::oid[], partcollation::oid[]) part (class, collation_id)
  JOIN pg_opclass o ON o.oid = class JOIN pg_type t ON t.oid = opcintype
  WHERE partrelid = c.oid AND CASE partstrat
    WHEN 'h' THEN typtype = 'p' OR (collation_id <> 0 AND getdatabaseencoding() <> 'UTF8')
    WHEN 'r' THEN collation_id = (SELECT oid FROM pg_collation WHERE collprovider = 'd') END)`;

const obstacle = sql`
  CASE WHEN NOT has_schema_privilege(c.relnamespace, 'USAGE') THEN 'privileges'
       WHEN NOT has_table_privilege(c.oid, 'SELECT') AND (
         SELECT bool_and(has_column_privilege(c.oid, attnum, 'SELECT')) IS NOT TRUE FROM pg_attribute
         WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '') THEN 'privileges'
       WHEN c.relrowsecurity AND row_security_active(c.oid) THEN 'row-security'
       WHEN c.relpersistence = 'u' AND pg_is_in_recovery() THEN 'standby' END`;

export const relations = (snapshot: Snapshot): RawBuilder<RelationRow> => sql`
  SELECT ${keyOf('c')} AS key, c.relkind, c.relpersistence = 'u' AS "isUnlogged", c.relispartition AS "isPartition",
         (SELECT ${sql.raw(COUNTING)} FROM pg_namespace n WHERE n.oid = c.relnamespace) AS counting,
         c.relkind = 'p' OR EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid) AS "hasChildren",
         ARRAY(SELECT inhparent::regclass::text FROM pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno) AS parents,
         ARRAY(SELECT ${keyIn('pg_class', 'inhparent')}
               FROM pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno) AS "parentKeys",
         ARRAY(SELECT ${keyIn('pg_class', 'relid')}
               FROM pg_partition_ancestors(c.oid) WHERE c.relispartition AND relid <> c.oid) AS ancestors,
         CASE WHEN c.relkind = 'p'
           THEN ${snapshot.printed('c.oid', sql`pg_get_partkeydef(c.oid)`)} END AS "partitionKey",
         CASE WHEN c.relispartition
              THEN ${snapshot.printed('c.oid', sql`pg_get_expr(c.relpartbound, c.oid)`)} END AS "partitionBound",
         ${mayRouteOtherwise} AS "mayRouteOtherwise",
         nullif(c.reloftype, 0)::regtype::text AS "ofType",
         (SELECT quote_ident(amname) FROM pg_am WHERE oid = c.relam AND amname <> 'heap') AS "accessMethod",
         c.reloptions || ARRAY(SELECT 'toast.' || unnest(reloptions)
                               FROM pg_class WHERE oid = c.reltoastrelid) AS options,
         ${nameIn('pg_foreign_server', 'f.ftserver')} AS server, f.ftoptions AS "foreignOptions",
         c.relreplident AS "replicaIdentity",
         c.relrowsecurity AS "rowSecurity", c.relforcerowsecurity AS "forcesRowSecurity",
         ${obstacle} AS obstacle,
         CASE WHEN c.relkind IN ('v', 'm') THEN ${snapshot.printed('c.oid', sql`pg_get_viewdef(c.oid)`)} END AS query,
         c.relispopulated AS "isPopulated",
         (SELECT array_agg(quote_ident(attname) ORDER BY array_position(conkey, attnum))
          FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND attnum = ANY (conkey)
          WHERE conrelid = c.oid AND contype = 'p') AS "primaryKey",
         ${configurationFilter} AS filter,
         c.oid IN ${tablesWithOthersCode} AS "plansOthersCode"
  FROM pg_class c LEFT JOIN pg_foreign_table f ON f.ftrelid = c.oid
  WHERE c.oid >= ${FIRST_USER_OID} AND c.relkind IN ('r', 'p', 'f', 'v', 'm') AND c.relpersistence <> 't'`;

export type SequenceRow = Row<'sequence'> & { isConfiguration: boolean; isReadable: boolean };

export const sequences = (): RawBuilder<SequenceRow> => sql`
  SELECT ${keyOf('c')} AS key, ${keyIn('pg_class', 'd.refobjid')} AS parent, format_type(seqtypid, NULL) AS "dataType",
         json_build_object('start', seqstart::text, 'increment', seqincrement::text,
                           'min', seqmin::text, 'max', seqmax::text, 'cache', seqcache::text) AS parameters,
         seqcycle AS cycles, c.relpersistence = 'u' AS "isUnlogged", coalesce(d.deptype = 'i', false) AS "isIdentity",
         (SELECT quote_ident(attname)
          FROM pg_attribute WHERE (attrelid, attnum) = (d.refobjid, d.refobjsubid)) AS column,
         ${configurationFilter} IS NOT NULL AS "isConfiguration",
         has_schema_privilege(c.relnamespace, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
           AND NOT (c.relpersistence = 'u' AND pg_is_in_recovery()) AS "isReadable"
  FROM pg_sequence
  JOIN pg_class c ON c.oid = seqrelid
  LEFT JOIN pg_depend d ON (d.classid, d.objid, d.refclassid) = (c.tableoid, c.oid, c.tableoid)
                       AND d.deptype IN ('a', 'i')`;

/** One query for any number of sequences. */
export const sequenceValues = (names: string[]): RawBuilder<{ name: string; state: string }> => sql`
  SELECT name, query_to_xml(format('SELECT last_value, is_called FROM %s', name), false, true, '')::text AS state
  FROM unnest(${names}::text[]) name`;

/** A partition is created on its own, so it spells out the checks that it inherits. */
export const checks = (snapshot: Snapshot): RawBuilder<Row<'check'>> => sql`
  SELECT ${keyOf('k')} AS key, coalesce(${keyIn('pg_class', 'conrelid')}, ${keyIn('pg_type', 'contypid')}) AS parent,
         contypid <> 0 AS "isOnDomain",
         CASE WHEN contypid <> 0 THEN contypid::regtype::text ELSE conrelid::regclass::text END AS target,
         quote_ident(conname) AS constraint,
         ${snapshot.printed('k.oid', sql`pg_get_constraintdef(k.oid)`)} AS definition,
         NOT convalidated AS "isSeparate",
         CASE WHEN NOT convalidated
           THEN ${snapshot.printed('k.oid', sql`pg_get_expr(conbin, conrelid)`)} END AS unproven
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

export type KeyRow = Row<'key'> & Attachable;
export type IndexRow = Row<'index'> & Attachable & { isBroken: boolean };

export const keys = (snapshot: Snapshot): RawBuilder<KeyRow> => sql`
  SELECT ${keyOf('k')} AS key, ${indexUse},
         quote_ident(conname) AS constraint,
         ${snapshot.printed('k.oid', sql`pg_get_constraintdef(k.oid)`)} AS definition,
         x.relkind = 'I' OR t.relhassubclass AS only, CASE WHEN contype <> 'x' THEN x.reloptions END AS options
  FROM pg_constraint k
  JOIN pg_index i ON i.indexrelid = conindid
  JOIN pg_class x ON x.oid = conindid
  JOIN pg_class t ON t.oid = conrelid
  WHERE k.oid >= ${FIRST_USER_OID} AND contype IN ('p', 'u', 'x')`;

export const indexes = (snapshot: Snapshot): RawBuilder<IndexRow> => sql`
  SELECT ${keyOf('x')} AS key, ${indexUse}, ${snapshot.printed('x.oid', sql`pg_get_indexdef(x.oid)`)} AS definition,
         NOT i.indisvalid AND x.relkind = 'i' AS "isBroken",
         CASE WHEN i.indexprs IS NOT NULL THEN (
           SELECT json_agg(ARRAY[attnum, attstattarget] ORDER BY attnum)
           FROM pg_attribute WHERE attrelid = x.oid AND attstattarget >= 0) END AS statistics
  FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid
  WHERE x.oid >= ${FIRST_USER_OID} AND x.relnamespace <> 'pg_toast'::regnamespace
    AND x.oid NOT IN (SELECT conindid FROM pg_constraint WHERE contype IN ('p', 'u', 'x'))`;

export const foreignKeys = (snapshot: Snapshot): RawBuilder<Row<'foreign-key'>> => sql`
  SELECT ${keyOf('k')} AS key, ${keyIn('pg_class', 'conrelid')} AS parent, conrelid::regclass::text AS table,
         quote_ident(conname) AS constraint,
         ${snapshot.printed('k.oid', sql`pg_get_constraintdef(k.oid)`)} AS definition,
         ${keyIn('pg_class', 'confrelid')} AS references, convalidated AS "isValid",
         CASE WHEN condeferred THEN 'DEFERRABLE INITIALLY DEFERRED'
              WHEN condeferrable THEN 'DEFERRABLE INITIALLY IMMEDIATE'
              ELSE 'NOT DEFERRABLE' END AS timing
  FROM pg_constraint k
  WHERE contype = 'f' AND conparentid = 0`;

export const statistics = (snapshot: Snapshot): RawBuilder<Row<'statistics'>> => sql`
  SELECT ${keyOf('s')} AS key, ${keyIn('pg_class', 'stxrelid')} AS parent,
         ${snapshot.printed('s.oid', sql`pg_get_statisticsobjdef(s.oid)`)} AS definition,
         ${snapshot.since(13, sql`nullif(stxstattarget, -1)`)} AS target
  FROM pg_statistic_ext s`;

export const rules = (snapshot: Snapshot): RawBuilder<Row<'rule'>> => sql`
  SELECT ${keyOf('r')} AS key, ${keyIn('pg_class', 'ev_class')} AS parent, ev_class::regclass::text AS table,
         quote_ident(rulename) AS rule, ${snapshot.printed('r.oid', sql`pg_get_ruledef(r.oid)`)} AS definition,
         ev_enabled AS enabled, ev_type = '3' AS "firesOnInsert"
  FROM pg_rewrite r
  WHERE r.oid >= ${FIRST_USER_OID} AND ev_type <> '1'`;

/** The trigger of a partitioned table that `t` is a copy of, or 0. */
const parentTrigger = (snapshot: Snapshot): RawBuilder<unknown> =>
  snapshot.since(
    13,
    sql`t.tgparentid`,
    sql`coalesce((SELECT refobjid FROM pg_depend
                  WHERE (classid, objid, refclassid, deptype) = (t.tableoid, t.oid, t.tableoid, 'P')), 0)`,
  );

export const triggers = (snapshot: Snapshot): RawBuilder<Row<'trigger'>> => sql`
  SELECT ${keyOf('t')} AS key, ${keyIn('pg_class', 't.tgrelid')} AS parent, t.tgrelid::regclass::text AS table,
         quote_ident(t.tgname) AS trigger, t.tgenabled AS enabled, t.tgtype & 4 <> 0 AS "firesOnInsert",
         CASE WHEN p.oid IS NULL THEN ${snapshot.printed('t.oid', sql`pg_get_triggerdef(t.oid)`)} END AS definition
  FROM pg_trigger t LEFT JOIN pg_trigger p ON p.oid = ${parentTrigger(snapshot)}
  WHERE CASE WHEN p.oid IS NULL THEN NOT t.tgisinternal
             ELSE t.tgenabled <> p.tgenabled AND t.tgconstrindid = 0 END`;

export const policies = (snapshot: Snapshot): RawBuilder<Row<'policy'>> => sql`
  SELECT ${keyOf('p')} AS key, ${keyIn('pg_class', 'polrelid')} AS parent, polrelid::regclass::text AS table,
         quote_ident(polname) AS policy, polpermissive AS "isPermissive", polcmd AS command,
         ${snapshot.printed('p.oid', sql`pg_get_expr(polqual, polrelid)`)} AS using,
         ${snapshot.printed('p.oid', sql`pg_get_expr(polwithcheck, polrelid)`)} AS check,
         ARRAY(SELECT pg_get_userbyid(nullif(role, 0))::text FROM unnest(polroles) role ORDER BY 1) AS roles
  FROM pg_policy p`;
