import type { DatabaseObject, Key } from '../model.js';
import { keyIn } from './fragments.js';
import { restoreCitus } from './kept-citus.js';
import { Kept, type KeptCall } from './kept-steps.js';
import { sql } from './kysely.js';
import type { Snapshot } from './snapshot.js';

interface Distributed {
  table: Key;
  /** Hash, range, append or none. */
  method: 'h' | 'r' | 'a' | 'n';
  isReference: boolean;
  column: string | null;
  /** Tables with the same number are colocated; 0 is none. */
  colocation: number;
  shards: number;
  /** Citus took it over by itself, because of a key to a reference table. */
  isAutomatic: boolean;
}

interface DistributedFunction {
  routine: Key;
  argument: number | null;
  colocation: number | null;
  forcesDelegation: boolean | null;
}

const NO_SUBJECT = { extension: 'citus', table: null, partner: null, routine: null, schema: null, column: null };
const METHODS = { h: undefined, n: undefined, r: 'range', a: 'append' };

/** Adds the calls that distribute tables, schemas and functions as a real Citus has them. */
export async function restoreDistribution(snapshot: Snapshot, objects: Map<Key, DatabaseObject>): Promise<void> {
  if (!snapshot.session.hasCitus) return;
  const { tables, schemas, functions } = await readMetadata(snapshot);
  const calls: KeptCall[] = schemas.map(({ schema }) => ({
    ...NO_SUBJECT,
    ...{ schema, function: 'citus_schema_distribute', arguments: {} },
  }));
  const firstOfGroup = new Map<number, Key>();
  for (const { table, method, isReference, column, colocation, shards, isAutomatic } of tables) {
    const relation = objects.get(table);
    // A partition follows its table, and a table in a distributed schema follows that.
    const follows = schemas.some((schema) => schema.colocation === colocation);
    if (relation?.kind !== 'relation' || relation.isPartition || follows || isAutomatic) continue;
    const call = { ...NO_SUBJECT, table, arguments: {} };
    if (isReference) calls.push({ ...call, function: 'create_reference_table' });
    else if (method === 'n' && colocation === 0) calls.push({ ...call, function: 'citus_add_local_table_to_metadata' });
    else {
      const partner = firstOfGroup.get(colocation) ?? null;
      if (!partner && colocation !== 0) firstOfGroup.set(colocation, table);
      const own = {
        colocate_with: colocation === 0 ? undefined : 'none',
        shard_count: method === 'h' ? shards : undefined,
      };
      const given = { distribution_type: METHODS[method], ...(!partner && own) };
      calls.push({ ...call, function: 'create_distributed_table', column, partner, arguments: given });
    }
  }
  for (const { routine, argument, colocation, forcesDelegation } of functions) {
    const partner = firstOfGroup.get(colocation ?? 0) ?? tables.find((each) => each.colocation === colocation)?.table;
    const given = {
      distribution_arg_name: argument === null ? undefined : `$${argument + 1}`,
      force_delegation: forcesDelegation ?? undefined,
    };
    calls.push({
      ...NO_SUBJECT,
      routine,
      partner: partner ?? null,
      function: 'create_distributed_function',
      arguments: given,
    });
  }
  restoreCitus(new Kept(objects, calls, []));
}

/** Columns that Citus added in later versions are read from JSON, where a missing one is null. */
async function readMetadata(snapshot: Snapshot): Promise<{
  tables: Distributed[];
  schemas: { schema: Key; colocation: number }[];
  functions: DistributedFunction[];
}> {
  const tables = await snapshot.rows(sql<Distributed>`
    SELECT ${keyIn('pg_class', 'logicalrelid')} AS table, partmethod AS method, colocationid AS colocation,
           partmethod = 'n' AND repmodel = 't' AS "isReference",
           CASE WHEN partkey IS NOT NULL THEN column_to_column_name(logicalrelid, partkey) END AS column,
           (SELECT count(*)::int FROM pg_dist_shard s WHERE s.logicalrelid = p.logicalrelid) AS shards,
           coalesce(to_jsonb(p) -> 'autoconverted' = 'true', false) AS "isAutomatic"
    FROM pg_dist_partition p ORDER BY logicalrelid::text COLLATE "C"`);
  const [has] = await snapshot.rows(sql<{ schemas: boolean; objects: boolean }>`
    SELECT to_regclass('pg_catalog.pg_dist_schema') IS NOT NULL AS schemas,
           to_regclass('pg_catalog.pg_dist_object') IS NOT NULL AS objects`);
  const schemas = sql<{ schema: Key; colocation: number }>`
    SELECT ${keyIn('pg_namespace', 'schemaid')} AS schema, colocationid AS colocation FROM pg_dist_schema`;
  const functions = sql<DistributedFunction>`
    SELECT ${keyIn('pg_proc', 'objid')} AS routine, distribution_argument_index AS argument, colocationid AS colocation,
           to_jsonb(o) -> 'force_delegation' AS "forcesDelegation"
    FROM pg_dist_object o WHERE classid = 'pg_proc'::regclass AND colocationid <> 0`;
  return {
    tables,
    schemas: has?.schemas ? await snapshot.rows(schemas) : [],
    functions: has?.objects ? await snapshot.rows(functions) : [],
  };
}
