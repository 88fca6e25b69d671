import type { SqlText } from './statement.js';
import { isToken, TokenCursor } from './token-cursor.js';
import type { Token } from './tokens.js';

export interface SettingChange {
  /** In lower case; `all` for RESET ALL, and empty where the name is computed. */
  name: string;
  /** It lasts until the end of the transaction only. */
  local: boolean;
  /** Whether it is local is computed, so `local` is only a guess. */
  isUncertain?: boolean;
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

/** After these, a statement of PL/pgSQL begins. */
const BEFORE_A_STATEMENT = [';', 'begin', 'then', 'else', 'loop'];

/** The cursor stands after SET or RESET. */
export function readSettingChange(cursor: TokenCursor): SettingChange {
  const local = cursor.accept('local');
  if (!cursor.sees('session', 'authorization')) cursor.accept('session');
  const special = SPECIAL_SYNTAX.find(([words]) => !cursor.sees(...words, '.') && cursor.accept(...words));
  const name = special?.[1] ?? cursor.qualifiedName().join('.').toLowerCase();
  cursor.acceptAny('to', '=');
  return { name, local, value: cursor.sees(';') ? undefined : (cursor.string() ?? cursor.take()?.text) };
}

/** The calls of set_config in a text and, in the body of a routine, its SET and RESET statements too. */
export function findSettingChanges(sql: SqlText, isBody: boolean): SettingChange[] {
  const changes: SettingChange[] = [];
  const cursor = new TokenCursor(sql);
  let startsStatement = true;
  for (let token = cursor.take(); token; token = cursor.take()) {
    const isSet = isBody && startsStatement && (isToken(token, 'set') || isToken(token, 'reset'));
    if (isSet && !cursor.sees('constraints') && !cursor.sees('transaction')) changes.push(readSettingChange(cursor));
    else if (token.text === 'set_config' && cursor.accept('(')) changes.push(...readSetConfig(cursor, token.depth));
    startsStatement = BEFORE_A_STATEMENT.some((text) => isToken(token, text));
  }
  return changes;
}

/** The cursor stands after the opening parenthesis. A call among its arguments is reported as an unknown change. */
function readSetConfig(cursor: TokenCursor, depth: number): SettingChange[] {
  const constant = cursor.string();
  if (cursor.accept(':', ':')) cursor.name();
  const name = cursor.accept(',') ? (constant?.toLowerCase() ?? '') : '';
  const value = cursor.string();
  let last: Token[] = [];
  let isNested = false;
  for (let token = cursor.take(); token && token.depth > depth; token = cursor.take()) {
    if (token.depth === depth + 1 && isToken(token, ',')) last = [];
    else last.push(token);
    isNested ||= token.text === 'set_config';
  }
  const flag = last.length === 1 ? ['true', 'false'].find((text) => isToken(last[0], text)) : undefined;
  const change = { name, value, local: flag !== 'false', ...(flag === undefined && { isUncertain: true }) };
  return isNested ? [change, { name: '', local: true }] : [change];
}
