import type { SqlText } from '../statement.js';
import { isToken } from '../token-cursor.js';
import { stringValue, tokenize, type Token } from '../tokens.js';

const MAX_QUOTING_DEPTH = 4;
const PIECE = 1024 * 1024;
const OVERLAP = 64;

/**
 * The keywords and names that a statement is made of. Comments never count, and strings only where they hold code: the
 * body of a DO block or routine, and what such a body may EXECUTE.
 */
export class Wording {
  private lowered: string | undefined;
  private phrases: Set<string> | undefined;
  private pieces: SqlText[] | undefined;

  constructor(
    private readonly sql: SqlText,
    private readonly stringsAreCode: boolean,
  ) {}

  /** The statement, and then each string of code in it. */
  get texts(): readonly SqlText[] {
    return (this.pieces ??= this.stringsAreCode ? withCode(this.sql, 0) : [this.sql]);
  }

  /** Whether it has one of these: a word, a word and the next one (`drop role`), or a call (`now (`). */
  has(...phrases: string[]): boolean {
    return phrases.some((phrase) => this.mayHave(phrase) && (this.phrases ??= this.readPhrases()).has(phrase));
  }

  /** Searching the bytes is far quicker than lexing them, and most answers are no. */
  private mayHave(phrase: string): boolean {
    const { bytes } = this.sql;
    const words = phrase.split(' ');
    if (bytes.length <= PIECE) {
      const lowered = (this.lowered ??= bytes.toString('latin1').toLowerCase());
      return words.every((word) => lowered.includes(word));
    }
    for (let start = 0; start < bytes.length; start += PIECE) {
      const piece = bytes.toString('latin1', start, start + PIECE + OVERLAP);
      if (piece.toLowerCase().includes(words[0] ?? '')) return true;
    }
    return false;
  }

  private readPhrases(): Set<string> {
    const phrases = new Set<string>();
    for (const text of this.texts) {
      let previous: Token | undefined;
      for (const token of tokenize(text)) {
        if (token.kind === 'word') phrases.add(token.text);
        const follows = previous?.kind === 'word' && token.kind === 'word';
        const calls = (previous?.kind === 'word' || previous?.kind === 'name') && isToken(token, '(');
        if (follows || calls) phrases.add(`${previous?.text ?? ''} ${token.text}`);
        previous = token;
      }
    }
    return phrases;
  }
}

function withCode(sql: SqlText, depth: number): SqlText[] {
  const strings: Token[] = [];
  let holdsCode = depth === 0 || depth > 1;
  for (const token of tokenize(sql)) {
    if (token.kind === 'string') strings.push(token);
    else holdsCode ||= isToken(token, 'execute');
  }
  if (!holdsCode || depth === MAX_QUOTING_DEPTH) return [sql];
  const { standardStrings } = sql;
  const inner = strings.map((token) => ({ standardStrings, bytes: Buffer.from(stringValue(sql, token)) }));
  return [sql, ...inner.flatMap((text) => withCode(text, depth + 1))];
}
