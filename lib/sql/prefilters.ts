import { isWordAt } from './bytes.js';
import { mentions } from './glance.js';
import type { SqlText } from './statement.js';

/*
 * Tests on raw bytes, for the paths that every query or row takes. They cost less than a description, and a no is
 * final. A yes may come from a string or a comment, so it only means that the description is worth reading.
 */

const COMMON_VERBS = ['insert', 'select', 'update', 'delete', 'begin', 'commit', 'end', 'with'];

/** This one is exact, for a statement that starts at its first token. */
export function isInsert({ bytes }: SqlText): boolean {
  return isWordAt(bytes, 0, 'insert');
}

/** False for the usual statements of an application, which query, change rows or delimit a transaction. */
export function mayBeDefinition({ bytes }: SqlText): boolean {
  return !COMMON_VERBS.some((verb) => isWordAt(bytes, 0, verb));
}

export function mayNameGrantor(sql: SqlText): boolean {
  return mentions(sql, /\bgranted\s*(?:by\b|--|\/\*)/i);
}

export function mayHaveReturning(sql: SqlText): boolean {
  return mentions(sql, /\breturning\b/i);
}

/** A call of set_config whose first argument is not a plain string. */
export function mayComputeSettingName(sql: SqlText): boolean {
  return mentions(sql, /set_config"?\s*(?:--|\/\*|\(\s*[^'\s])/i);
}

/** A prefilter for any of these names, which are of letters, digits and underscores, and may have a schema. */
export function namePrefilter(names: Iterable<string>): (sql: SqlText) => boolean {
  const comment = String.raw`--|/\*`;
  const choices = Array.from(names, (each) => {
    const [first = '', second] = each.split('.');
    return second === undefined
      ? String.raw`${first}\b`
      : String.raw`${first}"?\s*(?:${comment}|\.\s*(?:${comment}|"?${second}\b))`;
  });
  if (choices.length === 0) return () => false;
  // eslint-disable-next-line no-restricted-syntax -- Plain names; white space repeats only between other characters.
  const pattern = new RegExp(String.raw`\b(?:${choices.join('|')})`, 'i');
  return (sql) => mentions(sql, pattern);
}
