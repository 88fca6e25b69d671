import type { Migration } from './migration.js';

/** Of numbers with dots between them. Zeros before a number, or as further parts, make no difference. */
export function compareVersions(left: string, right: string): number {
  const [a = [], b = []] = [left, right].map((version) => version.split('.').map(BigInt));
  for (let index = 0; index < Math.max(a.length, b.length); index++) {
    const difference = (a[index] ?? 0n) - (b[index] ?? 0n);
    if (difference !== 0n) return difference < 0n ? -1 : 1;
  }
  return 0;
}

export function isVersion(text: string): boolean {
  return text.split('.').every((part) => /^\d+$/.test(part));
}

/** For migrations whose keys are versions. */
export function byVersion(migrations: Migration[]): Migration[] {
  return migrations.toSorted((left, right) => compareVersions(left.key, right.key));
}
