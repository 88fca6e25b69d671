import { DISCARD_STEPS } from '../../engine/session-state.js';
import { describe } from '../../sql/description/describe.js';
import { applyEdits, blankOut } from '../../sql/edits.js';
import { quoteLiteral, quoteQualifiedName } from '../../sql/quote.js';
import type { SqlText } from '../../sql/statement.js';

/** How a statement that PostgreSQL refuses in a transaction gets to run. */
export type Accommodation =
  /** These do the same inside one. */
  | { way: 'replace'; before: string[]; sql: Buffer }
  /** It changes no data, so it waits for the commit. `sql` fails now if it names something that is not there. */
  | { way: 'postpone'; sql: Buffer }
  /** It may be refused, depending on what it works on. */
  | { way: 'try' }
  | { way: 'refuse'; reason: string };

/** A statement that `isWatched` has to run as it is written, or fail as it would anywhere else. */
export function accommodate(sql: SqlText, isWatched = false): Accommodation | undefined {
  const description = describe(sql);
  if (isWatched && description.traits.mayCommitByItself) return { way: 'try' };
  switch (description.kind) {
    case 'call':
    case 'do':
      return description.traits.mayCommitInside ? { way: 'try' } : undefined;
    case 'reindex':
    case 'cluster':
      return { way: 'try' };
    case 'vacuum': {
      const casts = description.tables.map(
        (table) => `${quoteLiteral(quoteQualifiedName(table))}::pg_catalog.regclass`,
      );
      return { way: 'postpone', sql: Buffer.from(`SELECT ${casts.join(', ')}`) };
    }
    case 'discard':
      return description.isAll
        ? { way: 'replace', before: DISCARD_STEPS, sql: Buffer.from('DISCARD SEQUENCES') }
        : undefined;
    case 'create':
    case 'alter':
    case 'drop': {
      const { object, concurrently } = description;
      if (object === 'system')
        return { way: 'refuse', reason: "ALTER SYSTEM changes the whole server's configuration, and cannot be undone" };
      if (['database', 'tablespace', 'subscription'].includes(object)) return { way: 'try' };
      // Nobody else can see the import's work yet, so there is nothing to be concurrent with.
      const edits = concurrently && [blankOut(sql.bytes, concurrently.start, concurrently.end)];
      return edits && { way: 'replace', before: [], sql: applyEdits(sql.bytes, edits) };
    }
    default:
      return undefined;
  }
}
