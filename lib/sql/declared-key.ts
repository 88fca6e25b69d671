import { enclosed } from './expression.js';
import { tokenize, type Token } from './tokens.js';

export interface KeyEnd {
  /** With or without its schema. Without `columns`, the last part may be a column. */
  names: string[];
  columns: string[] | undefined;
}

export interface DeclaredKey {
  referring: KeyEnd;
  referred: KeyEnd;
  /** In parentheses. Only the rows that meet it refer to anything. */
  condition: string | undefined;
}

/** Reads `comment.post_id -> post.id` or `line(a, b) -> head(a, b)`, either with `WHERE condition` after it. */
export function readDeclaredKey(text: string): DeclaredKey | undefined {
  const bytes = Buffer.from(text);
  const tokens = Array.from(tokenize({ bytes, standardStrings: true }));
  const accept = (kind: Token['kind'], wanted: string): Token | undefined =>
    tokens[0]?.kind === kind && tokens[0].text === wanted ? tokens.shift() : undefined;
  const list = (separator: string): string[] | undefined => {
    const names: string[] = [];
    do {
      const token = tokens.shift();
      if (token?.kind !== 'word' && token?.kind !== 'name') return undefined;
      names.push(token.text);
    } while (accept('symbol', separator));
    return names;
  };
  const end = (): KeyEnd | undefined => {
    const names = list('.');
    if (!names || !accept('symbol', '(')) return names && { names, columns: undefined };
    const columns = list(',');
    return columns && accept('symbol', ')') && { names, columns };
  };
  const referring = end();
  const referred = accept('symbol', '-') && accept('symbol', '>') && end();
  if (!referring || !referred) return undefined;
  if (tokens.length === 0) return { referring, referred, condition: undefined };
  const where = accept('word', 'where');
  const condition = where && enclosed(bytes.toString('utf8', where.end));
  return condition === undefined ? undefined : { referring, referred, condition };
}
