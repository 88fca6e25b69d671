import type { Node } from 'libpg-query';
import { nodeOf } from '../../compat/parse-tree.js';
import type { Ask } from '../../history/past-settings.js';
import { applyEdits, type Edit } from '../../sql/edits.js';
import { quoteLiteral } from '../../sql/quote.js';
import { distinctEdits, findReferences, nameOfRange } from '../../sql/references.js';
import type { SqlText } from '../../sql/statement.js';
import type { Token } from '../../sql/tokens.js';
import { HintedTable } from './hinted-table.js';
import { INFORMATION_SCHEMA, type Hints } from './hints.js';
import { copyEdits, writeEdits, writersIn } from './writes.js';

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
  for (const reference of findReferences(tree, tokens).tables) {
    const query = (await find(reference.name))?.query(reference.inherits) ?? describing(reference.name, hints);
    if (query !== undefined) edits.push(...reference.replace(query));
  }
  for (const writer of writersIn(tree)) {
    const table = await find(nameOfRange(writer.relation));
    if (table) edits.push(...writeEdits(writer, table, tokens));
  }
  const copy = nodeOf(tree, 'CopyStmt');
  const copied = copy?.relation && (await find(nameOfRange(copy.relation)));
  if (copy && copied) edits.push(...copyEdits(copy, copied, tokens));
  return edits.length > 0 ? applyEdits(sql.bytes, distinctEdits(edits)) : undefined;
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
