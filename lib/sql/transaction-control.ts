import type { SqlText } from './statement.js';
import { TokenCursor } from './token-cursor.js';

export type TransactionControl =
  | { action: 'begin' | 'set-mode'; readOnly: boolean }
  | { action: 'commit' | 'rollback'; chain: boolean }
  | { action: 'savepoint' | 'release' | 'rollback-to'; name: string }
  | { action: 'two-phase' }
  /** It starts like one of these and is not valid. It must not reach the server, which might see it otherwise. */
  | { action: 'malformed' };

const MODES = [
  'isolation level serializable',
  'isolation level repeatable read',
  'isolation level read committed',
  'isolation level read uncommitted',
  'read write',
  'read only',
  'deferrable',
  'not deferrable',
  ',',
].map((mode) => mode.split(' '));

/** Recognises the statements that begin, end or shape a transaction. */
export function readTransactionControl(sql: SqlText): TransactionControl | undefined {
  const cursor = new TokenCursor(sql);
  if (cursor.accept('savepoint')) return readSavepoint(cursor, 'savepoint');
  if (cursor.accept('release')) return readSavepoint(cursor, 'release');
  if (cursor.accept('prepare', 'transaction'))
    return cursor.peek()?.kind === 'string' ? { action: 'two-phase' } : undefined;
  if (cursor.accept('start', 'transaction')) return readModes(cursor, 'begin');
  if (
    cursor.accept('set', 'transaction') ||
    cursor.accept('set', 'local', 'transaction') ||
    cursor.accept('set', 'session', 'transaction')
  ) {
    return cursor.sees('snapshot') ? undefined : readModes(cursor, 'set-mode');
  }
  const verb = cursor.acceptAny('begin', 'commit', 'end', 'rollback', 'abort');
  if (verb === undefined) return undefined;
  if (cursor.accept('prepared')) return { action: 'two-phase' };
  cursor.acceptAny('work', 'transaction');
  if (verb === 'begin') return readModes(cursor, 'begin');
  if (verb === 'rollback' && cursor.accept('to')) return readSavepoint(cursor, 'rollback-to');
  const chain = cursor.accept('and', 'chain');
  if (!chain) cursor.accept('and', 'no', 'chain');
  if (cursor.peek()) return { action: 'malformed' };
  return { action: verb === 'commit' || verb === 'end' ? 'commit' : 'rollback', chain };
}

function readModes(cursor: TokenCursor, action: 'begin' | 'set-mode'): TransactionControl {
  let readOnly = false;
  while (cursor.peek()) {
    const mode = MODES.find((words) => cursor.accept(...words));
    if (!mode) return { action: 'malformed' };
    if (mode[0] === 'read') readOnly = mode[1] === 'only';
  }
  return { action, readOnly };
}

function readSavepoint(cursor: TokenCursor, action: 'savepoint' | 'release' | 'rollback-to'): TransactionControl {
  if (action !== 'savepoint' && cursor.peek(1)) cursor.accept('savepoint');
  const name = cursor.name();
  return name === undefined || cursor.peek() ? { action: 'malformed' } : { action, name };
}
