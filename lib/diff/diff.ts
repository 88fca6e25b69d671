import { PgkitError } from '../errors.js';
import type { Difference, DiffOptions } from './diff-types.js';

/**
 * What differs between two databases. A side is `snapshot:NAME`, `db:NAME`, a URL, or the path of a dump or a folder of
 * migrations. `from` defaults to the newest snapshot of the current database, and `to` to that database.
 */
export async function diff(from?: string, to?: string, options: DiffOptions = {}): Promise<Difference> {
  checkExampleCount(options.rows);
  const [{ Sides }, { compareDatabases }] = await Promise.all([import('./sides.js'), import('./compare-databases.js')]);
  const sides = new Sides(options);
  try {
    const [before, after] = await sides.open(from, to);
    const schemaOnly = options.schemaOnly ?? (before.isMigrated || after.isMigrated);
    return await compareDatabases(before, after, { ...options, schemaOnly });
  } finally {
    await sides.close();
  }
}

export function checkExampleCount(rows = 0): void {
  if (!Number.isInteger(rows) || rows < 0) throw new PgkitError('usage', '--rows must be a whole number');
}
