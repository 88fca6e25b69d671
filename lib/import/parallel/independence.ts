import type { Connection } from '../../engine/connection.js';
import type { TableWork } from '../../sql/description/table-work.js';
import { quoteQualifiedName } from '../../sql/quote.js';
import { readTableProfile } from '../../templater/table-profile.js';
import { tentatively } from '../../templater/tentatively.js';
import { REACHES_OUT } from '../send/freezing.js';

/** From about here, a table is worth a commit and a session of its own. */
export const LARGE_BYTES = 4 * 1024 * 1024;

export interface Table {
  oid: number;
  /** Qualified and quoted. */
  name: string;
  isChild: boolean;
  /** Null for a busy table. */
  bytes: number | null;
}

/**
 * No row for a table that has children, or that another session would not see or treat alike. $2 holds names of
 * functions.
 */
const TABLE = `
  SELECT c.oid, pg_catalog.format('%I.%I', n.nspname, c.relname) AS name,
         EXISTS (SELECT FROM pg_catalog.pg_inherits WHERE inhrelid = c.oid) AS "isChild",
         CASE WHEN c.oid <> ALL ($4::pg_catalog.oid[])
           THEN pg_catalog.pg_relation_size(c.oid)::pg_catalog.float8 END AS bytes
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE c.oid = pg_catalog.to_regclass($1) AND c.oid >= 16384 AND c.relkind = 'r' AND c.relpersistence <> 't'
    AND NOT c.relhassubclass AND CURRENT_USER = $3 AND SESSION_USER = $3
    AND pg_catalog.pg_has_role(c.relowner, 'USAGE') AND pg_catalog.has_table_privilege(c.oid, 'TRUNCATE')
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_event_trigger WHERE evtenabled <> 'D')
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_proc WHERE proname = ANY ($2::pg_catalog.name[])
                      AND (oid >= 16384 AND prolang NOT IN (12, 13) OR proname = 'current_setting'))`;

const LARGE_TABLES = `
  SELECT relname AS name FROM pg_catalog.pg_class
  WHERE oid >= 16384 AND relkind = 'r' AND relpersistence <> 't'
    AND CASE WHEN oid = ANY ($1::pg_catalog.oid[]) THEN true
             ELSE pg_catalog.pg_relation_size(oid) >= ${LARGE_BYTES} END`;

/**
 * The tables of the work, if it touches nothing else and any session would do it alike. Other sessions have the
 * tables in `busy`, where even asking for the size would wait for them.
 */
export function independentTables(
  connection: Connection,
  work: TableWork,
  busy: number[],
): Promise<Table[] | undefined> {
  return tentatively(connection, async () => {
    const calls = work.kind === 'rows' ? [] : work.calls;
    const tables: Table[] = [];
    for (const name of work.tables) {
      const [table] = await connection.rows<Table>(TABLE, [
        quoteQualifiedName(name),
        calls,
        connection.client.user,
        busy,
      ]);
      if (!table) return undefined;
      tables.push(table);
    }
    return work.kind !== 'rows' || (await takesRowsAlone(connection, work, tables[0] as Table)) ? tables : undefined;
  });
}

async function takesRowsAlone(
  connection: Connection,
  { tables: [table = []], columns }: TableWork & { kind: 'rows' },
  { oid, bytes }: Table,
): Promise<boolean> {
  if (bytes === null) return false;
  const profile = await readTableProfile(
    connection,
    { table, bareNames: [] },
    { examinesDefaults: false, commitsEachStatement: true },
  );
  if (!profile || (await connection.rows(REACHES_OUT, [oid])).length > 0) return false;
  // A default may draw on a sequence, and a value for a generated column needs a repair.
  return profile.columns.every(({ name, isGenerated, takesDefault }) =>
    isGenerated ? columns?.includes(name) === false : (columns?.includes(name) ?? true) || takesDefault,
  );
}

/** Unqualified: it only tells which statements are worth a closer look. */
export async function largeTableNames(connection: Connection, busy: number[]): Promise<string[]> {
  return (await connection.rows<{ name: string }>(LARGE_TABLES, [busy])).map(({ name }) => name);
}
