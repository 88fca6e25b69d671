import type { SqlText } from '../statement.js';
import { isToken, TokenCursor } from '../token-cursor.js';
import { tokenize, type Token } from '../tokens.js';
import type { Head } from './head.js';
import { nameInString } from './names.js';

const RELATION_KINDS = ['table', 'foreign table', 'view', 'materialized view'];
const BEFORE_A_TABLE = 'table view exists on only references from join setof partition of by'.split(' ');
const TAKE_A_SEQUENCE = ['nextval', 'currval', 'setval', 'pg_get_serial_sequence'];

/** How a definition bears on tables, and on their partitions, keys, indexes, triggers and sequences. */
export class Relations {
  constructor(
    private readonly sql: SqlText,
    private readonly head: Head,
  ) {}

  /** The table or view that it creates, alters or drops, or whose trigger, policy or rule that is. */
  get subject(): string[] | undefined {
    const { head } = this;
    if (!('name' in head)) return undefined;
    if (RELATION_KINDS.includes(head.object)) return head.name;
    if (head.object === 'rule' && head.kind === 'create') return this.after('to')?.qualifiedName();
    return ['trigger', 'policy', 'rule'].includes(head.object) ? this.after('on')?.qualifiedName() : undefined;
  }

  /** CREATE of a table or view that outlasts the session. */
  get createsRelation(): boolean {
    const { head } = this;
    if (head.kind !== 'create' || !RELATION_KINDS.includes(head.object)) return false;
    return !head.modifiers.includes('temp') && !head.modifiers.includes('temporary');
  }

  get altersTable(): boolean {
    const { head } = this;
    return head.kind === 'alter' && (head.object === 'table' || head.object === 'foreign table');
  }

  /** ALTER TABLE that drops a constraint, a default or another part. */
  get dropsPart(): boolean {
    return this.altersTable && this.after('drop') !== undefined;
  }

  get hasSeveralActions(): boolean {
    return this.after(',') !== undefined;
  }

  get switchesTriggers(): boolean {
    return this.altersTable && ['enable', 'disable'].some((word) => this.after(word, 'trigger'));
  }

  /** By ATTACH PARTITION or PARTITION OF. */
  get partitioning(): { parent: string[]; partition: string[] } | undefined {
    const { subject, altersTable } = this;
    const words = altersTable ? ['attach', 'partition'] : this.createsRelation ? ['partition', 'of'] : undefined;
    const other = words && this.after(...words)?.qualifiedName();
    if (!subject || !other) return undefined;
    return altersTable ? { parent: subject, partition: other } : { parent: other, partition: subject };
  }

  /** The table to which an ALTER TABLE adds a foreign key that is checked at once. */
  get checkedReference(): string[] | undefined {
    const cursor = this.altersTable ? this.after('foreign', 'key') : undefined;
    const table = cursor?.seek('references') ? cursor.qualifiedName() : undefined;
    return cursor?.seek('not', 'valid') ? undefined : table;
  }

  /** The name of the index that it creates, or of the constraint that it adds, which an index may share. */
  get newIndex(): string | undefined {
    const { head } = this;
    return head.kind === 'create' && head.object === 'index'
      ? head.name.at(-1)
      : this.after('add', 'constraint')?.name();
  }

  /** Of CREATE INDEX. */
  get indexMethod(): string | undefined {
    return this.after('using')?.name();
  }

  get identitySequence(): string[] | undefined {
    const cursor = new TokenCursor(this.sql);
    // The clause stands among the sequence's options, in parentheses.
    while (cursor.peek() && !cursor.accept('sequence', 'name')) cursor.take();
    const name = cursor.qualifiedName();
    return name.length > 0 ? name : undefined;
  }

  /** Those that it passes to nextval or setval. For pg_get_serial_sequence, the table stands for its sequence. */
  get sequences(): string[][] {
    const names: string[][] = [];
    const cursor = new TokenCursor(this.sql);
    for (let token = cursor.take(); token; token = cursor.take()) {
      if (!TAKE_A_SEQUENCE.includes(token.text) || !cursor.sees('(')) continue;
      while (cursor.accept('('));
      const name = cursor.string();
      if (name !== undefined) names.push(nameInString(name));
    }
    return names;
  }

  /** In order, every name that has a schema, and every other that stands where a table's may. */
  get mentioned(): string[][] {
    const tokens = Array.from(tokenize(this.sql));
    const isRule = 'object' in this.head && this.head.object === 'rule';
    const leadsToTable = (token: Token | undefined): boolean => BEFORE_A_TABLE.some((word) => isToken(token, word));
    return tokens.flatMap((token, index) => {
      const previous = tokens[index - 1];
      if ((token.kind !== 'word' && token.kind !== 'name') || isToken(previous, '.')) return [];
      if (isToken(tokens[index + 1], '.')) return [[token.text, tokens[index + 2]?.text ?? '']];
      const follows = leadsToTable(previous) || (isRule && isToken(previous, 'to'));
      return follows && !leadsToTable(token) && !isToken(token, 'if') ? [[token.text]] : [];
    });
  }

  /** A cursor behind these keywords, if they stand outside all parentheses. */
  private after(...words: string[]): TokenCursor | undefined {
    const cursor = new TokenCursor(this.sql);
    for (let token = cursor.peek(); token; token = cursor.peek()) {
      if (token.depth === 0 && cursor.accept(...words)) return cursor;
      // After a dot, any word is a name.
      if (isToken(cursor.take(), '.')) cursor.name();
    }
    return undefined;
  }
}
