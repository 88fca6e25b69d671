import * as byte from './bytes.js';
import type { SqlText } from './statement.js';
import { isToken, type TokenCursor } from './token-cursor.js';
import type { Token } from './tokens.js';

/** The type that PostgreSQL gives a literal by its spelling. NULL and a plain string have none of their own. */
export type LiteralType = 'unknown' | 'bpchar' | 'int4' | 'int8' | 'numeric';

/** A literal for which a parameter can stand. */
export interface Hole {
  start: number;
  end: number;
  type: LiteralType;
  takesNull: boolean;
  /** A number that stands alone, so that a minus before it is its own. */
  takesSign: boolean;
}

/** Text that has to be written in another way once the literals are parameters. */
export type Rewrite = { start: number; end: number } & (
  { kind: 'typed'; typeName: string; hole: number } | { kind: 'clock'; typeName: string }
);

const CLOCK_WORDS = { current_timestamp: 'timestamptz', localtimestamp: 'timestamp', current_date: 'date' };
const CLOCK_CALLS = ['now', 'transaction_timestamp'];
const OPERATORS = ['+', '-', '*', '/', '%', '|'];
const TYPE_WORDS = ['varying', 'precision', 'with', 'without', 'time', 'zone'];
/** Before a string these have no length, and after `::` a length of one. */
const LENGTH_OF_ONE = ['bit', 'char', 'character', 'nchar', 'national'];
const MAX_DEPTH = 16;

/** Undefined for the few numbers whose type depends on their sign, or that are not written in plain decimal. */
export function numberType(digits: string): LiteralType | undefined {
  if (!/^\d+$/.test(digits)) return /^(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i.test(digits) ? 'numeric' : undefined;
  const value = BigInt(digits);
  if (value === 2n ** 31n || value === 2n ** 63n) return undefined;
  return value < 2n ** 31n ? 'int4' : value < 2n ** 63n ? 'int8' : 'numeric';
}

/**
 * Reads the values that are made of literals, casts, arrays, arithmetic and calls. In those, PostgreSQL treats a
 * parameter as it treats a literal, and evaluates every part.
 */
export class ValueGrammar {
  readonly holes: Hole[] = [];
  readonly rewrites: Rewrite[] = [];
  readonly calls: string[] = [];
  hasCasts = false;

  constructor(
    private readonly sql: SqlText,
    private readonly cursor: TokenCursor,
  ) {}

  /** Reads one item of a list, up to its comma or closing bracket. If that fails, it has found nothing. */
  item(): boolean {
    const lengths = [this.holes, this.rewrites, this.calls].map((list) => [list, list.length] as const);
    if (this.argument(0)) return true;
    for (const [list, length] of lengths) list.length = length;
    return false;
  }

  private argument(depth: number): boolean {
    const { cursor } = this;
    const sign = cursor.sees('-') ? cursor.peek() : undefined;
    const number = cursor.peek(sign ? 1 : 0);
    const standsAlone = number?.kind === 'number' && endsItem(cursor.peek(sign ? 2 : 1));
    if (!standsAlone || (sign && sign.end !== number.start)) return this.expression(depth) && endsItem(cursor.peek());
    if (sign) cursor.take();
    return this.number({ start: (sign ?? number).start, takesNull: depth === 0, takesSign: true });
  }

  private expression(depth: number): boolean {
    const { cursor } = this;
    if (depth > MAX_DEPTH) return false;
    do {
      while (cursor.acceptAny(...OPERATORS));
      if (!this.primary(depth + 1)) return false;
      while (cursor.accept(':', ':')) if (!this.typeName()) return false;
    } while (OPERATORS.some((operator) => cursor.sees(operator)));
    return true;
  }

  private primary(depth: number): boolean {
    const { cursor } = this;
    const token = cursor.peek();
    if (!token) return false;
    if (token.kind === 'number') return this.number({ start: token.start, takesNull: false, takesSign: false });
    if (token.kind === 'string' || cursor.sees('null')) return this.untyped(true);
    if (cursor.acceptAny('true', 'false')) return true;
    if (cursor.accept('(')) return this.expression(depth) && cursor.accept(')');
    if (cursor.accept('array', '[')) return this.list(']', depth);
    if (cursor.accept('cast', '('))
      return this.expression(depth) && cursor.accept('as') && this.typeName() && cursor.accept(')');
    for (const [word, typeName] of Object.entries(CLOCK_WORDS))
      if (cursor.accept(word)) return this.clock(token, typeName);
    const name = cursor.qualifiedName();
    const last = name.at(-1);
    if (last === undefined) return false;
    if (!cursor.accept('(')) return !name.some((part) => LENGTH_OF_ONE.includes(part)) && this.typedString(token);
    this.calls.push(last);
    if (!this.list(')', depth)) return false;
    return !CLOCK_CALLS.includes(last) || (this.lacksArguments(token) && this.clock(token, 'timestamptz'));
  }

  private list(close: string, depth: number): boolean {
    const { cursor } = this;
    if (cursor.accept(close)) return true;
    do if (!this.argument(depth)) return false;
    while (cursor.accept(','));
    return cursor.accept(close);
  }

  /** As in `DATE '2024-01-02'`, where only a string will do. */
  private typedString({ start }: Token): boolean {
    const { cursor, holes } = this;
    this.hasCasts = true;
    while (cursor.acceptAny(...TYPE_WORDS));
    const typeName = this.sql.bytes.toString('utf8', start, cursor.offset);
    if (cursor.peek()?.kind !== 'string' || !this.untyped(false) || holes.at(-1)?.type !== 'unknown') return false;
    this.rewrites.push({ kind: 'typed', start, end: cursor.offset, typeName, hole: holes.length - 1 });
    return true;
  }

  private typeName(): boolean {
    const { cursor } = this;
    this.hasCasts = true;
    const name = cursor.qualifiedName();
    while (cursor.acceptAny(...TYPE_WORDS));
    if (cursor.accept('(')) {
      // An interval's literal is read with the modifier, and its parameter without.
      if (name.at(-1) === 'interval') return false;
      while (cursor.sees(',') || ['number', 'word'].includes(cursor.peek()?.kind ?? '')) cursor.take();
      if (!cursor.accept(')')) return false;
    }
    while (cursor.acceptAny(...TYPE_WORDS) ?? cursor.accept('[', ']'));
    return name.length > 0;
  }

  private untyped(takesNull: boolean): boolean {
    const { start, end, kind } = this.cursor.take() as Token;
    const prefix = kind === 'string' ? String.fromCharCode(this.sql.bytes[start] as number).toLowerCase() : "'";
    const type = prefix === 'n' ? 'bpchar' : 'unknown';
    return (
      "'$en".includes(prefix) &&
      this.hole({ start, end, type, takesNull: takesNull && type === 'unknown', takesSign: false })
    );
  }

  private number(place: Omit<Hole, 'end' | 'type'>): boolean {
    const { text, end } = this.cursor.take() as Token;
    const type = numberType(text);
    return type !== undefined && this.hole({ ...place, end, type });
  }

  /** Beside a word, another literal or a parameter would be lexed differently. */
  private hole(hole: Hole): boolean {
    const { bytes } = this.sql;
    this.holes.push(hole);
    return !byte.isWordPart(bytes[hole.start - 1] ?? byte.END) && !byte.isWordPart(byte.byteAt(bytes, hole.end));
  }

  private lacksArguments({ start }: Token): boolean {
    return (this.holes.at(-1)?.start ?? -1) < start && (this.rewrites.at(-1)?.start ?? -1) < start;
  }

  private clock({ start }: Token, typeName: string): boolean {
    this.rewrites.push({ kind: 'clock', start, end: this.cursor.offset, typeName });
    return true;
  }
}

export function endsItem(token: Token | undefined): boolean {
  return isToken(token, ',') || isToken(token, ')') || isToken(token, ']');
}
