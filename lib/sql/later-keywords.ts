import { applyEdits } from './edits.js';
import { tokenize, type Token } from './tokens.js';

/** The words that need quotes as some kind of name from a version of PostgreSQL on, and did not in 12. */
const KEYWORDS_SINCE = new Map([
  ['normalize', 13],
  ...['system_user', 'json_array', 'json_arrayagg', 'json_object', 'json_objectagg'].map((word) => [word, 16] as const),
  ...['json_exists', 'json_query', 'json_scalar', 'json_serialize', 'json_table', 'json_value', 'merge_action'].map(
    (word) => [word, 17] as const,
  ),
]);
const MAY_HAVE_ONE = /normalize|system_user|json[_ ]|merge_action/;
const BEFORE_PARAMETER = ['(', ',', 'in', 'out', 'inout', 'variadic'];

/** A server quotes only its own keywords. In SQL that it has printed, this quotes those of later versions too. */
export function quoteLaterKeywords(sql: string, major: number): string {
  if (major >= 17 || !MAY_HAVE_ONE.test(sql)) return sql;
  const bytes = Buffer.from(sql);
  const tokens = Array.from(tokenize({ bytes, standardStrings: true }));
  const needsQuotes = ({ kind, text }: Token, index: number): boolean => {
    const [before, after] = [tokens[index - 1]?.text ?? '', tokens[index + 1]];
    // The type json stays as it is, and so does a column of that name. PostgreSQL 16 still took it for a parameter's.
    if (kind === 'word' && text === 'json')
      return BEFORE_PARAMETER.includes(before) && (after?.kind === 'word' || after?.kind === 'name');
    return kind === 'word' && major < (KEYWORDS_SINCE.get(text) ?? 0) && before !== '.';
  };
  const edits = tokens.filter(needsQuotes).map(({ start, end, text }) => ({ start, end, text: `"${text}"` }));
  return edits.length === 0 ? sql : applyEdits(bytes, edits).toString();
}
