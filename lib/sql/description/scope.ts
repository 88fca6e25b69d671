import type { SqlText } from '../statement.js';
import { TokenCursor } from '../token-cursor.js';
import { stringValue, tokenize } from '../tokens.js';
import { describe } from './describe.js';
import type { Annotation, Definition } from './head.js';

/** What a statement acts on. */
export type Scope =
  /** `query` may change the database too, but is no sign that the script means to fill it. */
  | { scope: 'session' | 'query' | 'database' | 'cluster' }
  | { scope: 'create-database' | 'drop-database' | 'alter-database'; name: string }
  | { scope: 'rename-database'; name: string; newName: string }
  | { scope: 'drop-role' | 'alter-role'; names: string[] };

const TEMPLATES = ['template0', 'template1'];
/** What all databases share. */
const SHARED_OBJECTS = ['database', 'role', 'tablespace', 'parameter', 'system'];

export function scopeOf(sql: SqlText): Scope {
  const description = describe(sql);
  switch (description.kind) {
    case 'set':
    case 'set-constraints':
      return { scope: 'session' };
    case 'transaction':
      return { scope: description.verb === 'set' ? 'session' : 'database' };
    case 'query':
      if (description.verb !== 'select') return { scope: 'database' };
      return { scope: description.builtInCall?.name === 'set_config' ? 'session' : 'query' };
    case 'update':
      if (description.table.at(-1) !== 'pg_database') return { scope: 'database' };
      return quotesTemplate(sql) ? { scope: 'alter-database', name: 'template1' } : { scope: 'cluster' };
    case 'grant':
    case 'revoke':
    case 'comment':
    case 'security-label':
      return scopeOfAnnotation(description);
    case 'create':
    case 'alter':
    case 'drop':
      return scopeOfDefinition(description);
    default:
      return { scope: 'database' };
  }
}

/** The OWNER of a CREATE DATABASE. */
export function readDatabaseOwner(createDatabase: SqlText): string | undefined {
  const cursor = new TokenCursor(createDatabase);
  cursor.accept('create', 'database');
  cursor.take();
  if (!cursor.seek('owner')) return undefined;
  cursor.accept('=');
  return cursor.sees('default') ? undefined : (cursor.string() ?? cursor.name());
}

function scopeOfAnnotation({ object, names }: Annotation): Scope {
  const name = names.length === 1 ? (names[0]?.[0] ?? '') : '';
  if (object === 'database' && TEMPLATES.includes(name)) return { scope: 'alter-database', name };
  return { scope: SHARED_OBJECTS.includes(object) ? 'cluster' : 'database' };
}

function scopeOfDefinition({ kind, object, names: parts, action: [action = ''], newName }: Definition): Scope {
  const names = parts.map(([name = '']) => name);
  const [name = ''] = names;
  if (!SHARED_OBJECTS.includes(object)) return { scope: 'database' };
  if (object === 'database')
    return newName === undefined ? { scope: `${kind}-database`, name } : { scope: 'rename-database', name, newName };
  const changesRoleItself = object === 'role' && !['set', 'reset', 'in', 'add', 'drop'].includes(action);
  return changesRoleItself && kind !== 'create' ? { scope: `${kind}-role`, names } : { scope: 'cluster' };
}

function quotesTemplate(sql: SqlText): boolean {
  return Array.from(tokenize(sql)).some(
    (token) => token.kind === 'string' && TEMPLATES.includes(stringValue(sql, token)),
  );
}
