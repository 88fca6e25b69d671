import { PIECE, somePiece } from '../glance.js';
import type { SqlText } from '../statement.js';
import { isToken } from '../token-cursor.js';
import { stringValue, tokenize, type Token } from '../tokens.js';

const MAX_QUOTING_DEPTH = 4;
const FEW_TOKENS = 1000;

/** After these, a parenthesis opens no call. */
const NOT_FUNCTIONS = 'all and any as exists from in join not on or select then using values when where'.split(' ');

/** The one string that counts by itself: as a time, it stands for the start of the transaction. */
export const NOW = "'now'";

const isNow = ({ bytes }: SqlText, { kind, start, end }: Token): boolean =>
  kind === 'string' && end - start === NOW.length && bytes.toString('latin1', start, end).toLowerCase() === NOW;

interface Code extends SqlText {
  /** It is appended to other text by `||`, and so may begin inside quotes. */
  isFragment?: boolean;
}

/**
 * The keywords and names that a statement is made of. Comments never count, and strings only where they hold code: the
 * body of a DO block or routine, what such a body may EXECUTE, and what a query hands to a function that may do so.
 */
export class Wording {
  private lowered: string | undefined;
  private isMostlyValues: boolean | undefined;
  private phrases: Set<string> | undefined;
  private pieces: Code[] | undefined;

  constructor(
    private readonly sql: SqlText,
    private readonly stringsAreCode: boolean,
  ) {}

  /** The statement, and then each string of code in it. */
  get texts(): readonly Code[] {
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
    // Lexing passes over a huge value once, where every search would read it again.
    if ((this.isMostlyValues ??= hasFewTokens(this.sql))) return true;
    return somePiece(this.sql, (piece) => piece.toLowerCase().includes(words[0] ?? ''));
  }

  private readPhrases(): Set<string> {
    const phrases = new Set<string>();
    for (const text of this.texts.flatMap((code) => (code.isFragment ? [code, withoutQuotes(code)] : code))) {
      let previous: Token | undefined;
      for (const token of tokenize(text)) {
        if (token.kind === 'word') phrases.add(token.text);
        if (isNow(text, token)) phrases.add(NOW);
        const follows = previous?.kind === 'word' && token.kind === 'word';
        const calls = (previous?.kind === 'word' || previous?.kind === 'name') && isToken(token, '(');
        if (follows || calls) phrases.add(`${previous?.text ?? ''} ${token.text}`);
        previous = token;
      }
    }
    return phrases;
  }
}

function hasFewTokens(sql: SqlText): boolean {
  const tokens = tokenize(sql);
  for (let count = 0; count < FEW_TOKENS; count++) if (tokens.next().done) return true;
  return false;
}

function withCode(sql: Code, depth: number): Code[] {
  if (depth === MAX_QUOTING_DEPTH) return [sql];
  const inner: Code[] = [];
  /** For each open parenthesis, whether it is within a call. */
  const inCall: boolean[] = [];
  let executes = false;
  let first: Token | undefined;
  let previous: Token | undefined;
  for (const token of tokenize(sql)) {
    first ??= token;
    executes ||= isToken(token, 'execute');
    const isArgument = inCall[token.depth - 1] ?? false;
    if (isToken(token, '(')) inCall[token.depth] = isArgument || isFunctionName(previous);
    if (token.kind === 'string' && (depth > 0 || isArgument || isToken(first, 'do') || isToken(previous, 'as'))) {
      const bytes = Buffer.from(stringValue(sql, token));
      inner.push({ bytes, standardStrings: sql.standardStrings, isFragment: isToken(previous, '|') });
    }
    previous = token;
  }
  return depth === 1 && !executes ? [sql] : [sql, ...inner.flatMap((text) => withCode(text, depth + 1))];
}

function isFunctionName(token: Token | undefined): boolean {
  return token?.kind === 'name' || (token?.kind === 'word' && !NOT_FUNCTIONS.includes(token.text));
}

function withoutQuotes({ bytes, standardStrings }: SqlText): SqlText {
  return { standardStrings, bytes: Buffer.from(bytes.toString().replace(/["']/g, ' ')) };
}
