import { isToken } from '../sql/token-cursor.js';
import type { Token } from '../sql/tokens.js';

/** Kinds of object that take more than one word, longest first. */
const LONG_KINDS = [
  'text search configuration',
  'text search dictionary',
  'foreign data wrapper',
  'default privileges',
  'event trigger',
  'foreign table',
  'large object',
  'materialized view',
  'operator class',
  'operator family',
  'user mapping',
].map((kind) => kind.split(' '));

const MODIFIERS =
  'or replace unique temp temporary unlogged global local trusted procedural recursive constraint'.split(' ');

/** The tag with which PostgreSQL would complete a statement that compat may skip or wrap. */
export function commandTag(tokens: readonly Token[]): string {
  const words = tokens.slice(0, 8).map(({ text }) => text);
  const verb = words.shift() ?? '';
  const upper = verb.toUpperCase();
  if (verb === 'grant' || verb === 'revoke')
    return tokens.some((token) => isToken(token, 'on')) ? upper : `${upper} ROLE`;
  if (verb === 'insert') return 'INSERT 0 0';
  if (verb === 'select' || verb === 'copy') return `${upper} 0`;
  if (verb === 'reassign' || verb === 'security') return `${upper} ${(words[0] ?? '').toUpperCase()}`;
  if (verb !== 'create' && verb !== 'alter' && verb !== 'drop') return upper;
  while (MODIFIERS.includes(words[0] ?? '')) words.shift();
  const kind =
    LONG_KINDS.find((candidate) => candidate.every((word, index) => words[index] === word))?.join(' ') ??
    words[0] ??
    '';
  return `${upper} ${kind === 'user' || kind === 'group' ? 'ROLE' : kind.toUpperCase()}`;
}
