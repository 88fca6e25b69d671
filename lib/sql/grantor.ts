import { blankOut, type Edit } from './edits.js';
import { quoteName } from './quote.js';
import type { SqlText } from './statement.js';
import { TokenCursor } from './token-cursor.js';

/** The edit that puts `substitute` in the place of `usual` as the grantor in a GRANT or REVOKE of roles. */
export function substituteGrantor(sql: SqlText, usual: string, substitute: string): Edit | undefined {
  const cursor = new TokenCursor(sql);
  if (!cursor.acceptAny('grant', 'revoke') || new TokenCursor(sql).seek('on')) return undefined;
  while (cursor.peek() && !cursor.sees('granted', 'by')) cursor.take();
  const [clause, grantor] = [cursor.peek(), cursor.peek(2)];
  if (!clause || !grantor) return undefined;
  // Without the clause, a superuser's grant is put down to the bootstrap superuser, and anybody else's to themselves.
  if (grantor.kind === 'word' && ['current_user', 'current_role'].includes(grantor.text))
    return blankOut(sql.bytes, clause.start, grantor.end);
  return grantor.text === usual ? { start: grantor.start, end: grantor.end, text: quoteName(substitute) } : undefined;
}
