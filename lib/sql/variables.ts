import * as byte from './bytes.js';
import { quoteLiteral, quoteName } from './quote.js';

const OPEN_BRACE = 0x7b;

export interface Variables {
  readonly size: number;
  get(name: string): string | undefined;
  /** Its value depends on statements that may not have run yet. */
  isPending?(name: string): boolean;
}

export interface VariableReference {
  /** Where scanning should go on. */
  end: number;
  /** Absent when the text is no reference to a variable that is set, and so stays as it is. */
  value?: string;
  isPending?: boolean;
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
    if (name === undefined) return { end: start + 1, reach };
    const value = variables.get(name) === undefined ? 'FALSE' : 'TRUE';
    return { end: reach + 1, reach, value, isPending: variables.isPending?.(name) };
  }
  const quoted = second === byte.QUOTE || second === byte.DOUBLE_QUOTE;
  const nameStart = start + (quoted ? 2 : 1);
  const reach = byte.skipWhile(bytes, nameStart, byte.isTagPart);
  if (quoted && bytes[reach] !== second) return { end: start + 1, reach };
  const name = bytes.toString('utf8', nameStart, reach);
  if (variables.isPending?.(name)) return { end: start + 1, reach, isPending: true };
  const value = variables.get(name);
  if (value === undefined) return { end: start + 1, reach };
  if (!quoted) return { end: reach, reach, value };
  return { end: reach + 1, reach, value: second === byte.QUOTE ? quoteLiteral(value) : quoteName(value) };
}

/** The name in a `:name`, `:'name'` or `:"name"` at `start`. */
export function variableNameAt(bytes: Buffer, start: number): string | undefined {
  if (bytes[start] !== byte.COLON) return undefined;
  const isQuoted = bytes[start + 1] === byte.QUOTE || bytes[start + 1] === byte.DOUBLE_QUOTE;
  const nameStart = start + (isQuoted ? 2 : 1);
  const end = byte.skipWhile(bytes, nameStart, byte.isTagPart);
  const isName = byte.isWordStart(byte.byteAt(bytes, nameStart)) && (!isQuoted || bytes[end] === bytes[start + 1]);
  return isName ? bytes.toString('utf8', nameStart, end) : undefined;
}
