import { applyEdits } from './edits.js';
import type { SqlText } from './statement.js';
import { isToken } from './token-cursor.js';
import { tokenize } from './tokens.js';

/** What a DROP statement drops, as ALTER would name it: `FUNCTION public.f(integer)`. */
export function droppedObject(sql: SqlText): Buffer | undefined {
  const [verb, ...tokens] = tokenize(sql);
  if (!isToken(verb, 'drop') || !isToken(tokens.pop(), ';')) return undefined;
  // The word is not reserved, and may be the object's name.
  if (tokens.length > 2 && isToken(tokens.at(-1), 'cascade') && !isToken(tokens.at(-2), '.')) tokens.pop();
  return tokens[0] && sql.bytes.subarray(tokens[0].start, tokens.at(-1)?.end);
}

/** Statements about one large object, repeated for each of `oids`. */
export function forLargeObjects(sql: SqlText, oids: readonly string[]): Buffer {
  const numbers = Array.from(tokenize(sql)).filter(
    ({ kind }, index, tokens) =>
      kind === 'number' && isToken(tokens[index - 2], 'large') && isToken(tokens[index - 1], 'object'),
  );
  return Buffer.concat(
    oids.map((text) =>
      applyEdits(
        sql.bytes,
        numbers.map((token) => ({ ...token, text })),
      ),
    ),
  );
}

/** A CREATE MATERIALIZED VIEW that does not fill the view. */
export function withNoData(sql: SqlText): Buffer {
  const tokens = Array.from(tokenize(sql));
  const saysWithData = isToken(tokens.at(-2), 'with') && isToken(tokens.at(-1), 'data');
  const end = tokens.at(saysWithData ? -3 : -1)?.end;
  return Buffer.concat([sql.bytes.subarray(0, end), Buffer.from(' WITH NO DATA')]);
}

/** A DROP that passes over what is missing. `object` is its kind, in as many words as the statement has for it. */
export function withIfExists(sql: SqlText, object: string): Buffer {
  const end = Array.from(tokenize(sql))[object.split(' ').length]?.end ?? 0;
  return applyEdits(sql.bytes, [{ start: end, end, text: ' IF EXISTS' }]);
}
