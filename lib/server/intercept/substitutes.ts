import type { SqlText } from '../../sql/statement.js';
import type { Analytics } from '../analytics/analytics.js';
import type { Hints } from '../hints/hints.js';
import type { CatalogTables } from './catalog-tables.js';

/** What a server has that PostgreSQL knows nothing of, and for which a statement has to be translated. */
export interface Substitutes {
  catalog: CatalogTables;
  hints: Hints;
  analytics: Analytics | undefined;
}

/** A prefilter for `needsSubstitute`, which takes any bytes. */
export function mayNeedSubstitute({ catalog, hints, analytics }: Substitutes, sql: SqlText): boolean {
  return catalog.mayBeIn(sql) || hints.mayBeIn(sql) || analytics !== undefined;
}

export function needsSubstitute({ catalog, hints, analytics }: Substitutes, sql: SqlText): boolean {
  return catalog.isNamedIn(sql) || hints.areNamedIn(sql) || (analytics?.takes(sql) ?? false);
}
