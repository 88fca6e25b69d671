import type { Alias, CommonTableExpr, Node, RangeVar, SelectStmt } from 'libpg-query';
import { nodeOf } from '../../compat/parse-tree.js';
import { nameOfRange, partsOf } from '../../sql/references.js';

/** Among the columns of a source that may have more than are known, as a function may. */
export const MORE = '*';

/** An item of a FROM clause. */
export interface Source {
  name: string;
  columns: string[];
}

/** Says which names the items of a FROM clause bring, so that a bare name goes where PostgreSQL would take it. */
export class Sources {
  private readonly queries: CommonTableExpr[];
  private readonly entered = new Set<CommonTableExpr>();

  constructor(
    statement: Node,
    private readonly columnsOfTable: (name: string[]) => string[],
  ) {
    this.queries = queriesIn(statement);
  }

  of(from: (Node | undefined)[] = []): Source[] {
    return from.flatMap((node): Source[] => {
      const join = nodeOf(node, 'JoinExpr');
      const joined = join && this.of([join.larg, join.rarg]);
      if (!node || (joined && !join.alias)) return joined ?? [];
      const range = nodeOf(nodeOf(node, 'RangeTableSample')?.relation ?? node, 'RangeVar');
      const { alias, subquery } = range ? { ...range, subquery: undefined } : (Object.values(node)[0] as Item);
      const name = alias?.aliasname ?? range?.relname ?? '';
      const ofFunction = alias?.colnames ? [] : [name, MORE];
      const own = range ? this.ofRange(range) : subquery ? this.ofQuery(subquery) : joined && columnsIn(joined);
      const defined = nodeOf(node, 'RangeFunction')?.coldeflist?.flatMap(
        (each) => nodeOf(each, 'ColumnDef')?.colname ?? [],
      );
      return [{ name, columns: defined ?? renamed(own ?? ofFunction, alias?.colnames) }];
    });
  }

  private ofRange(range: RangeVar): string[] {
    const query = this.queries.find(({ ctename }) => ctename === range.relname && !range.schemaname);
    if (!query?.ctequery || this.entered.has(query)) return this.columnsOfTable(nameOfRange(range));
    this.entered.add(query);
    const columns = renamed(this.ofQuery(query.ctequery), query.aliascolnames);
    this.entered.delete(query);
    return columns;
  }

  private ofQuery(node: Node): string[] {
    let query = Object.values(node)[0] as SelectStmt & { relation?: RangeVar; returningClause?: { exprs?: Node[] } };
    while (query.larg) query = query.larg;
    const from = [...(query.relation ? [{ RangeVar: query.relation }] : []), ...(query.fromClause ?? [])];
    return (query.returningClause?.exprs ?? query.targetList ?? []).flatMap((item) => {
      const { name, val } = nodeOf(item, 'ResTarget') ?? {};
      const value = nodeOf(val, 'TypeCast')?.arg ?? val;
      const parts = nodeOf(value, 'ColumnRef')?.fields ?? nodeOf(value, 'FuncCall')?.funcname;
      const [last = '', qualifier] = partsOf(parts).reverse();
      if (name !== undefined || last !== '*') return name ?? last;
      return columnsIn(this.of(from).filter((source) => qualifier === undefined || source.name === qualifier));
    });
  }
}

interface Item {
  alias?: Alias;
  subquery?: Node;
}

export function columnsIn(sources: Source[]): string[] {
  return sources.flatMap(({ columns }) => columns);
}

function renamed(columns: string[], names: Node[] = []): string[] {
  return [...partsOf(names), ...columns.slice(names.length)];
}

function queriesIn(tree: unknown): CommonTableExpr[] {
  if (typeof tree !== 'object' || tree === null) return [];
  return [nodeOf(tree as Node, 'CommonTableExpr') ?? [], Object.values(tree).flatMap(queriesIn)].flat();
}
