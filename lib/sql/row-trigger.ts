import type { SqlText } from './statement.js';
import { isToken, TokenCursor } from './token-cursor.js';
import { stringValue, type Token } from './tokens.js';

/** What a trigger function that works on its own row alone makes use of. */
export interface RowTrigger {
  calls: string[];
  /** Every name in it. One after a dot may be a function of the row. */
  names: string[];
  readsClock: boolean;
}

/** With these, an expression of PL/pgSQL is a query. */
const QUERY_WORDS = ['select', 'table', 'values', 'with', 'into', 'where', 'union', 'intersect', 'except', 'cursor'];
/** Words before a parenthesis that is no call. */
const SYNTAX = `all and any array between case cast coalesce else elsif extract from greatest if ilike in least like
  not nullif or row then trim when`.split(/\s+/);
const CLOCK = /^(?:now|transaction_timestamp|current_(?:date|time|timestamp)|localtime(?:stamp)?)$/;

/**
 * Reads the body of a PL/pgSQL trigger function that only assigns, branches, raises errors and returns NEW. Undefined
 * for any other.
 */
export function readRowTrigger(body: string): RowTrigger | undefined {
  // The server reads a body under the session's setting, which matters only to a backslash in a string.
  const [standard, old] = [true, false].map((standardStrings) =>
    new BodyReader({ bytes: Buffer.from(body), standardStrings }).read(),
  );
  return JSON.stringify(standard) === JSON.stringify(old) ? standard : undefined;
}

class BodyReader {
  private readonly cursor: TokenCursor;
  private readonly found: RowTrigger = { calls: [], names: [], readsClock: false };

  constructor(private readonly sql: SqlText) {
    this.cursor = new TokenCursor(sql);
  }

  read(): RowTrigger | undefined {
    const { cursor } = this;
    if (cursor.accept('declare')) while (!cursor.sees('begin')) if (!this.expressionUpTo(';')) return undefined;
    if (!cursor.accept('begin')) return undefined;
    while (!cursor.sees('end') || cursor.sees('end', 'if')) if (!this.step()) return undefined;
    cursor.take();
    cursor.accept(';');
    return cursor.peek() ? undefined : this.found;
  }

  /** The server has checked that they nest rightly. */
  private step(): boolean {
    const { cursor } = this;
    if (cursor.accept('else') || cursor.accept('end', 'if', ';') || cursor.accept('null', ';')) return true;
    if (cursor.acceptAny('if', 'elsif', 'elseif')) return this.expressionUpTo('then');
    if (cursor.accept('return')) return cursor.accept('new', ';');
    if (cursor.accept('raise'))
      return (cursor.accept('exception') || cursor.peek()?.kind === 'string') && this.expressionUpTo(';');
    const isAssignment = cursor.qualifiedName().length > 0 && (cursor.accept(':', '=') || cursor.accept('='));
    return isAssignment && this.expressionUpTo(';');
  }

  private expressionUpTo(end: string): boolean {
    const { cursor } = this;
    let previous: Token | undefined;
    for (let token = cursor.take(); token; previous = token, token = cursor.take()) {
      if (token.depth === 0 && isToken(token, end)) return true;
      const opensSource = token.depth === 0 && isToken(token, 'from') && !isToken(previous, 'distinct');
      if (opensSource || (token.kind === 'word' && QUERY_WORDS.includes(token.text))) return false;
      this.note(token);
    }
    return false;
  }

  private note(token: Token): void {
    const { found } = this;
    const { kind, text } = token;
    if (kind === 'string') found.readsClock ||= /\bnow\b/i.test(stringValue(this.sql, token));
    if (kind !== 'word' && kind !== 'name') return;
    found.names.push(text);
    found.readsClock ||= CLOCK.test(text);
    if (this.cursor.sees('(') && !(kind === 'word' && SYNTAX.includes(text))) found.calls.push(text);
  }
}
