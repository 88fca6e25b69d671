import { mentions } from './glance.js';
import type { SqlText } from './statement.js';
import { TokenCursor } from './token-cursor.js';

export interface SettingChange {
  /** In lower case; `all` for RESET ALL. */
  name: string;
  /** It lasts until the end of the transaction only. */
  local: boolean;
  /** The first value, where it is a constant. */
  value?: string;
}

/** Settings that SET spells in its own way. */
const SPECIAL_SYNTAX: [string[], string][] = [
  [['time', 'zone'], 'timezone'],
  [['session', 'authorization'], 'session_authorization'],
  [['xml', 'option'], 'xmloption'],
  [['names'], 'client_encoding'],
  [['schema'], 'search_path'],
];

/** The settings that a SET, a RESET or a SELECT of set_config with a constant name changes. */
export function readSettingChanges(sql: SqlText): SettingChange[] {
  const cursor = new TokenCursor(sql);
  if (cursor.accept('select')) return readSetConfigCalls(cursor);
  if (cursor.acceptAny('set', 'reset') === undefined || cursor.sees('constraints')) return [];
  const local = cursor.accept('local');
  if (!cursor.sees('session', 'authorization')) cursor.accept('session');
  const special = SPECIAL_SYNTAX.find(([words]) => !cursor.sees(...words, '.') && cursor.accept(...words));
  const name = special?.[1] ?? cursor.qualifiedName().join('.').toLowerCase();
  cursor.acceptAny('to', '=');
  return [{ name, local, value: cursor.string() ?? cursor.take()?.text }];
}

/** The settings that the body of a DO block or function changes for the transaction only. */
export function readLocalSettingsInBody(sql: SqlText): string[] {
  if (!mentions(sql, /\bset\s+local\b|set_config/i)) return [];
  const text = sql.bytes.toString();
  const at = (index: number): SqlText => ({
    ...sql,
    bytes: Buffer.from(text.slice(index, index + 4096).replace(/;[^]*/, '')),
  });
  const changes = Array.from(text.matchAll(/\bset\s+local\b|\bset_config\b/gi), ({ index, 0: found }) =>
    found.includes('_') ? readSetConfigCalls(new TokenCursor(at(index))).slice(0, 1) : readSettingChanges(at(index)),
  );
  return changes.flat().flatMap(({ name, local }) => (local && name !== '' ? [name] : []));
}

function readSetConfigCalls(cursor: TokenCursor): SettingChange[] {
  const changes: SettingChange[] = [];
  for (let token = cursor.take(); token; token = cursor.take()) {
    if (token.text !== 'set_config' || !cursor.accept('(')) continue;
    const name = cursor.string()?.toLowerCase();
    if (name === undefined || !cursor.accept(',')) continue;
    const value = cursor.string();
    let last = cursor.peek();
    while ((cursor.peek()?.depth ?? 0) > token.depth) last = cursor.take();
    changes.push({ name, value, local: last?.text === 'true' });
  }
  return changes;
}
