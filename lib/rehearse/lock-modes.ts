import type { TakenLock } from './rehearsal-types.js';

/** As pg_locks names them, weakest first. */
const MODES = [
  'AccessShareLock',
  'RowShareLock',
  'RowExclusiveLock',
  'ShareUpdateExclusiveLock',
  'ShareLock',
  'ShareRowExclusiveLock',
  'ExclusiveLock',
  'AccessExclusiveLock',
];

export function strongest(modes: Iterable<string>): string | undefined {
  const present = new Set(modes);
  return MODES.findLast((mode) => present.has(mode));
}

export function isAtLeast(mode: string | undefined, other: string): boolean {
  return MODES.indexOf(mode ?? '') >= MODES.indexOf(other);
}

/** Queries and changes of rows take nothing as strong. */
export function isUnusual(mode: string | undefined): boolean {
  return isAtLeast(mode, 'ShareUpdateExclusiveLock');
}

/** A read needs ACCESS SHARE and a write ROW EXCLUSIVE, on the table and on each of its indexes. */
export function describeMode(mode: string): Pick<TakenLock, 'mode' | 'blocksReads' | 'blocksWrites'> {
  return {
    mode: mode
      .replace(/Lock$/, '')
      .replace(/\B[A-Z]/g, ' $&')
      .toUpperCase(),
    blocksReads: isAtLeast(mode, 'AccessExclusiveLock'),
    blocksWrites: isAtLeast(mode, 'ShareLock'),
  };
}
