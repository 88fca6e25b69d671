import { namePrefilter } from '../../sql/prefilters.js';
import { quoteName } from '../../sql/quote.js';
import type { SqlText } from '../../sql/statement.js';
import { tokenize } from '../../sql/tokens.js';
import type { Draft } from '../draft.js';
import { parseStatement } from '../parse-tree.js';
import type { SessionMemory } from '../session-memory.js';
import { repairsSince } from './releases.js';
import { releaseName, type Release } from './removed-names.js';
import { editOf, indexesOf, isAnyOf } from './token-ranges.js';

interface Keyword {
  release: Release;
  /**
   * `value` and `call` are expressions, so the old use of one may still parse, with a new meaning. A `call` can still
   * name anything but a function, and a `type` anything but a function or its parameter.
   */
  use: 'clause' | 'value' | 'call' | 'type';
}

function keywords(release: Release, use: Keyword['use'], ...words: string[]): [string, Keyword][] {
  return words.map((word) => [word, { release, use }]);
}

const KEYWORDS = new Map([
  ...keywords(8.4, 'clause', 'window'),
  ...keywords(9.0, 'clause', 'concurrently'),
  ...keywords(9.1, 'clause', 'collation'),
  ...keywords(9.3, 'clause', 'lateral'),
  ...keywords(9.5, 'clause', 'tablesample'),
  ...keywords(9.5, 'call', 'grouping'),
  ...keywords(10, 'call', 'xmltable'),
  ...keywords(16, 'value', 'system_user'),
  ...keywords(16, 'call', 'json_array', 'json_arrayagg', 'json_objectagg'),
  ...keywords(17, 'call', 'json_exists', 'json_query', 'json_scalar', 'json_serialize', 'json_table', 'json_value'),
  ...keywords(17, 'call', 'merge_action'),
  ...keywords(17, 'type', 'json'),
]);

/** For each session, the keywords that its input has used as names, and so cannot know as keywords. */
const sessions = new WeakMap<SessionMemory, { words: Set<string>; mayBeIn: (sql: SqlText) => boolean }>();

/** A prefilter for statements that only read or write rows. It is false at once in an ordinary session. */
export function mayUseReservedName(memory: SessionMemory, sql: SqlText): boolean {
  return sessions.get(memory)?.mayBeIn(sql) ?? false;
}

/** Quotes names that have since become keywords. */
export async function reservedNames(draft: Draft): Promise<void> {
  if (draft.action('version') === 'run') return;
  const uses = indexesOf(draft, (text, index) => KEYWORDS.has(text) && isBareKeyword(draft, index));
  if (uses.length === 0) return;
  const known = sessions.get(draft.context.memory)?.words ?? new Set();
  const wordAt = (index: number): string => draft.valueAt(index) ?? '';
  // Rows are never parsed, and those of an INSERT come after the names.
  const rows = draft.description.kind === 'insert' ? draft.find('values') : -1;
  const isSure = (index: number): boolean =>
    known.has(wordAt(index)) && (KEYWORDS.get(wordAt(index))?.use !== 'clause' || index < rows);
  const suspects = new Set(uses.filter((index) => known.has(wordAt(index)) || mayBeName(draft, index)).map(wordAt));
  const suspected = uses.filter((index) => suspects.has(wordAt(index)));
  const isProven = rows < 0 && !suspected.every(isSure) && (await parsesOnlyQuoted(draft, suspected));
  const names = isProven ? suspected : uses.filter(isSure);
  for (const word of new Set(names.map(wordAt))) if (!known.has(word) && !(await learn(draft, word))) return;
  for (const index of names) draft.replace(index, index, quoteName(wordAt(index)));
  draft.reread();
}

/** After a dot, any word is a name. */
function isBareKeyword(draft: Draft, index: number): boolean {
  const token = draft.tokens[index];
  if (token?.kind !== 'word' || draft.at(index - 1, '.')) return false;
  if (KEYWORDS.get(token.text)?.use === 'type')
    return (
      !draft.description.traits.changesRows &&
      (isAnyOf(draft, index - 1, 'function')
        ? draft.at(index + 1, '(')
        : isAnyOf(draft, index - 1, '(', ',', 'in', 'out', 'inout', 'variadic') &&
          ['word', 'name'].includes(draft.tokens[index + 1]?.kind ?? ''))
    );
  return KEYWORDS.get(token.text)?.use !== 'call' || draft.at(index + 1, '(');
}

/** Spares the parser the statements that use a common keyword as one: it has to stand where a name is defined. */
function mayBeName(draft: Draft, index: number): boolean {
  const { description, tokens } = draft;
  const { text = '', depth = 0 } = tokens[index] ?? {};
  if (KEYWORDS.get(text)?.use === 'value') return true;
  if (KEYWORDS.get(text)?.use === 'type') return description.traits.definesRoutine;
  if (description.kind !== 'create' && description.kind !== 'alter') return false;
  if (description.name.join() === text || isAnyOf(draft, index - 1, 'column', 'add')) return true;
  return depth === 1 && isAnyOf(draft, index - 1, '(', ',') && draft.is(['create'], 'table', 'type', 'function');
}

async function parsesOnlyQuoted(draft: Draft, indexes: number[]): Promise<boolean> {
  if (await draft.tree()) return false;
  const edits = indexes.map((index) => editOf(draft, index, index, quoteName(draft.valueAt(index) ?? '')));
  const quoted = { ...draft.sql, bytes: Buffer.from(draft.textWith(edits)) };
  return (await parseStatement(quoted, Array.from(tokenize(quoted)))) !== undefined;
}

/** Tells whether the word is to be quoted, which is reported only this once. */
async function learn(draft: Draft, word: string): Promise<boolean> {
  const { memory } = draft.context;
  const release = KEYWORDS.get(word)?.release;
  if (release === undefined || !(await repairsSince(draft, release))) return false;
  const words = new Set(sessions.get(memory)?.words).add(word);
  sessions.set(memory, { words, mayBeIn: namePrefilter(words) });
  const detail = `${releaseName(release)} made it a keyword, so it now has to be quoted`;
  draft.adaptations.push({ feature: 'version', action: 'changed', kind: 'name', name: word, detail });
  return true;
}
