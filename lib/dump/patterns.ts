import { PgkitError } from '../errors.js';
import type { Entry } from './model.js';

/** The dot-separated parts of a pattern, each as a test of a name. */
export function compile(pattern: string, flag: string): ((name: string) => boolean)[] {
  let stretches = [''];
  const parts = [stretches];
  for (const [piece, quoted] of pattern.matchAll(/"((?:[^"]|"")*)"|./gsu)) {
    if (piece === '.') parts.push((stretches = ['']));
    else if (piece === '*') stretches.push('');
    else if (piece === '"') throw new PgkitError('usage', `${flag} ${pattern} has a quote that is not closed`);
    else {
      const text = quoted?.replaceAll('""', '"') ?? piece.replace(/[A-Z]/, (letter) => letter.toLowerCase());
      stretches.push((stretches.pop() ?? '') + (piece === '?' ? '.' : text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')));
    }
  }
  return parts.map(inOrder);
}

/** Each stretch between two stars is taken where it first fits. A single expression would try every other place too. */
function inOrder(stretches: string[]): (name: string) => boolean {
  const searches = stretches.map((stretch, index) => {
    const source = `${index === 0 ? '^' : ''}${stretch}${index === stretches.length - 1 ? '$' : ''}`;
    // eslint-disable-next-line no-restricted-syntax -- A stretch has no quantifier.
    return new RegExp(source, 'gsu');
  });
  return (name) => {
    let position = 0;
    return searches.every((search) => {
      search.lastIndex = position;
      const isFound = search.test(name);
      position = search.lastIndex;
      return isFound;
    });
  };
}

type Named = Pick<Entry, 'schema' | 'name'>;

/** Tests names against patterns, and keeps track of the patterns that have matched none. */
export function matcher(
  patterns: readonly string[],
  flag: string,
): { test: (candidate: Named) => boolean; unmatched: Set<string> } {
  const compiled = patterns.map((pattern) => ({ pattern, parts: compile(pattern, flag).reverse() }));
  const unmatched = new Set(patterns);
  const test = (candidate: Named): boolean => {
    const found = compiled.filter(
      ({ parts: [name, schema, more] }) =>
        !more && name?.(candidate.name) && (schema?.(candidate.schema ?? '') ?? true),
    );
    for (const { pattern } of found) unmatched.delete(pattern);
    return found.length > 0;
  };
  return { test, unmatched };
}

export function matchesNothing(pattern: string, flag: string): PgkitError {
  const hint =
    /[A-Z]/.test(pattern) && !pattern.includes('"') ? `capitals need double quotes, as in '"${pattern}"'` : undefined;
  return new PgkitError('input', `${flag} ${pattern} matches nothing`, { hint });
}

/** The candidates that any pattern matches. One that matches none is an error: it is most likely a typo. */
export function matching<Candidate extends Named>(
  candidates: Candidate[],
  patterns: readonly string[],
  flag: string,
): Candidate[] {
  const { test, unmatched } = matcher(patterns, flag);
  const found = candidates.filter(test);
  for (const pattern of unmatched) throw matchesNothing(pattern, flag);
  return found;
}

/** The text before and after the first separator that is not in double quotes. */
export function splitOutsideQuotes(text: string, separator: string): [string, string] | undefined {
  let isQuoted = false;
  for (let index = 0; index < text.length; index++) {
    if (text[index] === '"') isQuoted = !isQuoted;
    else if (text[index] === separator && !isQuoted) return [text.slice(0, index), text.slice(index + 1)];
  }
  return undefined;
}
