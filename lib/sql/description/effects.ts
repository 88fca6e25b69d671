import type { SqlText } from '../statement.js';
import { TokenCursor } from '../token-cursor.js';

/** A temporary table that a commit acts on. */
export interface OnCommitTable {
  name: string;
  action: 'drop' | 'empty';
}

/** Names without their schemas. */
export interface SequencesSet {
  sequences: string[];
  /** Those whose columns' sequences are set. */
  tables: string[];
}

export function findOnCommitTables(sql: SqlText): OnCommitTable[] {
  const tables: OnCommitTable[] = [];
  const cursor = new TokenCursor(sql);
  let name: string | undefined;
  while (cursor.peek()) {
    if (cursor.accept('table')) {
      cursor.accept('if', 'not', 'exists');
      name = cursor.qualifiedName().at(-1);
    } else if (cursor.accept('on', 'commit')) {
      const action = cursor.acceptAny('drop', 'delete');
      if (name !== undefined && action) tables.push({ name, action: action === 'drop' ? 'drop' : 'empty' });
    } else cursor.take();
  }
  return tables;
}

export function findSequencesSet(texts: readonly SqlText[]): SequencesSet {
  const found: SequencesSet = { sequences: [], tables: [] };
  for (const sql of texts) {
    const cursor = new TokenCursor(sql);
    const quotedName = (): string[] => {
      const bytes = Buffer.from(cursor.string() ?? '');
      return new TokenCursor({ bytes, standardStrings: true }).qualifiedName().slice(-1);
    };
    let altered: { list: string[]; name: string[] } | undefined;
    for (let token = cursor.take(); token; token = cursor.take()) {
      if (token.text === 'setval' && cursor.accept('(')) found.sequences.push(...quotedName());
      else if (token.text === 'pg_get_serial_sequence' && cursor.accept('(')) found.tables.push(...quotedName());
      else if (token.text === 'alter' && (cursor.sees('sequence') || cursor.sees('table'))) {
        const list = cursor.take()?.text === 'sequence' ? found.sequences : found.tables;
        cursor.accept('if', 'exists');
        cursor.accept('only');
        altered = { list, name: cursor.qualifiedName().slice(-1) };
      } else if (token.text === 'restart') {
        cursor.accept('with');
        cursor.accept('-');
        if (cursor.peek()?.kind === 'number') altered?.list.push(...altered.name);
      }
    }
  }
  return found;
}

/** Of the first ADD in an ALTER; undefined if that adds a key. */
export function findColumnAdded(sql: SqlText): string | undefined {
  const cursor = new TokenCursor(sql);
  if (!cursor.seek('add') || cursor.acceptAny('constraint', 'primary', 'unique')) return undefined;
  cursor.accept('column');
  cursor.accept('if', 'not', 'exists');
  return cursor.name();
}

export function findEnumValuesAdded(sql: SqlText): string[] {
  const labels: string[] = [];
  for (const cursor = new TokenCursor(sql); cursor.seek('add', 'value');) {
    cursor.accept('if', 'not', 'exists');
    labels.push(cursor.string() ?? '');
  }
  return labels;
}
