import type { ColumnRef, Node } from 'libpg-query';
import { nodeOf } from '../../compat/parse-tree.js';
import type { Ask } from '../../history/past-settings.js';
import { applyEdits, type Edit } from '../../sql/edits.js';
import { quoteLiteral, quoteQualifiedName } from '../../sql/quote.js';
import { distinctEdits, findReferences, nameOfRange, partsOf, type TableReference } from '../../sql/references.js';
import type { SqlText } from '../../sql/statement.js';
import { isToken } from '../../sql/token-cursor.js';
import type { Token } from '../../sql/tokens.js';
import { HintedTable } from './hinted-table.js';
import { INFORMATION_SCHEMA, type Hints } from './hints.js';
import { MORE, Sources } from './sources.js';
import { copyEdits, nameEdit, writeEdits, writersIn } from './writes.js';

/**
 * The statement with real names in place of the hints', or undefined if it has none. It is the client's own statement
 * still, so rights and policies hold as for any other.
 */
export async function applyHints(
  sql: SqlText,
  tree: Node,
  tokens: Token[],
  hints: Hints,
  ask: Ask,
): Promise<Buffer | undefined> {
  const known = new Map<string, HintedTable | undefined>();
  const find = async (name: string[]): Promise<HintedTable | undefined> => {
    const [alias, key] = [hints.find(name), JSON.stringify(name)];
    if (alias && !known.has(key)) known.set(key, await HintedTable.find(name, alias, ask));
    return known.get(key);
  };
  const edits: Edit[] = [];
  const { tables, written, columns } = findReferences(tree, tokens);
  for (const reference of 'TruncateStmt' in tree ? [] : tables) {
    const table = await find(reference.name);
    const query = table?.query(reference.inherits) ?? describing(reference.name, hints);
    const grouped = table && reference.select?.groupClause && groupedEdits(reference, table, columns, tokens);
    if (query !== undefined) edits.push(...(grouped ?? reference.replace(query)));
  }
  for (const range of nodeOf(tree, 'TruncateStmt')?.relations?.flatMap((node) => nodeOf(node, 'RangeVar') ?? []) ??
    []) {
    const table = await find(nameOfRange(range));
    if (table) edits.push(nameEdit(range, tokens, table.realName));
  }
  let sources: Sources | undefined;
  const named = tables.length > 0 ? [...tables.map(({ name }) => name), ...written] : [];
  for (const writer of writersIn(tree)) {
    const table = await find(nameOfRange(writer.relation));
    if (!table) continue;
    sources ??= new Sources(tree, await readColumns(named, find, ask));
    edits.push(...writeEdits(writer, table, tokens, sources));
  }
  const copy = nodeOf(tree, 'CopyStmt');
  const copied = copy?.relation && (await find(nameOfRange(copy.relation)));
  if (copy && copied) edits.push(...copyEdits(copy, copied, tokens));
  return edits.length > 0 ? applyEdits(sql.bytes, distinctEdits(edits)) : undefined;
}

/** The columns of these tables, as the client sees them. */
async function readColumns(
  names: string[][],
  find: (name: string[]) => Promise<HintedTable | undefined>,
  ask: Ask,
): Promise<(name: string[]) => string[]> {
  const columns = new Map<string, string[] | undefined>();
  for (const name of names) {
    const [quoted, hinted] = [quoteQualifiedName(name), await find(name)];
    const query = `SELECT pg_catalog.json_agg(attname ORDER BY attnum) FROM pg_catalog.pg_attribute
      WHERE attrelid = pg_catalog.to_regclass(${quoteLiteral(quoted)}) AND attnum > 0 AND NOT attisdropped`;
    if (!columns.has(quoted)) columns.set(quoted, hinted ? [...hinted.visible.keys()] : await ask(query));
  }
  return (name) => columns.get(quoteQualifiedName(name)) ?? [MORE];
}

/**
 * A query may group by a primary key and use the other columns, which a subquery would not allow. Undefined if the
 * table as it is would show a hidden column.
 */
function groupedEdits(
  reference: TableReference,
  table: HintedTable,
  columns: ColumnRef[],
  tokens: Token[],
): Edit[] | undefined {
  const { alias, select } = reference;
  const edits = reference.exchange(table.realName, table.columnAliases);
  if (!edits || !table.hidesColumns) return edits;
  const results = select?.targetList?.map((node) => nodeOf(nodeOf(node, 'ResTarget')?.val, 'ColumnRef')) ?? [];
  const list = [...table.visible.keys()].map((name) => quoteQualifiedName([alias, name])).join(', ');
  const isAlone = select?.fromClause?.length === 1 && nodeOf(select.fromClause[0], 'RangeVar') !== undefined;
  for (const column of columns) {
    const [first, second, third] = partsOf(column.fields);
    const isResult = results.includes(column);
    const isStar = first === '*' ? isResult : third === '*' ? second === alias : first === alias && second === '*';
    if (!isStar && (first !== alias || second !== undefined || table.visible.has(alias))) continue;
    if (!isStar || !isResult || third || (first === '*' && !isAlone)) return undefined;
    const start = column.location ?? 0;
    const end = tokens.find((token) => token.start >= start && isToken(token, '*'))?.end ?? start;
    edits.push({ start, end, text: list });
  }
  return edits;
}

/** For the two views that list tables and columns: their rows, and those of each hinted table again under its hint. */
function describing([schema, view]: string[], hints: Hints): string | undefined {
  if (schema !== INFORMATION_SCHEMA || (view !== 'tables' && view !== 'columns')) return undefined;
  const given = hints.all.map(({ name, table, columns }) => {
    const [real, schema] = table.toReversed();
    return { name, real, schema, columns: Object.fromEntries(columns) };
  });
  const ofColumns = `'column_name', coalesce(h.columns ->> column_name, column_name),
    'ordinal_position', pg_catalog.row_number() OVER (PARTITION BY table_schema, table_name ORDER BY ordinal_position)`;
  const isShown = `(h.columns ->> column_name IS NOT NULL OR NOT h.columns ? column_name)`;
  return `SELECT * FROM ${schema}.${view} UNION ALL SELECT shown.* FROM (
      SELECT own, pg_catalog.jsonb_build_object('table_name', h.name,
        ${view === 'columns' ? ofColumns : "'table_type', 'VIEW'"}) AS changes
      FROM ${schema}.${view} own
      JOIN pg_catalog.jsonb_to_recordset(${quoteLiteral(JSON.stringify(given))})
        h (name pg_catalog.text, "real" pg_catalog.text, schema pg_catalog.text, columns pg_catalog.jsonb)
        ON table_name = h."real" AND table_schema = coalesce(h.schema, table_schema)
      WHERE ${view === 'columns' ? isShown : 'true'} AND NOT EXISTS (
        SELECT FROM ${schema}.tables other WHERE (other.table_schema, other.table_name) = (own.table_schema, h.name))
    ) hinted, pg_catalog.jsonb_populate_record(own, changes) shown`;
}
