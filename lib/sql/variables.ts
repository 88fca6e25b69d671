import * as byte from './bytes.js';
import { quoteLiteral, quoteName } from './quote.js';

const OPEN_BRACE = 0x7b;

export type Variables = ReadonlyMap<string, string>;

export interface VariableReference {
  /** Where scanning should go on. */
  end: number;
  /** Absent when the text is no reference to a variable that is set, and so stays as it is. */
  value?: string;
}

/**
 * Reads psql's `:name`, `:'name'`, `:"name"` or `:{?name}` at the colon `start`.
 * `reach` is the last index that was looked at.
 */
export function readVariable(
  bytes: Buffer,
  start: number,
  variables: Variables,
): VariableReference & { reach: number } {
  const second = byte.byteAt(bytes, start + 1);
  if (second === byte.COLON) return { end: start + 2, reach: start + 1 };
  if (second === OPEN_BRACE) {
    const reach = byte.skipWhile(bytes, start + 3, byte.isTagPart);
    const name = /^:\{\?(.+)\}$/.exec(bytes.toString('utf8', start, reach + 1))?.[1];
    return name === undefined
      ? { end: start + 1, reach }
      : { end: reach + 1, reach, value: variables.has(name) ? 'TRUE' : 'FALSE' };
  }
  const quoted = second === byte.QUOTE || second === byte.DOUBLE_QUOTE;
  const nameStart = start + (quoted ? 2 : 1);
  const reach = byte.skipWhile(bytes, nameStart, byte.isTagPart);
  const value = variables.get(bytes.toString('utf8', nameStart, reach));
  if (value === undefined || (quoted && bytes[reach] !== second)) return { end: start + 1, reach };
  if (!quoted) return { end: reach, reach, value };
  return { end: reach + 1, reach, value: second === byte.QUOTE ? quoteLiteral(value) : quoteName(value) };
}
