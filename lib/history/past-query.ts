import type { Node } from 'libpg-query';
import { parseStatement } from '../compat/parse-tree.js';
import type { Connection } from '../engine/connection.js';
import { commandTag } from '../sql/description/command-tag.js';
import { describe } from '../sql/description/describe.js';
import { applyEdits, type Edit } from '../sql/edits.js';
import { quoteName } from '../sql/quote.js';
import { distinctEdits, findReferences, partsOf, type References, type TableReference } from '../sql/references.js';
import type { SqlText } from '../sql/statement.js';
import { isToken } from '../sql/token-cursor.js';
import { tokenize } from '../sql/tokens.js';
import { SqlState } from '../sqlstate.js';
import { CALLER, readAsOwner } from './owners-view.js';
import { checkCalls, writeRefusal } from './past-functions.js';
import { lookUpRelations, pastRows, type Relation } from './past-relations.js';
import { checkPeriod, refusal, unanswerable, type Ask, type PastSettings, type Period } from './past-settings.js';

const MAX_VIEW_DEPTH = 50;
const CURRENT_USER = ['current_user', 'current_role', 'user'];
const READERS = ['SelectStmt', 'DeclareCursorStmt', 'ExplainStmt', 'CopyStmt', 'PrepareStmt'];
const WRITING_PARTS = [
  'InsertStmt',
  'UpdateStmt',
  'DeleteStmt',
  'MergeStmt',
  'intoClause',
  'into',
  'is_from',
  'lockingClause',
  'RefreshMatViewStmt',
];

/** In every query that reads the past, whichever name history's schema has: it reads `versions`, or a `view_`. */
export const PAST_MARK = 'kit_history.v';

/** A view's tables look different to its reader and to its owner. */
class NeedsOwner extends Error {}

/**
 * Turns a statement into one that reads the past: each table becomes a query of its history,
 * and each view its definition.
 */
export class PastQuery {
  private period: Promise<Period> | undefined;
  private runs = true;

  constructor(
    private readonly ask: Ask,
    private readonly settings: PastSettings,
    /** Opens a session of pgkit's own. Absent in such a session, where the query is for a view's owner to run. */
    private readonly connect?: () => Promise<Connection>,
  ) {}

  static writes(tree: Node, { nodeKinds }: References): boolean {
    return !READERS.some((kind) => kind in tree) || WRITING_PARTS.some((kind) => nodeKinds.has(kind));
  }

  /** Throws for what would write, or read the present. */
  async edits(tree: Node, sql: SqlText, references: References, runs: boolean): Promise<Edit[]> {
    this.runs = runs;
    if (PastQuery.writes(tree, references)) {
      const tag = references.nodeKinds.has('lockingClause') ? 'SELECT FOR UPDATE' : commandTag(describe(sql));
      throw writeRefusal(/^(?:SELECT|WITH|EXPLAIN)( 0)*$/.test(tag) ? 'a write' : tag.replace(/(?: 0){1,2}$/, ''));
    }
    if (references.nodeKinds.has('ExecuteStmt')) throw unanswerable('EXECUTE has to be a statement of its own');
    return this.replaceTables(references, null, 0);
  }

  private async replaceTables(references: References, owner: number | null, depth: number): Promise<Edit[]> {
    const { ask } = this;
    const { tables, calls } = references;
    await checkCalls(ask, calls, !this.connect);
    if (tables.length === 0) return [];
    const period = await (this.period ??= checkPeriod(ask, this.settings));
    const relations = await lookUpRelations(
      ask,
      tables.map(({ name }) => name),
      period,
      owner,
    );
    const edits: Edit[] = [];
    for (const [index, table] of tables.entries()) {
      const relation = relations[index];
      // PostgreSQL has its own words for a table that does not exist.
      if (!relation || relation.isSystem) continue;
      const { name, view, obstacle } = relation;
      if (!relation.looksAlikeToOwner) throw new NeedsOwner();
      // Its policies would take the owner for the reader.
      if (!this.connect && relation.isFiltered)
        throw unanswerable(`row-level security on ${name} applies to the owner of a view`);
      if (!relation.mayRead)
        throw refusal(SqlState.insufficientPrivilege, `permission denied for ${view ? 'view' : 'table'} ${name}`);
      if (!view && obstacle) throw unanswerable(`the rows of ${name} are not known, since ${obstacle}`);
      if (view?.owner === null && !this.connect)
        throw unanswerable(`${name} reads with its reader's rights, inside a view that does not`);
      if (view && period.showsVersions) throw unanswerable(`${name} is a view, whose rows have no versions`);
      const subquery = view
        ? await this.readView(relation, view, period, depth, owner === null)
        : pastRows(relation, table.inherits, period, this.runs);
      edits.push(...table.replace(subquery), ...groupByAllOfKey(table, relation, references));
    }
    return distinctEdits(edits);
  }

  private async readView(
    { oid, name }: Relation,
    view: NonNullable<Relation['view']>,
    period: Period,
    depth: number,
    isReadersOwn: boolean,
  ): Promise<string> {
    try {
      return await this.expand(name, view, depth);
    } catch (error) {
      if (!(error instanceof NeedsOwner)) throw error;
    }
    // The outermost view is the one that the client has a right to.
    if (this.connect && !isReadersOwn) throw new NeedsOwner();
    const own = await this.connect?.();
    const asOwner = (ask: Ask, viewName: string, definition: string): Promise<string> => {
      const query = new PastQuery(ask, this.settings);
      query.period = this.period;
      return query.expand(viewName, { definition, owner: null }, 0);
    };
    const query = own && (await readAsOwner(own, oid, period, asOwner).finally(() => own.close()));
    if (query === undefined) throw unanswerable(`the view ${name} reads its tables with rights that cannot be had`);
    return query;
  }

  private async expand(
    name: string,
    { definition, owner }: NonNullable<Relation['view']>,
    depth: number,
  ): Promise<string> {
    const sql = { bytes: Buffer.from(definition.replace(/;$/, '')), standardStrings: true };
    const tokens = Array.from(tokenize(sql));
    const tree = depth < MAX_VIEW_DEPTH ? await parseStatement(sql, tokens) : undefined;
    if (!tree) throw unanswerable(`the view ${name} cannot be followed to its tables`);
    const edits = await this.replaceTables(findReferences(tree, tokens), owner, depth + 1);
    const readers = tokens.filter(
      (token, index) =>
        !this.connect && CURRENT_USER.some((word) => isToken(token, word)) && !isToken(tokens[index - 1], '.'),
    );
    return applyEdits(sql.bytes, [...edits, ...readers.map((token) => ({ ...token, text: CALLER }))]).toString();
  }
}

/**
 * Grouping by a table's key lets a query use its other columns. A subquery has no key, so those are grouped by as well.
 */
function groupByAllOfKey({ select, alias }: TableReference, { columns }: Relation, references: References): Edit[] {
  const ownName = (parts: string[]): string | undefined =>
    parts.length === 1 || parts.at(-2) === alias ? parts.at(-1) : undefined;
  const groups = (select?.groupClause ?? []).flatMap((node) => {
    const position = 'A_Const' in node ? node.A_Const.ival?.ival : undefined;
    const target = select?.targetList?.[(position ?? 0) - 1];
    const grouped = target && 'ResTarget' in target ? target.ResTarget.val : node;
    const location =
      'A_Const' in node ? node.A_Const.location : 'ColumnRef' in node ? node.ColumnRef.location : undefined;
    return grouped && 'ColumnRef' in grouped ? { name: ownName(partsOf(grouped.ColumnRef.fields)), location } : [];
  });
  const keys = columns.filter(({ isKey }) => isKey);
  const location = groups[0]?.location;
  if (location === undefined || keys.length === 0 || !keys.every((key) => groups.some(({ name }) => name === key.name)))
    return [];
  const used = references.columns.map(({ fields }) => ownName(partsOf(fields)));
  const others = columns.filter(({ name, isKey }) => !isKey && (used.includes(name) || used.includes('*')));
  return [
    {
      start: location,
      end: location,
      text: others.map(({ name }) => `${quoteName(alias)}.${quoteName(name)}, `).join(''),
    },
  ];
}
