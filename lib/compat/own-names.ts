import { MIGRATIONS, SUPPORT, type OwnSchema } from '../engine/own-schemas.js';
import { describe } from '../sql/description/describe.js';
import { applyEdits } from '../sql/edits.js';
import { namePrefilter } from '../sql/prefilters.js';
import { quoteLiteral } from '../sql/quote.js';
import type { SqlText } from '../sql/statement.js';
import { isToken } from '../sql/token-cursor.js';
import { tokenize, type Token } from '../sql/tokens.js';

/*
 * Users know pgkit's tables as pgkit.calls, pgkit.kept_options and pgkit_history.migrations. A statement with such a
 * name gets the real one, unless the database has something of its own under that name.
 */

const TABLES: [OwnSchema, string][] = [
  [SUPPORT, 'calls'],
  [SUPPORT, 'kept_options'],
  [MIGRATIONS, 'migrations'],
];

/** A name that may stand for one of pgkit's own. Without a table, it is that of the schema itself. */
interface Mention {
  token: Token;
  schema: OwnSchema;
  table?: string;
}

export const mayNameOwnTable = namePrefilter([
  ...TABLES.filter(([schema]) => schema === SUPPORT).map(([, table]) => `${SUPPORT.formerName}.${table}`),
  MIGRATIONS.formerName,
]);

export function namesOwnTable(sql: SqlText): boolean {
  return mentionsIn(sql).length > 0;
}

/**
 * The statement with the real names; undefined if it is to run as it is. `ask` runs a query in the statement's session,
 * and gives its one value, which is JSON.
 */
export async function withOwnNames(
  sql: SqlText,
  ask: (query: string) => Promise<boolean[] | undefined>,
): Promise<Buffer | undefined> {
  const mentions = mentionsIn(sql);
  if (mentions.length === 0) return undefined;
  const tests = mentions.map(
    ({ schema, table }) => `${exists(schema.name, table)} AND NOT ${exists(schema.formerName, table)}`,
  );
  const isOwn = await ask(`SELECT pg_catalog.to_json(ARRAY[${tests.join(', ')}])`);
  const edits = mentions
    .filter((_, index) => isOwn?.[index])
    .map(({ token: { start, end }, schema }) => ({ start, end, text: schema.name }));
  return edits.length > 0 ? applyEdits(sql.bytes, edits) : undefined;
}

/** Unlike to_regclass, this needs no privilege on the schema. */
function exists(schema: string, table: string | undefined): string {
  const oid = `pg_catalog.to_regnamespace(${quoteLiteral(schema)})`;
  return table === undefined
    ? `(${oid} IS NOT NULL)`
    : `EXISTS (SELECT FROM pg_catalog.pg_class WHERE relnamespace = ${oid} AND relname = ${quoteLiteral(table)})`;
}

function mentionsIn(sql: SqlText): Mention[] {
  if (!mayNameOwnTable(sql)) return [];
  const { verb } = describe(sql);
  if (['set', 'reset', 'show'].includes(verb)) return [];
  const tokens = Array.from(tokenize(sql));
  const isName = (index: number, name: string): boolean =>
    tokens[index]?.text === name && ['word', 'name'].includes(tokens[index].kind);
  const standsAlone = (name: string): boolean =>
    tokens.some((_, index) => isName(index, name) && !isToken(tokens[index + 1], '.'));
  // With a table or an alias that is called pgkit, pgkit.calls is a column.
  const tables = TABLES.filter(([schema]) => schema === MIGRATIONS || !standsAlone(schema.formerName));
  const firstDot = tokens.findIndex((token) => isToken(token, '.'));
  const isQuerying = (index: number): boolean => tokens.slice(0, index).some((token) => isToken(token, 'as'));

  return tokens.flatMap((token, index): Mention[] => {
    if (!isToken(tokens[index + 1], '.')) {
      const isSchema = isName(index, MIGRATIONS.formerName) && tokens.some((each) => isToken(each, 'schema'));
      return isSchema && ['grant', 'revoke', 'drop'].includes(verb) ? [{ token, schema: MIGRATIONS }] : [];
    }
    const found = tables.find(([schema, table]) => isName(index, schema.formerName) && isName(index + 2, table));
    if (!found) return [];
    const [schema, table] = found;
    const isCreated =
      (verb === 'create' && index + 1 === firstDot && !isQuerying(index)) ||
      (verb === 'select' && isToken(tokens[index - 1], 'into'));
    // A script that makes a pgkit.calls of its own may begin by dropping it.
    const isRedefined = schema === SUPPORT && ['drop', 'alter'].includes(verb);
    return isCreated || isRedefined ? [] : [{ token, schema, table }];
  });
}
