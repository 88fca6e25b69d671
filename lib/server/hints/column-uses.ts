import type { ColumnRef, Node, ReturningClause } from 'libpg-query';
import { nodeOf } from '../../compat/parse-tree.js';
import { refusal } from '../../history/past-settings.js';
import type { Edit } from '../../sql/edits.js';
import { quoteName } from '../../sql/quote.js';
import { partsOf } from '../../sql/references.js';
import type { Token } from '../../sql/tokens.js';
import { SqlState } from '../../sqlstate.js';
import type { HintedTable } from './hinted-table.js';

const SYSTEM_COLUMNS = ['ctid', 'xmin', 'xmax', 'cmin', 'cmax', 'tableoid'];

interface Scope {
  /** The names that stand for a row of the target here. */
  qualifiers: string[];
  /** In a subquery with tables of its own, to which a bare name may belong. */
  isInner: boolean;
  /** A result's column takes its name from what it is made of. */
  keepsNames: boolean;
}

/** Renames the columns of a statement's target where its expressions use them. */
export class ColumnUses {
  private readonly others: string[];
  private readonly places: Map<number, number>;

  /** `sources` are the statement's other tables. */
  constructor(
    private readonly table: HintedTable,
    private readonly alias: string,
    private readonly tokens: Token[],
    sources: unknown,
  ) {
    this.others = namesOf(sources);
    this.places = new Map(tokens.map(({ start }, index) => [start, index]));
  }

  inExpressions(tree: unknown): Edit[] {
    return this.visit(tree, { qualifiers: this.qualifiers(['excluded']), isInner: false, keepsNames: false });
  }

  inReturning({ exprs = [], options = [] }: ReturningClause = {}): Edit[] {
    const versions = options.flatMap((option) => nodeOf(option, 'ReturningOption')?.value ?? []);
    const scope = { qualifiers: this.qualifiers(['old', 'new', ...versions]), isInner: false, keepsNames: true };
    return exprs.flatMap((node) => {
      const column = nodeOf(nodeOf(node, 'ResTarget')?.val, 'ColumnRef');
      const [last, qualifier] = partsOf(column?.fields).reverse();
      if (!column || last !== '*' || (qualifier && !scope.qualifiers.includes(qualifier)))
        return this.visit(node, scope);
      const others = qualifier ? [] : this.others.map((name) => `${quoteName(name)}.*`);
      return this.edit(column, [this.table.selectList(qualifier ?? this.alias), ...others].join(', '));
    });
  }

  private qualifiers(more: string[]): string[] {
    return [this.alias, ...more.filter((name) => !this.others.includes(name))];
  }

  private visit(tree: unknown, scope: Scope): Edit[] {
    if (typeof tree !== 'object' || tree === null) return [];
    const column = nodeOf(tree as Node, 'ColumnRef');
    if (column) return this.rename(column, scope);
    const own = 'fromClause' in tree ? namesOf(tree.fromClause) : undefined;
    const inner = own && {
      ...scope,
      isInner: true,
      qualifiers: scope.qualifiers.filter((name) => !own.includes(name)),
    };
    return Object.values(tree).flatMap((child) => this.visit(child, inner ?? scope));
  }

  private rename(column: ColumnRef, { qualifiers, isInner, keepsNames }: Scope): Edit[] {
    const { table } = this;
    const [name = '', given] = partsOf(column.fields).reverse();
    const isShown = table.visible.has(name);
    if (SYSTEM_COLUMNS.includes(name) || (given !== undefined && !qualifiers.includes(given))) return [];
    const row = name === '*' ? given : given === undefined && !isShown && qualifiers.includes(name) ? name : undefined;
    if (row !== undefined) {
      const quoted = quoteName(row);
      return [this.edit(column, `(SELECT ${quoted} FROM (SELECT ${table.selectList(row)}) ${quoted})`)];
    }
    if (given === undefined && isInner && isShown && table.visible.get(name) !== name && table.hasReal(name))
      throw refusal(SqlState.featureNotSupported, `in this subquery, say whose column ${name} is`);
    const mayBeAnothers = isInner || (!isShown && (this.others.length > 0 || !table.hasReal(name)));
    if (given === undefined && mayBeAnothers) return [];
    const real = `${quoteName(given ?? this.alias)}.${table.real(name)}`;
    if (table.visible.get(name) === name && (column.fields?.length ?? 0) < 3) return [];
    return [this.edit(column, keepsNames ? `(SELECT ${real} AS ${quoteName(name)})` : real)];
  }

  private edit({ location = 0, fields = [] }: ColumnRef, text: string): Edit {
    const last = this.tokens[(this.places.get(location) ?? 0) + 2 * (fields.length - 1)];
    return { start: location, end: last?.end ?? location, text };
  }
}

/** What the items of a FROM clause are called. */
function namesOf(from: unknown): string[] {
  if (Array.isArray(from)) return from.flatMap(namesOf);
  if (typeof from !== 'object' || from === null) return [];
  const [item = {}] = Object.values(from) as {
    alias?: { aliasname: string };
    relname?: string;
    larg?: Node;
    rarg?: Node;
  }[];
  const name = item.alias?.aliasname ?? item.relname;
  return name === undefined ? namesOf([item.larg, item.rarg]) : [name];
}
