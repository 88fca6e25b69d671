import { tokenize, type Token } from './tokens.js';

function tokensOf(text: string): Token[] {
  return Array.from(tokenize({ bytes: Buffer.from(text), standardStrings: true }));
}

/**
 * A user's expression in parentheses, fit to stand inside a statement.
 * Undefined if it is empty, or could reach beyond them.
 */
export function enclosed(expression: string): string | undefined {
  // The newline ends a comment.
  const whole = `(${expression}\n)`;
  const [, ...inner] = tokensOf(whole);
  const last = inner.pop();
  const isClosed = last?.kind === 'symbol' && last.depth === 0 && last.end === Buffer.byteLength(whole);
  const staysInside = inner.every(({ kind, text, depth }) => depth > 0 && !(kind === 'symbol' && text === ';'));
  return isClosed && staysInside && inner.length > 0 && !expression.includes('\0') ? whole : undefined;
}

/** Every word and quoted name in an expression, and so all its columns. */
export function namesIn(expression: string): string[] {
  return tokensOf(expression).flatMap(({ kind, text }) => (kind === 'word' || kind === 'name' ? text : []));
}
