import { BACKSLASH, DOUBLE_QUOTE } from '../../../sql/bytes.js';

const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT, COMMA, COLON] = Buffer.from('[]{},:');

export interface Member {
  /** Undefined in an array. */
  key: string | undefined;
  /** As it is written, since `JSON.parse` rounds long numbers. */
  json: string;
  /** How many keys are written inside it, at any depth. */
  innerKeys: number;
}

export function stringOf(json: string): string {
  return json.includes('\\') ? (JSON.parse(json) as string) : json.slice(1, -1);
}

/** `text` is a valid object or array, with no white space around it. */
export function membersOf(text: string): Member[] {
  const members: Member[] = [];
  let [start, depth, innerKeys] = [1, 0, 0];
  let key: string | undefined;
  for (let index = 1; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === DOUBLE_QUOTE) {
      for (let next; (next = text.charCodeAt(++index)) !== DOUBLE_QUOTE;) if (next === BACKSLASH) index++;
    } else if (code === OPEN_ARRAY || code === OPEN_OBJECT) depth++;
    else if (depth > 0) {
      if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) depth--;
      else if (code === COLON) innerKeys++;
    } else if (code === COLON) {
      key = stringOf(text.slice(start, index).trim());
      start = index + 1;
    } else if (code === COMMA || index === text.length - 1) {
      const json = text.slice(start, index).trim();
      if (json !== '') members.push({ key, json, innerKeys });
      start = index + 1;
      innerKeys = 0;
    }
  }
  return members;
}

/** Fewer than were written, if an object has a key twice. */
export function countKeys(value: unknown): number {
  let count = 0;
  for (const waiting = [value]; waiting.length > 0;) {
    const next = waiting.pop();
    if (typeof next !== 'object' || next === null) continue;
    const inner: unknown[] = Object.values(next);
    if (!Array.isArray(next)) count += inner.length;
    for (const each of inner) waiting.push(each);
  }
  return count;
}
