import { firstWord, mentions } from '../../sql/glance.js';
import type { Statement } from '../../sql/statement.js';
import { TokenCursor } from '../../sql/token-cursor.js';

/** What a statement acts on. */
export type Scope =
  /** `query` may change the database too, but is no sign that the script means to fill it. */
  | { scope: 'session' | 'query' | 'database' | 'cluster' }
  | { scope: 'create-database' | 'drop-database' | 'alter-database'; name: string }
  | { scope: 'rename-database'; name: string; newName: string }
  | { scope: 'drop-role' | 'alter-role'; names: string[] };

export function scopeOf(statement: Statement): Scope {
  const verb = firstWord(statement);
  if (verb === 'set' || verb === 'reset') return { scope: 'session' };
  if (verb === 'insert' || verb === 'copy') return { scope: 'database' };
  const cursor = new TokenCursor(statement);
  cursor.take();
  if (verb === 'select') {
    cursor.accept('pg_catalog', '.');
    return { scope: cursor.sees('set_config') ? 'session' : 'query' };
  }
  if (verb === 'update' && cursor.qualifiedName().at(-1) === 'pg_database')
    return mentions(statement, /'template[01]'/)
      ? { scope: 'alter-database', name: 'template1' }
      : { scope: 'cluster' };
  if (verb === 'grant' || verb === 'revoke' || verb === 'comment') {
    const isShared = !cursor.seek('on') || cursor.acceptAny('database', 'tablespace', 'role', 'parameter');
    const name = isShared === 'database' ? cursor.name() : undefined;
    if (name !== undefined && /^template[01]$/.test(name) && !cursor.sees(','))
      return { scope: 'alter-database', name };
    return { scope: isShared ? 'cluster' : 'database' };
  }
  if (verb !== 'create' && verb !== 'alter' && verb !== 'drop') return { scope: 'database' };
  const kind = cursor.sees('user', 'mapping')
    ? undefined
    : cursor.acceptAny('database', 'role', 'user', 'group', 'tablespace', 'system');
  if (kind === undefined) return { scope: 'database' };
  cursor.accept('if', 'exists');
  const names = [cursor.name() ?? ''];
  if (kind === 'database' && cursor.accept('rename', 'to'))
    return { scope: 'rename-database', name: names[0] ?? '', newName: cursor.name() ?? '' };
  if (kind === 'database') return { scope: `${verb}-database`, name: names[0] ?? '' };
  if (
    verb === 'create' ||
    kind === 'tablespace' ||
    kind === 'system' ||
    cursor.acceptAny('set', 'reset', 'in', 'add', 'drop')
  )
    return { scope: 'cluster' };
  while (cursor.accept(',')) names.push(cursor.name() ?? '');
  return { scope: `${verb}-role`, names };
}
