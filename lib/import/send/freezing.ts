import type { Connection } from '../../engine/connection.js';
import { PgkitError } from '../../errors.js';
import { locate } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import { callsUserCode } from '../../templater/known-code.js';
import { tentatively } from '../../templater/tentatively.js';
import type { ChangedTables } from '../undo/changed-tables.js';
import type { StatementRunner } from './statement-runner.js';

/**
 * A truncation that nobody can notice: it fires no trigger, breaks no key and reaches no subscriber. FREEZE allows no
 * open cursor.
 */
const CANDIDATE = `
  SELECT c.oid, pg_catalog.format('%I.%I', n.nspname, c.relname) AS name, c.relhasindex AS "hasIndexes"
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE c.oid = pg_catalog.to_regclass($1) AND c.oid >= 16384 AND c.relkind = 'r' AND c.relpersistence <> 't'
    AND NOT c.relhastriggers AND pg_catalog.has_table_privilege(c.oid, 'TRUNCATE')
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_publication)
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_cursors WHERE name <> '')`;

/**
 * What else a new row may set off: a key's check, or a function that reads other tables or the session's own settings.
 */
export const REACHES_OUT = `
  SELECT FROM pg_catalog.pg_class c WHERE c.oid = $1 AND (c.relhastriggers
    OR EXISTS (SELECT FROM pg_catalog.pg_index i
               WHERE indrelid = c.oid AND (indexprs IS NOT NULL OR indpred IS NOT NULL))
    OR EXISTS (SELECT FROM pg_catalog.pg_attrdef f JOIN pg_catalog.pg_attribute ON (attrelid, attnum) = (adrelid, adnum)
               WHERE adrelid = c.oid AND attgenerated <> '' AND ${callsUserCode('pg_attrdef', 'f.oid')})
    OR EXISTS (SELECT FROM pg_catalog.pg_attrdef
               WHERE adrelid = c.oid AND pg_catalog.pg_get_expr(adbin, adrelid) ~ 'current_setting')
    OR EXISTS (SELECT FROM pg_catalog.pg_constraint k WHERE contype = 'c' AND (conrelid = c.oid OR contypid > 0)
                 AND pg_catalog.pg_get_constraintdef(k.oid) ~ 'current_setting')
    OR EXISTS (SELECT FROM pg_catalog.pg_partition_ancestors(c.oid)
               JOIN pg_catalog.pg_partitioned_table ON partrelid = relid
               WHERE ${callsUserCode('pg_class', 'partrelid')}))`;

export interface Freezable {
  /** COPY FREEZE works after this, in the same savepoint. */
  truncation: string;
  /** Whether a row fails or not whatever the other rows are, and in no way that could be repaired. */
  rowsStandAlone: boolean;
}

/**
 * Frozen rows spare every later reader the rewriting of their pages. That is for a table that the import made and has
 * not yet filled.
 */
export function freezable(
  connection: Connection,
  tables: ChangedTables,
  table: string,
): Promise<Freezable | undefined> {
  return tentatively(connection, async () => {
    const [found] = await connection.rows<{ oid: number; name: string; hasIndexes: boolean }>(CANDIDATE, [table]);
    if (!found || tables.existedBefore(found.oid)) return undefined;
    await connection.run(`LOCK TABLE ONLY ${found.name}`);
    const empty = await connection.rows('SELECT WHERE pg_catalog.pg_relation_size($1::pg_catalog.oid) = 0', [
      found.oid,
    ]);
    if (empty.length === 0) return undefined;
    const rowsStandAlone = !found.hasIndexes && (await connection.rows(REACHES_OUT, [found.oid])).length === 0;
    return { truncation: `TRUNCATE ONLY ${found.name}`, rowsStandAlone };
  });
}

/** Frozen rows have failed together, and some of their INSERTs have been queued to give the error of their own. */
export async function explainLoss(runner: StatementRunner, first: Statement): Promise<never> {
  await runner.drain();
  throw new PgkitError('refused', 'these INSERTs cannot be sent as COPY', {
    location: locate(first),
    hint: 'pass --no-templater',
  });
}
