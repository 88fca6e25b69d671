import type { CopyStatement } from '../copy-statement.js';
import type { SettingChange } from '../setting-change.js';
import type { Token } from '../tokens.js';
import type { TransactionControl } from '../transaction-control.js';

/** What a statement's first tokens tell. */
export type Head =
  | { kind: 'transaction'; control: TransactionControl }
  /** SET or RESET. */
  | { kind: 'set'; change: SettingChange }
  | { kind: 'set-constraints' }
  | { kind: 'discard'; isAll: boolean }
  | { kind: 'insert' | 'update' | 'delete' | 'merge' | 'refresh'; table: string[] }
  | ({ kind: 'copy' } & CopyStatement)
  /** SELECT, WITH, VALUES, TABLE, EXPLAIN or EXECUTE: it may do anything, unless it is only a `builtInCall`. */
  | { kind: 'query'; builtInCall: BuiltInCall | undefined }
  | { kind: 'do' | 'call' }
  | Definition
  | Annotation
  | { kind: 'vacuum'; tables: string[][] }
  | { kind: 'reindex' | 'cluster' }
  | { kind: 'declare'; cursor: string; outlivesTransaction: boolean }
  | { kind: 'other' };

/**
 * One call of a function with which dumps restore settings, sequences and large objects. Its arguments are constants or
 * settings.
 */
export interface BuiltInCall {
  name: string;
  /** Its first argument, if that is a string. */
  subject: string | undefined;
}

export interface Definition {
  kind: 'create' | 'alter' | 'drop';
  /** In lower case and without modifiers: `table`, `materialized view`. A user or group is a `role`. */
  object: string;
  /** The words before it, such as `unique` and `temporary`. */
  modifiers: string[];
  /** Empty where the object has none. */
  name: string[];
  /** `name`, and those that follow it in a list. */
  names: string[][];
  /** The two keywords after the names, or fewer: `['owner', 'to']`. */
  action: string[];
  /** After RENAME TO. */
  newName: string | undefined;
  concurrently: Token | undefined;
}

export interface Annotation {
  kind: 'grant' | 'revoke' | 'comment' | 'security-label';
  /** What stands after ON. It is `role` for a GRANT of roles, and `table` where the word is left out. */
  object: string;
  names: string[][];
}
