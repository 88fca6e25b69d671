import os from 'node:os';
import type { Connection } from '../../engine/connection.js';
import { messageOf, PgkitError } from '../../errors.js';
import { joinDump } from '../catalog/transaction.js';
import type { DumpOptions } from '../dump-types.js';
import { ofKind, oidOf, type ObjectOf } from '../model.js';
import type { Plan } from '../plan.js';

/* What it takes for further sessions to read tables in a dump's snapshot. */

const DEFAULT_MAX_JOBS = 4;
/** Each further session locks these again, in a table of locks that all the server's clients share. */
const MAX_SHARED_TABLES = 200;
/** A guess, for the size of a subset. */
const ROWS_PER_PAGE = 50;

export function usableJobs({ snapshot }: Plan, { jobs, onWarning }: DumpOptions): number {
  const { isPooled, hasCitus } = snapshot.session;
  const obstacle = isPooled
    ? 'a pooler may have no other to give'
    : hasCitus && 'Citus shares no snapshot among its nodes';
  if (obstacle && jobs !== undefined && jobs > 1)
    onWarning?.({ message: `one session reads all rows, since ${obstacle}` });
  return obstacle ? 1 : (jobs ?? Math.min(os.availableParallelism(), DEFAULT_MAX_JOBS));
}

/** The largest tables that another session may read, with the pages that each gives. */
export async function largestTables({ snapshot, objects }: Plan): Promise<Map<ObjectOf<'data'>, number>> {
  const candidates = ofKind(objects, 'data').filter(({ plansOthersCode }) => !plansOthersCode);
  if (candidates.length === 0) return new Map();
  const sizes = await snapshot.connection.rows<{ place: number; pages: number }>(
    `SELECT place::int, pages::float8
     FROM unnest($1::oid[]) WITH ORDINALITY tables (relation, place),
          LATERAL (SELECT pg_relation_size(relation) / current_setting('block_size')::int AS pages) size
     WHERE pages > 0 ORDER BY pages DESC LIMIT ${MAX_SHARED_TABLES}`,
    [candidates.map(({ key }) => oidOf(key))],
  );
  return new Map(
    sizes.map(({ place, pages }) => {
      const data = candidates[place - 1] as ObjectOf<'data'>;
      return [data, Math.min(pages, (data.subset?.size ?? Infinity) / ROWS_PER_PAGE)];
    }),
  );
}

/** Gives the function with which another session joins the snapshot, to read these tables. */
export async function shareSnapshot(
  { snapshot }: Plan,
  tables: Iterable<ObjectOf<'data'>>,
): Promise<(helper: Connection) => Promise<void>> {
  const [exported] = await snapshot.connection.rows<{ id: string }>('SELECT pg_export_snapshot() AS id');
  const names = Array.from(tables, ({ source }) => source);
  return (helper) => joinDump(helper, exported?.id ?? '', names);
}

/** A session that cannot join costs only time, which matters only to somebody who asked for it. */
export function warnOfLostSession(error: unknown, { jobs, signal, onWarning }: DumpOptions): void {
  if (jobs === undefined || signal?.aborted) return;
  const detail = (error instanceof PgkitError && error.detail) || messageOf(error);
  onWarning?.({ message: 'the dump goes on with one session less', detail });
}
