import type { ColumnRef, Node, RangeVar, SelectStmt } from 'libpg-query';
import type { Edit } from './edits.js';
import { quoteName } from './quote.js';
import { isToken } from './token-cursor.js';
import type { Token } from './tokens.js';

export interface TableReference {
  name: string[];
  /** What the query calls it. */
  alias: string;
  /** False after ONLY. */
  inherits: boolean;
  /** The SELECT in whose FROM it stands. */
  select: SelectStmt | undefined;
  /** The edits that put a subquery in its place. */
  replace(subquery: string): Edit[];
  /** The edits that put another table in its place, under these names for its columns. None if it has such a list. */
  exchange(table: string, columns: string[]): Edit[] | undefined;
}

/** What a parsed statement names. */
export interface References {
  /** Those that it reads, without the queries of its WITH clauses. */
  tables: TableReference[];
  /** The targets of INSERT, UPDATE, DELETE and MERGE. */
  written: string[][];
  /** Functions and operators; as `.name`, what may be a function of a row; as `::name`, types. All without a schema. */
  calls: Set<string>;
  columns: ColumnRef[];
  nodeKinds: Set<string>;
}

export const WRITERS = ['InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt'];

export const nameOfRange = ({ schemaname, relname = '' }: RangeVar): string[] =>
  schemaname === undefined ? [relname] : [schemaname, relname];

export const partsOf = (nodes: Node[] | undefined): string[] =>
  (nodes ?? []).map((node) => ('String' in node ? (node.String.sval ?? '') : '*'));

/** The index of the last token of a table's name, whose first token is at `first`. */
export function endOfName(tokens: readonly Token[], first: number): number {
  let last = first;
  while (isToken(tokens[last + 1], '.')) last += 2;
  return last;
}

/** `tokens` are those of the text that `tree` was parsed from. */
export function findReferences(tree: Node, tokens: readonly Token[]): References {
  const found: References = { tables: [], written: [], calls: new Set(), columns: [], nodeKinds: new Set() };
  const places = new Map(tokens.map(({ start }, index) => [start, index]));

  function visit(value: unknown, shadowed: readonly string[], select: SelectStmt | undefined): void {
    if (typeof value !== 'object' || value === null) return;
    const { withClause, ...fields } = value as SelectStmt & Record<string, unknown>;
    const queries = (withClause?.ctes ?? []).flatMap((node) => ('CommonTableExpr' in node ? node.CommonTableExpr : []));
    const names = queries.map(({ ctename = '' }) => ctename);
    for (const [index, { ctequery }] of queries.entries())
      visit(ctequery, [...shadowed, ...names.slice(0, withClause?.recursive ? Infinity : index)], select);
    const inScope = names.length > 0 ? [...shadowed, ...names] : shadowed;
    for (const [key, child] of Object.entries(fields)) {
      found.nodeKinds.add(key);
      if (key === 'RangeVar') noteTable(child as RangeVar, inScope, select);
      else note(key, child);
      // FOR UPDATE OF names aliases, not tables.
      if (key !== 'lockingClause') visit(child, inScope, 'fromClause' in fields ? value : select);
    }
  }

  function note(key: string, node: unknown): void {
    if (WRITERS.includes(key)) found.written.push(nameOfRange((node as { relation: RangeVar }).relation));
    if (key === 'funcname' || key === 'operName' || key === 'useOp')
      found.calls.add(partsOf(node as Node[]).at(-1) ?? '');
    if (key === 'typeName') found.calls.add(`::${partsOf((node as { names?: Node[] }).names).at(-1) ?? ''}`);
    if (key === 'A_Expr') found.calls.add(partsOf((node as { name?: Node[] }).name).at(-1) ?? '');
    if (key === 'indirection') for (const name of partsOf(node as Node[])) found.calls.add(`.${name}`);
    if (key !== 'ColumnRef') return;
    found.columns.push(node as ColumnRef);
    const parts = partsOf((node as ColumnRef).fields);
    if (parts.length > 1) found.calls.add(`.${parts.at(-1) ?? ''}`);
  }

  function noteTable(range: RangeVar, shadowed: readonly string[], select: SelectStmt | undefined): void {
    const name = nameOfRange(range);
    if (name.length === 1 && shadowed.includes(range.relname ?? '')) return;
    found.tables.push({
      ...{ name, select, inherits: range.inh === true },
      alias: range.alias?.aliasname ?? range.relname ?? '',
      replace: (subquery) => [replacement(range, subquery), ...(range.alias ? [] : withoutSchema(name))],
      exchange: (table, columns) => (range.alias?.colnames ? undefined : exchange(range, table, columns)),
    });
  }

  function exchange(range: RangeVar, table: string, columns: string[]): Edit[] {
    const start = range.location ?? 0;
    const last = endOfName(tokens, places.get(start) ?? 0);
    const [end, list] = [tokens[last]?.end ?? 0, ` (${columns.map(quoteName).join(', ')})`];
    if (!range.alias)
      return [
        { start, end, text: `${table} ${quoteName(range.relname ?? '')}${list}` },
        ...withoutSchema(nameOfRange(range)),
      ];
    const aliasEnd = tokens[last + (isToken(tokens[last + 1], 'as') ? 2 : 1)]?.end ?? 0;
    return [
      { start, end, text: table },
      { start: aliasEnd, end: aliasEnd, text: list },
    ];
  }

  function replacement(range: RangeVar, subquery: string): Edit {
    let first = places.get(range.location ?? 0) ?? 0;
    let last = endOfName(tokens, first);
    if (isToken(tokens[first - 1], '(') && isToken(tokens[first - 2], 'only')) [first, last] = [first - 2, last + 1];
    else if (isToken(tokens[first - 1], 'only')) first--;
    else if (isToken(tokens[last + 1], '*')) last++;
    const isWhole = isToken(tokens[first - 1], 'table');
    return {
      start: tokens[isWhole ? first - 1 : first]?.start ?? 0,
      end: tokens[last]?.end ?? 0,
      text: `${isWhole ? 'SELECT * FROM' : ''} (${subquery}\n) ${range.alias ? '' : quoteName(range.relname ?? '')} `,
    };
  }

  /** A subquery has no schema for `schema.table.column` to name. */
  function withoutSchema(table: string[]): Edit[] {
    return found.columns.flatMap(({ fields, location = 0 }) => {
      const parts = partsOf(fields);
      if (parts.length < 3 || parts.at(-2) !== table.at(-1)) return [];
      const end = tokens[(places.get(location) ?? 0) + 2 * (parts.length - 2)]?.start ?? location;
      return { start: location, end, text: '' };
    });
  }

  visit(tree, [], undefined);
  return found;
}

/** Two references to one table ask for the same edits to its columns. */
export function distinctEdits(edits: readonly Edit[]): Edit[] {
  return [...new Map(edits.map((edit) => [JSON.stringify(edit), edit])).values()];
}
