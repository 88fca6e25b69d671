import { DISCARD_STEPS } from '../../engine/session-state.js';
import { applyEdits, blankOut } from '../../sql/edits.js';
import { firstWord, mentions } from '../../sql/glance.js';
import { quoteLiteral, quoteQualifiedName } from '../../sql/quote.js';
import type { Statement } from '../../sql/statement.js';
import { TokenCursor } from '../../sql/token-cursor.js';

/** How a statement that PostgreSQL refuses in a transaction gets to run. */
export type Accommodation =
  /** These do the same inside one. */
  | { way: 'replace'; before: string[]; sql: Buffer }
  /** It changes no data, so it waits for the commit. `check` fails now if it names something that is not there. */
  | { way: 'postpone'; check: Buffer }
  /** It may be refused, depending on what it works on. */
  | { way: 'try' }
  | { way: 'refuse'; reason: string };

export function accommodate(statement: Statement): Accommodation | undefined {
  const verb = firstWord(statement);
  if (verb === 'call' || (verb === 'do' && mentions(statement, /\b(?:commit|rollback|call)\b/i))) return { way: 'try' };
  if (!['create', 'drop', 'alter', 'reindex', 'cluster', 'vacuum', 'discard'].includes(verb)) return undefined;
  const cursor = new TokenCursor(statement);
  cursor.take();
  if (verb === 'vacuum') return { way: 'postpone', check: checkVacuumTargets(cursor) };
  if (verb === 'discard')
    return cursor.sees('all')
      ? { way: 'replace', before: DISCARD_STEPS, sql: Buffer.from('DISCARD SEQUENCES') }
      : undefined;
  if (verb === 'alter' && cursor.sees('system'))
    return { way: 'refuse', reason: "ALTER SYSTEM changes the whole server's configuration, and cannot be undone" };

  if (verb === 'cluster' || verb === 'reindex' || cursor.acceptAny('database', 'tablespace', 'subscription'))
    return { way: 'try' };

  cursor.accept('unique');
  const mayBeConcurrent =
    verb === 'alter'
      ? mentions(statement, /concurrently/i) && cursor.seek('detach', 'partition') && cursor.qualifiedName().length > 0
      : cursor.accept('index');
  const keyword = mayBeConcurrent && cursor.sees('concurrently') ? cursor.take() : undefined;
  // Nobody else can see the import's work yet, so there is nothing to be concurrent with.
  if (keyword)
    return {
      way: 'replace',
      before: [],
      sql: applyEdits(statement.bytes, [blankOut(statement.bytes, keyword.start, keyword.end)]),
    };
  return undefined;
}

function checkVacuumTargets(cursor: TokenCursor): Buffer {
  if (cursor.accept('(')) cursor.seek(')');
  while (cursor.acceptAny('full', 'freeze', 'verbose', 'analyze', 'analyse'));
  const casts: string[] = [];
  do {
    cursor.accept('only');
    const table = cursor.qualifiedName();
    if (table.length > 0) casts.push(`${quoteLiteral(quoteQualifiedName(table))}::pg_catalog.regclass`);
  } while (cursor.seek(','));
  return Buffer.from(`SELECT ${casts.join(', ')}`);
}
