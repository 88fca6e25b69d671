import type { SqlText } from '../statement.js';
import { TokenCursor } from '../token-cursor.js';
import type { Token } from '../tokens.js';
import { describe } from './describe.js';

/** Where a statement names the one database whose owner, privileges, settings or comment it changes. */
export interface DatabaseUse {
  token: Token;
  /** It sets a connection limit, or another option that could keep clients out. */
  mayLockOut: boolean;
}

export function readDatabaseUse(sql: SqlText): DatabaseUse | undefined {
  const description = describe(sql);
  if (!('object' in description) || description.kind === 'create' || description.kind === 'drop') return undefined;
  const isOfRole = description.kind === 'alter' && description.object === 'role' && description.action[0] === 'in';
  const cursor = new TokenCursor(sql);
  if (!isOfRole && (description.object !== 'database' || description.names.length !== 1)) return undefined;
  const token = cursor.seek('database') ? cursor.take() : undefined;
  if (!token || cursor.sees('rename')) return undefined;
  const isOption = !['set', 'reset', 'owner'].some((word) => cursor.sees(word)) || cursor.sees('set', 'tablespace');
  return { token, mayLockOut: description.kind === 'alter' && isOption };
}
