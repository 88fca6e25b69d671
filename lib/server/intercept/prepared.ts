import { nodeOf, parseStatement } from '../../compat/parse-tree.js';
import { applyEdits } from '../../sql/edits.js';
import { quoteLiteral } from '../../sql/quote.js';
import type { SqlText } from '../../sql/statement.js';
import { isToken, TokenCursor } from '../../sql/token-cursor.js';
import { tokenize } from '../../sql/tokens.js';
import { splitQuery } from '../relay/statements.js';
import type { SideChannel } from './side-channel.js';

const ORIGINAL = /\/\*pgkit original ([\w+/=]+)\*\/$/;

export interface Prepared {
  /** The query as the client wrote it. */
  sql: SqlText;
  types: string[];
}

/** Lets the client's text be found again from what the session has prepared in its place. */
export function withOriginal(translated: Buffer, original: Buffer): Buffer {
  return Buffer.concat([translated, Buffer.from(`\n/*pgkit original ${original.toString('base64')}*/`)]);
}

/** A statement that was prepared by PREPARE or by a Parse message, perhaps before anything was intercepted. */
export async function findPrepared(
  channel: SideChannel,
  name: string,
  standardStrings: boolean,
): Promise<Prepared | undefined> {
  const found = await channel.askInPassing<{ text: string; isSql: boolean; types: string[] }>(`
    SELECT pg_catalog.json_build_object('text', statement, 'isSql', from_sql,
      'types', ARRAY(SELECT pg_catalog.format_type(type, -1) FROM pg_catalog.unnest(parameter_types) type))
    FROM pg_catalog.pg_prepared_statements WHERE name = ${quoteLiteral(name)}`);
  if (!found) return undefined;
  // PREPARE keeps the whole string that it was a part of.
  const statements = splitQuery(Buffer.from(found.text), standardStrings, false)?.statements ?? [];
  const own = found.isSql ? statements.findLast((sql) => preparedName(sql) === name) : statements[0];
  const original = ORIGINAL.exec(own?.bytes.toString() ?? '')?.[1];
  const sql = {
    bytes: original ? Buffer.from(original, 'base64') : (own?.bytes ?? Buffer.from(found.text)),
    standardStrings,
  };
  const cursor = new TokenCursor(sql);
  if (found.isSql) cursor.seek('as');
  return { sql: { ...sql, bytes: sql.bytes.subarray(cursor.peek()?.start) }, types: found.types };
}

function preparedName(sql: SqlText): string | undefined {
  const cursor = new TokenCursor(sql);
  return cursor.accept('prepare') ? cursor.name() : undefined;
}

/**
 * The query that an EXECUTE runs, with its arguments in the place of the parameters.
 * Undefined if PostgreSQL will refuse it.
 */
export async function inlineExecute(channel: SideChannel, execute: SqlText): Promise<SqlText | undefined> {
  const tokens = Array.from(tokenize(execute));
  const name = nodeOf(await parseStatement(execute, tokens), 'ExecuteStmt')?.name;
  const prepared = name === undefined ? undefined : await findPrepared(channel, name, execute.standardStrings);
  const marks = tokens
    .slice(2)
    .filter(
      (token) => token.depth === 0 || (token.depth === 1 && isToken(token, ',') && !isInBrackets(tokens, token.start)),
    );
  const values = marks.slice(1).map(({ start }, index) => execute.bytes.toString('utf8', marks[index]?.end, start));
  // Arguments that have no parameter are ignored if there is none at all.
  if (!prepared || (prepared.types.length > 0 && values.length !== prepared.types.length)) return undefined;
  const body = Array.from(tokenize(prepared.sql));
  const edits = body.flatMap((token, index) => {
    const number = body[index + 1];
    if (!isToken(token, '$') || number?.kind !== 'number') return [];
    const place = Number(number.text) - 1;
    return {
      start: token.start,
      end: number.end,
      text: `((${values[place] ?? ''}\n)::${prepared.types[place] ?? ''})`,
    };
  });
  return { ...prepared.sql, bytes: applyEdits(prepared.sql.bytes, edits) };
}

function isInBrackets(tokens: { text: string; kind: string; start: number }[], offset: number): boolean {
  const count = (bracket: string): number =>
    tokens.filter(({ kind, text, start }) => kind === 'symbol' && text === bracket && start < offset).length;
  return count('[') > count(']');
}
