import type { TokenCursor } from '../token-cursor.js';
import type { Annotation, Definition } from './head.js';

/** Kinds of object that take more than one word. */
const LONG_KINDS = [
  'text search configuration',
  'text search dictionary',
  'text search parser',
  'text search template',
  'foreign data wrapper',
  'access method',
  'default privileges',
  'event trigger',
  'foreign server',
  'foreign table',
  'large object',
  'materialized view',
  'operator class',
  'operator family',
  'user mapping',
].map((kind) => kind.split(' '));

const NAMELESS_KINDS = ['default privileges', 'owned', 'system', 'user mapping'];

const MODIFIERS =
  'or replace unique temp temporary unlogged global local trusted procedural recursive constraint'.split(' ');

/** What may follow ON in a GRANT, where any other word is the name of a table. */
const GRANTED_KINDS = (
  'all database domain foreign function language large parameter procedure routine schema sequence table ' +
  'tablespace type'
).split(' ');

/** The cursor stands after the verb. */
export function readDefinition(kind: Definition['kind'], cursor: TokenCursor): Definition {
  const modifiers: string[] = [];
  for (let word; kind === 'create' && (word = cursor.acceptAny(...MODIFIERS));) modifiers.push(word);
  cursor.accept('procedural');
  const object = readObject(cursor);
  let concurrently = object === 'index' && cursor.sees('concurrently') ? cursor.take() : undefined;
  if (!cursor.accept('if', 'exists')) cursor.accept('if', 'not', 'exists');
  cursor.accept('only');
  // Such a schema takes its owner's name.
  if (object === 'schema') cursor.accept('authorization');
  const names = cursor.sees('on') || NAMELESS_KINDS.includes(object) ? [] : readNames(cursor);
  const action = [cursor.peek(), cursor.peek(1)].flatMap((token) => (token?.kind === 'word' ? token.text : []));
  const newName = cursor.accept('rename', 'to') ? cursor.name() : undefined;
  if (cursor.accept('detach', 'partition') && cursor.qualifiedName().length > 0 && cursor.sees('concurrently'))
    concurrently = cursor.take();
  return { kind, object, modifiers, name: names[0] ?? [], names, action, newName, concurrently };
}

/** The cursor stands after the verb. */
export function readAnnotation(kind: Annotation['kind'], cursor: TokenCursor): Annotation {
  if (!cursor.seek('on')) return { kind, object: 'role', names: [] };
  const isBareTable =
    (kind === 'grant' || kind === 'revoke') &&
    !GRANTED_KINDS.some((word) => cursor.sees(word) && !['.', ',', 'to', 'from'].some((end) => cursor.sees(word, end)));
  return { kind, object: isBareTable ? 'table' : readObject(cursor), names: readNames(cursor) };
}

function readObject(cursor: TokenCursor): string {
  const object = LONG_KINDS.find((words) => cursor.accept(...words))?.join(' ') ?? cursor.take()?.text ?? '';
  return object === 'user' || object === 'group' ? 'role' : object;
}

function readNames(cursor: TokenCursor): string[][] {
  const names: string[][] = [];
  do names.push(cursor.qualifiedName());
  while (cursor.accept(','));
  return names.filter((name) => name.length > 0);
}
