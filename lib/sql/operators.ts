import type { Token } from './tokens.js';

const OPERATOR_CHARACTERS = '+-*/<>=~!@#%^&|`?';

/** The operators among these tokens, each of which holds one character. */
export function findOperators(tokens: readonly Token[]): string[] {
  const operators: string[] = [];
  let end = -1;
  for (const token of tokens) {
    if (token.kind !== 'symbol' || !OPERATOR_CHARACTERS.includes(token.text)) continue;
    operators.push((token.start === end ? (operators.pop() ?? '') : '') + token.text);
    end = token.end;
  }
  return operators;
}
