import type { Finding, RehearsedStatement } from './rehearsal-types.js';

export const FINDINGS: readonly Finding[] = ['rewrite', 'blocking-lock', 'long-lock', 'data-loss'];

export function findingsOf(statement: RehearsedStatement): Finding[] {
  const { locks, heldLocks, rewrites, scans, losses, isRolledBack } = statement;
  const blocks = locks.some(({ blocksWrites }) => blocksWrites);
  const found: Record<Finding, boolean> = {
    rewrite: rewrites.length > 0,
    'blocking-lock': blocks,
    'long-lock': (blocks || heldLocks.length > 0) && rewrites.length + scans.length > 0,
    'data-loss': losses.length > 0 && !isRolledBack,
  };
  return FINDINGS.filter((finding) => found[finding]);
}
