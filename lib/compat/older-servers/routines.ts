import { quoteName } from '../../sql/quote.js';
import type { Draft } from '../draft.js';
import { leftOut, repairsSince, replaced } from './releases.js';
import { partnerOf } from './token-ranges.js';

const ATTRIBUTES = new Map([
  ['isstrict', 'STRICT'],
  ['iscachable', 'IMMUTABLE'],
]);
const BUILT_IN_LANGUAGES = ['c', 'internal', 'sql', 'plpgsql'];

/** WITH (isStrict, isCachable), and the type `opaque` as the result of a language's handler. */
export async function functionAttributes(draft: Draft): Promise<void> {
  const { description } = draft;
  if (description.kind !== 'create' || description.object !== 'function') return;
  // For a function in C the server would not fail, but make up a shell type of that name.
  const result = description.name.at(-1)?.endsWith('_call_handler') ? draft.find('returns') + 1 : -1;
  if (draft.valueAt(result) === 'opaque' && (await repairsSince(draft, 13))) {
    draft.replace(result, result, 'language_handler');
    draft.adaptations.push(replaced('type', 'opaque', 13, 'language_handler'));
  }
  const first = draft.find('with', '(');
  if (first < 0) return;
  const last = partnerOf(draft, first + 1);
  if (last < 0) return;
  const names = draft.tokens.slice(first + 2, last).filter(({ text }) => text !== ',');
  const keywords = names.flatMap(({ text }) => ATTRIBUTES.get(text.toLowerCase()) ?? []);
  if (names.length === 0 || keywords.length < names.length) return;
  if (!(await repairsSince(draft, 11))) return;
  draft.replace(
    first,
    last,
    [...new Set(keywords)].filter((keyword) => draft.find(keyword.toLowerCase()) < 0).join(' '),
  );
  draft.adaptations.push(replaced('clause', 'WITH of CREATE FUNCTION', 11, keywords.join(' ')));
}

/** A language's name as a string, which the server used to fold to lower case, and LANCOMPILER. */
export async function languageNames(draft: Draft): Promise<void> {
  const isLanguage = draft.is(['create', 'drop'], 'language');
  if (!isLanguage && !draft.is(['create'], 'function')) return;
  const compiler = isLanguage ? draft.find('lancompiler') : -1;
  if (draft.tokens[compiler + 1]?.kind === 'string' && (await repairsSince(draft, 9.0))) {
    draft.replace(compiler, compiler + 1, '');
    draft.adaptations.push(leftOut('clause', 'LANCOMPILER', 9.0));
  }
  const keyword = draft.find('language');
  const index = keyword + (draft.at(keyword + 1, 'if', 'exists') ? 3 : 1);
  if (keyword < 0 || draft.tokens[index]?.kind !== 'string') return;
  const written = draft.valueAt(index) ?? '';
  const name = written.toLowerCase();
  if (!isLanguage && (name === written || !BUILT_IN_LANGUAGES.includes(name))) return;
  const release = isLanguage ? 14 : 9.2;
  if (!(await repairsSince(draft, release))) return;
  draft.replace(index, index, quoteName(name));
  draft.adaptations.push(replaced('spelling', `LANGUAGE '${written}'`, release, `LANGUAGE ${name}`));
}
