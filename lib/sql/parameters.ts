import { applyEdits, type Edit } from './edits.js';
import { quoteLiteral } from './quote.js';
import type { SqlText } from './statement.js';
import { tokenize, type Token } from './tokens.js';

/**
 * Writes values in the place of `$1`, `$2` and so on. A literal gets its type from its place, as a parameter does.
 * `count` is how many values the statement takes.
 */
export function bindParameters(sql: SqlText, values: readonly string[]): { bytes: Buffer; count: number } {
  const edits: Edit[] = [];
  let count = 0;
  let previous: Token | undefined;
  for (const token of tokenize(sql)) {
    if (
      token.kind === 'number' &&
      previous?.kind === 'symbol' &&
      previous.text === '$' &&
      previous.end === token.start
    ) {
      const value = values[Number(token.text) - 1];
      if (value !== undefined) edits.push({ start: previous.start, end: token.end, text: `(${quoteLiteral(value)})` });
      count = Math.max(count, Number(token.text));
    }
    previous = token;
  }
  return { bytes: applyEdits(sql.bytes, edits), count };
}
