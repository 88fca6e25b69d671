import type { SqlText } from './statement.js';
import { stringValue, tokenize, type Token } from './tokens.js';

/** Whether the token is the keyword or symbol `text`. A string or a quoted name never is. */
export function isToken(token: Token | undefined, text: string): boolean {
  return token?.text === text && (token.kind === 'word' || token.kind === 'symbol');
}

/** Walks the tokens of a statement, lexing no further than it is asked to look. */
export class TokenCursor {
  private readonly source: Iterator<Token, void>;
  private readonly ahead: Token[] = [];
  /** The end of the last token that was taken. */
  offset = 0;

  constructor(private readonly sql: SqlText) {
    this.source = tokenize(sql);
  }

  peek(distance = 0): Token | undefined {
    while (this.ahead.length <= distance) {
      const next = this.source.next();
      if (next.done) return undefined;
      this.ahead.push(next.value);
    }
    return this.ahead[distance];
  }

  take(): Token | undefined {
    const token = this.peek();
    this.ahead.shift();
    if (token) this.offset = token.end;
    return token;
  }

  /** Whether these keywords or symbols come next. */
  sees(...texts: string[]): boolean {
    return texts.every((text, distance) => isToken(this.peek(distance), text));
  }

  /** Takes these keywords or symbols if all of them come next. */
  accept(...texts: string[]): boolean {
    if (!this.sees(...texts)) return false;
    texts.forEach(() => this.take());
    return true;
  }

  /** Takes the next token if it is one of these. */
  acceptAny(...texts: string[]): string | undefined {
    return texts.find((text) => this.accept(text));
  }

  /** Moves past the next occurrence of these tokens outside all parentheses, or to the end. */
  seek(...texts: string[]): boolean {
    for (let token = this.peek(); token; token = this.peek()) {
      if (token.depth === 0 && this.accept(...texts)) return true;
      this.take();
    }
    return false;
  }

  name(): string | undefined {
    const kind = this.peek()?.kind;
    return kind === 'word' || kind === 'name' ? this.take()?.text : undefined;
  }

  /** A dotted name; empty if none comes next. */
  qualifiedName(): string[] {
    return this.names('.');
  }

  /** `(a, b, c)`; undefined, with some tokens taken, if anything else is there. */
  nameList(): string[] | undefined {
    if (!this.accept('(')) return undefined;
    const names = this.names(',');
    return names.length > 0 && this.accept(')') ? names : undefined;
  }

  string(): string | undefined {
    const token = this.peek();
    if (token?.kind !== 'string') return undefined;
    this.take();
    return stringValue(this.sql, token);
  }

  private names(separator: string): string[] {
    const names: string[] = [];
    do {
      const name = this.name();
      if (name === undefined) return [];
      names.push(name);
    } while (this.accept(separator));
    return names;
  }
}
