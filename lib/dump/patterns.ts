import { PgkitError } from '../errors.js';
import type { Entry } from './model.js';

/** The dot-separated parts of a pattern, each as a regular expression. */
function compile(pattern: string, flag: string): RegExp[] {
  const parts = [''];
  for (const [piece, quoted] of pattern.matchAll(/"((?:[^"]|"")*)"|./gsu)) {
    if (piece === '.') parts.push('');
    else if (piece === '"') throw new PgkitError('usage', `${flag} ${pattern} has a quote that is not closed`);
    else {
      const text = quoted?.replaceAll('""', '"') ?? piece.replace(/[A-Z]/, (letter) => letter.toLowerCase());
      const wild = piece === '*' ? '.*' : piece === '?' ? '.' : undefined;
      parts.push((parts.pop() ?? '') + (wild ?? text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')));
    }
  }
  return parts.map((part) => new RegExp(`^${part}$`, 'su'));
}

/** The candidates that any pattern matches. One that matches none is an error: it is most likely a typo. */
export function matching<Candidate extends Entry>(
  candidates: Candidate[],
  patterns: readonly string[],
  flag: string,
): Candidate[] {
  return patterns.flatMap((pattern) => {
    const [name, schema, ...more] = compile(pattern, flag).reverse();
    const found = candidates.filter(
      (candidate) => more.length === 0 && name?.test(candidate.name) && (schema?.test(candidate.schema ?? '') ?? true),
    );
    if (found.length > 0) return found;
    const hint =
      /[A-Z]/.test(pattern) && !pattern.includes('"') ? `capitals need double quotes, as in '"${pattern}"'` : undefined;
    throw new PgkitError('input', `${flag} ${pattern} matches nothing`, { hint });
  });
}
