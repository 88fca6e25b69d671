import { embedsCopyProgram, embedsCopyToFile } from '../embedded-copy.js';
import { readInsertHead, type InsertHead } from '../insert-head.js';
import { countValues, hasConstantRows, hasSeveralRows } from '../insert-rows.js';
import { findSettingChanges, type SettingChange } from '../setting-change.js';
import type { SqlText } from '../statement.js';
import { TokenCursor } from '../token-cursor.js';
import { Access } from './access.js';
import {
  findColumnAdded,
  findEnumValuesAdded,
  findOnCommitTables,
  findSequencesSet,
  type OnCommitTable,
  type SequencesSet,
} from './effects.js';
import { Execution } from './execution.js';
import type { Head } from './head.js';
import { Names } from './names.js';
import { Relations } from './relations.js';
import { NOW, Wording } from './wording.js';

/** Their values stay the same for as long as a transaction lasts. */
const TRANSACTION_CLOCK = [
  ...['now (', 'transaction_timestamp (', 'current_timestamp', 'localtimestamp', 'current_time', 'localtime'],
  ...['txid_current (', 'pg_current_xact_id ('],
];

/** What else a statement does, beyond its kind. Each is worked out from its tokens when it is asked for. */
export class Traits {
  private readonly wording: Wording;
  private isConstant: boolean | undefined;
  private changes: SettingChange[] | undefined;
  private insert: { head: InsertHead | undefined } | undefined;

  constructor(
    private readonly sql: SqlText,
    private readonly head: Head,
  ) {
    this.wording = new Wording(sql, this.definesRoutine || this.isOpaque);
  }

  get names(): Names {
    return new Names(this.sql, this.wording);
  }

  get access(): Access {
    return new Access(this.sql, this.head, this.wording);
  }

  get relations(): Relations {
    return new Relations(this.sql, this.head);
  }

  get execution(): Execution {
    const { sql, head, wording } = this;
    return new Execution({ sql, head, wording, settingChanges: () => this.settingChanges });
  }

  /** INSERT, UPDATE, DELETE, MERGE or COPY. */
  get changesRows(): boolean {
    return ['insert', 'update', 'delete', 'merge', 'copy'].includes(this.head.kind);
  }

  /** It runs code that may do anything. */
  get isOpaque(): boolean {
    const { head } = this;
    return head.kind === 'do' || head.kind === 'call' || (head.kind === 'query' && !head.builtInCall);
  }

  /** CREATE FUNCTION or PROCEDURE: the traits are those of its body, which does not run yet. */
  get definesRoutine(): boolean {
    const { head } = this;
    return head.kind === 'create' && (head.object === 'function' || head.object === 'procedure');
  }

  /** It makes a function or procedure, by itself or in the code that it runs. */
  get mayDefineRoutine(): boolean {
    return this.definesRoutine || (this.isOpaque && this.wording.has('function', 'procedure'));
  }

  get mayDefineTrigger(): boolean {
    const { head } = this;
    if (head.kind === 'create' && ['trigger', 'event trigger', 'rule'].includes(head.object)) return true;
    return (this.definesRoutine || this.isOpaque) && this.wording.has('trigger', 'rule') && this.wording.has('create');
  }

  /** A definition that computes values as it runs: CREATE TABLE AS, a new column's default, a change of type. */
  get computesValues(): boolean {
    const { head, wording } = this;
    if (head.kind === 'create')
      return head.object === 'materialized view' || (head.object === 'table' && this.hasClause('as'));
    if (head.kind !== 'alter' || head.object !== 'table') return head.kind === 'refresh';
    const addsColumn =
      wording.has('add column') || (wording.has('add') && !wording.has('add constraint', 'add generated'));
    return (addsColumn && wording.has('default')) || (wording.has('type') && wording.has('using'));
  }

  /** It may evaluate the user's expressions, and so call any function. */
  get evaluates(): boolean {
    return this.changesRows || this.isOpaque || this.computesValues;
  }

  get readsClock(): boolean {
    return this.wording.has(NOW, ...TRANSACTION_CLOCK);
  }

  get asksForDefaults(): boolean {
    return this.wording.has('default');
  }

  get definesForeignKey(): boolean {
    return ['create', 'alter', 'do'].includes(this.head.kind) && this.wording.has('references');
  }

  get defersChecks(): boolean {
    return !this.changesRows && this.wording.has('deferrable', 'deferred');
  }

  get setsConstraints(): boolean {
    return this.wording.has('set constraints');
  }

  get addsEnumValue(): boolean {
    return (this.head.kind === 'alter' || this.head.kind === 'do') && this.wording.has('add value');
  }

  /** The labels that `addsEnumValue` is about. One that is computed is empty. */
  get enumValuesAdded(): string[] {
    return this.addsEnumValue ? this.wording.texts.flatMap(findEnumValuesAdded) : [];
  }

  /** It has a handler that would catch the refusal to use a new enum value. */
  get catchesEnumError(): boolean {
    return this.wording.has('when others', 'or others', 'unsafe_new_enum_value_usage');
  }

  /** An INSERT of constants, or a SELECT with no call in it. */
  get callsNothing(): boolean {
    const { head, sql } = this;
    if (head.kind === 'insert') return (this.isConstant ??= hasConstantRows(sql));
    return head.kind === 'query' && new TokenCursor(sql).sees('select') && !new TokenCursor(sql).seek('(');
  }

  /** PostgreSQL allows that only outside a transaction. */
  get mayCommitInside(): boolean {
    const { kind } = this.head;
    return kind === 'call' || (kind === 'do' && this.wording.has('commit', 'rollback', 'call'));
  }

  /** Outside a transaction block it may run transactions of its own, as CONCURRENTLY and VACUUM do. */
  get mayCommitByItself(): boolean {
    const { head } = this;
    if ('concurrently' in head) return head.concurrently !== undefined;
    return ['vacuum', 'reindex', 'cluster'].includes(head.kind) || this.mayCommitInside;
  }

  get dropsRoles(): boolean {
    return !this.changesRows && this.wording.has('drop role', 'drop user', 'drop group');
  }

  /** ALTER TABLE ... DISABLE TRIGGER ALL, and its opposite. */
  get switchesAllTriggers(): boolean {
    return this.head.kind === 'alter' && this.head.object === 'table' && this.wording.has('trigger all');
  }

  get namesTablespace(): boolean {
    return this.wording.has('tablespace');
  }

  get runsProgram(): boolean {
    const { head } = this;
    return head.kind === 'copy' ? head.endpoint === 'program' : head.kind === 'do' && embedsCopyProgram(this.sql);
  }

  get writesFile(): boolean {
    const { head } = this;
    if (head.kind === 'copy') return head.direction === 'to' && head.endpoint === 'file';
    return head.kind === 'do' && embedsCopyToFile(this.sql);
  }

  get usesSequences(): boolean {
    return this.wording.has('nextval (', 'setval (');
  }

  /** By setval or RESTART. */
  get sequencesSet(): SequencesSet | undefined {
    return this.wording.has('setval (', 'restart') ? findSequencesSet(this.wording.texts) : undefined;
  }

  get onCommitTables(): OnCommitTable[] {
    return this.wording.has('on commit') ? this.wording.texts.flatMap(findOnCommitTables) : [];
  }

  /** By SET and RESET, and by calls of set_config. */
  get settingChanges(): readonly SettingChange[] {
    const { head, wording } = this;
    if (head.kind === 'set') return [head.change];
    const hasBody = this.definesRoutine || head.kind === 'do';
    if (!wording.has('set_config (') && !(hasBody && wording.has('set', 'reset'))) return [];
    return (this.changes ??= wording.texts.flatMap((text, index) => findSettingChanges(text, hasBody && index > 0)));
  }

  /** The unqualified name of what it creates or adds. A new key goes by its table's name. */
  get nameMade(): string | undefined {
    const { head } = this;
    if (head.kind === 'create') return head.name.at(-1);
    return head.kind === 'alter' && head.action[0] === 'add'
      ? (findColumnAdded(this.sql) ?? head.name.at(-1))
      : undefined;
  }

  /** Of an `INSERT ... VALUES`. */
  get insertHead(): InsertHead | undefined {
    return (this.insert ??= { head: readInsertHead(this.sql) }).head;
  }

  get insertsManyRows(): boolean {
    return this.head.kind === 'insert' && hasSeveralRows(this.sql);
  }

  /** In the first row of an `INSERT ... VALUES`; 0 for any other statement. */
  get valuesPerRow(): number {
    return countValues(this.sql);
  }

  private hasClause(word: string): boolean {
    return this.wording.has(word) && new TokenCursor(this.sql).seek(word);
  }
}
