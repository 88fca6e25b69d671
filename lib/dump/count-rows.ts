import { isCounted } from '../compat/counted-tables.js';
import { rollBackAndClose } from '../engine/commit.js';
import type { Connection } from '../engine/connection.js';
import { openEngine } from '../engine/open-engine.js';
import { checkDumpOptions } from './check-options.js';
import type { DumpOptions, TableRows } from './dump-types.js';
import { explainFailure } from './explain-failure.js';
import { ofKind, type ObjectOf } from './model.js';
import type { Plan } from './plan.js';
import { copyOf } from './rows/queries.js';

/** The rows that each table would give to a dump or a pull with these options, which are checked as they would be. */
export async function countRows(options: DumpOptions = {}): Promise<TableRows[]> {
  await checkDumpOptions(options);
  const engine = await openEngine(options, { mustExist: true });
  let connection: Connection | undefined;
  let stopWatching: (() => void) | undefined;
  try {
    connection = await engine.connectOwn(options.database);
    stopWatching = connection.abortOn(options.signal);
    const { planDump } = await import('./plan.js');
    return await rowsByTable(await planDump(connection, options));
  } catch (error) {
    throw explainFailure(error, options);
  } finally {
    stopWatching?.();
    if (connection) await rollBackAndClose(connection);
    await engine.close();
  }
}

/** Partitions count towards their table. */
async function rowsByTable({ snapshot, objects, all }: Plan): Promise<TableRows[]> {
  const counts = new Map<string, number>();
  for (const data of ofKind(objects, 'data')) {
    const rows = data.subset?.size ?? (await count(snapshot.connection, data));
    if (!isCounted(data.counting, rows > 0)) continue;
    const family = ofKind(
      data.partOf.flatMap((key) => all.get(key) ?? []),
      'relation',
    );
    const table = family.find(({ isPartition }) => !isPartition)?.identity ?? data.table;
    counts.set(table, (counts.get(table) ?? 0) + rows);
  }
  return [...counts.keys()].sort().map((table) => ({ table, rows: counts.get(table) ?? 0 }));
}

async function count(connection: Connection, data: ObjectOf<'data'>): Promise<number> {
  if (!data.plansOthersCode) {
    const { rows } = await connection.texts(`SELECT pg_catalog.count(*) FROM ONLY ${data.source} ${data.filter}`);
    return Number(rows[0]?.[0]);
  }
  let rows = 0;
  const chunks = connection.copyOut(copyOf({ ...data, mask: undefined }, 'as-stored'), (more) => (rows += more));
  while (!(await chunks.next()).done);
  return rows;
}
