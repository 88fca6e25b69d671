import type { ColumnRef, Node, ReturningClause, SelectStmt } from 'libpg-query';
import { nodeOf } from '../../compat/parse-tree.js';
import { refusal } from '../../history/past-settings.js';
import type { Edit } from '../../sql/edits.js';
import { quoteName, quoteQualifiedName } from '../../sql/quote.js';
import { partsOf } from '../../sql/references.js';
import type { Token } from '../../sql/tokens.js';
import { SqlState } from '../../sqlstate.js';
import type { HintedTable } from './hinted-table.js';
import { columnsIn, MORE, type Source, type Sources } from './sources.js';

const SYSTEM_COLUMNS = ['ctid', 'xmin', 'xmax', 'cmin', 'cmax', 'tableoid'];

interface Scope {
  /** The names that stand for a row of the target here. */
  qualifiers: string[];
  /** The bare names that the subqueries around this place have of their own. */
  inner: string[];
  /** For what does not see the innermost FROM clause. */
  outer?: Scope;
  /** In a result without a name, which takes one from what it is made of. */
  keepsNames?: boolean;
}

/** Renames the columns of a statement's target where its expressions use them. */
export class ColumnUses {
  private readonly others: Source[];
  private readonly places: Map<number, number>;

  /** `from` has the statement's other tables. */
  constructor(
    private readonly table: HintedTable,
    private readonly alias: string,
    private readonly tokens: Token[],
    private readonly sources: Sources,
    private readonly from: Node[],
  ) {
    this.others = sources.of(from);
    this.places = new Map(tokens.map(({ start }, index) => [start, index]));
  }

  inExpressions(tree: unknown): Edit[] {
    return this.visit(tree, { qualifiers: this.qualifiers(['excluded']), inner: [] });
  }

  /** In a MERGE, `*` gives the target last. */
  inReturning(isMerge: boolean, { exprs = [], options = [] }: ReturningClause = {}): Edit[] {
    const versions = options.flatMap((option) => nodeOf(option, 'ReturningOption')?.value ?? []);
    const scope = { qualifiers: this.qualifiers(['old', 'new', ...versions]), inner: [] };
    return exprs.flatMap((node) => {
      const column = nodeOf(nodeOf(node, 'ResTarget')?.val, 'ColumnRef');
      if (!column?.fields?.every((field) => 'A_Star' in field)) return this.visit(node, scope);
      if (this.from.some(mergesColumns))
        throw refusal(
          SqlState.featureNotSupported,
          'with a hint and a join by USING, RETURNING has to list its columns',
        );
      const own = this.table.selectList(this.alias);
      const others = this.others.map(({ name }) => `${quoteName(name)}.*`);
      return this.edit(column, (isMerge ? [...others, own] : [own, ...others]).join(', '));
    });
  }

  private qualifiers(more: string[]): string[] {
    return [this.alias, ...more.filter((name) => !this.others.some((other) => other.name === name))];
  }

  private visit(tree: unknown, scope: Scope): Edit[] {
    if (typeof tree !== 'object' || tree === null) return [];
    const column = nodeOf(tree as Node, 'ColumnRef');
    if (column) return this.rename(column, scope);
    const result = nodeOf(tree as Node, 'ResTarget');
    if (result && result.name === undefined) return this.inResult(result.val, scope);
    const row = nodeOf(tree as Node, 'RowExpr');
    if (row) return (row.args ?? []).flatMap((item) => this.expanded(item, scope, false) ?? this.visit(item, scope));
    const subselect = nodeOf(tree as Node, 'RangeSubselect');
    if (subselect && !subselect.lateral) return this.visit(subselect.subquery, scope.outer ?? scope);
    return this.inClauses(tree, scope);
  }

  private inClauses(tree: SelectStmt, scope: Scope): Edit[] {
    const own = this.sources.of(tree.fromClause);
    const within = tree.fromClause && {
      outer: scope,
      inner: [...scope.inner, ...columnsIn(own)],
      qualifiers: scope.qualifiers.filter((name) => !own.some((source) => source.name === name)),
    };
    const current = within ?? scope;
    return Object.entries(tree).flatMap(([key, child]) => {
      if (key !== 'sortClause' && key !== 'groupClause')
        return this.visit(child, key === 'withClause' ? scope : current);
      // These may also use the names of the results, and after a UNION only those.
      const results = tree.targetList?.flatMap((node) => nodeOf(node, 'ResTarget')?.name ?? []) ?? [];
      return tree.larg ? [] : this.visit(child, { ...current, inner: [...current.inner, ...results] });
    });
  }

  private inResult(value: Node | undefined, scope: Scope): Edit[] {
    const column = nodeOf(value, 'ColumnRef');
    if (!column) return this.visit(value, { ...scope, keepsNames: true });
    const name = quoteName(partsOf(column.fields).at(-1) ?? '');
    const named = (edit: Edit): Edit => ({ ...edit, text: `${edit.text} AS ${name}` });
    return this.expanded(value, scope, true) ?? this.rename(column, { ...scope, keepsNames: false }).map(named);
  }

  /** For a `person.*` that stands for its columns, and not for a row. */
  private expanded(node: Node | undefined, { qualifiers }: Scope, withNames: boolean): Edit[] | undefined {
    const column = nodeOf(node, 'ColumnRef');
    const [last, qualifier = ''] = partsOf(column?.fields).reverse();
    if (!column || last !== '*' || !qualifiers.includes(qualifier)) return undefined;
    return [this.edit(column, this.table.selectList(qualifier, withNames))];
  }

  private rename(column: ColumnRef, { qualifiers, inner, keepsNames }: Scope): Edit[] {
    const { table } = this;
    const [name = '', given] = partsOf(column.fields).reverse();
    const isShown = table.visible.has(name);
    const isBare = given === undefined;
    if (SYSTEM_COLUMNS.includes(name) || (isBare ? inner.includes(name) : !qualifiers.includes(given))) return [];
    const [other, another] = isBare ? this.others.filter(({ columns }) => columns.includes(name)) : [];
    if (other && isShown) throw refusal(SqlState.ambiguousColumn, `column reference "${name}" is ambiguous`);
    // The real table may have that name too.
    if (other)
      return another || !table.hasReal(name) ? [] : [this.edit(column, quoteQualifiedName([other.name, name]))];
    const row = name === '*' ? given : isBare && !isShown && qualifiers.includes(name) ? name : undefined;
    if (row !== undefined) {
      const quoted = quoteName(row);
      return [this.edit(column, `(SELECT ${quoted} FROM (SELECT ${table.selectList(row)}) ${quoted})`)];
    }
    if (isBare && !isShown && (!table.hasReal(name) || inner.includes(MORE))) return [];
    const real = `${quoteName(given ?? this.alias)}.${table.real(name)}`;
    if (table.visible.get(name) === name && (column.fields?.length ?? 0) < 3) return [];
    if (isBare && (inner.includes(MORE) || !qualifiers.includes(this.alias)))
      throw refusal(SqlState.featureNotSupported, `in this subquery, say whose column ${name} is`);
    return [this.edit(column, keepsNames ? `(SELECT ${real} AS ${quoteName(name)})` : real)];
  }

  private edit({ location = 0, fields = [] }: ColumnRef, text: string): Edit {
    const last = this.tokens[(this.places.get(location) ?? 0) + 2 * (fields.length - 1)];
    return { start: location, end: last?.end ?? location, text };
  }
}

function mergesColumns(node: Node | undefined): boolean {
  const join = nodeOf(node, 'JoinExpr');
  return (
    !!join && !join.alias && Boolean(join.usingClause ?? join.isNatural ?? [join.larg, join.rarg].some(mergesColumns))
  );
}
