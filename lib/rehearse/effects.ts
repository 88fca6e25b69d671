import { REHEARSAL } from '../engine/own-schemas.js';
import type { Ask } from '../history/past-settings.js';
import type { Baseline, Original } from './baseline.js';
import type { RehearsedStatement } from './rehearsal-types.js';

export const PROBE = `SELECT ${REHEARSAL}.probe()`;

const COUNTERS = ['scans', 'read', 'inserted', 'updated', 'deleted'] as const;
type Counts = Record<(typeof COUNTERS)[number], number>;

interface RelationState extends Counts {
  oid: number;
  locks: string[];
  isDropped: boolean;
  file: number;
  droppedColumns: number[];
}

/** What templates/rehearsal.sql answers. A relation that is missing is as it was at the start. */
export interface Probe {
  transaction: string | null;
  relations: RelationState[];
}

/** What one statement has done to one relation. */
export interface Step extends Counts {
  original: Original;
  newLocks: string[];
  isDropped: boolean;
  hasNewFile: boolean;
  droppedColumns: number[];
}

export type Effects = Pick<RehearsedStatement, 'rewrites' | 'scans' | 'updates' | 'losses'>;

/** Unless the statement has committed by itself, a change to what it has not locked is another session's. */
export function stepsBetween(before: Probe, after: Probe, baseline: Baseline, hasCommitted: boolean): Step[] {
  const earlier = new Map(before.relations.map((state) => [state.oid, state]));
  return after.relations.flatMap((state) => {
    const [original, was] = [baseline.originals.get(state.oid), earlier.get(state.oid)];
    if (!original || was?.isDropped || (state.locks.length === 0 && !hasCommitted)) return [];
    // TRUNCATE sets the counts of changed rows back.
    const growth = COUNTERS.map((name) => [name, Math.max(0, state[name] - (was?.[name] ?? 0))]);
    const counts = Object.fromEntries(growth) as Counts;
    const writes = counts.inserted + counts.updated + counts.deleted;
    return {
      ...counts,
      original,
      // The lock for changing rows is taken as soon as the statement is parsed.
      newLocks: state.locks.filter((mode) => !was?.locks.includes(mode) || (mode === 'RowExclusiveLock' && writes > 0)),
      isDropped: state.isDropped,
      hasNewFile: !state.isDropped && state.file !== (was?.file ?? original.file),
      droppedColumns: state.droppedColumns.filter((number) => !was?.droppedColumns.includes(number)),
    };
  });
}

export function changesTable(step: Step): boolean {
  return step.isDropped || step.hasNewFile || step.droppedColumns.length + step.updated + step.deleted > 0;
}

/** What is lost is counted in the baseline, so rows that the work itself has added are no loss. */
export async function effectsOf(steps: Step[], verb: string, baseline: Baseline, ask: Ask): Promise<Effects> {
  const effects: Effects = { rewrites: [], scans: [], updates: [], losses: [] };
  for (const step of steps) {
    const { original, hasNewFile, read, inserted, updated, deleted } = step;
    const { name: table, kind, oid } = original;
    if (kind !== 'r' && kind !== 'm') continue;
    const lose = async (cause: Effects['losses'][number]['cause'], column?: string, most = Infinity): Promise<void> => {
      // A materialized view can be computed again.
      const rows = kind === 'r' ? Math.min(most, await baseline.count(original, column)) : 0;
      if (rows > 0) effects.losses.push({ cause, table, ...(column !== undefined && { column }), rows });
    };
    if (step.isDropped) {
      await lose('dropped table');
      continue;
    }
    for (const column of step.droppedColumns.flatMap((number) => original.columns[number] ?? []))
      await lose('dropped column', column);
    if (deleted > 0) await lose('deleted', undefined, deleted);
    if (updated > 0) effects.updates.push({ table, rows: updated });
    if (!hasNewFile && step.scans === 0) continue;

    const rows = (await ask<number>(`SELECT ${REHEARSAL}.count_rows(${oid})`)) - inserted + deleted;
    // Both give a table a new file. In an empty one, only the statement's kind tells them apart.
    const mayTruncate = kind === 'r' && hasNewFile && rows <= 0 && !REWRITING_VERBS.includes(verb);
    if (mayTruncate && (verb === 'truncate' || (await baseline.count(original)) > 0)) await lose('truncated');
    else if (hasNewFile) effects.rewrites.push({ table, rows: kind === 'm' ? rows + inserted : rows });
    else if (read >= rows) effects.scans.push({ table, rows });
  }
  return effects;
}

const REWRITING_VERBS = ['alter', 'vacuum', 'cluster'];
