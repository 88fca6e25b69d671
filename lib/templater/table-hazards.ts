import type { Connection } from '../engine/connection.js';
import { readRowTrigger } from '../sql/row-trigger.js';
import { callsUserCode, isSelfContained, STATEFUL_CALL } from './known-code.js';

export interface ForeignKey {
  columns: string[];
  /** The `root` of the table that it refers to. */
  parent: number;
  referenced: string[];
}

/** What ties a table's rows to other rows. */
export interface TableTies {
  keys: ForeignKey[];
  /** A trigger may store other values than those that were given. */
  changesRows: boolean;
  /** The columns that foreign keys refer to. Undefined if an update sets off more than their checks. */
  referencedColumns: string[] | undefined;
}

export const NO_TIES: TableTies = { keys: [], changesRows: false, referencedColumns: [] };

const columnNames = (table: string, numbers: string): string => `ARRAY(
  SELECT attname::pg_catalog.text FROM pg_catalog.unnest(${numbers}) WITH ORDINALITY listed (number, place)
  JOIN pg_catalog.pg_attribute ON (attrelid, attnum) = (${table}, number) ORDER BY place)`;

/** All that the table and its partitions have that can tell many INSERTs from one. */
const HAZARDS = `
  WITH tree AS (SELECT $1::pg_catalog.oid AS oid
                UNION SELECT relid FROM pg_catalog.pg_partition_tree($1::pg_catalog.oid)),
  triggers AS (SELECT * FROM pg_catalog.pg_trigger
               WHERE tgrelid IN (TABLE tree) AND tgenabled <> 'D' AND NOT tgisinternal
                 -- The tsvector ones see their row only.
                 AND NOT (tgfoid IN (3752, 3753) AND tgqual IS NULL))
  SELECT EXISTS (SELECT FROM pg_catalog.pg_class WHERE oid IN (TABLE tree) AND relkind NOT IN ('r', 'p'))
      -- COPY fires no rules.
      OR EXISTS (SELECT FROM pg_catalog.pg_rewrite
                 WHERE ev_class IN (TABLE tree) AND ev_type = '3' AND ev_enabled <> 'D')
      OR EXISTS (SELECT FROM pg_catalog.pg_constraint k WHERE conrelid IN (TABLE tree) AND contype = 'c'
                   AND (pg_catalog.pg_get_constraintdef(k.oid) ~ (${STATEFUL_CALL} || '|nextval')
                        OR ${callsUserCode('pg_constraint', 'k.oid')})) AS "isRuledOut",
    -- It fires statement triggers once, and row triggers with other rows in view.
    ARRAY(SELECT DISTINCT CASE WHEN tgtype & 1 <> 0 AND tgqual IS NULL AND lanname = 'plpgsql' THEN prosrc END
          FROM triggers JOIN pg_catalog.pg_proc p ON p.oid = tgfoid JOIN pg_catalog.pg_language l ON l.oid = prolang
          WHERE tgtype & 4 <> 0) AS bodies,
    EXISTS (SELECT FROM triggers WHERE tgtype & 16 <> 0) AS "watchesUpdates",
    ARRAY(SELECT pg_catalog.json_build_object(
            'columns', ${columnNames('conrelid', 'conkey')}, 'referenced', ${columnNames('confrelid', 'confkey')},
            'parent', coalesce(pg_catalog.pg_partition_root(confrelid), confrelid)::pg_catalog.oid::pg_catalog.int8)
          FROM pg_catalog.pg_constraint WHERE contype = 'f' AND conrelid IN (TABLE tree) ORDER BY oid) AS keys,
    ARRAY(SELECT DISTINCT attname::pg_catalog.text FROM pg_catalog.pg_constraint
          JOIN pg_catalog.pg_attribute ON attrelid = confrelid AND (attnum = ANY (confkey))
          WHERE contype = 'f' AND confrelid IN (TABLE tree)) AS referenced`;

interface HazardRow {
  isRuledOut: boolean;
  /** Null for a trigger that cannot be judged by its text. */
  bodies: (string | null)[];
  watchesUpdates: boolean;
  keys: ForeignKey[];
  referenced: string[];
}

/** Undefined when one statement for many rows could differ from many statements, whatever the values. */
export async function readTies(
  connection: Connection,
  table: number,
  commitsEachStatement: boolean,
): Promise<TableTies | undefined> {
  const [row] = await connection.rows<HazardRow>(HAZARDS, [table]);
  if (!row || row.isRuledOut) return undefined;
  for (const body of row.bodies) {
    const trigger = body === null ? undefined : readRowTrigger(body);
    if (!trigger || (trigger.readsClock && commitsEachStatement)) return undefined;
    if (!(await isSelfContained(connection, trigger.calls, trigger.names))) return undefined;
  }
  return {
    // Each partition has a copy of its parent's.
    keys: [...new Map(row.keys.map((key) => [JSON.stringify(key), key])).values()],
    changesRows: row.bodies.length > 0,
    referencedColumns: row.watchesUpdates ? undefined : row.referenced,
  };
}
