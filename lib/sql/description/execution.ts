import type { SettingChange } from '../setting-change.js';
import type { SqlText } from '../statement.js';
import { TokenCursor } from '../token-cursor.js';
import type { Head } from './head.js';
import type { Wording } from './wording.js';

const WRITING_WORDS = ['insert', 'update', 'delete', 'merge', 'into', 'create', 'alter', 'drop', 'truncate', 'call'];
const READING_VERBS = ['show', 'fetch', 'move', 'close', 'prepare', 'deallocate', 'listen'];

/** Each with the values that leave text read as it usually is. */
const LEXING_SETTINGS = new Map([
  ['standard_conforming_strings', ['on']],
  ['client_encoding', ['utf8', 'utf-8']],
  ['backslash_quote', []],
]);

interface Statement {
  sql: SqlText;
  head: Head;
  wording: Wording;
  settingChanges: () => readonly SettingChange[];
}

/** What running a statement may involve, and may do to the statements after it. */
export class Execution {
  constructor(private readonly statement: Statement) {}

  /** It has a RETURNING clause of its own. */
  get returnsChangedRows(): boolean {
    const { head, wording } = this.statement;
    return ['insert', 'update', 'delete', 'merge'].includes(head.kind) && wording.has('returning');
  }

  /** An INSERT whose count includes rows that it only updated. */
  get mayUpdateInstead(): boolean {
    const { head, wording } = this.statement;
    return head.kind === 'insert' && wording.has('do update');
  }

  /** Going by its words: a function that it calls may write too. */
  get mayWrite(): boolean {
    const { sql, head, wording } = this.statement;
    const cursor = new TokenCursor(sql);
    if (['set', 'set-constraints', 'transaction', 'discard'].includes(head.kind)) return false;
    const reads =
      head.kind === 'copy'
        ? head.direction === 'to'
        : head.kind === 'query' || head.kind === 'declare' || READING_VERBS.some((verb) => cursor.sees(verb));
    return !reads || wording.has(...WRITING_WORDS);
  }

  /** Also by ending a transaction, or by running code. */
  get mayChangeSettings(): boolean {
    const { head, wording } = this.statement;
    if (head.kind === 'transaction') return !['begin', 'savepoint', 'release'].includes(head.control.action);
    if (['set', 'discard', 'do', 'call'].includes(head.kind) || wording.has('set_config (')) return true;
    return head.kind === 'query' && wording.has('execute', 'set', 'reset');
  }

  /** After it, the server may split or decode the same bytes differently. */
  get mayChangeLexing(): boolean {
    const { sql, head, settingChanges } = this.statement;
    if (head.kind !== 'set' && head.kind !== 'query') return false;
    return settingChanges().some(({ name, value = '' }) => {
      // A name in U&"..." reads as `u`, and could be any.
      const usual = name === '' || name === 'u' ? [] : LEXING_SETTINGS.get(name);
      return usual && !(head.kind === 'set' && sql.standardStrings && usual.includes(value.toLowerCase()));
    });
  }

  get isConcurrent(): boolean {
    return this.statement.wording.has('concurrently');
  }

  get vacuumsFully(): boolean {
    const { head, wording } = this.statement;
    return head.kind === 'vacuum' && wording.has('full');
  }

  get switchesRole(): boolean {
    return this.statement.settingChanges().some(({ name }) => name === 'role' || name === 'session_authorization');
  }

  /** It defines or attaches a function, or an expression that reads a setting, which later statements may run. */
  get bringsUserCode(): boolean {
    const { head, wording } = this.statement;
    return ['create', 'alter', 'do'].includes(head.kind) && wording.has('function', 'current_setting (');
  }

  /** It evaluates expressions that are stored with a table or view: defaults, checks, triggers, those of indexes. */
  get runsStoredExpressions(): boolean {
    const { head, wording } = this.statement;
    if (head.kind === 'create') return head.object === 'index' || head.object === 'materialized view';
    if (head.kind === 'alter') return wording.has('check', 'exclude', 'validate', 'current_setting (', 'add column');
    return ['insert', 'update', 'refresh'].includes(head.kind);
  }
}
