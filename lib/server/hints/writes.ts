import type { CopyStmt, DeleteStmt, InsertStmt, MergeStmt, Node, RangeVar, UpdateStmt } from 'libpg-query';
import { nodeOf } from '../../compat/parse-tree.js';
import { refusal } from '../../history/past-settings.js';
import type { Edit } from '../../sql/edits.js';
import { quoteName } from '../../sql/quote.js';
import { endOfName, WRITERS } from '../../sql/references.js';
import { isToken } from '../../sql/token-cursor.js';
import type { Token } from '../../sql/tokens.js';
import { SqlState } from '../../sqlstate.js';
import { ColumnUses } from './column-uses.js';
import type { HintedTable } from './hinted-table.js';
import type { Sources } from './sources.js';

/* No subquery can be written to, so these statements name the real table, and each of its columns is renamed. */

export type Writer = InsertStmt & UpdateStmt & DeleteStmt & MergeStmt & { relation: RangeVar; kind: string };

/** With those in WITH clauses. */
export function writersIn(tree: unknown): Writer[] {
  if (typeof tree !== 'object' || tree === null) return [];
  return Object.entries(tree).flatMap(([kind, node]) => [
    ...(WRITERS.includes(kind) ? [{ ...(node as Writer), kind }] : []),
    ...writersIn(node),
  ]);
}

export function writeEdits(writer: Writer, table: HintedTable, tokens: Token[], sources: Sources): Edit[] {
  const { relation, onConflictClause: conflict } = writer;
  const indexAt = (location = 0): number => tokens.findIndex(({ start }) => start === location);
  const renamed = (targets: Node[] = []): Edit[] =>
    targets.flatMap((node) => {
      const { name = '', location } = nodeOf(node, 'ResTarget') ?? {};
      return { ...(tokens[indexAt(location)] as Token), text: table.real(name) };
    });
  const alias = relation.alias?.aliasname ?? relation.relname ?? '';
  const last = lastOfName(relation, tokens);
  // An INSERT's alias has an AS before it.
  const end = tokens[last + (writer.kind === 'InsertStmt' && relation.alias ? 2 : 0)]?.end ?? 0;
  const needsList = writer.kind === 'InsertStmt' && !writer.cols && writer.selectStmt && table.hidesColumns;
  const clauses = (writer.mergeWhenClauses ?? []).flatMap((node) => nodeOf(node, 'MergeWhenClause') ?? []);
  if (table.hidesColumns && clauses.some(({ values, targetList }) => values && !targetList))
    throw refusal(SqlState.featureNotSupported, `an INSERT in a MERGE into ${alias} has to list its columns`);

  const from = [writer.fromClause ?? writer.usingClause ?? writer.sourceRelation ?? []].flat();
  const uses = new ColumnUses(table, alias, tokens, sources, from);
  // A clause for rows without a match sees only the side that has the row.
  const clausesFor = (kind: string): unknown[] => clauses.filter(({ matchKind }) => matchKind === `MERGE_WHEN_${kind}`);
  const name = `${table.realName}${relation.alias ? '' : ` AS ${quoteName(alias)}`}`;
  return [
    nameEdit(relation, tokens, name),
    ...(needsList ? [{ start: end, end, text: ` (${realColumns(table, widthOf(writer.selectStmt))})` }] : []),
    ...[writer.cols, writer.targetList, conflict?.targetList, ...clauses.map(({ targetList }) => targetList)].flatMap(
      renamed,
    ),
    ...(conflict?.infer?.indexElems ? listEdits(tokens, indexAt(conflict.infer.location), table) : []),
    ...uses.inExpressions([
      writer.targetList,
      writer.whereClause,
      writer.joinCondition,
      conflict,
      clausesFor('MATCHED'),
    ]),
    ...new ColumnUses(table, alias, tokens, sources, []).inExpressions(clausesFor('NOT_MATCHED_BY_SOURCE')),
    ...uses.inReturning(writer.kind === 'MergeStmt', writer.returningClause),
  ];
}

/** For COPY FROM. A COPY TO has been made a query. */
export function copyEdits(copy: CopyStmt, table: HintedTable, tokens: Token[]): Edit[] {
  const named = (copy.options ?? []).some((option) => nodeOf(nodeOf(option, 'DefElem')?.arg, 'List'));
  const matchesHeader = JSON.stringify(copy.options ?? []).includes('"sval":"match"');
  if (named || matchesHeader || copy.whereClause)
    throw refusal(
      SqlState.featureNotSupported,
      `a COPY with conditions on columns needs the real table, ${table.realName}`,
    );
  const { relation = {} } = copy;
  const text = copy.attlist ? table.realName : `${table.realName} (${realColumns(table, Infinity, true)})`;
  return [
    nameEdit(relation, tokens, text),
    ...(copy.attlist ? listEdits(tokens, lastOfName(relation, tokens) + 1, table) : []),
  ];
}

export function nameEdit(range: RangeVar, tokens: Token[], text: string): Edit {
  return { start: range.location ?? 0, end: tokens[lastOfName(range, tokens)]?.end ?? 0, text };
}

function lastOfName({ location }: RangeVar, tokens: Token[]): number {
  const first = tokens.findIndex(({ start }) => start === location);
  return endOfName(tokens, first);
}

function realColumns(table: HintedTable, count: number, areStoredOnly = false): string {
  const names = [...table.visible.values()].filter((name) => !areStoredOnly || !table.isGenerated(name));
  return names.slice(0, count).map(quoteName).join(', ');
}

/** An INSERT without a list of columns fills as many as it has values. */
function widthOf(node: Node | undefined): number {
  let select = nodeOf(node, 'SelectStmt');
  while (select?.larg) select = select.larg;
  const items = nodeOf(select?.valuesLists?.[0], 'List')?.items ?? select?.targetList;
  const hasStar = items?.some((item) =>
    nodeOf(nodeOf(item, 'ResTarget')?.val, 'ColumnRef')?.fields?.some((field) => 'A_Star' in field),
  );
  return !items || hasStar ? Infinity : items.length;
}

/** The parser gives no places for the plain names in a list, which opens at `open`. */
function listEdits(tokens: Token[], open: number, table: HintedTable): Edit[] {
  const depth = (tokens[open]?.depth ?? 0) + 1;
  const edits: Edit[] = [];
  for (let index = open + 1; (tokens[index]?.depth ?? 0) >= depth; index++) {
    const token = tokens[index] as Token;
    const begins = index === open + 1 || (token.depth === depth && isToken(tokens[index - 1], ','));
    const isCall = isToken(tokens[index + 1], '(') || isToken(tokens[index + 1], '.');
    if (begins && token.kind !== 'symbol' && !isCall) edits.push({ ...token, text: table.real(token.text) });
  }
  return edits;
}
