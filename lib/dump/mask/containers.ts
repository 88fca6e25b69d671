import jsonc from 'jsonc-parser';
import type { ValueMask } from './mask-rows.js';

/** How the values at one place inside JSON, and all below it, are masked. */
export interface PathMask {
  path: readonly string[];
  string: ValueMask;
  number: ValueMask;
  /** Booleans are replaced too. */
  replacesAll: boolean;
}

/** Masks each element of an array, as PostgreSQL prints one. */
export function inArray(mask: ValueMask): ValueMask {
  return (text) => {
    let result = text.slice(0, text.indexOf('{'));
    for (let index = result.length; index < text.length;) {
      const first = text.charAt(index);
      if ('{},'.includes(first)) {
        result += text.charAt(index++);
        continue;
      }
      const isQuoted = first === '"';
      let element = '';
      for (
        index += Number(isQuoted);
        index < text.length && !(isQuoted ? '"' : ',}').includes(text.charAt(index));
        index++
      )
        element += text.charAt(text[index] === '\\' ? ++index : index);
      index += Number(isQuoted);
      const masked = !isQuoted && element === 'NULL' ? null : mask(element);
      result += masked === null ? 'NULL' : `"${masked.replace(/["\\]/g, '\\$&')}"`;
    }
    return result;
  };
}

/**
 * Masks places inside JSON. A path passes through arrays, and the last mask that covers a value counts. The text is
 * edited and not parsed, so long numbers and repeated keys stay as they are.
 */
export function inJson(masks: readonly PathMask[]): ValueMask {
  return (text) => {
    let [result, copied] = ['', 0];
    jsonc.visit(text, {
      onLiteralValue(value: unknown, offset, length, _line, _character, pathOf) {
        const keys = pathOf().filter((part) => typeof part === 'string');
        const mask = masks.findLast(({ path }) =>
          path.every((part, index) => (part === '*' ? index < keys.length : part === keys[index])),
        );
        if (!mask) return;
        if (value === null || (typeof value === 'boolean' && !mask.replacesAll)) return;
        const isNumber = typeof value === 'number' && !mask.replacesAll;
        const masked = isNumber
          ? mask.number(text.slice(offset, offset + length))
          : mask.string(typeof value === 'string' ? value : '');
        result += text.slice(copied, offset) + (isNumber ? String(masked) : JSON.stringify(masked));
        copied = offset + length;
      },
    });
    return result + text.slice(copied);
  };
}
