import { hasOptions, isFromStdin } from '../copy-statement.js';
import { quoteName, quoteQualifiedName } from '../quote.js';
import type { Statement } from '../statement.js';
import { isToken, TokenCursor } from '../token-cursor.js';
import { tokenize } from '../tokens.js';
import { describe } from './describe.js';

/** A statement whose text shows all the tables that it works on. */
export type TableWork = { tables: string[][] } & (
  | { kind: 'rows'; columns: string[] | undefined }
  /** Indexes with names of their own can be built on one table at the same time. */
  | {
      kind: 'index' | 'key';
      sharesTable: boolean;
      calls: string[];
      steps?: KeySteps;
      uniqueOn?: string;
      isBtree?: boolean;
      /** The column of a foreign key that has only one. */
      referrer?: string;
    }
);

/** A key made so lets other indexes be built beside its own. */
export interface KeySteps {
  build: string;
  attach: string;
}

export function readTableWork(statement: Statement): TableWork | undefined {
  const description = describe(statement);
  switch (description.kind) {
    case 'copy':
      if (!isFromStdin(description) || hasOptions(statement, description)) return undefined;
      return { kind: 'rows', tables: [description.table], columns: description.columns };
    case 'create':
      return description.object === 'index' ? readIndex(statement) : undefined;
    case 'alter':
      return description.object === 'table' && description.action[0] === 'add' ? readKey(statement) : undefined;
    default:
      return undefined;
  }
}

function readIndex(statement: Statement): TableWork | undefined {
  const cursor = new TokenCursor(statement);
  cursor.take();
  const isUnique = cursor.accept('unique');
  // Which of two indexes with one name is made would depend on the order.
  if (!cursor.accept('index') || cursor.sees('concurrently') || cursor.sees('if', 'not')) return undefined;
  const sharesTable = !cursor.sees('on');
  if (!cursor.seek('on')) return undefined;
  cursor.accept('only');
  const tables = [cursor.qualifiedName()];
  const calls = callsIn(statement, cursor.offset);
  const isBtree = !cursor.accept('using') || cursor.name() === 'btree';
  // Where the columns are not plain to see, no other index is built meanwhile.
  const uniqueOn = isUnique ? cursor.nameList()?.sort().join() : undefined;
  return {
    kind: 'index',
    tables,
    sharesTable: sharesTable && (!isUnique || uniqueOn !== undefined),
    calls,
    uniqueOn,
    isBtree,
  };
}

function readKey(statement: Statement): TableWork | undefined {
  const cursor = new TokenCursor(statement);
  if (!cursor.accept('alter', 'table')) return undefined;
  cursor.accept('only');
  const tables = [cursor.qualifiedName()];
  if (!cursor.accept('add')) return undefined;
  const name = cursor.accept('constraint') ? cursor.name() : undefined;
  const kind = cursor.acceptAny('primary', 'unique', 'foreign');
  if (name !== undefined && (kind === 'unique' || (kind === 'primary' && cursor.accept('key'))) && cursor.sees('(')) {
    const [table, key, columns] = [quoteQualifiedName(tables[0] ?? []), quoteName(name), cursor.nameList()];
    if (!columns) return undefined;
    const steps = {
      build: `CREATE UNIQUE INDEX ${key} ON ${table} (${columns.map(quoteName).join(', ')})`,
      attach:
        `ALTER TABLE ${table} ADD CONSTRAINT ${key} ${kind === 'unique' ? 'UNIQUE' : 'PRIMARY KEY'} ` +
        `USING INDEX ${key}`,
    };
    // An index may have a column twice, and a key may not.
    if (!cursor.peek() && new Set(columns).size === columns.length)
      return {
        kind: 'key',
        tables,
        sharesTable: true,
        calls: [],
        steps,
        uniqueOn: columns.toSorted().join(),
        isBtree: true,
      };
  }
  const columns = kind === 'foreign' && cursor.accept('key') ? cursor.nameList() : undefined;
  const referrer = columns?.length === 1 ? columns[0] : undefined;
  if (kind === 'foreign') {
    if (!cursor.seek('references')) return undefined;
    tables.push(cursor.qualifiedName());
  }
  // A list of subcommands may do anything.
  return kind === undefined || cursor.seek(',')
    ? undefined
    : { kind: 'key', tables, sharesTable: false, calls: [], referrer };
}

/** The names that a parenthesis follows, some of which are not functions. */
function callsIn(statement: Statement, start: number): string[] {
  const tokens = Array.from(tokenize({ ...statement, bytes: statement.bytes.subarray(start) }));
  return tokens.filter((_, index) => isToken(tokens[index + 1], '(')).map(({ text }) => text);
}
