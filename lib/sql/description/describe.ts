import { OPEN_PAREN } from '../bytes.js';
import { readCopyStatement } from '../copy-statement.js';
import { readSettingChange } from '../setting-change.js';
import type { SqlText } from '../statement.js';
import { isToken, TokenCursor } from '../token-cursor.js';
import { readTransactionControl } from '../transaction-control.js';
import type { Description } from './description.js';
import type { BuiltInCall, Head } from './head.js';
import { readAnnotation, readDefinition } from './objects.js';
import { Traits } from './traits.js';

const TRANSACTION_VERBS = new Set('begin start commit end rollback abort savepoint release prepare set'.split(' '));
const BUILT_IN_CALLS = ['set_config', 'setval', 'lo_create', 'lo_open', 'lowrite', 'lo_close', 'lo_unlink'];

const described = new WeakMap<Buffer, Description>();

/** Reads a statement. The description stays with its bytes, so every later stage gets it for nothing. */
export function describe(sql: SqlText): Description {
  const known = described.get(sql.bytes);
  if (known) return known;
  const cursor = new TokenCursor(sql);
  const first = cursor.take();
  const verb = first?.kind === 'word' ? first.text : sql.bytes[first?.start ?? 0] === OPEN_PAREN ? 'select' : '';
  const head = readHead(sql, verb, cursor);
  const description = Object.assign(head, { verb, traits: new Traits({ ...sql }, head) });
  described.set(sql.bytes, description);
  return description;
}

/** For SQL that comes from the server's catalog. */
export function describeText(text: string): Description {
  return describe({ bytes: Buffer.from(text), standardStrings: true });
}

function readHead(sql: SqlText, verb: string, cursor: TokenCursor): Head {
  const control = TRANSACTION_VERBS.has(verb) ? readTransactionControl(sql) : undefined;
  if (control) return { kind: 'transaction', control };
  switch (verb) {
    case 'insert':
    case 'update':
    case 'delete':
    case 'merge':
    case 'refresh':
      return { kind: verb, table: readTarget(cursor) };
    case 'copy': {
      const copy = readCopyStatement(sql);
      return copy ? { kind: 'copy', ...copy } : { kind: 'other' };
    }
    case 'set':
    case 'reset':
      return cursor.sees('constraints')
        ? { kind: 'set-constraints' }
        : { kind: 'set', change: readSettingChange(cursor) };
    case 'discard':
      return { kind: 'discard', isAll: cursor.sees('all') };
    case 'select':
      return { kind: 'query', builtInCall: readBuiltInCall(cursor) };
    case 'with':
    case 'values':
    case 'table':
    case 'explain':
    case 'execute':
      return { kind: 'query', builtInCall: undefined };
    case 'create':
    case 'alter':
    case 'drop':
      return readDefinition(verb, cursor);
    case 'grant':
    case 'revoke':
    case 'comment':
      return readAnnotation(verb, cursor);
    case 'security':
      return readAnnotation('security-label', cursor);
    case 'vacuum':
      return { kind: 'vacuum', tables: readVacuumTargets(cursor) };
    case 'declare':
      return readDeclare(cursor);
    case 'do':
    case 'call':
    case 'reindex':
    case 'cluster':
      return { kind: verb };
    default:
      return { kind: 'other' };
  }
}

function readTarget(cursor: TokenCursor): string[] {
  if (cursor.accept('materialized', 'view')) cursor.accept('concurrently');
  else cursor.acceptAny('into', 'from');
  cursor.accept('only');
  return cursor.qualifiedName();
}

function readBuiltInCall(cursor: TokenCursor): BuiltInCall | undefined {
  const name = acceptBuiltIn(cursor);
  if (name === undefined) return undefined;
  const subject = cursor.string();
  for (let token = cursor.peek(); token && token.depth > 0; token = cursor.peek()) {
    // Dumps open a large object as they create it.
    if (acceptBuiltIn(cursor) !== undefined) continue;
    // pgkit's dumps save a setting in another, and put it back from there.
    if (name === 'set_config' && acceptCall(cursor, 'current_setting')) continue;
    const isConstant = token.kind === 'string' || token.kind === 'number';
    if (!isConstant && ![',', '-', ')', 'true', 'false'].some((text) => isToken(token, text))) return undefined;
    cursor.take();
  }
  return cursor.accept(')') && !cursor.peek() ? { name, subject } : undefined;
}

function acceptBuiltIn(cursor: TokenCursor): string | undefined {
  return BUILT_IN_CALLS.find((name) => acceptCall(cursor, name));
}

function acceptCall(cursor: TokenCursor, name: string): boolean {
  return cursor.accept('pg_catalog', '.', name, '(') || cursor.accept(name, '(');
}

function readVacuumTargets(cursor: TokenCursor): string[][] {
  if (cursor.accept('(')) cursor.seek(')');
  while (cursor.acceptAny('full', 'freeze', 'verbose', 'analyze', 'analyse'));
  const tables: string[][] = [];
  do {
    cursor.accept('only');
    tables.push(cursor.qualifiedName());
  } while (cursor.seek(','));
  return tables.filter((table) => table.length > 0);
}

function readDeclare(cursor: TokenCursor): Head {
  const name = cursor.name() ?? '';
  return { kind: 'declare', cursor: name, outlivesTransaction: cursor.seek('cursor') && cursor.sees('with', 'hold') };
}
